//! Under `run`: the end of a launch, and reports that come after it.

use std::sync::Arc;

use super::state::PushChecker;
use crate::{
    calls::{Launch, WatchEnd},
    journal::ServiceId,
    push::{
        calls::{Call, Criteria, LaunchCalls},
        plays::{EndedPlay, Evidence, PlaySeries},
        rules::{CallContext, LaunchSharing, LossHistory, Probing},
    },
    service::Facts,
    verdict::Results,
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
        end: WatchEnd<'_>,
        facts: &Facts,
        results: &mut Results,
    ) {
        let criteria = self.calls.criteria(end.is_complete());
        let LaunchCalls { own: calls, late } = self.calls.end_launch(&launch, calls, criteria);
        for (earlier, call) in late {
            self.add_late_call(&earlier, call, facts, results);
        }
        let evidence = self.weigh_and_learn(&launch, &calls, criteria);
        let contexts = self.contexts(&launch, &calls, end, facts);
        let reach = facts.network.reach(ServiceId::Push);
        let play = EndedPlay {
            armed: facts.armed.clone(),
            scenario: results.in_play(),
            criteria,
            command: end.command().map(str::to_owned),
            calls: calls.into_iter().zip(contexts).collect(),
            evidence,
            obstacle: reach.obstacle(launch.began..=facts.now, |_| true),
            loss: LossHistory::of(&facts.network),
            launch,
        };
        let failure_cause = self.ended.add(play, &facts.header);
        self.health
            .note_result(failure_cause, facts.now, &self.calls.profile.probes);
        while let Some(series) = self.ended.take_excess() {
            self.enter_series(&series, results);
        }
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
        let has_own_number = |call: &&Call| call.number_not_given_by(launch).is_some();
        let launch_sharing =
            if placed.len() < launch.given.len() && placed.iter().any(has_own_number) {
                LaunchSharing::SharedNumber
            } else if placed.len() > 1 {
                LaunchSharing::SeveralCalls
            } else {
                LaunchSharing::NotShared
            };
        let context = |call: &Call| {
            let mut context = self.context(call, facts);
            context.launch_sharing = launch_sharing;
            context.command_timed_out = matches!(end, WatchEnd::TimedOut(_));
            if launch.play.is_some() {
                // A launch that can be played again allows for probes through its `Evidence`.
                context.probing = Probing::NotSeen;
                context.probes_flag_would_help = false;
                context.sender_has_failed_over = false;
            }
            context
        };
        calls.iter().map(context).collect()
    }

    pub(super) fn enter_series(&mut self, series: &PlaySeries, results: &mut Results) {
        for (scenario, entry) in series.entries() {
            self.enter(scenario, entry.clone(), results);
        }
    }
}
