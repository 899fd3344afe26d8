//! The flags that several commands share.

use std::sync::Arc;
use std::{net::IpAddr, path::PathBuf};

use tokio_rustls::rustls::pki_types::ServerName;

use super::pcap;
use crate::{
    Error,
    aml::{AmlOptions, Arrangement, Login},
    client::Address,
    journal::{Failover, Roles, Settings},
    micros::Micros,
    pair::Pair,
    pki,
    push::Credentials,
    simulator::Options,
    text::escape_controls,
    wire::{Addresses, Fidelity, Ports},
};

pub const DEFAULT_ADMIN: &str = "127.0.0.1:8557";

/// How to judge. Under `verify`, what is left out stays as the journal has it.
#[derive(clap::Args)]
#[command(next_help_heading = "Judging")]
pub struct Judging {
    /// The process that the GMLC claims; overrides a push scenario
    #[arg(long, value_name = "PROCESS")]
    failover: Option<Failover>,
    /// Slack on every time limit, at most 2s [default: 250ms]
    #[arg(long, value_name = "D", value_parser = tolerance)]
    tolerance: Option<Micros>,
    /// Warnings fail
    #[arg(long)]
    strict: bool,
    /// Under `serve`, the GMLC makes TCP health checks: count repeated report-less connections as one attempt
    #[arg(long)]
    probes: bool,
    /// How long after a call begins the operator asks for its location [default: 6s]
    #[arg(long, value_name = "D")]
    query_after: Option<Micros>,
    /// How long an AML message has to be accepted in; the standard sets no limit [default: 25s]
    #[arg(long, value_name = "D", value_parser = deliver_within)]
    deliver_within: Option<Micros>,
}

fn deliver_within(text: &str) -> Result<Micros, String> {
    let allowed = Micros::millis(100)..=Micros::secs(500);
    Some(text.parse::<Micros>().map_err(|error| error.to_string())?)
        .filter(|it| allowed.contains(it))
        .ok_or("give 100ms to 500s".into())
}

fn tolerance(text: &str) -> Result<Micros, String> {
    Some(text.parse::<Micros>().map_err(|error| error.to_string())?)
        .filter(|slack| *slack <= Settings::MAX_TOLERANCE)
        .ok_or("over 2s, a 3 s limit would mean little: give 2s or less".into())
}

impl Judging {
    pub fn apply(&self, settings: &mut Settings) {
        settings.failover = self.failover.or(settings.failover);
        settings.tolerance = self.tolerance.unwrap_or(settings.tolerance);
        settings.query_after = self.query_after.unwrap_or(settings.query_after);
        settings.deliver_within = self.deliver_within.or(settings.deliver_within);
        settings.strict |= self.strict;
        settings.probes |= self.probes;
    }
}

