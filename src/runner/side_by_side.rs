//! `run --jobs`: plays several scenarios at once, each with a runner and servers of its own.

use std::{path::Path, sync::Arc};

use futures_util::{StreamExt, future::join_all, stream::FuturesOrdered};
use tempfile::TempDir;
use tokio::sync::Semaphore;

use super::{
    Caller, Command, RunEvent, RunOptions, Runner, Target,
    journals::{jobs::JoinedJobs, transcript::Transcript},
    progress::ResultReporter,
};
use crate::{
    Error,
    net::server::Addresses,
    scenario::Scenario,
    simulator::{Options, Servers},
    verdict::{CallRecord, Verdict},
};

pub struct Jobs {
    /// How each scenario's servers are set up.
    options: Options,
    /// Where the set-up had to differ from what was asked for.
    pub notices: Vec<String>,
    /// Each scenario's job, from when it starts until its result is reported.
    started: Vec<Option<Job>>,
    joined: JoinedJobs,
    _scratch: TempDir,
}

/// One scenario, on its own servers.
struct Job {
    servers: Arc<Servers>,
    runner: Runner<Command>,
    is_finished: bool,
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
        Ok(Self {
            options,
            notices: servers.notices.clone(),
            started: Vec::new(),
            joined: JoinedJobs::new(transcript),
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
                runner.numbers.skip_scenarios(index, run_options);
                let job = place.insert(Job {
                    servers: servers.clone(),
                    runner,
                    is_finished: false,
                });
                job.runner.play(scenario, &|_| {}).await?;
                job.is_finished = true;
                Ok::<_, Error>((index, servers, place))
            });
        }
        let mut calls_before = 0;
        let mut reporter = ResultReporter::new(programme.len(), run_options, Command::IS_PERSON);
        while let Some((index, servers, place)) = results.next().await.transpose()? {
            *place = None;
            let Some(mut result) = servers.simulation.judge().verdict().scenarios.pop() else {
                continue;
            };
            // Each scenario's servers count calls from 1, but the joined journal has one count.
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
            reporter.report(&result, &Target::Own(servers.clone()), &notify);
            self.joined.add(servers);
            if reporter.early_stop(result.exit_grade(), &notify).is_some() {
                return Ok(true);
            }
            self.joined.copy_due()?;
        }
        Ok(false)
    }

    /// Ends the journal. Unless the run was stopped `early` on purpose, it keeps the scenarios whose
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
        self.joined.copy_rest()?;
        for job in unreported {
            self.joined.copy(&job.servers, job.is_finished)?;
        }
        self.joined.transcript.finish(early)
    }
}
