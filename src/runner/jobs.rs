//! Several scenarios at once, each on servers of its own, in one journal.
//!
//! Each scenario's servers keep a journal for themselves. Those are laid end to end in the order of
//! the programme, so the result reads, and is judged, as if they had been played in turn.

use std::{path::Path, sync::Arc, time::Instant};

use futures_util::{StreamExt, stream::FuturesOrdered};
use tempfile::TempDir;
use tokio::sync::Semaphore;

use super::{
    Command, Runner, Target, event::RunEvent, lingering::Lingering, options::RunOptions,
    plan::EarlyStop, transcript::Transcript,
};
use crate::{
    Error,
    journal::{EventKind, Reader},
    micros::Micros,
    scenario::Scenario,
    simulator::{Options, Servers},
    verdict::{CallRecord, Grade, Verdict},
    wire::Addresses,
};

/// The time between two scenarios in the journal, which is more than any retry is owed for.
const INTERVAL: Micros = Micros::secs(10);
/// How many connections and attempts each scenario has numbers for.
const IDS: u64 = 1_000_000;

pub struct Jobs {
    /// How each scenario's servers are set up.
    options: Options,
    transcript: Transcript,
    /// Where the set-up had to differ from what was asked for.
    pub notices: Vec<String>,
    lingering: Lingering<Arc<Servers>>,
    copied: u64,
    _scratch: TempDir,
}

impl Jobs {
    pub fn start(mut options: Options, first: &Scenario) -> Result<Self, Error> {
        let scratch = crate::files::scratch("eclips-sim-jobs-")?;
        let journal = options.journal.replace(scratch.path().to_owned());
        options.addresses.ports = Addresses::default().ports;
        for setup in &mut options.other_services {
            *setup = setup.on_free_ports();
        }
        let trial_pair = Servers::start(options.clone(), first)?;
        let header = trial_pair.simulation.header.clone();
        let (transcript, notices) = (
            Transcript::create(journal.as_deref(), header)?,
            trial_pair.notices.clone(),
        );
        Ok(Self {
            options,
            transcript,
            notices,
            lingering: Lingering::new(),
            copied: 0,
            _scratch: scratch,
        })
    }

    pub fn journal(&self) -> &Path {
        self.transcript.path()
    }

    /// Tells of each result in order. Returns whether it stopped on purpose.
    pub async fn play_all(
        &mut self,
        programme: &[Scenario],
        (jobs, command, run_options): (usize, &Command, &RunOptions),
        tell: impl Fn(RunEvent<'_>),
    ) -> Result<bool, Error> {
        let (free, options) = (&Semaphore::new(jobs), &self.options.clone());
        let job = async |(index, scenario): (usize, &Scenario)| {
            let _job = free.acquire().await;
            let servers = Arc::new(Servers::start(options.clone(), scenario)?);
            let mut trial = Runner::new(
                Target::Own(servers.clone()),
                command.clone(),
                run_options.clone(),
            );
            trial.numbers = index * run_options.repeat * run_options.simultaneous;
            trial.play(scenario, &|_| {}).await?;
            Ok::<_, Error>((index, servers))
        };
        let mut results: FuturesOrdered<_> = programme.iter().enumerate().map(job).collect();
        let mut calls_before = 0;
        let mut early_stop = EarlyStop::default();
        while let Some((index, servers)) = results.next().await.transpose()? {
            let Some(mut result) = servers.simulation.judge().verdict().scenarios.pop() else {
                continue;
            };
            for call in &mut result.calls {
                *call = Arc::new(CallRecord {
                    id: call.id + calls_before,
                    ..CallRecord::clone(call)
                });
            }
            calls_before = result.calls.last().map_or(calls_before, |call| call.id);
            tell(RunEvent::Begun(index));
            tell(RunEvent::Judged(&result));
            let notes = servers.simulation.judge().network_notes();
            tell(RunEvent::Notes(&notes));
            early_stop.note(
                &result,
                servers.simulation.judge().is_cut_off(result.service),
            );
            self.lingering.add(servers, Instant::now());
            if run_options.fail_fast && result.verdict == Grade::Fail {
                return Ok(true);
            }
            if early_stop.is_due(programme.len()) {
                tell(RunEvent::NoCalls);
                return Ok(true);
            }
            while let Some(servers) = self.lingering.take_due(Instant::now()) {
                self.copy_journal(&servers)?;
            }
        }
        Ok(false)
    }

    fn copy_journal(&mut self, servers: &Servers) -> Result<(), Error> {
        servers.finish(true)?;
        let mut journal = Reader::open(&servers.journal)?;
        journal.header()?;
        let (time, mut begun) = (self.transcript.judge.now() + INTERVAL, false);
        while let Some(mut event) = journal.next_event()? {
            if let EventKind::Armed(armed) = &mut event.kind {
                (begun, armed.alone) = (!armed.standby, true);
            }
            if begun && !matches!(event.kind, EventKind::Stopped { .. }) {
                event.kind.shift(time, self.copied * IDS);
                self.transcript.record(event.t + time, event.kind);
            }
        }
        self.copied += 1;
        self.transcript.flush()
    }

    pub fn finish(&mut self, early: bool) -> Result<Verdict, Error> {
        while let Some(servers) = self.lingering.take_oldest() {
            self.copy_journal(&servers)?;
        }
        self.transcript.finish(early)
    }
}
