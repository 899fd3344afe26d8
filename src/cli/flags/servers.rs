//! The flags that several commands share.

use std::{net::IpAddr, path::PathBuf};

use tokio_rustls::rustls::pki_types::ServerName;

use super::{aml_links::LinkFlags, pcap};
use crate::{
    Error,
    cli::invocation,
    journal::{Failover, Header, Roles, ServiceId, Settings},
    micros::Micros,
    net::{
        certificates,
        server::{Addresses, Fidelity, Ports},
    },
    pair::Pair,
    services::common::Credentials,
    simulator::Options,
    text::escape_controls,
};

pub const DEFAULT_ADMIN: &str = "127.0.0.1:8557";

/// How to judge. Under `verify`, what is left out stays as the journal has it.
#[derive(clap::Args)]
#[command(next_help_heading = "Judging")]
pub struct Judging {
    /// The failover process that the GMLC must follow. This overrides the scenario's own, and does
    /// not apply to AML scenarios
    #[arg(long, value_name = "PROCESS")]
    failover: Option<Failover>,
    /// Extra time to allow on every time limit, up to 2s [default: 250ms]
    #[arg(long, value_name = "DURATION", value_parser = parse_tolerance)]
    tolerance: Option<Micros>,
    /// Treat warnings as failures
    #[arg(long)]
    strict: bool,
    /// Say that the GMLC makes TCP health checks. Repeated connections that carry no location
    /// report then count as one attempt. `run` finds this out by itself
    #[arg(long)]
    probes: bool,
    /// How long after the start of a call the emergency operator asks for its location [default:
    /// 6s]
    #[arg(long, value_name = "DURATION")]
    query_after: Option<Micros>,
    /// The time within which an AML message must be accepted. The standard sets no limit [default:
    /// 25s]
    #[arg(long, value_name = "DURATION", value_parser = parse_deliver_within)]
    deliver_within: Option<Micros>,
}

fn parse_deliver_within(text: &str) -> Result<Micros, String> {
    let deadline = text.parse::<Micros>().map_err(|error| error.to_string())?;
    if !(Micros::millis(100)..=Micros::secs(500)).contains(&deadline) {
        return Err("give a duration from 100ms to 500s".into());
    }
    Ok(deadline)
}

fn parse_tolerance(text: &str) -> Result<Micros, String> {
    let tolerance = text.parse::<Micros>().map_err(|error| error.to_string())?;
    if tolerance > Settings::MAX_TOLERANCE {
        return Err(
            "give 2s or less, because a larger tolerance would make the 3 s limit meaningless"
                .into(),
        );
    }
    Ok(tolerance)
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
    /// The IP address or host name that the primary server listens on
    #[arg(long, value_name = "HOST", default_value = Addresses::HOSTS.primary)]
    pub primary: String,
    /// The IP address or host name that the secondary server listens on
    #[arg(long, value_name = "HOST", default_value = Addresses::HOSTS.secondary)]
    pub secondary: String,
    /// The host names or addresses that the GMLC uses to reach the two servers, to put in the URLs
    /// and certificates. Use this behind NAT, or when the servers listen on 0.0.0.0
    #[arg(long, value_name = "PRIMARY,SECONDARY", value_parser = parse_two_hosts)]
    pub advertise: Option<Pair<String>>,
    /// The primary server's HTTP and HTTPS ports
    #[arg(long, value_name = "HTTP,HTTPS", default_value = "50005,50006")]
    primary_ports: Ports,
    /// The secondary server's HTTP and HTTPS ports
    #[arg(long, value_name = "HTTP,HTTPS", default_value = "50005,50006")]
    secondary_ports: Ports,
    /// Let the system choose a free port for everything, so that several simulators can run at
    /// once. This overrides --primary-ports, --secondary-ports, --aml-ports, and the port in `serve
    /// --admin`
    #[arg(long)]
    pub ephemeral: bool,
    /// Give the GMLC the HTTPS URLs, and give an SMSC the TLS ports. The servers listen on both the
    /// plain and the TLS ports with or without this flag
    #[arg(long)]
    pub https: bool,
    /// How to decide which server follows the scenario's `primary` steps
    #[arg(long, default_value = "fixed")]
    roles: Roles,
    /// Require real connection faults. Exit with code 2 if the simulator lacks the privilege for
    /// them (CAP_NET_RAW on Linux), and mark a scenario inconclusive if its call got a substitute
    #[arg(long, conflicts_with = "substitute")]
    pub exact: bool,
    /// Always substitute connection faults: `refuse` accepts and then resets, `blackhole` acts as
    /// `silent`, and `slow-accept` delays the answer. Use this behind a published Docker port
    #[arg(long)]
    substitute: bool,
    /// The seed for a scenario's random choices. This overrides the scenario's own seed
    #[arg(long, value_name = "N")]
    pub seed: Option<u64>,
    /// Where to write the journal, which records every event: a new file, or an existing folder
    /// [default: the temporary folder]
    #[arg(long, value_name = "FILE")]
    pub journal: Option<PathBuf>,
    /// The name of what you are testing, such as a product and its version. It appears in the
    /// journal and in all results
    #[arg(long, value_name = "TEXT", value_parser = Header::parse_subject)]
    pub subject: Option<String>,
    #[command(flatten)]
    pub capture: pcap::Flag,
    #[command(flatten)]
    pub judging: Judging,
    #[command(flatten)]
    certificates: certificates::CertificateFiles,
    #[command(flatten)]
    pub links: LinkFlags,
}

