//! The main loop of `run`. It loads each scenario, has its calls placed, and repeats them while the
//! result is in doubt.

use std::collections::BTreeMap;

use super::{
    Caller, NextAction, RunEvent, RunOptions, Target,
    gmlc_log::GmlcLogs,
    placing::{
        many_calls::{self, PlayLimits, SenderSilence},
        numbers::{PhoneNumbers, with_number},
        one_call,
        plan::{MAX_LAUNCHES, MAX_MANUAL_LAUNCHES, Planner},
        scenario_run::{CallerResponse, ScenarioRun},
        wait::ShortenedWaits,
    },
    progress::{EarlyStop, ResultReporter},
};
use crate::{
    Error,
    journal::{EventKind, ServiceId},
    scenario::Scenario,
    services::Launcher,
    simulator::judge::Judge,
    verdict::{Grade, ScenarioVerdict, Verdict},
};

/// Plays scenarios one after another, on one pair of servers. What it learns about the GMLC carries
/// over from each scenario to the next.
pub struct Runner<C> {
    pub target: Target,
    pub caller: C,
    pub(super) options: RunOptions,
    pub(super) numbers: PhoneNumbers,
    launchers: BTreeMap<ServiceId, Launcher>,
    planner: Planner,
    waits: ShortenedWaits,
    silence: SenderSilence,
}

/// What came of playing a scenario.
pub struct PlayedScenario {
    /// The verdict on the whole run so far. A late report may have changed an earlier result in it.
    pub verdict: Verdict,
    was_skipped: bool,
}

impl PlayedScenario {
    /// This scenario's own result, unless the caller skipped it.
    pub fn result(&self) -> Option<&ScenarioVerdict> {
        if self.was_skipped {
            None
        } else {
            self.verdict.scenarios.last()
        }
    }
}

impl<C: Caller> Runner<C> {
    pub fn new(target: Target, caller: C, options: RunOptions) -> Self {
        let max_launches = if C::IS_PERSON {
            MAX_MANUAL_LAUNCHES
        } else {
            MAX_LAUNCHES
        };
        Self {
            target,
            caller,
            numbers: PhoneNumbers::new(&options, C::IS_PERSON),
            options,
            launchers: BTreeMap::new(),
            planner: Planner::new(max_launches),
            waits: ShortenedWaits::default(),
            silence: SenderSilence::default(),
        }
    }

