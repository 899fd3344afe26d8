//! One launch after another, on servers of our own or on a running simulator: the core of `run`
//! and `demo`.

use std::{
    path::Path,
    time::{Duration, Instant},
};

use super::{attach::Attached, console};
use crate::{
    Error, catalogue,
    control::{Settle, Status},
    journal::Kind,
    judge::Verdict,
    micros::Micros,
    mlp::FICTIONAL_NUMBERS,
    report::terminal::{self, DIM, paint},
    scenario::Scenario,
    server::{Options, Servers},
    text::{count, inert},
};

/// Health checks that keep meeting a fault can prolong the watch by this much at most.
const LONGEST_WATCH: Duration = Duration::from_secs(15);

pub enum Venue {
    Own(Box<Servers>),
    Attached(Box<Attached>),
}

/// The scenarios that the arguments name. A suite's TLS scenarios need `https`.
pub fn programme(names: &[String], https: bool) -> Result<Vec<Scenario>, Error> {
    let (mut programme, mut skipped) = (Vec::new(), 0);
    for found in names.iter().map(|name| catalogue::find(name)) {
        for scenario in found.scenarios {
            match scenario? {
                scenario if found.is_suite && scenario.needs_https() && !https => skipped += 1,
                scenario => programme.push(scenario),
            }
        }
    }
    if skipped > 0 {
        console::note(&format!(
            "Skipping {}: add --https to play them.",
            count(skipped, "TLS scenario")
        ));
    }
    Ok(programme)
}

pub fn start(options: Options, scenario: &Scenario) -> Result<Servers, Error> {
    let servers = Servers::start(options, scenario)?;
    servers.notices.iter().for_each(|notice| console::note(notice));
    Ok(servers)
}

pub fn announce(index: usize, total: usize, scenario: &Scenario) -> String {
    format!(
        "\n{} {}",
        paint(DIM, format!("[{}/{total}]", index + 1)),
        terminal::title(&scenario.name, scenario.title.as_deref())
    )
}

pub fn journal_line(journal: &Path) -> String {
    format!("Journal: {}\n", inert(&journal.display().to_string()))
}

impl Venue {
    pub fn journal(&self) -> &Path {
        match self {
            Self::Own(servers) => &servers.journal,
            Self::Attached(simulator) => simulator.journal(),
        }
    }

    pub async fn arm(&mut self, scenario: &Scenario) -> Result<(), Error> {
        match self {
            Self::Own(servers) => servers.hub.arm(scenario.clone(), false),
            Self::Attached(simulator) => simulator.arm(scenario).await,
        }
    }

    pub async fn status(&self) -> Result<Status, Error> {
        match self {
            Self::Own(servers) => {
                servers.hub.stage().flush()?;
                Ok(Status::of(servers))
            }
            Self::Attached(simulator) => simulator.status().await,
        }
    }

    /// Marks the start of the launch with that index, and returns its subscriber's number.
    pub async fn launch(&self, index: usize) -> Result<&'static str, Error> {
        let msid = FICTIONAL_NUMBERS[index % FICTIONAL_NUMBERS.len()];
        match self {
            Self::Own(servers) => servers.hub.record(Kind::Launched { msid: msid.into() })?,
            Self::Attached(simulator) => simulator.launch(msid).await?,
        }
        Ok(msid)
    }

    /// Keeps watching until nothing has been open or has happened for `quiet`, and ends the launch.
    pub async fn settle(&mut self, ending: Settle, quiet: Micros) -> Result<(), Error> {
        let (began, quiet_time) = (Instant::now(), Duration::from(quiet));
        while !ending.timed_out && began.elapsed() < quiet_time + LONGEST_WATCH {
            let status = self.status().await?;
            if !status.waiting && status.quiet_ms >= quiet.as_ms() && began.elapsed() >= quiet_time
            {
                break;
            }
            tokio::time::sleep(Duration::from_millis(20)).await;
        }
        match self {
            Self::Own(servers) => servers.hub.record(ending.into()),
            Self::Attached(simulator) => simulator.settle(&ending).await,
        }
    }

    /// The latest scenario's diagrams and findings.
    pub fn outcome(&self) -> String {
        let verdict = match self {
            Self::Own(servers) => servers.hub.stage().judge.verdict(),
            Self::Attached(simulator) => simulator.verdict(),
        };
        verdict.scenarios.last().map(terminal::scenario).unwrap_or_default()
    }

    pub async fn finish(&mut self) -> Result<Verdict, Error> {
        match self {
            Self::Own(servers) => servers.finish(),
            Self::Attached(simulator) => simulator.finish().await,
        }
    }
}
