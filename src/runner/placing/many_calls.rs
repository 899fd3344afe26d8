//! Plays a scenario of many calls: each group in turn, and then one wait for late attempts.

use std::time::{Duration, Instant};

use tokio::time::sleep;

use super::{
    pacing::Pacing,
    plan::Pauses,
    scenario_run::{CallerResponse, ScenarioRun},
    wait::{AttemptWait, PLACED_BY_HAND},
};
use crate::{
    Error,
    journal::{GroupReached, LaunchOptions, LeftOut},
    micros::Micros,
    runner::{
        Caller, RunEvent, RunOptions,
        messages::{PlaceRequest, Settle, Status},
    },
    scenario::{Scenario, builtin},
    services::common::{CallStage, CallsInProgress, CommandKind, PlanningInput, Variables},
};

/// A call gets at least this long for its first attempt, once the command has ended.
const SHORTEST_FIRST_ATTEMPT_LIMIT: Micros = Micros::secs(6);
/// The rest of a scenario is left out once calls have been getting no attempt for this long. Envoy
/// avoids a failed server for 30 s.
const LONGEST_SILENCE: Micros = Micros::secs(35);
/// How soon the runner looks again after something has changed. The wait then grows.
const SHORTEST_POLL: Duration = Duration::from_millis(2);
const LONGEST_POLL: Duration = Duration::from_millis(80);
const PROGRESS_INTERVAL: Duration = Duration::from_secs(5);

/// A built-in scenario stops once this many calls have failed, because more would show nothing new.
const ENOUGH_FAILURES: usize = 10;
/// Counting the failures judges every open call, so it is done no more often than this.
const FAILURE_COUNT_INTERVAL: Duration = Duration::from_millis(250);

/// When a scenario is cut short, and how long its last wait is.
#[derive(Clone, Copy)]
pub struct PlayLimits {
    pub settle: Micros,
    /// No more calls are placed once this many have failed.
    pub failures: Option<usize>,
    /// No call is placed after this time.
    pub deadline: Option<Instant>,
}

impl PlayLimits {
    /// A scenario that the user wrote is always played to its end.
    pub fn usual(scenario: &Scenario, options: &RunOptions) -> Self {
        Self {
            settle: options.settle,
            failures: builtin::matches(&scenario.name, scenario).then_some(ENOUGH_FAILURES),
            deadline: None,
        }
    }

    fn time_left(&self) -> Duration {
        let until = |deadline: Instant| deadline.saturating_duration_since(Instant::now());
        self.deadline.map_or(Duration::MAX, until)
    }
}

/// Measures how long calls have been getting no attempt. It carries on from one scenario to the next.
#[derive(Default)]
pub struct SenderSilence {
    /// When a call first went without an attempt, since the last attempt came.
    since: Option<Micros>,
}

impl SenderSilence {
    /// Notes that a call got no attempt, and returns whether it is futile to place more.
    fn note_call(&mut self, status: &Status, input: &PlanningInput) -> bool {
        let now = status.now();
        let last_attempt = now - Micros::from_ms(status.quiet_ms);
        let since = self.since.filter(|at| *at > last_attempt).unwrap_or(now);
        self.since = Some(since);
        !input.has_sent || now - since >= LONGEST_SILENCE
    }
}

/// Plays every group of the scenario. `again` says that this repeats an earlier try.
pub async fn play(
    run: &mut ScenarioRun<'_, impl Caller, impl Fn(RunEvent<'_>)>,
    again: bool,
    silence: &mut SenderSilence,
    limits: PlayLimits,
) -> Result<CallerResponse, Error> {
    let mut calls = ManyCalls {
        sessions: run.target.ask(|judge| judge.header().settings.sessions()),
        variables: run.target.variables(run.options.https).await?,
        run,
        silence,
        placed: 0,
        last_number: None,
        ending: Settle::ended("no call was placed"),
        has_stopped_sending: false,
        limits,
        has_failed_enough: false,
        failures_counted: Instant::now(),
        announced: 0,
        progress_shown: Instant::now(),
    };
    calls.play_groups(again).await?;
    calls.finish().await
}

struct ManyCalls<'a, 'run, C, N> {
    run: &'a mut ScenarioRun<'run, C, N>,
    silence: &'a mut SenderSilence,
    sessions: u32,
    /// The variables that every call gets, apart from its phone number.
    variables: Variables,
    placed: u64,
    /// The phone number of the latest call.
    last_number: Option<String>,
    /// How the most recently finished caller ended.
    ending: Settle,
    /// Whether calls are getting no attempts, so that the remaining ones are left out.
    has_stopped_sending: bool,
    limits: PlayLimits,
    has_failed_enough: bool,
    failures_counted: Instant,
    /// How many of a person's calls they have been told have arrived.
    announced: u64,
    progress_shown: Instant,
}

