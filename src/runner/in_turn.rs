//! The main loop of `run`. It loads each scenario, has its call placed, waits for the attempts, and
//! repeats the call if the result is in doubt.

use std::{
    collections::BTreeMap,
    time::{Duration, Instant},
};

use tokio::time::sleep_until;

use super::{
    Caller, NextAction, Target,
    event::RunEvent,
    messages::{Launch, Settle},
    options::RunOptions,
    plan::{EarlyStop, MAX_MANUAL_PLAYS, MAX_PLAYS, Planner},
    wait::{Watcher, wait_for_manual_call},
};
use crate::{
    Error,
    journal::{LaunchOptions, ServiceId},
    micros::Micros,
    scenario::Scenario,
    services::{
        self,
        common::{CommandKind, Launcher, PlanningInput, Variables},
    },
    simulator::judge::Judge,
    verdict::{Grade, ScenarioVerdict, location::FICTIONAL_NUMBERS},
};

/// Whether the caller placed a call that it was asked for.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Placement {
    Placed,
    Skipped,
}

/// Reports a scenario's result and the notes on the network, and counts the result towards the
/// early stop.
pub(super) fn announce_result(
    result: &ScenarioVerdict,
    target: &Target,
    early_stop: &mut EarlyStop,
    notify: &impl Fn(RunEvent<'_>),
) {
    let is_cut_off = target.ask(|judge| judge.is_cut_off(result.service));
    early_stop.note(result, is_cut_off);
    notify(RunEvent::Judged(result));
    notify(RunEvent::Notes(&target.ask(Judge::set_up_notes)));
}

pub struct Runner<C> {
    pub target: Target,
    pub caller: C,
    pub(super) options: RunOptions,
    launchers: BTreeMap<ServiceId, Box<dyn Launcher>>,
    pub(super) planner: Planner,
    early_stop: EarlyStop,
    /// Whether a scenario will follow the one in play.
    has_next_scenario: bool,
    /// The wait for the latest launch, if it may have ended before `--settle` had passed.
    unfinished_watch: Option<Watcher>,
    /// The run does not end before this time. See [`Runner::allow_for_queued_report`].
    earliest_end: Option<Instant>,
    /// What `numbers_used` was when a wait last finished.
    numbers_used_at_last_watch: usize,
    /// How many phone numbers have been handed out.
    pub(super) numbers_used: usize,
    /// How many phone numbers have been handed out in scenarios of many calls.
    pub(super) unique_numbers_used: usize,
    /// When a call of such a scenario first went without an attempt, since the last attempt came.
    pub(super) first_call_without_attempt: Option<Micros>,
}

impl<C: Caller> Runner<C> {
    pub fn new(target: Target, caller: C, options: RunOptions) -> Self {
        let planner = Planner::new(if C::IS_PERSON {
            MAX_MANUAL_PLAYS
        } else {
            MAX_PLAYS
        });
        Self {
            target,
            caller,
            options,
            planner,
            early_stop: EarlyStop::default(),
            has_next_scenario: false,
            unfinished_watch: None,
            earliest_end: None,
            numbers_used_at_last_watch: 0,
            numbers_used: 0,
            unique_numbers_used: 0,
            first_call_without_attempt: None,
            launchers: BTreeMap::new(),
        }
    }

    /// Plays the scenarios in turn. Returns whether the run was stopped deliberately, perhaps
    /// before its last scenario.
    pub async fn play_all(
        &mut self,
        programme: &[Scenario],
        notify: impl Fn(RunEvent<'_>),
    ) -> Result<bool, Error> {
        for (index, scenario) in programme.iter().enumerate() {
            notify(RunEvent::Begun(index));
            self.has_next_scenario = index + 1 < programme.len();
            if self.play(scenario, &notify).await? == NextAction::Stop {
                self.finish_watch().await?;
                return Ok(true);
            }
            if !C::IS_PERSON && self.early_stop.is_due(programme.len()) {
                notify(RunEvent::NoCalls);
                return Ok(true);
            }
        }
        if let Some(earliest_end) = self.earliest_end {
            sleep_until(earliest_end.into()).await;
        }
        Ok(false)
    }

    pub(super) async fn play(
        &mut self,
        scenario: &Scenario,
        notify: &impl Fn(RunEvent<'_>),
    ) -> Result<NextAction, Error> {
        self.target.load(scenario).await?;
        if let Some(before) = self.options.before.clone() {
            let variables = self.variables(&[self.number(0)]).await?;
            before.run(&variables[0]).await?;
        }
        let mut has_placed_call = false;
        let mut launches_left = self.options.repeat;
        let mut asked_again = false;
        loop {
            while launches_left > 0 {
                let placement = self
                    .play_until_decided(scenario, asked_again, notify)
                    .await?;
                if placement == Placement::Skipped {
                    break;
                }
                has_placed_call = true;
                launches_left -= 1;
            }
            self.record_output().await?;
            let verdict = self.target.ask(Judge::verdict);
            if has_placed_call && let Some(result) = verdict.scenarios.last() {
                self.planner.end_scenario(result.verdict == Grade::Pass);
                self.allow_for_queued_report(result);
                announce_result(result, &self.target, &mut self.early_stop, notify);
            }
            match self.caller.review().await {
                NextAction::Repeat => {
                    launches_left = 1;
                    asked_again = true;
                }
                _ if self.options.fail_fast && verdict.exit_grade() == Grade::Fail => {
                    return Ok(NextAction::Stop);
                }
                then => return Ok(then),
            }
        }
    }

    /// A GMLC may queue a report that it could not deliver, and send it again seconds later. With
    /// full waits, the run would go on for this scenario's `--settle` and at least the next one's.
    /// Ending a wait early must not hide that attempt, so the run still lasts as long.
    fn allow_for_queued_report(&mut self, result: &ScenarioVerdict) {
        let totals = &result.summary.totals;
        if self.unfinished_watch.is_some() && totals.delivered < totals.calls {
            self.earliest_end = Some(Instant::now() + Duration::from(self.options.settle) * 2);
        }
    }

    /// Records what the caller has printed in the scenario in play, if that is being kept.
    pub async fn record_output(&mut self) -> Result<(), Error> {
        match self.caller.take_output().await {
            Some(text) if !text.is_empty() => self.target.record_output(text),
            _ => Ok(()),
        }
    }

    /// Plays one launch, and plays it again while the planner says so. The launch counts as skipped
    /// only if its first play was.
    async fn play_until_decided(
        &mut self,
        scenario: &Scenario,
        asked_again: bool,
        notify: &impl Fn(RunEvent<'_>),
    ) -> Result<Placement, Error> {
        let service = scenario.service;
        for played in 0..self.planner.max_plays {
            if self.needs_finished_watch(scenario) {
                self.finish_watch().await?;
            }
            self.await_links(service, notify).await?;
            let planning_input = self.recover(service, notify).await?;
            let play = self.planner.play(scenario, played, &planning_input);
            let play = LaunchOptions {
                again: play.again || asked_again,
                manual: C::IS_PERSON,
                ..play
            };
            let placement = if scenario.has_groups() {
                self.play_groups(scenario, play.again, notify).await?
            } else {
                self.pause_and_drain(service, &play, &planning_input)
                    .await?;
                self.launch(scenario, play, notify).await?
            };
            if placement == Placement::Skipped {
                if played == 0 {
                    return Ok(Placement::Skipped);
                }
                break;
            }
            let planning_input = self.planning_input(service).await?;
            let Some(doubt) = planning_input.doubt else {
                break;
            };
            let plays_done = played + 1;
            if !self.planner.plays_again(plays_done, &planning_input) {
                break;
            }
            notify(RunEvent::Again {
                play: plays_done + 1,
                max_plays: self.planner.max_plays,
                doubt,
            });
        }
        Ok(Placement::Placed)
    }

    /// Whether a late attempt for an earlier launch could be mistaken for one of this scenario's. A
    /// fault in connecting hides its number, and a number that is given again stops showing it.
    fn needs_finished_watch(&self, scenario: &Scenario) -> bool {
        let numbers =
            self.numbers_used - self.numbers_used_at_last_watch + self.options.simultaneous;
        let is_other_service = self
            .unfinished_watch
            .as_ref()
            .is_some_and(|it| it.service != scenario.service);
        scenario.hides_subscriber() || is_other_service || numbers > FICTIONAL_NUMBERS.len()
    }

    /// Waits until `--settle` has passed for the launches that ended early.
    async fn finish_watch(&mut self) -> Result<(), Error> {
        self.numbers_used_at_last_watch = self.numbers_used;
        match self.unfinished_watch.take() {
            Some(watcher) => {
                Watcher {
                    may_end_early: false,
                    ..watcher
                }
                .watch(&mut self.target)
                .await
            }
            None => Ok(()),
        }
    }

    pub(super) async fn planning_input(
        &mut self,
        service: ServiceId,
    ) -> Result<PlanningInput, Error> {
        let now = Micros::from_ms(self.target.status().await?.now_ms);
        Ok(self.target.ask(|judge| judge.planning_input(service, now)))
    }

    pub(super) fn launcher(&mut self, service: ServiceId) -> &mut dyn Launcher {
        let launcher = self.launchers.entry(service);
        launcher
            .or_insert_with(|| services::get(service).launcher())
            .as_mut()
    }

    /// Records the launch, has its calls placed, waits for them, and records how it ended.
    async fn launch(
        &mut self,
        scenario: &Scenario,
        mut play: LaunchOptions,
        notify: &impl Fn(RunEvent<'_>),
    ) -> Result<Placement, Error> {
        let service = scenario.service;
        let count = self
            .launcher(service)
            .most_calls_at_once(scenario)
            .min(self.options.simultaneous);
        let numbers = self.next_numbers(count);
        play.others = numbers[1..].into();
        play.expected = self.expected_numbers(&numbers);
        let mut calls = self.variables(&numbers).await?;
        for variables in &mut calls {
            self.launcher(service).prepare_call(variables, &mut play);
        }
        self.target
            .launch(Launch {
                msid: numbers[0].clone(),
                play: Some(play),
            })
            .await?;
        let ending = self
            .place_and_watch(service, &numbers[0], &calls, notify)
            .await?;
        let placement = if ending.skipped {
            Placement::Skipped
        } else {
            Placement::Placed
        };
        self.target.settle(ending).await?;
        self.caller.stop_commands().await;
        Ok(placement)
    }

    /// Has the caller place the calls, waits for them, and returns how the caller ended.
    async fn place_and_watch(
        &mut self,
        service: ServiceId,
        first_number: &str,
        calls: &[Variables],
        notify: &impl Fn(RunEvent<'_>),
    ) -> Result<Settle, Error> {
        let kind = self.launcher(service).command_kind();
        let watches_while_placing = kind == CommandKind::MayStayUp && !C::IS_PERSON;
        let mut watcher = Watcher {
            service,
            began: Instant::now(),
            settle: self.options.settle,
            calls: calls.len() as u64,
            may_end_early: false,
        };
        let target = &mut self.target;
        let ending = if watches_while_placing {
            tokio::select! {
                biased;
                ending = self.caller.place(calls, kind) => ending?,
                over = watcher.watch(target) => {
                    over?;
                    return Ok(Settle::ended("still running when the wait was over"));
                }
            }
        } else {
            let ending = tokio::select! {
                biased;
                ending = self.caller.place(calls, kind) => ending?,
                arrived = wait_for_manual_call(target), if C::IS_PERSON => arrived?,
            };
            watcher.began = Instant::now();
            ending
        };
        target.note_ending(first_number, &ending).await?;
        notify(RunEvent::Placed(&ending));
        if !ending.timed_out && !ending.skipped {
            // `--before` may restart the GMLC, and what the command left running is about to be
            // stopped. Either would cut a late attempt short.
            watcher.may_end_early = self.has_next_scenario
                && !C::IS_PERSON
                && self.options.before.is_none()
                && !self.caller.has_left_work_running();
            watcher.watch(target).await?;
            self.unfinished_watch = watcher.may_end_early.then_some(watcher);
        }
        Ok(ending)
    }

    /// The `ECLIPS_*` variables for a call from each of `numbers`.
    pub(super) async fn variables(&mut self, numbers: &[String]) -> Result<Vec<Variables>, Error> {
        let status = self.target.status().await?;
        let variables = if self.options.https {
            status.https
        } else {
            status.http
        };
        let with_number = |number: &String| {
            let mut variables = variables.clone();
            if !number.is_empty() {
                variables.insert("ECLIPS_MSID".into(), number.clone());
            }
            variables
        };
        Ok(numbers.iter().map(with_number).collect())
    }
}