    /// Plays the scenarios in turn, and reports each result. Returns whether the run was stopped
    /// deliberately, perhaps before its last scenario.
    pub async fn play_all(
        &mut self,
        programme: &[Scenario],
        notify: impl Fn(RunEvent<'_>),
    ) -> Result<bool, Error> {
        let mut reporter = ResultReporter::new(programme.len(), &self.options, C::IS_PERSON);
        for (index, scenario) in programme.iter().enumerate() {
            notify(RunEvent::Begun(index));
            self.waits.has_next_scenario = index + 1 < programme.len();
            let mut played = self.play(scenario, &notify).await?;
            let next_action = loop {
                if let Some(result) = played.result() {
                    reporter.report(result, &self.target, &notify);
                }
                let action = self.caller.review().await;
                if action != NextAction::Repeat {
                    break action;
                }
                self.launch_and_follow_logs(scenario, true, &notify).await?;
                played = self.conclude(false).await?;
            };
            let early_stop = reporter.early_stop(played.verdict.exit_grade(), &notify);
            if next_action == NextAction::Stop || early_stop == Some(EarlyStop::Failure) {
                self.waits.finish(&mut self.target).await?;
                return Ok(true);
            }
            if early_stop == Some(EarlyStop::NoCalls) {
                return Ok(true);
            }
        }
        self.waits.wait_for_queued_reports().await;
        Ok(false)
    }

    /// Plays one scenario: loads it, runs `--before`, has its calls placed, and waits for their
    /// attempts. `notify` is told of the progress, but the result is only returned.
    pub async fn play(
        &mut self,
        scenario: &Scenario,
        notify: &impl Fn(RunEvent<'_>),
    ) -> Result<PlayedScenario, Error> {
        self.target.load(scenario).await?;
        self.run_before().await?;
        let mut was_skipped = true;
        for _ in 0..self.options.repeat {
            match self.launch_and_follow_logs(scenario, false, notify).await? {
                CallerResponse::Placed => was_skipped = false,
                CallerResponse::Skipped => break,
            }
        }
        self.conclude(was_skipped).await
    }

    async fn run_before(&mut self) -> Result<(), Error> {
        if let Some(before) = &self.options.before {
            let shared = self.target.variables(self.options.https).await?;
            before
                .run(&with_number(&shared, &self.numbers.peek()))
                .await?;
        }
        Ok(())
    }

    pub(super) fn can_restart_gmlc(&self) -> bool {
        C::IS_GMLC || self.options.before.is_some()
    }

    /// Makes the GMLC forget its earlier calls, if there is a way to.
    pub(super) async fn restart_gmlc(&mut self) -> Result<(), Error> {
        self.caller.restart()?;
        self.run_before().await
    }

    /// Places the calls of a scenario of many calls once, with no rest first. It must be loaded.
    pub(super) async fn play_groups(
        &mut self,
        scenario: &Scenario,
        again: bool,
        limits: PlayLimits,
    ) -> Result<(), Error> {
        let run = &mut ScenarioRun {
            scenario,
            launcher: &mut Launcher::new(scenario.service),
            target: &mut self.target,
            caller: &mut self.caller,
            options: &self.options,
            numbers: &mut self.numbers,
            notify: &|_: RunEvent<'_>| {},
        };
        many_calls::play(run, again, &mut self.silence, limits).await?;
        // The judge of an attached simulator must see the end of the scenario.
        self.target.status().await.map(drop)
    }

    /// Gets the verdict on the current scenario, and learns from it for the next one.
    async fn conclude(&mut self, was_skipped: bool) -> Result<PlayedScenario, Error> {
        self.record_output().await?;
        let played = PlayedScenario {
            verdict: self.target.ask(Judge::verdict),
            was_skipped,
        };
        if let Some(result) = played.result() {
            self.planner.end_scenario(result.verdict == Grade::Pass);
            self.waits.allow_for_queued_report(result);
        }
        Ok(played)
    }

    /// Records what the caller has printed in the current scenario, if that is being kept.
    pub async fn record_output(&mut self) -> Result<(), Error> {
        match self.caller.take_output().await {
            Some(text) if !text.is_empty() => {
                self.target.record_locally(EventKind::Output { text })
            }
            _ => Ok(()),
        }
    }

    /// Calls [`Self::launch_until_decided`], and records what the GMLC logs during a call that fails.
    async fn launch_and_follow_logs(
        &mut self,
        scenario: &Scenario,
        asked_again: bool,
        notify: &impl Fn(RunEvent<'_>),
    ) -> Result<CallerResponse, Error> {
        if self.options.gmlc_logs.is_empty() {
            return self
                .launch_until_decided(scenario, asked_again, notify)
                .await;
        }
        let mut logs = GmlcLogs::open(&self.options.gmlc_logs, self.target.status().await?.now());
        let response = tokio::select! {
            response = self.launch_until_decided(scenario, asked_again, notify) => response?,
            never = logs.follow() => never,
        };
        let result = self
            .target
            .ask(|judge| judge.scenario_verdict(judge.scenario_of(None)));
        for excerpt in logs.excerpts(result.as_ref().map_or(&[], |it| &it.calls)) {
            self.target.record_locally(EventKind::GmlcLog(excerpt))?;
        }
        Ok(response)
    }

    /// Has the scenario's calls placed, and repeats them while the planner says so. They count as
    /// skipped only if they were skipped the first time. `asked_again` says that a person has chosen
    /// to repeat the scenario.
    async fn launch_until_decided(
        &mut self,
        scenario: &Scenario,
        asked_again: bool,
        notify: &impl Fn(RunEvent<'_>),
    ) -> Result<CallerResponse, Error> {
        let run = &mut ScenarioRun {
            scenario,
            launcher: self
                .launchers
                .entry(scenario.service)
                .or_insert_with(|| Launcher::new(scenario.service)),
            target: &mut self.target,
            caller: &mut self.caller,
            options: &self.options,
            numbers: &mut self.numbers,
            notify,
        };
        let (planner, waits) = (&mut self.planner, &mut self.waits);
        for earlier in 0..planner.max_launches {
            if waits.must_finish_before(scenario, run.options.simultaneous) {
                waits.finish(run.target).await?;
            }
            run.wait_for_links().await?;
            let input = run.wait_for_recovery(planner).await?;
            let mut launch = planner.next_launch(scenario, earlier, &input);
            launch.again |= asked_again;
            launch.manual = C::IS_PERSON;
            let response = if scenario.has_groups() {
                let limits = PlayLimits::usual(scenario, run.options);
                many_calls::play(run, launch.again, &mut self.silence, limits).await?
            } else {
                one_call::pause_and_drain(run, &launch, &input).await?;
                one_call::launch(run, launch, waits).await?
            };
            match response {
                CallerResponse::Skipped if earlier == 0 => return Ok(CallerResponse::Skipped),
                CallerResponse::Skipped => break,
                CallerResponse::Placed => {}
            }
            let launches = earlier + 1;
            let input = run.planning_input().await?;
            match input.doubt {
                Some(doubt) if planner.repeats(launches, &input) => notify(RunEvent::Again {
                    play: launches + 1,
                    max_launches: planner.max_launches,
                    doubt,
                }),
                _ => break,
            }
        }
        Ok(CallerResponse::Placed)
    }
}