impl<C: Caller, N: Fn(RunEvent<'_>)> ManyCalls<'_, '_, C, N> {
    async fn play_groups(&mut self, again: bool) -> Result<(), Error> {
        let scenario = self.run.scenario;
        let (status, mut input) = self.run.poll().await?;
        for group in 0..scenario.groups.len() {
            let reached = GroupReached {
                group,
                again: again && group == 0,
                left_out: self.why_left_out(group, &input),
            };
            self.run.target.reach_group(reached).await?;
            if reached.left_out.is_none() {
                let pause = Duration::from(pause_before(scenario, group, &input));
                sleep(pause.min(self.limits.time_left())).await;
                if !status.links.is_empty() {
                    self.run.wait_for_links().await?;
                }
                input = self.play_group(group).await?;
            }
            if self.ending.skipped || self.limits.time_left().is_zero() {
                break;
            }
        }
        Ok(())
    }

    /// Waits once for late attempts, and records the end of the scenario.
    async fn finish(self) -> Result<CallerResponse, Error> {
        let run = self.run;
        let skipped = self.ending.skipped;
        if !skipped && self.placed > 0 {
            let wait = AttemptWait::begin(run.scenario.service, self.limits.settle, 1);
            wait.until_over(run.target).await?;
        }
        // If one command had to be stopped, the wait for the other calls still runs in full.
        let ending = Settle {
            timed_out: false,
            ..self.ending
        };
        run.settle(ending).await?;
        Ok(if skipped && self.placed <= 1 {
            CallerResponse::Skipped
        } else {
            CallerResponse::Placed
        })
    }

    /// Why the group, or the rest of it, cannot be played, if it cannot.
    fn why_left_out(&self, group: usize, input: &PlanningInput) -> Option<LeftOut> {
        if self.has_stopped_sending {
            Some(LeftOut::NoAttempts)
        } else if self.has_failed_enough {
            Some(LeftOut::AlreadyFailed)
        } else if !self.run.scenario.groups[group].overlaps() {
            None
        } else if C::IS_PERSON {
            Some(LeftOut::Manual)
        } else {
            input.has_own_number.then_some(LeftOut::OwnNumber)
        }
    }

    /// Places a group's calls, and returns what is known once they are over.
    async fn play_group(&mut self, index: usize) -> Result<PlanningInput, Error> {
        let group = &self.run.scenario.groups[index];
        let first_attempt_limit = if C::IS_PERSON {
            Micros::MAX
        } else {
            self.run.options.settle.max(SHORTEST_FIRST_ATTEMPT_LIMIT)
        };
        let began = Instant::now();
        let elapsed = || Micros::from(began.elapsed());
        let mut pacing = Pacing::new(group, self.sessions, first_attempt_limit, Micros::ZERO);
        let mut poll = SHORTEST_POLL;
        let mut is_left_out = false;
        // A retry would be taken for the next call's, if both calls have one number.
        let mut awaits_retry = false;
        loop {
            if self.limits.time_left().is_zero() {
                pacing.cut_short();
            }
            while !awaits_retry && pacing.next_call_in(elapsed()) == Some(Micros::ZERO) {
                self.place_call(&mut pacing, group.same_caller, elapsed())
                    .await?;
                poll = SHORTEST_POLL;
            }
            let next_call_in = if awaits_retry {
                None
            } else {
                pacing.next_call_in(elapsed())
            };
            sleep(next_call_in.map_or(poll, |wait| poll.min(wait.into()))).await;
            poll = LONGEST_POLL.min(poll * 3 / 2);

            // The callers are asked before the judge, so that the judge has seen all that they sent
            // before they ended.
            self.note_endings(&mut pacing).await?;
            if self.ending.skipped {
                return self.run.planning_input().await;
            }
            let (in_progress, input) = self.release_calls(&mut pacing, elapsed()).await?;
            awaits_retry = group.same_caller && in_progress.may_go_on;
            if let Some(why) = self.why_left_out(index, &input) && !is_left_out
                // Calls that cannot be told apart are not judged, even if all have been placed.
                && (pacing.cut_short() || why == LeftOut::OwnNumber)
            {
                is_left_out = true;
                let reached = GroupReached {
                    group: index,
                    again: false,
                    left_out: Some(why),
                };
                self.run.target.reach_group(reached).await?;
            }
            if C::IS_PERSON {
                self.announce_arrival(&in_progress);
            } else {
                self.show_progress(index);
            }
            if pacing.is_done(&in_progress) {
                return Ok(input);
            }
        }
    }

    async fn place_call(
        &mut self,
        pacing: &mut Pacing<C::Started>,
        same_caller: bool,
        now: Micros,
    ) -> Result<(), Error> {
        let run = &mut *self.run;
        let msid = match &self.last_number {
            Some(number) if same_caller => number.clone(),
            _ => run.numbers.take_unique(),
        };
        self.last_number = Some(msid.clone());
        let mut options = LaunchOptions {
            expected: run.options.expected_numbers(std::slice::from_ref(&msid)),
            manual: C::IS_PERSON,
            wall: (!C::IS_PERSON).then(jiff::Timestamp::now),
            ..LaunchOptions::default()
        };
        let variables = run.prepare_call(&self.variables, &msid, &mut options);
        let request = PlaceRequest {
            msid: msid.clone(),
            play: options,
        };
        run.target.place(request).await?;
        let kind = run.launcher.command_kind();
        let started = run.caller.start(&variables, kind)?;
        let awaits_caller = kind == CommandKind::Exits && !C::IS_PERSON;
        pacing.add(msid, started, awaits_caller, now);
        self.placed += 1;
        Ok(())
    }

    async fn note_endings(&mut self, pacing: &mut Pacing<C::Started>) -> Result<(), Error> {
        for call in pacing.open_mut().iter_mut().filter(|call| !call.has_ended) {
            if let Some(ending) = self.run.caller.ending(&mut call.started) {
                // This is recorded first, so that the judge knows why an attempt then breaks off.
                self.run.target.note_ending(&call.msid, &ending).await?;
                if ending.timed_out {
                    self.run.caller.stop(&call.started);
                }
                call.has_ended = true;
                self.ending = ending;
            }
        }
        Ok(())
    }

    /// Asks the judge how far the calls have come, and frees the sessions of those that are over.
    async fn release_calls(
        &mut self,
        pacing: &mut Pacing<C::Started>,
        elapsed: Micros,
    ) -> Result<(CallsInProgress, PlanningInput), Error> {
        let run = &mut *self.run;
        let service = run.scenario.service;
        let status = run.target.status().await?;
        let (in_progress, input) = run.target.ask(|judge| {
            let in_progress = judge.calls_in_progress(service, status.now());
            (in_progress, judge.planning_input(service, status.now()))
        });
        let released = pacing.release(&in_progress, elapsed);
        if let Some(enough) = self.limits.failures
            && !released.is_empty()
            && self.failures_counted.elapsed() >= FAILURE_COUNT_INTERVAL
        {
            self.failures_counted = Instant::now();
            self.has_failed_enough |= run.target.ask(|judge| judge.recent_failures()) >= enough;
        }
        for call in released {
            run.caller.retire(call.started);
            if !call.had_attempt
                && !self.has_stopped_sending
                && self.silence.note_call(&status, &input)
            {
                (run.notify)(RunEvent::Placed(&self.ending));
                self.has_stopped_sending = true;
            }
        }
        Ok((in_progress, input))
    }

    /// Tells a person, once, that their latest call has arrived.
    fn announce_arrival(&mut self, in_progress: &CallsInProgress) {
        let mut stages = in_progress.stages.values();
        let is_awaited = stages.any(|stage| *stage == CallStage::NotBegun);
        if !is_awaited && self.announced < self.placed {
            self.announced = self.placed;
            (self.run.notify)(RunEvent::Placed(&Settle::ended(PLACED_BY_HAND)));
        }
    }

    /// Says every few seconds how many calls have been placed. `group` is the current group's index.
    fn show_progress(&mut self, group: usize) {
        if self.progress_shown.elapsed() < PROGRESS_INTERVAL {
            return;
        }
        self.progress_shown = Instant::now();
        let groups = &self.run.scenario.groups;
        let sizes = groups.iter().map(|it| u64::from(it.calls(self.sessions)));
        (self.run.notify)(RunEvent::Progress {
            placed: self.placed,
            calls: sizes.sum(),
            group: group + 1,
            groups: groups.len(),
        });
    }
}

/// The group's `after`, and at least the time for the sender to see its idle connections close.
fn pause_before(scenario: &Scenario, group: usize, input: &PlanningInput) -> Micros {
    let after = scenario.groups[group].after;
    if scenario.group_hides_subscriber(group) {
        after.max(Pauses::TIME_TO_NOTICE + input.round_trip)
    } else {
        after
    }
}
