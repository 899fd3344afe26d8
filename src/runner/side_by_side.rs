//! Several scenarios at once, each on servers of its own, in one journal.
//!
//! Each scenario's servers keep their own journal. These journals are joined in the order of the
//! programme, so the result reads, and is judged, as if the scenarios had been played in turn.

use std::{path::Path, sync::Arc, time::Instant};

use futures_util::{StreamExt, future::join_all, stream::FuturesOrdered};
use tempfile::TempDir;
use tokio::sync::Semaphore;

use super::{
    Caller, Command, Runner, Target, event::RunEvent, in_turn::announce_result,
    lingering::Lingering, options::RunOptions, plan::EarlyStop, transcript::Transcript,
};
use crate::{
    Error,
    journal::{EventKind, Reader},
    net::server::Addresses,
    scenario::Scenario,
    simulator::{Options, Servers},
    verdict::{CallRecord, Grade, Verdict},
};

/// How many connection and attempt ids are reserved for each scenario in the joined journal.
const IDS_PER_SCENARIO: u64 = 1_000_000;

pub struct Jobs {
    /// How each scenario's servers are set up.
    options: Options,
    /// Where the set-up had to differ from what was asked for.
    pub notices: Vec<String>,
    /// A place for each scenario, which is filled from its start until its result is reported.
    started: Vec<Option<Job>>,
    lingering: Lingering<Arc<Servers>>,
    joined: JoinedJournal,
    _scratch: TempDir,
}

/// One scenario, on its own servers.
struct Job {
    servers: Arc<Servers>,
    runner: Runner<Command>,
    progress: Progress,
}

#[derive(Clone, Copy, PartialEq)]
enum Progress {
    Unfinished,
    Finished,
}

struct JoinedJournal {
    transcript: Transcript,
    /// How many scenarios' journals have been copied into the transcript.
    copied: u64,
    /// How far the last of them got.
    last: Progress,
}

impl JoinedJournal {
    /// Stops a scenario's servers, and appends their events from the point where it was loaded.
    fn append(&mut self, servers: &Servers, progress: Progress) -> Result<(), Error> {
        servers.finish(true)?;
        let mut journal = Reader::open(&servers.journal)?;
        journal.header()?;
        if self.last == Progress::Unfinished {
            // Otherwise its open calls would seem to have been observed during the gap that follows.
            self.transcript.start_afresh("");
        }
        let mut begun = false;
        let ids = self.copied * IDS_PER_SCENARIO;
        self.transcript.append(&mut journal, ids, |event| {
            match &mut event.kind {
                EventKind::ScenarioLoaded(loaded) => {
                    begun = !loaded.standby;
                    loaded.alone = true;
                }
                EventKind::Stopped { .. } if progress == Progress::Finished => return false,
                EventKind::Stopped { .. } => {
                    event.kind = EventKind::Lost {
                        since_us: event.t,
                        cause: "the run was interrupted".to_owned(),
                    };
                }
                _ => {}
            }
            begun
        })?;
        self.copied += 1;
        self.last = progress;
        Ok(())
    }
}

impl Jobs {
    pub fn start(mut options: Options, first: &Scenario) -> Result<Self, Error> {
        let scratch = crate::files::scratch("eclips-sim-jobs-")?;
        let journal = options.journal.replace(scratch.path().to_owned());
        options.addresses.ports = Addresses::default().ports;
        for setup in &mut options.other_services {
            *setup = setup.on_free_ports();
        }
        // These servers are started only to get the journal's header and the notices.
        let servers = Servers::start(options.clone(), first)?;
        let header = servers.simulation.header.clone();
        let transcript = Transcript::create(journal.as_deref(), header)?;
        let notices = servers.notices.clone();
        Ok(Self {
            options,
            notices,
            started: Vec::new(),
            lingering: Lingering::new(),
            joined: JoinedJournal {
                transcript,
                copied: 0,
                last: Progress::Finished,
            },
            _scratch: scratch,
        })
    }

    pub fn journal(&self) -> &Path {
        self.joined.transcript.path()
    }

    /// Plays up to `jobs` scenarios at once, and reports their results in the programme's order.
    /// Returns whether the run was stopped deliberately, perhaps before its last scenario.
    pub async fn play_all(
        &mut self,
        programme: &[Scenario],
        (jobs, command, run_options): (usize, &Command, &RunOptions),
        notify: impl Fn(RunEvent<'_>),
    ) -> Result<bool, Error> {
        let job_slots = &Semaphore::new(jobs);
        let options = &self.options;
        self.started.resize_with(programme.len(), || None);
        let mut results = FuturesOrdered::new();
        for (index, (scenario, place)) in programme.iter().zip(&mut self.started).enumerate() {
            results.push_back(async move {
                let _slot = job_slots.acquire().await;
                let servers = Arc::new(Servers::start(options.clone(), scenario)?);
                let mut runner = Runner::new(
                    Target::Own(servers.clone()),
                    command.clone(),
                    run_options.clone(),
                );
                runner.numbers_used = index * run_options.repeat * run_options.simultaneous;
                runner.unique_numbers_used = index * IDS_PER_SCENARIO as usize;
                let job = place.insert(Job {
                    servers: servers.clone(),
                    runner,
                    progress: Progress::Unfinished,
                });
                job.runner.play(scenario, &|_| {}).await?;
                job.progress = Progress::Finished;
                Ok::<_, Error>((index, servers, place))
            });
        }
        let mut calls_before = 0;
        let mut early_stop = EarlyStop::default();
        while let Some((index, servers, place)) = results.next().await.transpose()? {
            *place = None;
            let Some(mut result) = servers.simulation.judge().verdict().scenarios.pop() else {
                continue;
            };
            // Each scenario's servers count calls from 1, but the joined journal counts on.
            for call in &mut result.calls {
                *call = Arc::new(CallRecord {
                    id: call.id + calls_before,
                    ..CallRecord::clone(call)
                });
            }
            if let Some(last) = result.calls.last() {
                calls_before = last.id;
            }
            notify(RunEvent::Begun(index));
            announce_result(
                &result,
                &Target::Own(servers.clone()),
                &mut early_stop,
                &notify,
            );
            self.lingering.add(servers, Instant::now());
            if run_options.fail_fast && result.exit_grade() == Grade::Fail {
                return Ok(true);
            }
            if early_stop.is_due(programme.len()) {
                notify(RunEvent::NoCalls);
                return Ok(true);
            }
            while let Some(servers) = self.lingering.take_due(Instant::now()) {
                self.joined.append(&servers, Progress::Finished)?;
            }
        }
        Ok(false)
    }

    /// Ends the record. Unless the run was stopped `early` on purpose, it keeps the scenarios whose
    /// results had not been reported, as far as they got.
    pub async fn finish(&mut self, early: bool) -> Result<Verdict, Error> {
        let mut unreported: Vec<Job> = self.started.drain(..).flatten().collect();
        if early {
            unreported.clear();
        }
        // The servers stop first, or they would record a stopped command as giving up its attempt.
        for job in &mut unreported {
            job.runner.record_output().await?;
            job.servers.finish(true)?;
        }
        let callers = unreported.iter_mut().map(|job| &mut job.runner.caller);
        join_all(callers.map(Command::stop_commands)).await;
        while let Some(servers) = self.lingering.take_oldest() {
            self.joined.append(&servers, Progress::Finished)?;
        }
        for job in unreported {
            self.joined.append(&job.servers, job.progress)?;
        }
        self.joined.transcript.finish(early)
    }
}
