//! `run --attach`: drives a simulator that runs elsewhere, such as in another container, and keeps
//! a journal here of this run's events.

use std::{fmt::Write, path::Path};

use http::Method;
use hyper::body::Bytes;
use serde::Deserialize;

use super::{
    messages::{Drain, Drained, Launch, Settle, Status},
    transcript::Transcript,
};
use crate::{
    Error,
    client::ApiClient,
    journal::{Event, EventKind, Failover, Header, Reader},
    judge::Judge,
    scenario::Scenario,
    text::clip,
    verdict::Verdict,
};

/// How far back in the simulator's journal its latest probes are looked for.
const LOOK_BACK: u64 = 16 << 20;

struct Api(ApiClient);

impl Api {
    async fn ask(&self, method: Method, path: &str, body: Vec<u8>) -> Result<Bytes, Error> {
        const REMEDY: &str =
            "check that `eclips-sim serve` runs there, and that --token is its token";
        const HTTPS_REMEDY: &str = "`eclips-sim serve` speaks plain HTTP, so an https:// URL needs \
                                    a TLS proxy in front of it. SSL_CERT_FILE names a private CA";
        let url = &self.0.url;
        match self.0.send(method, &format!("/api/v1/{path}"), body).await {
            Ok((status, answer)) if status.is_success() => Ok(answer),
            Ok((status, answer)) => Err(Error::new(
                format!(
                    "{url} answered {}: {}",
                    status.as_u16(),
                    clip(&String::from_utf8_lossy(&answer), 300)
                ),
                REMEDY,
            )),
            Err(error) => Err(Error::new(
                format!("cannot reach {url}: {error}"),
                if url.is_https() { HTTPS_REMEDY } else { REMEDY },
            )),
        }
    }

    async fn get(&self, path: &str) -> Result<Bytes, Error> {
        self.ask(Method::GET, path, Vec::new()).await
    }

    async fn post(&self, path: &str, body: &impl serde::Serialize) -> Result<Bytes, Error> {
        let body = serde_json::to_vec(body).unwrap_or_default();
        self.ask(Method::POST, path, body).await
    }

    /// `terms` are more of the query.
    async fn arm(&self, scenario: &Arm, terms: &str) -> Result<(), Error> {
        let mut path = format!(
            "scenario?failover={}{terms}&name=",
            scenario.failover.name()
        );
        scenario
            .name
            .bytes()
            .for_each(|byte| _ = write!(path, "%{byte:02X}"));
        self.ask(Method::PUT, &path, scenario.source.clone().into())
            .await
            .map(drop)
    }

    fn parse<T: serde::de::DeserializeOwned>(&self, json: &[u8]) -> Result<T, Error> {
        serde_json::from_slice(json).map_err(|error| {
            Error::new(
                format!("cannot read what {} sent: {error}", self.0.url),
                "use the same release of eclips-sim on both sides",
            )
        })
    }

    async fn status(&self) -> Result<Status, Error> {
        self.parse(&self.get("status").await?)
    }
}

/// As much of a scenario as it takes to arm it.
#[derive(Deserialize)]
struct Arm {
    name: String,
    failover: Failover,
    source: String,
}

pub struct Attached {
    api: Api,
    seed: Option<u64>,
    /// What the simulator was playing, and is handed back to.
    found: Arm,
    /// How much of the simulator's journal has been copied or passed over.
    cursor: u64,
    transcript: Transcript,
}

impl Attached {
    /// Resets the simulator. `adopt` turns its header into this run's, or turns it down.
    pub async fn connect(
        client: ApiClient,
        journal: Option<&Path>,
        seed: Option<u64>,
        adopt: impl FnOnce(&mut Header) -> Result<(), Error>,
    ) -> Result<Self, Error> {
        let api = Api(client);
        let mut header =
            Reader::new(&api.get("journal").await?[..], &api.0.url.to_string()).header()?;
        adopt(&mut header)?;
        let transcript = Transcript::create(journal, header)?;
        let found = api.parse(&api.post("reset", &()).await?)?;
        let status = api.status().await?;
        let end = status.journal_length;
        let cursor = status
            .probes_after
            .filter(|from| (end.saturating_sub(LOOK_BACK)..end).contains(from));
        let mut attached = Self {
            api,
            seed,
            found,
            cursor: cursor.unwrap_or(end),
            transcript,
        };
        // What the GMLC did before the run shows its background.
        attached
            .copy_up_to(end, |kind| matches!(kind, EventKind::Probe(_)))
            .await?;
        Ok(attached)
    }

    pub fn journal(&self) -> &Path {
        self.transcript.path()
    }

    pub fn judge(&self) -> &Judge {
        &self.transcript.judge
    }

    pub async fn arm(&self, scenario: &Scenario) -> Result<(), Error> {
        let Scenario {
            name,
            failover,
            source,
            ..
        } = scenario.clone();
        // The simulator aims its faults by the process, so it must have the one that is claimed.
        let failover = self.judge().header().settings.failover.unwrap_or(failover);
        let seed = self
            .seed
            .map(|seed| format!("&seed={seed}"))
            .unwrap_or_default();
        self.api
            .arm(
                &Arm {
                    name,
                    failover,
                    source,
                },
                &format!("&on_launch=true{seed}"),
            )
            .await
    }

    pub async fn drain(&self, drain: &Drain) -> Result<bool, Error> {
        Ok(self
            .api
            .parse::<Drained>(&self.api.post("drain", drain).await?)?
            .needed)
    }

    pub async fn launch(&self, launch: &Launch) -> Result<(), Error> {
        self.api.post("launch", launch).await.map(drop)
    }

    pub async fn settle(&self, ending: &Settle) -> Result<(), Error> {
        self.api.post("settle", ending).await.map(drop)
    }

    pub async fn finish(&mut self, early: bool) -> Result<Verdict, Error> {
        self.catch_up().await?;
        let verdict = self.transcript.finish(early);
        // The verdict is whole, whether or not the simulator is still there to be handed back.
        let _ = self.api.arm(&self.found, "&standby=true").await;
        verdict
    }

    /// Copies what has happened since it was last called.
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
