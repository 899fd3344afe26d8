//! What the runner and the servers say to each other, in one process or over the control API.

use std::{collections::BTreeMap, time::Duration};

use serde::{Deserialize, Serialize};

use crate::{
    Error,
    journal::{CommandFailed, EventKind, GroupReached, LaunchOptions},
    micros::Micros,
    services::{common::Sender, state::LinkState},
    simulator::Servers,
    text::clip,
};

/// The longest subscriber number that the journal records.
pub const MAX_MSID_LENGTH: usize = 64;
/// The journal records at most this much of the text that says how the command ended.
const MAX_ENDING_LENGTH: usize = 200;

/// The header in which an attached run sends its id, with every request.
pub const RUN_HEADER: &str = "eclips-run";
/// A run's hold on a simulator lapses this long after its latest request.
pub const HOLD_TIME: Duration = Duration::from_secs(4);

#[derive(Serialize, Deserialize)]
#[cfg_attr(test, derive(utoipa::ToSchema))]
pub struct Status {
    /// The variables for a GMLC, with the URLs of the HTTP ports.
    pub http: BTreeMap<String, String>,
    /// The same with those of the HTTPS ports.
    pub https: BTreeMap<String, String>,
    /// Whether an attempt is open whose end could still change the verdict.
    pub waiting: bool,
    /// Since an attempt last began or ended.
    pub quiet_ms: f64,
    /// Since the simulator started, on the journal's clock.
    pub now_ms: f64,
    /// The id of the latest event.
    pub journal_length: u64,
    /// The id of the event before the latest few probes. Null if there has been none.
    pub probes_after: Option<u64>,
    /// The SMPP links, if there are any.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub links: Vec<LinkState>,
}

impl Status {
    pub fn of(servers: &Servers) -> Result<Self, Error> {
        let http = servers.variables(false, Sender::UnderTest);
        let https = servers.variables(true, Sender::UnderTest);
        // The judge is read before the state, so an attempt that ends in between still shows in
        // `quiet_ms`.
        let judge = servers.simulation.judge();
        let waiting = judge.is_waiting();
        let probes_after = judge.recent_probes_offset();
        drop(judge);
        let state = servers.simulation.lock();
        let links = state.links();
        let now = state.now();
        let quiet = now - state.last_attempt;
        drop(state);
        Ok(Self {
            links,
            http,
            https,
            waiting,
            quiet_ms: quiet.as_ms(),
            now_ms: now.as_ms(),
            journal_length: servers.simulation.flush()?,
            probes_after,
        })
    }

    /// The time on the journal's clock.
    pub fn now(&self) -> Micros {
        Micros::from_ms(self.now_ms)
    }
}

#[derive(Default, Serialize, Deserialize)]
#[cfg_attr(test, derive(utoipa::ToSchema))]
#[serde(default)]
pub struct Drain {
    /// Whether the coming launch's roles follow its first contact.
    pub first_contact: bool,
}

#[derive(Serialize, Deserialize)]
#[cfg_attr(test, derive(utoipa::ToSchema))]
pub struct Drained {
    /// Whether there was anything to close or keep out. If so, give the GMLC a moment to notice.
    pub needed: bool,
}

#[derive(Serialize, Deserialize)]
#[cfg_attr(test, derive(utoipa::ToSchema), schema(as = Launch))]
pub struct LaunchRequest {
    /// The number that the GMLC is asked to use.
    pub msid: String,
    /// Makes the launch an experiment, as `run`'s are.
    pub play: Option<LaunchOptions>,
}

impl From<LaunchRequest> for EventKind {
    fn from(request: LaunchRequest) -> Self {
        Self::Launched {
            msid: clip(&request.msid, MAX_MSID_LENGTH),
            play: request.play,
        }
    }
}

impl From<GroupReached> for EventKind {
    fn from(reached: GroupReached) -> Self {
        Self::Group(reached)
    }
}

/// One call of a scenario of many.
#[derive(Serialize, Deserialize)]
#[cfg_attr(test, derive(utoipa::ToSchema), schema(as = Place))]
pub struct PlaceRequest {
    /// The number that the sender is asked to use. No other call of the run should have it.
    pub msid: String,
    #[serde(default)]
    pub play: LaunchOptions,
}

impl From<PlaceRequest> for EventKind {
    fn from(request: PlaceRequest) -> Self {
        Self::Placed {
            msid: clip(&request.msid, MAX_MSID_LENGTH),
            play: request.play,
        }
    }
}

#[derive(Default, Serialize, Deserialize)]
#[cfg_attr(test, derive(utoipa::ToSchema))]
#[serde(default)]
pub struct Settle {
    /// How the command that placed the call ended, in words.
    pub command: String,
    /// Whether it had to be stopped.
    pub timed_out: bool,
    /// Whether it was given up before any call was placed.
    pub skipped: bool,
    /// Whether it exited with an error. The `command-failed` event records that.
    #[serde(skip)]
    pub failed: bool,
}

impl Settle {
    pub fn ended(how: impl ToString) -> Self {
        Self {
            command: how.to_string(),
            ..Self::default()
        }
    }

    /// The event to record, unless the command for the call from that number ended well.
    pub fn failure(&self, msid: &str) -> Option<CommandFailed> {
        (self.failed || self.timed_out).then(|| CommandFailed {
            msid: msid.to_owned(),
            command: self.command.clone(),
            timed_out: self.timed_out,
        })
    }
}

impl From<CommandFailed> for EventKind {
    fn from(failed: CommandFailed) -> Self {
        Self::CommandFailed(CommandFailed {
            msid: clip(&failed.msid, MAX_MSID_LENGTH),
            command: clip(&failed.command, MAX_ENDING_LENGTH),
            ..failed
        })
    }
}

impl From<Settle> for EventKind {
    fn from(settle: Settle) -> Self {
        Self::Settled {
            command: clip(&settle.command, MAX_ENDING_LENGTH),
            timed_out: settle.timed_out,
            skipped: settle.skipped,
        }
    }
}
