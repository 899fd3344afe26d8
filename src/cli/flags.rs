//! The flags that several commands share.

use std::path::PathBuf;

use crate::{
    journal::{Roles, Settings},
    micros::Micros,
    pki,
    scenario::{Failover, Pair},
    servers::Options,
    wire::{Addresses, Fidelity, Ports},
};

pub const DEFAULT_ADMIN: &str = "127.0.0.1:8557";

/// How to judge. Under `verify`, what is left out stays as the journal has it.
#[derive(clap::Args)]
#[command(next_help_heading = "Judging")]
pub struct Judging {
    /// The process that the GMLC claims; overrides the scenario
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
}

fn tolerance(text: &str) -> Result<Micros, String> {
    Some(text.parse()?)
        .filter(|slack| *slack <= Settings::MAX_TOLERANCE)
        .ok_or("over 2s, a 3 s limit would mean little: give 2s or less".into())
}

impl Judging {
    pub fn apply(&self, settings: &mut Settings) {
        settings.failover = self.failover.or(settings.failover);
        settings.tolerance = self.tolerance.unwrap_or(settings.tolerance);
        settings.query_after = self.query_after.unwrap_or(settings.query_after);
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
    /// The primary's HTTP and HTTPS ports
    #[arg(long, value_name = "H,S", default_value = "50005,50006")]
    primary_ports: Ports,
    /// The secondary's HTTP and HTTPS ports
    #[arg(long, value_name = "H,S", default_value = "50005,50006")]
    secondary_ports: Ports,
    /// Free ports for everything, for parallel jobs
    #[arg(long)]
    pub ephemeral: bool,
    /// Hand out the HTTPS URLs (both ports always listen)
    #[arg(long)]
    pub https: bool,
    /// Which server plays which script
    #[arg(long, default_value = "fixed")]
    roles: Roles,
    /// Exit 2 instead of substituting a fault that needs a missing privilege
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
    pub judging: Judging,
    #[command(flatten)]
    certificates: pki::Sources,
}

fn subject(text: &str) -> Result<String, &'static str> {
    Some(text.trim().to_owned())
        .filter(|text| (1..=200).contains(&text.chars().count()))
        .ok_or("give 1 to 200 characters")
}

impl Setup {
    pub fn options(&self) -> Options {
        let mut settings = Settings {
            roles: self.roles,
            ..Settings::default()
        };
        self.judging.apply(&mut settings);
        let given = Pair {
            primary: self.primary_ports,
            secondary: self.secondary_ports,
        };
        Options {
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
            ..Options::default()
        }
    }
}
