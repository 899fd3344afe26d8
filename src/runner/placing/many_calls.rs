//! Plays a scenario of many calls: each group in turn, and then one wait for late attempts.

use std::time::{Duration, Instant};

use tokio::time::sleep;

use crate::runner::{
    Caller,
    event::RunEvent,
    in_turn::{Placement, Runner},
    messages::{Place, Settle, Status},
    pacing::Pacing,
    plan::Pauses,
    round::Round,
    wait::{POLL_INTERVAL, Watcher},
};
use crate::{
    Error,
    journal::{GroupReached, LaunchOptions, LeftOut},
    micros::Micros,
    scenario::{Group, Scenario},
    services::common::{CallsInProgress, CommandKind, PlanningInput},
};

/// A call gets at least this long for its first attempt, once the command has ended.
const SHORTEST_PATIENCE: Micros = Micros::secs(6);
/// The rest of a scenario is left out once calls have been getting no attempt for this long. Envoy
/// avoids a failed server for 30 s.
const LONGEST_SILENCE: Micros = Micros::secs(35);
/// How soon the runner looks again after something has changed. The wait then doubles.
const SHORTEST_POLL: Duration = Duration::from_millis(2);

impl<C: Caller> Runner<C> {
    pub async fn play_groups(
        &mut self,
        scenario: &Scenario,
        mut again: bool,
        notify: &impl Fn(RunEvent<'_>),
    ) -> Result<Placement, Error> {
        let sessions = self.target.ask(|judge| judge.header().settings.sessions());
        let variables = self.variables(&[String::new()]).await?.remove(0);
        let mut round = Round::new(scenario, sessions, variables);
        for (index, group) in scenario.groups.iter().enumerate() {
            let input = self.planning_input(scenario.service).await?;
            let reached = GroupReached {
                group: index,
                again: std::mem::take(&mut again),
                left_out: round
                    .stopped
                    .or(why_overlap_is_left_out::<C>(group, &input)),
            };
            self.target.reach_group(reached).await?;
            if reached.left_out.is_none() {
                sleep(pause_before(scenario, index, &input).into()).await;
                self.await_links(scenario.service, notify).await?;
                self.play_group(index, &mut round, notify).await?;
            }
            if round.ending.skipped {
                break;
            }
        }
        self.end_round(round).await
    }

    /// Waits once for late attempts, and records the end of the scenario.
    async fn end_round(&mut self, round: Round<'_>) -> Result<Placement, Error> {
        let skipped = round.ending.skipped;
        if !skipped && round.placed > 0 {
            let watcher = Watcher {
                service: round.scenario.service,
                began: Instant::now(),
                settle: self.options.settle,
                calls: 1,
                may_end_early: false,
            };
            watcher.watch(&mut self.target).await?;
        }
        // If one command had to be stopped, the wait for the other calls still runs in full.
        let ending = Settle {
            timed_out: false,
            ..round.ending
        };
        self.target.settle(ending).await?;
        self.caller.stop_commands().await;
        Ok(if skipped && round.placed <= 1 {
            Placement::Skipped
        } else {
            Placement::Placed
        })
    }

    /// Places a group's calls, and returns once they are over.
    async fn play_group(
        &mut self,
        index: usize,
        round: &mut Round<'_>,
        notify: &impl Fn(RunEvent<'_>),
    ) -> Result<(), Error> {
        let group = &round.scenario.groups[index];
        let patience = if C::IS_PERSON {
            Micros::MAX
        } else {
            self.options.settle.max(SHORTEST_PATIENCE)
        };
        let began = Instant::now();
        let elapsed = || Micros::from(began.elapsed());
        let mut pacing = Pacing::new(group, round.sessions, patience, Micros::ZERO);
        let mut poll = SHORTEST_POLL;
        let mut is_left_out = false;
        loop {
            while pacing.next_call_in(elapsed()) == Some(Micros::ZERO) {
                self.place_one(round, &mut pacing, elapsed()).await?;
                poll = SHORTEST_POLL;
            }
            let next_call_in = pacing.next_call_in(elapsed());
            sleep(next_call_in.map_or(poll, |wait| poll.min(wait.into()))).await;
            poll = POLL_INTERVAL.min(poll * 2);

            // The callers are asked first, so that all they sent before ending has been seen.
            self.note_endings(round, &mut pacing).await?;
            if round.ending.skipped {
                return Ok(());
            }
            let (in_progress, input) = self
                .release_calls(round, &mut pacing, elapsed(), notify)
                .await?;
            let why_left_out = round
                .stopped
                .or(why_overlap_is_left_out::<C>(group, &input));
            if let Some(why) = why_left_out
                && !is_left_out
                // Calls that cannot be told apart are not judged, even if all have been placed.
                && (pacing.cut_short() || why == LeftOut::OwnNumber)
            {
                is_left_out = true;
                let reached = GroupReached {
                    group: index,
                    again: false,
                    left_out: Some(why),
                };
                self.target.reach_group(reached).await?;
            }
            if C::IS_PERSON {
                round.announce_arrival(&in_progress, notify);
            } else {
                round.show_progress(index, notify);
            }
            if pacing.is_done(&in_progress) {
                return Ok(());
            }
        }
    }

    /// Asks the judge how far the calls have come, and frees the sessions of those that are over.
    async fn release_calls(
        &mut self,
        round: &mut Round<'_>,
        pacing: &mut Pacing<C::Started>,
        elapsed: Micros,
        notify: &impl Fn(RunEvent<'_>),
    ) -> Result<(CallsInProgress, PlanningInput), Error> {
        let service = round.scenario.service;
        let status = self.target.status().await?;
        let now = Micros::from_ms(status.now_ms);
        let in_progress = self
            .target
            .ask(|judge| judge.calls_in_progress(service, now));
        let input = self.target.ask(|judge| judge.planning_input(service, now));
        for call in pacing.release(&in_progress, elapsed) {
            self.caller.retire(call.started);
            if !call.had_attempt
                && round.stopped.is_none()
                && self.has_stopped_sending(&status, &input)
            {
                notify(RunEvent::Placed(&round.ending));
                round.stopped = Some(LeftOut::NoAttempts);
            }
        }
        Ok((in_progress, input))
    }

    async fn place_one(
        &mut self,
        round: &mut Round<'_>,
        pacing: &mut Pacing<C::Started>,
        now: Micros,
    ) -> Result<(), Error> {
        let msid = self.next_unique_number();
        let mut variables = round.variables.clone();
        if !msid.is_empty() {
            variables.insert("ECLIPS_MSID".into(), msid.clone());
        }
        let mut play = LaunchOptions {
            expected: self.expected_numbers(std::slice::from_ref(&msid)),
            manual: C::IS_PERSON,
            ..LaunchOptions::default()
        };
        let launcher = self.launcher(round.scenario.service);
        launcher.prepare_call(&mut variables, &mut play);
        let kind = launcher.command_kind();
        let awaits_caller = kind == CommandKind::Exits && !C::IS_PERSON;
        self.target
            .place(Place {
                msid: msid.clone(),
                play,
            })
            .await?;
        let started = self.caller.start(&variables, kind)?;
        pacing.add(msid, started, awaits_caller, now);
        round.placed += 1;
        Ok(())
    }

    async fn note_endings(
        &mut self,
        round: &mut Round<'_>,
        pacing: &mut Pacing<C::Started>,
    ) -> Result<(), Error> {
        for call in pacing.open_mut().iter_mut().filter(|call| !call.has_ended) {
            if let Some(ending) = self.caller.ending(&mut call.started) {
                // This is recorded first, so that the judge knows why an attempt then breaks off.
                self.target.note_ending(&call.msid, &ending).await?;
                if ending.timed_out {
                    self.caller.stop(&call.started);
                }
                call.has_ended = true;
                round.ending = ending;
            }
        }
        Ok(())
    }

    /// Notes that a call got no attempt, and says whether it is futile to place more.
    fn has_stopped_sending(&mut self, status: &Status, input: &PlanningInput) -> bool {
        let now = Micros::from_ms(status.now_ms);
        let last_attempt = now - Micros::from_ms(status.quiet_ms);
        let since = self
            .first_call_without_attempt
            .filter(|at| *at > last_attempt)
            .unwrap_or(now);
        self.first_call_without_attempt = Some(since);
        !input.has_sent || now - since >= LONGEST_SILENCE
    }
}

/// Why the group cannot be played with this caller, if its calls overlap and it cannot.
fn why_overlap_is_left_out<C: Caller>(group: &Group, input: &PlanningInput) -> Option<LeftOut> {
    if !group.overlaps() {
        None
    } else if C::IS_PERSON {
        Some(LeftOut::Manual)
    } else {
        input.has_own_number.then_some(LeftOut::OwnNumber)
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
