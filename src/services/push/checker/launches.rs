//! Under `run`: the end of a launch, and reports that come after it.

use std::sync::Arc;

use super::state::PushChecker;
use crate::{
    journal::ServiceId,
    services::{
        common::Facts,
        push::{
            calls::{Call, Criteria, LaunchCalls, SESSION_LIMIT},
            plays::{EndedPlay, Evidence, PlaySeries, Unsent},
            rules::{CallContext, LaunchSharing, LossHistory, Scripts, UnsentCall},
        },
    },
    verdict::{
        Results,
        attempts::{Cutoff, Launch},
    },
};

impl PushChecker {
    /// Adds a late call's attempts to the launch that they belong to.
    pub(super) fn add_late_call(
        &mut self,
        launch: &Arc<Launch>,
        late: Call,
        facts: &Facts,
        results: &mut Results,
    ) {
        if !self.ended.add_late_call(launch, late, &facts.header) {
            results.left_over += 1;
        }
    }

    pub(super) fn end_launch(
        &mut self,
        launch: Arc<Launch>,
        calls: Vec<Call>,
        end: Cutoff<'_>,
        facts: &Facts,
        results: &mut Results,
    ) {
        let criteria = self.calls.criteria(end.is_complete());
        let LaunchCalls { own: calls, late } = self.calls.end_launch(&launch, calls, criteria);
        for (earlier, call) in late {
            self.add_late_call(&earlier, call, facts, results);
        }
        let unsent = self.unsent(&launch, &calls, end, facts);
        self.calls.profile.has_missed_a_call |= launch.command_failure().is_none()
            && unsent.as_ref().is_some_and(|it| !it.calls.is_empty());
        let evidence = self.weigh_and_learn(&launch, &calls, criteria);
        let contexts = self.contexts(&launch, &calls, end, facts);
        let reach = facts.network.reach(ServiceId::Push);
        let play = EndedPlay {
            loaded: facts.loaded.clone(),
            scenario: results.in_play(),
            criteria,
            command: end.command().map(str::to_owned),
            calls: calls.into_iter().zip(contexts).collect(),
            unsent,
            evidence,
            obstacle: reach.obstacle(launch.began..=facts.now, |_| true),
            loss: LossHistory::of(&facts.network),
            scripts: Scripts::of(facts),
            launch,
        };
        let failure_cause = self.ended.add(play, &facts.header);
        self.health
            .note_result(failure_cause, facts.now, &self.calls.profile.probes);
        while let Some(series) = self.ended.take_excess() {
            self.enter_series(&series, results);
        }
    }

    /// The launch's calls that got no attempt, if COMMAND is known to work and they were waited for.
    fn unsent(
        &self,
        launch: &Launch,
        calls: &[Call],
        end: Cutoff<'_>,
        facts: &Facts,
    ) -> Option<Unsent> {
        let was_waited_for = end.is_complete() && facts.now - launch.began >= SESSION_LIMIT;
        let can_be_told =
            launch.play.is_some() && !launch.is_manual() && facts.gap_since(launch.began).is_none();
        if !was_waited_for || !can_be_told || !self.calls.profile.has_sent() {
            return None;
        }
        let missing = Unsent::missing_from(launch, calls.iter());
        let call = |subscriber: &Arc<str>| UnsentCall {
            id: self.calls.pairing.ids.next(),
            subscriber: subscriber.clone(),
            place: None,
            placed_at: launch.began,
        };
        Some(Unsent {
            calls: missing.into_iter().map(call).collect(),
        })
    }

    /// Weighs a launch's calls by what was known before it, and then learns from them.
    fn weigh_and_learn(&mut self, launch: &Launch, calls: &[Call], criteria: Criteria) -> Evidence {
        let placed: Vec<_> = calls.iter().filter(|call| call.is_call()).collect();
        let evidence = Evidence::weigh(launch, &placed, &self.calls.profile, &self.health);
        self.calls.learn_from(calls);

        self.health.note_first_servers(
            launch.began,
            &placed,
            |call| evidence.is_first_attempt_sure(call),
            &self.calls.profile.probes,
        );
        for call in calls {
            self.health
                .note_failures(call, criteria, evidence.false_failure > 0.0);
        }
        evidence
    }

    /// The context in which each of a launch's calls is judged.
    fn contexts(
        &self,
        launch: &Launch,
        calls: &[Call],
        end: Cutoff<'_>,
        facts: &Facts,
    ) -> Vec<CallContext> {
        let placed: Vec<_> = calls.iter().filter(|call| call.is_call()).collect();
        let has_own_number = |call: &&Call| call.number_not_given_by(launch).is_some();
        let launch_sharing =
            if placed.len() < launch.given.len() && placed.iter().any(has_own_number) {
                LaunchSharing::SharedNumber
            } else if placed.len() > 1 {
                LaunchSharing::SeveralCalls
            } else {
                LaunchSharing::NotShared
            };
        let context = |call: &Call| CallContext {
            launch_sharing,
            command_timed_out: matches!(end, Cutoff::TimedOut(_)),
            anonymous_attempt_nearby: self.calls.pairing.was_anonymous_near(call),
            ..match launch.play {
                Some(_) => self.context_under_run(call, facts),
                None => self.context(call, facts),
            }
        };
        calls.iter().map(context).collect()
    }

    pub(super) fn enter_series(&mut self, series: &PlaySeries, results: &mut Results) {
        for (scenario, entry) in series.entries() {
            self.enter(scenario, entry.clone(), results);
        }
    }
}
