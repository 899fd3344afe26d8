//! The judge under `run`: the end of a launch, and reports that come after it.

use std::sync::Arc;

use super::Judge;
use crate::{
    calls::Launch,
    journal::ServiceId,
    micros::Micros,
    push::{Call, Criteria, EndedPlay, Evidence, PlanningInput, rules::CallContext},
};

impl Judge {
    pub fn planning_input(&self, now: Micros) -> PlanningInput {
        PlanningInput::of(
            self.ended.doubt(),
            &self.health,
            &self.calls.profile.background,
            now,
            self.calls.round_trip,
        )
    }

    pub(super) fn join(&mut self, launch: &Arc<Launch>, late: Call) {
        self.counts.left_over += u64::from(!self.ended.join(launch, late, &self.header));
    }

    pub(super) fn end_launch(
        &mut self,
        launch: Arc<Launch>,
        calls: Vec<Call>,
        settled: Option<(&str, bool)>,
    ) {
        let timed_out = settled.is_some_and(|(_, timed_out)| timed_out);
        let terms = self.calls.terms(settled.is_some() && !timed_out);
        let gathered = self.calls.end_launch(&launch, calls, terms);
        for (earlier, call) in gathered.late {
            self.join(&earlier, call);
        }
        let calls = gathered.own;
        let placed: Vec<_> = calls.iter().filter(|call| call.is_call()).collect();
        let evidence = Evidence::weigh(&launch, &placed, &self.calls.profile, &self.health);
        self.learn(&launch, &placed, evidence, terms);
        calls
            .iter()
            .for_each(|call| self.health.note_failures(call, terms));
        let is_own = |call: &&Call| {
            call.key
                .as_ref()
                .is_some_and(|key| !launch.given.contains(&key.0))
        };
        let shared_number = placed.len() < launch.given.len() && placed.iter().any(is_own);
        let context = |call: &Call| {
            let watched = self.context(call);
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
        let contexts: Vec<_> = calls.iter().map(context).collect();
        let played = EndedPlay {
            launch: launch.clone(),
            armed: self.calls.armed.clone(),
            scenario: self.results.in_play(),
            terms,
            command: settled.map(|(command, _)| command.to_owned()),
            calls: calls.into_iter().zip(contexts).collect(),
            evidence,
            obstacle: self
                .network
                .reach(ServiceId::Push)
                .obstacle(launch.began..=terms.now, |_| true),
            loss: self.network.loss_history(),
        };
        let failure_cause = self.ended.add(played, &self.header);
        self.health
            .note_result(failure_cause, terms.now, &self.calls.profile.background);
        self.make_final(false);
    }

    fn learn(&mut self, launch: &Launch, placed: &[&Call], evidence: Evidence, terms: Criteria) {
        let profile = &mut self.calls.profile;
        placed
            .iter()
            .for_each(|call| profile.learn(call, terms.tolerance));
        let chances = (evidence.false_pass, evidence.false_failure);
        self.health
            .note_beginnings(launch.began, placed, chances, &profile.background);
    }

    /// Makes the oldest launches final, or `all` of them.
    pub(super) fn make_final(&mut self, all: bool) {
        while let Some(series) = self.ended.take_oldest(all) {
            self.calls.forget_launches(series.plays.len());
            series
                .entries()
                .for_each(|(scenario, entry)| self.enter(scenario, entry.clone()));
        }
    }
}