/// How to set the pair up.
#[derive(clap::Args)]
#[command(next_help_heading = "Servers")]
pub struct Setup {
    /// The primary's address or name
    #[arg(long, value_name = "HOST", default_value = Addresses::HOSTS.primary)]
    pub primary: String,
    /// The secondary's address or name
    #[arg(long, value_name = "HOST", default_value = Addresses::HOSTS.secondary)]
    pub secondary: String,
    /// The names or addresses by which the GMLC reaches the servers, behind NAT or when they are
    /// bound to 0.0.0.0; for the URLs and the certificates
    #[arg(long, value_name = "PRIMARY,SECONDARY", value_parser = two_hosts)]
    pub advertise: Option<Pair<String>>,
    /// The primary's HTTP and HTTPS ports
    #[arg(long, value_name = "H,S", default_value = "50005,50006")]
    primary_ports: Ports,
    /// The secondary's HTTP and HTTPS ports
    #[arg(long, value_name = "H,S", default_value = "50005,50006")]
    secondary_ports: Ports,
    /// Free ports for everything, for parallel jobs
    #[arg(long)]
    pub ephemeral: bool,
    /// Hand out the HTTPS URLs, and for AML the TLS ports (both ports always listen)
    #[arg(long)]
    pub https: bool,
    /// Which server plays which script
    #[arg(long, default_value = "fixed")]
    roles: Roles,
    /// Never pass on a substituted fault: exit 2 if a privilege is missing, and be inconclusive if
    /// the call could not be made to meet the real one
    #[arg(long, conflicts_with = "substitute")]
    pub exact: bool,
    /// Substitute connection faults even with the privilege, as behind a published Docker port
    #[arg(long)]
    substitute: bool,
    /// The seed for random steps; overrides the scenario
    #[arg(long, value_name = "N")]
    pub seed: Option<u64>,
    /// A new file, or a folder, for the journal [default: the temporary folder]
    #[arg(long, value_name = "FILE")]
    pub journal: Option<PathBuf>,
    /// What is under test, such as a product and its version; for the journal and every report
    #[arg(long, value_name = "TEXT", value_parser = subject)]
    pub subject: Option<String>,
    #[command(flatten)]
    pub capture: pcap::Flag,
    #[command(flatten)]
    pub judging: Judging,
    #[command(flatten)]
    certificates: pki::CertificateFiles,
    #[command(flatten)]
    pub links: LinkFlags,
}

/// How to set the SMPP links up, where there are any.
#[derive(clap::Args)]
#[command(next_help_heading = "AML links")]
pub struct LinkFlags {
    /// The plain and TLS ports that the sender binds to, on both servers' addresses
    #[arg(long, value_name = "PLAIN,TLS", default_value = "2775,3550")]
    aml_ports: Ports,
    /// Instead, bind each link out to the carrier's SMSC, as a receiver
    #[arg(long, value_name = "HOST:PORT,HOST:PORT", value_parser = two_addresses)]
    pub smsc: Option<Pair<Address>>,
    #[command(flatten)]
    login: LoginFlags,
}

fn two_hosts(text: &str) -> Result<Pair<String>, String> {
    let (primary, secondary) = text.split_once(',').ok_or(
        "expected a name or address for each server, with a comma between; they may be the same",
    )?;
    Ok(Pair {
        primary: host(primary)?,
        secondary: host(secondary)?,
    })
}

/// What both a URL and a certificate can name.
fn host(text: &str) -> Result<String, String> {
    let host = text.trim().trim_matches(['[', ']']);
    match ServerName::try_from(host) {
        Ok(ServerName::IpAddress(address)) if IpAddr::from(address).is_unspecified() => Err(
            format!("a GMLC cannot connect to {host}: give the address that it uses"),
        ),
        Ok(_) => Ok(host.to_owned()),
        Err(_) => Err(format!(
            "`{}` is not a host name or an IP address: give one with no scheme and no port",
            escape_controls(host)
        )),
    }
}

fn two_addresses(text: &str) -> Result<Pair<Address>, &'static str> {
    let (primary, secondary) = text
        .split_once(',')
        .ok_or("expected an address for each link, with a comma between; they may be the same")?;
    Ok(Pair {
        primary: primary.parse()?,
        secondary: secondary.parse()?,
    })
}

#[derive(clap::Args)]
pub struct LoginFlags {
    /// The system_id of a bind [default: ecp]
    #[arg(long, value_name = "ID")]
    system_id: Option<String>,
    /// Its password [default: aml]
    #[arg(long)]
    password: Option<String>,
}

impl LoginFlags {
    /// An error of clap's would show the password.
    fn login(&self) -> Result<Login, Error> {
        let login = self.or(Login::default());
        let fits = |text: &str, most| {
            text.len() <= most && text.bytes().all(|it| (b' '..=b'~').contains(&it))
        };
        match fits(&login.system_id, 15) && fits(&login.password, 8) {
            true => Ok(login),
            false => Err(Error::new(
                "SMPP has no room for that login",
                "keep --system-id to 15 ASCII characters, and --password to 8",
            )),
        }
    }

