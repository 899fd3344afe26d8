//! `run --attach`: drives a simulator that runs elsewhere, such as in another container, and keeps
//! a journal here of this run's events.

use std::{fmt::Write, path::Path, sync::Arc};

use http::Method;
use serde::Deserialize;

use super::{messages::Status, remote::Remote};
use crate::{
    Error,
    journal::{Event, EventKind, Failover, Header, Reader},
    net::client::ApiClient,
    runner::journals::transcript::Transcript,
    scenario::Scenario,
    verdict::Verdict,
};

/// How many bytes at the end of the simulator's journal are searched for its latest probes.
const PROBE_SEARCH_BYTES: u64 = 16 << 20;

/// The parts of a scenario that the control API needs in order to load it.
#[derive(Deserialize)]
struct ScenarioToLoad {
    name: String,
    failover: Failover,
    source: String,
}

impl ScenarioToLoad {
    /// `extra_query` holds further query parameters, each with a leading `&`.
    async fn send(&self, api: &Remote, extra_query: &str) -> Result<(), Error> {
        let failover = self.failover.name();
        let mut path = format!("scenario?failover={failover}{extra_query}&name=");
        for byte in self.name.bytes() {
            let _ = write!(path, "%{byte:02X}");
        }
        api.request(Method::PUT, &path, self.source.clone().into())
            .await
            .map(drop)
    }
}

pub struct Attached {
    pub(super) api: Arc<Remote>,
    seed: Option<u64>,
    /// The scenario that was loaded before this run. It is loaded again when the run ends.
    previous_scenario: ScenarioToLoad,
    /// How many bytes of the simulator's journal have been copied or skipped.
    cursor: u64,
    pub(super) transcript: Transcript,
    /// Why the last of the simulator's events could not be copied, if they could not.
    pub(super) loss: Option<Error>,
}

impl Attached {
    /// Takes the hold on the simulator and resets it. `adopt` gets the header of the simulator's
    /// journal, and either edits it into this run's header or returns an error.
    pub async fn connect(
        client: ApiClient,
        journal: Option<&Path>,
        seed: Option<u64>,
        adopt: impl FnOnce(&mut Header) -> Result<(), Error>,
    ) -> Result<Self, Error> {
        let api = Arc::new(Remote::hold(client).await?);
        let attached = Self::begin(api.clone(), journal, seed, adopt).await;
        if attached.is_err() {
            api.release().await;
        }
        attached
    }

    /// The header of a simulator's journal. Asking for it needs no hold.
    pub async fn header_at(client: ApiClient) -> Option<Header> {
        let (_, lines) = client
            .send(Method::GET, "/api/v1/journal", Vec::new())
            .await
            .ok()?;
        Reader::new(&lines[..], "").header().ok()
    }

    async fn begin(
        api: Arc<Remote>,
        journal: Option<&Path>,
        seed: Option<u64>,
        adopt: impl FnOnce(&mut Header) -> Result<(), Error>,
    ) -> Result<Self, Error> {
        let mut header =
            Reader::new(&api.get("journal").await?[..], &api.url().to_string()).header()?;
        header.wall = jiff::Timestamp::now();
        adopt(&mut header)?;
        let transcript = Transcript::create(journal, header)?;
        let previous_scenario = api.parse(&api.post("reset", &()).await?)?;
        let status = api.status().await?;
        let end = status.journal_length;
        let cursor = status
            .probes_after
            .filter(|from| (end.saturating_sub(PROBE_SEARCH_BYTES)..end).contains(from));
        let mut attached = Self {
            api,
            seed,
            previous_scenario,
            cursor: cursor.unwrap_or(end),
            transcript,
            loss: None,
        };
        // Probes from before the run show what the GMLC sends when it has no call.
        attached
            .copy_up_to(end, |kind| matches!(kind, EventKind::Probe(_)))
            .await?;
        Ok(attached)
    }

    pub async fn load(&self, scenario: &Scenario) -> Result<(), Error> {
        // The simulator aims its faults according to the failover process, so it needs the process
        // that the GMLC claims to follow.
        let claimed_failover = self.transcript.judge.header().settings.failover;
        let to_load = ScenarioToLoad {
            name: scenario.name.clone(),
            failover: claimed_failover.unwrap_or(scenario.failover),
            source: scenario.source.clone(),
        };
        let mut query = String::from("&on_launch=true");
        if let Some(seed) = self.seed {
            let _ = write!(query, "&seed={seed}");
        }
        to_load.send(&self.api, &query).await
    }

    /// Ends the journal. If the simulator has gone, the verdict is on what had been copied, and
    /// [`Self::loss`] is set.
    pub async fn finish(&mut self, early: bool) -> Result<Verdict, Error> {
        self.loss = self.catch_up().await.err();
        if self.loss.is_some() {
            self.transcript.record_now(EventKind::Lost {
                since_us: self.transcript.judge.now(),
                cause: "the run lost contact with the simulator".into(),
            });
        }
        let verdict = self.transcript.finish(early);
        // The verdict is already complete, so it does not matter if the simulator has gone.
        let _ = self
            .previous_scenario
            .send(&self.api, "&standby=true")
            .await;
        self.api.release().await;
        verdict
    }

    /// Copies the simulator's new events into this run's journal.
    pub async fn catch_up(&mut self) -> Result<Status, Error> {
        let status = self.api.status().await?;
        self.copy_up_to(status.journal_length, |_| true).await?;
        Ok(status)
    }

    async fn copy_up_to(&mut self, end: u64, wanted: fn(&EventKind) -> bool) -> Result<(), Error> {
        while self.cursor < end {
            let lines = self
                .api
                .get(&format!("journal?after={}", self.cursor))
                .await?;
            self.cursor = if lines.is_empty() {
                end
            } else {
                self.cursor + lines.len() as u64
            };
            for line in lines.split_inclusive(|byte| *byte == b'\n') {
                let Event { t, kind, .. } = self.api.parse(line)?;
                if wanted(&kind) {
                    self.transcript.record(t, kind);
                }
            }
        }
        self.transcript.flush()
    }
}