fn parse_two_hosts(text: &str) -> Result<Pair<String>, String> {
    let (primary, secondary) = text.split_once(',').ok_or(
        "expected two host names or addresses, separated by a comma (they may be the same)",
    )?;
    Ok(Pair {
        primary: parse_host(primary)?,
        secondary: parse_host(secondary)?,
    })
}

/// Accepts only a host that both a URL and a certificate can name.
fn parse_host(text: &str) -> Result<String, String> {
    let host = text.trim().trim_matches(['[', ']']);
    match ServerName::try_from(host) {
        Ok(ServerName::IpAddress(address)) if IpAddr::from(address).is_unspecified() => {
            Err(format!(
                "a GMLC cannot connect to {host}: give the address that the GMLC uses to reach \
                 this machine"
            ))
        }
        Ok(_) => Ok(host.to_owned()),
        Err(_) => Err(format!(
            "`{}` is not a host name or an IP address: give one with no scheme and no port",
            escape_controls(host)
        )),
    }
}

impl Setup {
    /// The options for a simulator that runs these services, as well as the main one.
    pub fn options(&self, services: &[ServiceId]) -> Result<Options, Error> {
        let mut settings = Settings {
            roles: self.roles,
            ..Settings::default()
        };
        self.judging.apply(&mut settings);
        let ports = if self.ephemeral {
            Addresses::default().ports
        } else {
            Pair {
                primary: self.primary_ports,
                secondary: self.secondary_ports,
            }
        };
        let fidelity = if self.exact {
            Fidelity::Exact
        } else if self.substitute {
            Fidelity::Substitute
        } else {
            Fidelity::Best
        };
        let client_ca = self.certificates.client_ca.clone();
        Ok(Options {
            other_services: self.links.setups_for(services, self.ephemeral, client_ca)?,
            addresses: Addresses {
                hosts: Pair {
                    primary: self.primary.clone(),
                    secondary: self.secondary.clone(),
                },
                ports,
                advertised: self.advertise.clone(),
            },
            certificates: self.certificates.clone(),
            settings,
            fidelity,
            journal: self.journal.clone(),
            seed: self.seed,
            subject: self.subject.clone(),
            invocation: Some(invocation::of_this_process()),
            https: self.https,
            capture: self.capture.capture()?,
            ..Options::default()
        })
    }
}

/// The files that a reference sender needs for TLS.
#[derive(clap::Args)]
pub struct SenderCertificates {
    /// For TLS, the certificate of the CA (certificate authority) that signed the servers'
    /// certificates, in PEM
    #[arg(long, env = "ECLIPS_CA_CERT", value_name = "FILE")]
    ca_cert: Option<PathBuf>,
    /// For TLS, the client certificate to present, in PEM
    #[arg(
        long,
        env = "ECLIPS_CLIENT_CERT",
        value_name = "FILE",
        requires = "client_key"
    )]
    client_cert: Option<PathBuf>,
    /// For TLS, the private key of --client-cert, in PEM
    #[arg(
        long,
        env = "ECLIPS_CLIENT_KEY",
        value_name = "FILE",
        requires = "client_cert"
    )]
    client_key: Option<PathBuf>,
}

impl SenderCertificates {
    /// `wanted_by` names the flag or URL that asks for TLS, for the error if there is no CA.
    pub fn credentials(&self, wanted_by: &str) -> Result<Credentials<'_>, Error> {
        let missing = || {
            Error::new(
                format!("{wanted_by} needs the servers' CA certificate"),
                "set ECLIPS_CA_CERT, or give --ca-cert",
            )
        };
        Ok(Credentials {
            ca: self.ca_cert.as_deref().ok_or_else(missing)?,
            identity: self.client_cert.as_deref().zip(self.client_key.as_deref()),
        })
    }
}
