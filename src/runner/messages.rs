//! What a trial and the servers say to each other, in one process or over the control API.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use crate::{
    journal::{EventKind, Header, LinkSetup, Play},
    pair::Server,
    simulator::{Sender, Servers},
    text::clip,
};

/// The `ECLIPS_*` variables.
pub type Variables = BTreeMap<String, String>;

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

#[derive(Serialize, Deserialize)]
#[cfg_attr(test, derive(utoipa::ToSchema))]
pub struct LinkState {
    pub server: Server,
    pub bound: bool,
    /// For a link that binds out, whether the scenario lets it be bound. Otherwise null.
    pub wanted: Option<bool>,
    /// Why it could not bind out, the last time that it tried.
    pub trouble: Option<String>,
}

impl Status {
    pub fn of(servers: &Servers) -> Self {
        let http = servers.variables(false, Sender::UnderTest);
        let https = servers.variables(true, Sender::UnderTest);
        let mut state = servers.simulation.lock();
        // If this fails, whoever records next is told.
        let _ = state.flush();
        let Header {
            aml, https: tls, ..
        } = state.judge.header();
        let link = |server| LinkState {
            server,
            bound: state.bound_links()[server],
            wanted: matches!(aml, Some(LinkSetup::Smsc(_)))
                .then(|| state.link_fault(server, *tls).is_none()),
            trouble: state.bind_trouble[server].clone(),
        };
        Self {
            links: aml.iter().flat_map(|_| Server::BOTH.map(link)).collect(),
            http,
            https,
            waiting: state.judge.is_waiting(),
            quiet_ms: (state.now() - state.last_attempt).as_ms(),
            now_ms: state.now().as_ms(),
            journal_length: state.journal_length(),
            probes_after: state.judge.calls().background_offset(),
        }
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
#[cfg_attr(test, derive(utoipa::ToSchema))]
pub struct Launch {
    /// The number that the GMLC is asked to use.
    pub msid: String,
    /// Makes the launch an experiment, as `run`'s are.
    pub play: Option<Play>,
}

impl From<Launch> for EventKind {
    fn from(Launch { msid, play }: Launch) -> Self {
        Self::Launched {
            msid: clip(&msid, 64),
            play,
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
}

impl Settle {
    pub fn ended(how: impl ToString) -> Self {
        Self {
            command: how.to_string(),
            ..Self::default()
        }
    }
}

impl From<Settle> for EventKind {
    fn from(
        Settle {
            command,
            timed_out,
            skipped,
        }: Settle,
    ) -> Self {
        Self::Settled {
            command: clip(&command, 200),
            timed_out,
            skipped,
        }
    }
}
