//! What a journal says of how a run, a scenario and a launch were set up.

use std::{net::SocketAddr, sync::Arc};

use jiff::Timestamp;
use serde::{Deserialize, Serialize};

use super::{failover::Failover, service_id::ServiceId, shard::Shard};
use crate::{
    micros::Micros,
    pair::{Pair, Server},
};

/// The version that this release writes, and the newest that it reads.
pub const FORMAT: u32 = 1;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Header {
    pub format: u32,
    pub version: String,
    pub wall: Timestamp,
    pub settings: Settings,
    pub servers: Pair<Endpoint>,
    /// The names by which the GMLC reaches the servers, if `--advertise` gave them.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub advertised: Option<Pair<String>>,
    /// Why connection-level faults are substituted, if they are.
    pub substitution: Option<String>,
    /// How many launches `run` set out to make.
    pub planned_launches: u64,
    /// What is under test, in the user's words.
    #[serde(default)]
    pub subject: Option<String>,
    /// Whether the URLs that were handed out are the HTTPS ones.
    #[serde(default)]
    pub https: bool,
    #[serde(default)]
    pub programme: Option<Programme>,
    /// Why a correct GMLC might refuse the servers' own certificates.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub certificate_doubt: Option<String>,
    /// Why the servers have no renewed certificates to show, if they have none.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub no_renewal: Option<String>,
    /// Absent if there are no SMPP links.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub aml: Option<LinkSetup>,
    /// Absent under the Rust API, and in journals that are older than this field.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub invocation: Option<Invocation>,
}

/// The command that recorded a journal.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(default)]
pub struct Invocation {
    /// The words of the command line, with secrets masked.
    pub command: Vec<String>,
    /// Whether it had a reference sender place every call.
    pub built_in_sender: bool,
}

impl Header {
    /// Checks and trims what a user says is under test.
    pub fn parse_subject(text: &str) -> Result<String, &'static str> {
        let subject = text.trim();
        if !(1..=200).contains(&subject.chars().count()) {
            return Err("give 1 to 200 characters");
        }
        Ok(subject.to_owned())
    }

    /// Where a service listened, if it had ports of its own.
    pub fn endpoints(&self, service: ServiceId) -> Option<Pair<Endpoint>> {
        match (service, &self.aml) {
            (ServiceId::Push, _) => Some(self.servers),
            (ServiceId::Aml, Some(LinkSetup::Listen(endpoints))) => Some(*endpoints),
            (ServiceId::Aml, _) => None,
        }
    }
}

/// Which side opens the SMPP links and sends the bind.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum LinkSetup {
    /// The sender binds to these addresses. `http` is the plain SMPP port, and `https` is the TLS
    /// one.
    Listen(Pair<Endpoint>),
    /// The simulator binds to the SMSC at these addresses.
    Smsc(Pair<String>),
}

/// The scenarios that were asked for, by name.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Programme {
    pub planned: Vec<String>,
    /// The scenarios of a suite that were skipped because `--https` was not given.
    pub need_https: Vec<String>,
    /// The scenarios that were skipped because the servers have no renewed certificates.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub need_renewal: Vec<String>,
    /// The scenarios that `--skip` left out.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub skipped: Vec<String>,
    /// The planned scenarios that are expected to fail.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub known_failing: Vec<String>,
    /// Present if the planned scenarios are one shard of a run.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub shard: Option<Shard>,
}

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Endpoint {
    pub http: SocketAddr,
    pub https: SocketAddr,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Settings {
    /// Overrides every scenario's failover process.
    pub failover: Option<Failover>,
    pub roles: Roles,
    #[serde(rename = "tolerance_us")]
    pub tolerance: Micros,
    pub strict: bool,
    pub probes: bool,
    /// Whether a scenario can pass only if none of its faults was substituted.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub exact: bool,
    #[serde(rename = "query_after_us")]
    pub query_after: Micros,
    /// How long an AML message has to be accepted in, if not the default.
    #[serde(
        rename = "deliver_within_us",
        default,
        skip_serializing_if = "Option::is_none"
    )]
    pub deliver_within: Option<Micros>,
    /// How many simultaneous calls the GMLC is dimensioned for (Table 7), if the user has said.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub sessions: Option<u32>,
}