    /// For a sender, which `run` gives the login to.
    pub fn login_or_given(&self) -> Login {
        let (given, usual) = (|name| std::env::var(name).ok(), Login::default());
        self.or(Login {
            system_id: given("ECLIPS_AML_SYSTEM_ID").unwrap_or(usual.system_id),
            password: given("ECLIPS_AML_PASSWORD").unwrap_or(usual.password),
        })
    }

    fn or(&self, other: Login) -> Login {
        Login {
            system_id: self.system_id.clone().unwrap_or(other.system_id),
            password: self.password.clone().unwrap_or(other.password),
        }
    }
}

fn subject(text: &str) -> Result<String, &'static str> {
    Some(text.trim().to_owned())
        .filter(|text| (1..=200).contains(&text.chars().count()))
        .ok_or("give 1 to 200 characters")
}

impl Setup {
    fn aml_options(&self) -> Result<AmlOptions, Error> {
        let arrangement = match &self.links.smsc {
            Some(addresses) => {
                Arrangement::Smsc(addresses.clone(), self.certificates.client_ca.clone())
            }
            None if self.ephemeral => Arrangement::default(),
            None => Arrangement::Listen(self.links.aml_ports),
        };
        Ok(AmlOptions {
            login: self.links.login.login()?,
            arrangement,
        })
    }

    /// With SMPP links, if `aml`.
    pub fn options(&self, aml: bool) -> Result<Options, Error> {
        let mut settings = Settings {
            roles: self.roles,
            ..Settings::default()
        };
        self.judging.apply(&mut settings);
        let given = Pair {
            primary: self.primary_ports,
            secondary: self.secondary_ports,
        };
        Ok(Options {
            other_services: if aml {
                vec![Arc::new(self.aml_options()?)]
            } else {
                Vec::new()
            },
            addresses: Addresses {
                hosts: Pair {
                    primary: self.primary.clone(),
                    secondary: self.secondary.clone(),
                },
                ports: if self.ephemeral {
                    Addresses::default().ports
                } else {
                    given
                },
                advertised: self.advertise.clone(),
            },
            certificates: self.certificates.clone(),
            settings,
            fidelity: match (self.exact, self.substitute) {
                (true, _) => Fidelity::Exact,
                (_, true) => Fidelity::Substitute,
                _ => Fidelity::Best,
            },
            journal: self.journal.clone(),
            seed: self.seed,
            subject: self.subject.clone(),
            https: self.https,
            capture: self.capture.capture()?,
            ..Options::default()
        })
    }
}

/// The files that a reference sender needs for TLS.
#[derive(clap::Args)]
pub struct SenderCertificates {
    /// For TLS, the servers' CA (PEM)
    #[arg(long, env = "ECLIPS_CA_CERT", value_name = "FILE")]
    ca_cert: Option<PathBuf>,
    /// For TLS, the sender's certificate (PEM)
    #[arg(
        long,
        env = "ECLIPS_CLIENT_CERT",
        value_name = "FILE",
        requires = "client_key"
    )]
    client_cert: Option<PathBuf>,
    /// For TLS, its key (PEM)
    #[arg(
        long,
        env = "ECLIPS_CLIENT_KEY",
        value_name = "FILE",
        requires = "client_cert"
    )]
    client_key: Option<PathBuf>,
}

impl SenderCertificates {
    /// `wanted_by` is what asks for TLS.
    pub fn credentials(&self, wanted_by: &str) -> Result<Credentials<'_>, Error> {
        let missing = || {
            Error::new(
                format!("{wanted_by} needs the servers' CA"),
                "set ECLIPS_CA_CERT, or give --ca-cert",
            )
        };
        Ok(Credentials {
            ca: self.ca_cert.as_deref().ok_or_else(missing)?,
            identity: self.client_cert.as_deref().zip(self.client_key.as_deref()),
        })
    }
}
