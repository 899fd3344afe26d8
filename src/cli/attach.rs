//! `run --attach`: drives a simulator that runs elsewhere, such as in another container, and keeps
//! a journal here of this run's events.

use std::{collections::HashMap, fmt::Write, path::Path};

use super::{console, flags::Setup};
use crate::{
    Error,
    client::Url,
    control::{Launch, Settle, Status},
    journal::{ConnectionId, Event, Kind, Reader, Writer},
    judge::{Judge, Verdict},
    micros::Micros,
    scenario::Scenario,
    text::clip,
};

struct Api {
    url: Url,
    token: Option<String>,
}

impl Api {
    async fn ask(&self, method: &str, path: &str, body: &[u8]) -> Result<Vec<u8>, Error> {
        const REMEDY: &str =
            "check that `eclips-sim serve` runs there, and that --token is its token";
        match self.url.ask(method, &format!("/api/v1/{path}"), self.token.as_deref(), body).await {
            Ok((200..300, answer)) => Ok(answer),
            Ok((status, answer)) => Err(Error::new(
                format!(
                    "{} answered {status}: {}",
                    self.url,
                    clip(&String::from_utf8_lossy(&answer), 300)
                ),
                REMEDY,
            )),
            Err(error) => Err(Error::new(format!("cannot reach {}: {error}", self.url), REMEDY)),
        }
    }

    async fn post(&self, path: &str, body: &impl serde::Serialize) -> Result<(), Error> {
        self.ask("POST", path, &serde_json::to_vec(body).unwrap_or_default()).await.map(drop)
    }

    fn parse<T: serde::de::DeserializeOwned>(&self, json: &[u8]) -> Result<T, Error> {
        serde_json::from_slice(json).map_err(|error| {
            Error::new(
                format!("cannot read what {} sent: {error}", self.url),
                "use the same release of eclips-sim on both sides",
            )
        })
    }

    async fn status(&self) -> Result<Status, Error> {
        self.parse(&self.ask("GET", "status", b"").await?)
    }
}

pub struct Attached {
    api: Api,
    seed: Option<u64>,
    /// How much of the simulator's journal has been copied or passed over.
    cursor: u64,
    journal: Writer,
    judge: Judge,
    /// Where each connection's handshake is in our journal.
    handshakes: HashMap<ConnectionId, u64>,
}

impl Attached {
    pub async fn connect(
        url: Url,
        token: Option<String>,
        setup: &Setup,
        planned_launches: u64,
    ) -> Result<Self, Error> {
        let api = Api { url, token };
        let mut header =
            Reader::new(&api.ask("GET", "journal", b"").await?[..], &api.url.to_string())
                .header()?;
        if let Some(why) = &header.substitution {
            if setup.exact {
                return Err(Error::new(
                    format!("--exact was given, but at {}, {why}", api.url),
                    "give the simulator CAP_NET_RAW",
                ));
            }
            console::note(&format!("At {}, {why}.", api.url));
        }
        header.planned_launches = planned_launches;
        setup.judging.apply(&mut header.settings);
        let mut journal = Writer::create(setup.journal.as_deref())?;
        journal.append(Micros::ZERO, Kind::Started(header.clone()));
        api.post("reset", &()).await?;
        let cursor = api.status().await?.journal_length;
        Ok(Self {
            api,
            seed: setup.seed,
            cursor,
            journal,
            judge: Judge::new(header),
            handshakes: HashMap::new(),
        })
    }

    pub fn journal(&self) -> &Path {
        self.journal.path()
    }

    pub fn verdict(&self) -> Verdict {
        self.judge.verdict()
    }

    pub async fn status(&self) -> Result<Status, Error> {
        self.api.status().await
    }

    pub async fn arm(&self, scenario: &Scenario) -> Result<(), Error> {
        let mut path = format!("scenario?failover={}&name=", scenario.failover.name());
        scenario.name.bytes().for_each(|byte| _ = write!(path, "%{byte:02X}"));
        path.extend(self.seed.map(|seed| format!("&seed={seed}")));
        self.api.ask("PUT", &path, scenario.source.as_bytes()).await.map(drop)
    }

    pub async fn launch(&self, msid: &str) -> Result<(), Error> {
        self.api.post("launch", &Launch { msid: msid.into() }).await
    }

    pub async fn settle(&mut self, ending: &Settle) -> Result<(), Error> {
        self.api.post("settle", ending).await?;
        self.catch_up().await
    }

    pub async fn finish(&mut self) -> Result<Verdict, Error> {
        self.catch_up().await?;
        self.record(self.judge.now(), Kind::Stopped);
        self.journal.flush()?;
        Ok(self.verdict())
    }

    async fn catch_up(&mut self) -> Result<(), Error> {
        let end = self.status().await?.journal_length;
        while self.cursor < end {
            let lines = self.api.ask("GET", &format!("journal?after={}", self.cursor), b"").await?;
            self.cursor = if lines.is_empty() { end } else { self.cursor + lines.len() as u64 };
            for line in lines.split_inclusive(|byte| *byte == b'\n') {
                let Event { t, kind, .. } = self.api.parse(line)?;
                self.record(t, kind);
            }
        }
        self.journal.flush()
    }

    fn record(&mut self, t: Micros, mut kind: Kind) {
        if let Kind::Request(request) = &mut kind {
            request.handshake_at = self.handshakes.get(&request.origin.connection).copied();
        }
        let event = self.journal.append(t, kind);
        if let Kind::Handshake(handshake) = &event.kind {
            self.handshakes.insert(handshake.connection, event.offset);
        }
        self.judge.observe(&event);
    }
}
