//! Under `run`: the end of a launch, and reports that come after it.

use std::sync::Arc;

use super::state::PushChecker;
use crate::{
    calls::{Launch, WatchEnd},
    journal::ServiceId,
    push::{
        calls::{Call, Criteria, LaunchCalls},
        plays::{EndedPlay, Evidence, Series},
        rules::{CallContext, LossHistory},
    },
    service::Facts,
    verdict::Results,
};

impl PushChecker {
    /// Adds a late call's attempts to the launch that they belong to.
    pub(super) fn join(
        &mut self,
        launch: &Arc<Launch>,
        late: Call,
        facts: &Facts,
        results: &mut Results,
    ) {
        if !self.ended.join(launch, late, &facts.header) {
            results.left_over += 1;
        }
    }

    pub(super) fn end_launch(
        &mut self,
        launch: Arc<Launch>,
        calls: Vec<Call>,
        end: WatchEnd<'_>,
        facts: &Facts,
        results: &mut Results,
    ) {
        let criteria = self.calls.criteria(end.is_complete());
        let LaunchCalls { own: calls, late } = self.calls.end_launch(&launch, calls, criteria);
        for (earlier, call) in late {
            self.join(&earlier, call, facts, results);
        }
        let evidence = self.weigh_and_learn(&launch, &calls, criteria);
        let contexts = self.contexts(&launch, &calls, end, facts);
        let reach = facts.network.reach(ServiceId::Push);
        let play = EndedPlay {
            armed: facts.armed.clone(),
            scenario: results.in_play(),
            criteria: criteria,
            command: end.command().map(str::to_owned),
            calls: calls.into_iter().zip(contexts).collect(),
            evidence,
            obstacle: reach.obstacle(launch.began..=facts.now, |_| true),
            loss: LossHistory::of(&facts.network),
            launch,
        };
        let failure_cause = self.ended.add(play, &facts.header);
        self.health
            .note_result(failure_cause, facts.now, &self.calls.profile.background);
        while let Some(series) = self.ended.take_excess() {
            self.enter_series(&series, results);
        }
    }

    /// Weighs a launch's calls by what was known before it, and then learns from them.
    fn weigh_and_learn(&mut self, launch: &Launch, calls: &[Call], criteria: Criteria) -> Evidence {
        let placed: Vec<_> = calls.iter().filter(|call| call.is_call()).collect();
        let evidence = Evidence::weigh(launch, &placed, &self.calls.profile, &self.health);
        self.calls.learn_from(calls);
        let chances = (evidence.false_pass, evidence.false_failure);
        self.health.note_beginnings(
            launch.began,
            &placed,
            chances,
            &self.calls.profile.background,
        );
        for call in calls {
            self.health.note_failures(call, criteria);
        }
        evidence
    }

    /// The context in which each of a launch's calls is judged.
    fn contexts(
        &self,
        launch: &Launch,
        calls: &[Call],
        end: WatchEnd<'_>,
        facts: &Facts,
    ) -> Vec<CallContext> {
        let placed: Vec<_> = calls.iter().filter(|call| call.is_call()).collect();
        let timed_out = matches!(end, WatchEnd::TimedOut(_));
        let is_own = |call: &&Call| {
            call.key
                .as_ref()
                .is_some_and(|key| !launch.given.contains(&key.0))
        };
        let shared_number = placed.len() < launch.given.len() && placed.iter().any(is_own);
        let context = |call: &Call| {
            let watched = self.context(call, facts);
            // An experiment weighs its background in its own way.
            let known = match launch.play {
                Some(_) => CallContext {
                    anonymous_near: watched.anonymous_near,
                    certificate_in_doubt: watched.certificate_in_doubt,
                    inexact: watched.inexact,
                    network: watched.network,
                    ..CallContext::default()
                },
                None => watched,
            };
            CallContext {
                shared_launch: placed.len() > 1,
                shared_number,
                timed_out,
                ..known
            }
        };
        calls.iter().map(context).collect()
    }

    pub(super) fn enter_series(&mut self, series: &Series, results: &mut Results) {
        for (scenario, entry) in series.entries() {
            self.enter(scenario, entry.clone(), results);
        }
    }
}
