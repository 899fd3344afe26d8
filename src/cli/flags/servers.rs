//! The flags that set the two servers up, and the starting of those servers.

use std::{net::IpAddr, path::PathBuf};

use tokio_rustls::rustls::pki_types::ServerName;

use super::{aml_links::AmlLinkFlags, judging::JudgingFlags, pcap::PcapFlag};
use crate::{
    Error,
    cli::{invocation, print::console},
    journal::{Header, Roles, ServiceId, Settings},
    net::{
        certificates,
        server::{Addresses, Fidelity, Ports},
    },
    pair::Pair,
    scenario::Scenario,
    simulator::{Options, Servers},
    text::escape_controls,
};

#[derive(clap::Args)]
#[command(next_help_heading = "Servers")]
pub struct ServerFlags {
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
    pub capture: PcapFlag,
    #[command(flatten)]
    pub judging: JudgingFlags,
    #[command(flatten)]
    pub certificates: certificates::CertificateFiles,
    #[command(flatten)]
    pub links: AmlLinkFlags,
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

impl ServerFlags {
    /// The options for a simulator that runs the main service and also `services`.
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

/// Starts the servers on `scenario`, and prints any notes about how they were set up.
pub fn start(options: Options, scenario: &Scenario) -> Result<Servers, Error> {
    let servers = Servers::start(options, scenario)?;
    console::notes(&servers.notices);
    Ok(servers)
}