impl Settings {
    /// A larger tolerance would make the standard's 3 s limit meaningless.
    pub const MAX_TOLERANCE: Micros = Micros::secs(2);

    /// The most calls that `run` has open at once. The standard gives no default, so 10 is our own
    /// choice.
    pub fn sessions(&self) -> u32 {
        self.sessions.unwrap_or(10)
    }

    /// The default is borrowed from the handset's own limit (G557.6 A.1.9).
    pub fn deliver_within(&self) -> Micros {
        self.deliver_within.unwrap_or(Micros::secs(25))
    }
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            failover: None,
            roles: Roles::Fixed,
            tolerance: Micros::millis(250),
            strict: false,
            probes: false,
            exact: false,
            query_after: Micros::secs(6),
            deliver_within: None,
            sessions: None,
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, clap::ValueEnum)]
#[serde(rename_all = "kebab-case")]
pub enum Roles {
    /// The primary follows the `primary` steps, and the secondary follows the `secondary` steps
    Fixed,
    /// The server that a call reaches first follows the `primary` steps. Use this if the GMLC may
    /// start at either server (clause 3.3.3, note 4)
    FirstContact,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct ScenarioLoaded {
    pub name: Arc<str>,
    pub title: Option<String>,
    pub failover: Failover,
    pub seed: u64,
    pub has_faults: bool,
    pub needs_https: bool,
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub needs_renewal: bool,
    /// The scenario was loaded as a placeholder that the user did not ask for. It is left out of the
    /// verdict if it is replaced before any call.
    pub standby: bool,
    pub source: String,
    /// The servers are healthy except during a launch.
    #[serde(default)]
    pub on_launch: bool,
    /// The server that a call must try first in order to meet the faults as they were written.
    /// `None` if either will do.
    #[serde(default)]
    pub begin_at: Option<Server>,
    /// Whether a fault acts on the connection or its handshake, before any report.
    #[serde(default)]
    pub hides_subscriber: bool,
    /// Whether the scenario has the key `calls`.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub has_groups: bool,
    /// The scenario was played on servers of its own, so earlier events do not affect it.
    #[serde(default)]
    pub alone: bool,
    #[serde(default, skip_serializing_if = "ServiceId::is_push")]
    pub service: ServiceId,
    /// How many connections were bound on each SMPP link, if there are links.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub bound: Option<Pair<u32>>,
}

impl ScenarioLoaded {
    /// The failover process that its calls are judged by. `--failover` overrides the scenario's own.
    pub fn held_to(&self, settings: &Settings) -> Failover {
        match settings.failover {
            Some(declared) if self.service.has_failover_process() => declared,
            _ => self.failover,
        }
    }
}

/// How one launch is set up.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[cfg_attr(test, derive(utoipa::ToSchema), schema(as = Play))]
#[serde(default)]
pub struct LaunchOptions {
    /// When the command was run, by the runner's clock. Absent if a person places the call.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[cfg_attr(test, schema(value_type = Option<String>))]
    pub wall: Option<Timestamp>,
    /// It repeats the launch before it, whose result was open.
    pub again: bool,
    /// The numbers of the other calls that are placed at the same time.
    pub others: Vec<String>,
    /// The numbers that a call may come from. Empty allows any.
    pub expected: Vec<String>,
    /// Whichever server the call reaches first plays the `primary` script (3.3.3 note 4).
    pub first_contact: bool,
    /// Every connection is accepted, and gets the nearest fault once it has shown its report.
    pub last_resort: bool,
    /// A person places the call, in their own time.
    pub manual: bool,
    /// The AML texts that the sender was asked to forward.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub texts: Vec<String>,
}
