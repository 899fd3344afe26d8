//! Under `run`: judges each launch as it ends, and again if a report comes for it later.

use std::sync::Arc;

use super::judge::CallJudge;
use crate::{
    journal::ServiceId,
    services::{
        common::Facts,
        push::{
            calls::{Call, Calls, LaunchCalls, REMEMBERED_LAUNCHES},
            missing,
            repeats::{EndedLaunch, EndedLaunches, Evidence, PerceivedHealth},
            rules::{CallContext, LaunchSharing, LossHistory, ScriptsInForce},
        },
    },
    verdict::{
        Results,
        attempts::{Cutoff, Launch},
    },
};

#[derive(Default)]
pub struct LaunchJudge {
    pub ended: EndedLaunches,
    pub health: PerceivedHealth,
}

impl LaunchJudge {
    /// Adds a late call's attempts to the launch that they belong to.
    pub fn add_late_call(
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

    pub fn end_launch(
        &mut self,
        came: &LaunchCalls,
        end: Cutoff<'_>,
        judge: &mut CallJudge,
        calls: &mut Calls,
        facts: &Facts,
        results: &mut Results,
    ) {
        let LaunchCalls { launch, own, late } = came;
        for (earlier, call) in late {
            self.add_late_call(earlier, call.clone(), facts, results);
        }
        let unsent = missing::of_launch(launch, own, end, calls, facts);
        calls.profile.has_missed_a_call |= launch.command_failure().is_none() && !unsent.is_empty();
        let contexts = contexts(launch, own, end, judge, calls, facts);
        let reach = facts.network.reach(ServiceId::Push);
        let ended = EndedLaunch {
            launch: launch.clone(),
            loaded: facts.loaded.clone(),
            scenario: results.in_play(),
            criteria: calls.criteria(end.is_complete()),
            command: end.command().map(str::to_owned),
            calls: own.iter().cloned().zip(contexts).collect(),
            unsent,
            evidence: self.weigh_and_learn(launch, own, end, calls),
            obstacle: reach.obstacle(launch.began..=facts.now, |_| true),
            loss: LossHistory::of(&facts.network),
            scripts: ScriptsInForce::of(facts),
        };
        let failure_cause = self.ended.add(ended, &facts.header);
        self.health
            .note_result(failure_cause, facts.now, &calls.profile.probes);
        self.enter_oldest(REMEMBERED_LAUNCHES, judge, results);
    }

    /// Makes the results of the oldest launches final, until only `kept` remain.
    pub fn enter_oldest(&mut self, kept: usize, judge: &mut CallJudge, results: &mut Results) {
        for (scenario, entry) in self.ended.take_oldest(kept) {
            judge.enter(scenario, entry, results);
        }
    }

    /// Weighs a launch's calls against what was known before the launch. Then it learns from those
    /// calls which servers the GMLC may think are down.
    fn weigh_and_learn(
        &mut self,
        launch: &Launch,
        own: &[Call],
        end: Cutoff<'_>,
        calls: &Calls,
    ) -> Evidence {
        let placed: Vec<_> = own.iter().filter(|call| call.is_call()).collect();
        let evidence = Evidence::weigh(launch, &placed, &calls.profile, &self.health);
        self.health.note_first_servers(
            launch.began,
            &placed,
            |call| evidence.is_first_attempt_sure(call),
            &calls.profile.probes,
        );
        let criteria = calls.criteria(end.is_complete());
        for call in own {
            self.health
                .note_failures(call, criteria, evidence.false_failure > 0.0);
        }
        evidence
    }
}

/// The context in which each of a launch's calls is judged.
fn contexts(
    launch: &Launch,
    own: &[Call],
    end: Cutoff<'_>,
    judge: &CallJudge,
    calls: &Calls,
    facts: &Facts,
) -> Vec<CallContext> {
    let placed: Vec<_> = own.iter().filter(|call| call.is_call()).collect();
    let has_own_number = |call: &&Call| call.number_not_given_by(launch).is_some();
    let launch_sharing = if placed.len() < launch.given.len() && placed.iter().any(has_own_number) {
        LaunchSharing::SharedNumber
    } else if placed.len() > 1 {
        LaunchSharing::SeveralCalls
    } else {
        LaunchSharing::NotShared
    };
    let context = |call: &Call| CallContext {
        launch_sharing,
        command_timed_out: matches!(end, Cutoff::TimedOut(_)),
        anonymous_attempt_nearby: calls.store.was_anonymous_near(call),
        ..if launch.can_be_repeated() {
            judge.context_under_run(call, calls, facts)
        } else {
            judge.context(call, calls, facts)
        }
    };
    own.iter().map(context).collect()
}
