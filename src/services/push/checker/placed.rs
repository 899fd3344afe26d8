//! Everything that one placed call is judged by. It is gathered once, so that the call can be judged
//! again when a late report comes.

use std::sync::Arc;

use super::judge::CallJudge;
use crate::{
    journal::{Header, ScenarioLoaded, ServiceId},
    scenario::Group,
    services::{
        common::Facts,
        push::{
            calls::{Call, Calls, Criteria, PlacedCall, SESSION_LIMIT, Share},
            missing,
            rules::{
                LossHistory, LossInGroup, PlacedContext, ScriptsInForce, call_record,
                waited_behind_others,
            },
        },
    },
    verdict::{Entry, Rule, RuleSet},
};

pub struct PlacedCallJudge {
    loaded: Arc<ScenarioLoaded>,
    pub criteria: Criteria,
    pub context: PlacedContext,
    /// Whether the user's command had shown that it can make the GMLC send.
    has_sent: bool,
    pub loss: Arc<LossInGroup>,
    loss_history: LossHistory,
    scripts: ScriptsInForce,
    /// Whether the calls of its group overlap.
    overlaps: bool,
}

impl PlacedCallJudge {
    /// `group` holds the calls that it may have waited behind. `complete` is whether the wait for
    /// its attempts is over.
    pub fn new(
        placed: &PlacedCall,
        call: Option<&Call>,
        group: &[&PlacedCall],
        complete: bool,
        judge: &CallJudge,
        calls: &Calls,
        facts: &Facts,
    ) -> Self {
        let context = call.map(|call| judge.context_under_run(call, calls, facts));
        let profile = &calls.profile;
        let due = placed.placed_at() + SESSION_LIMIT;
        // A call that is long overdue is lost, even if its group has not ended.
        let is_overdue = call.is_none() && placed.is_due(calls.terms(false));
        let criteria = calls.criteria(complete || is_overdue);
        let reach = facts.network.reach(ServiceId::Push);
        let reason_for_absence = || {
            let obstacle = reach.obstacle(placed.placed_at()..=due, |_| true);
            let gap = placed.evidence_gap.as_deref().cloned();
            gap.or(obstacle.map(|obstacle| obstacle.reason()))
        };
        let too_few_sessions = |call| {
            let others = group.iter().copied();
            waited_behind_others(
                call,
                others,
                profile.longest_lone_wait,
                criteria,
                facts.settings(),
            )
        };
        let hides_subscriber = !shows_every_attempt(facts);
        Self {
            loaded: facts.loaded.clone(),
            criteria,
            context: PlacedContext {
                call: context.unwrap_or_default(),
                hides_subscriber,
                number_is_no_excuse: profile.is_number_no_excuse(),
                too_few_sessions: if hides_subscriber {
                    None
                } else {
                    call.and_then(too_few_sessions)
                },
                reason_for_absence: if call.is_none() {
                    reason_for_absence()
                } else {
                    None
                },
            },
            has_sent: calls.first_sent().is_some_and(|at| at <= due),
            loss: Arc::default(),
            loss_history: LossHistory::of(&facts.network),
            scripts: ScriptsInForce::of(facts),
            overlaps: group_overlaps(facts),
        }
    }

    /// `call` is the placed call together with its `share` of the anonymous attempts, or `None` if
    /// it has no attempt.
    pub fn entry(
        &self,
        placed: &PlacedCall,
        share: &Share,
        call: Option<&Call>,
        header: &Header,
    ) -> Entry {
        let settings = &header.settings;
        let mut findings = self.context.findings(placed, share, call, self.criteria);
        self.loss
            .weigh(&mut findings, self.loss_history, settings.strict);
        self.context.call.load.weigh_placed(&mut findings);
        let mut record = match call {
            Some(call) => call_record(call, &self.loaded, findings, self.criteria, header),
            None if self.criteria.complete && !self.has_sent => {
                let ending = placed.launch.command_failure().map(|it| it.ending.as_str());
                return Entry::ScenarioFinding(missing::no_call_arrived(ending));
            }
            None => {
                missing::of_placed(placed).record(findings, &self.loaded, self.criteria, settings)
            }
        };
        if self.overlaps {
            record.tested = record
                .tested
                .union(RuleSet::from_iter([Rule::TooFewSessions]));
        }
        Entry::Call(Arc::new(self.scripts.mark(record)))
    }
}

pub fn group_overlaps(facts: &Facts) -> bool {
    let groups = facts.scenario.as_ref().map_or(&[][..], |it| &it.groups);
    groups.get(facts.clock.group()).is_some_and(Group::overlaps)
}

/// Whether every attempt in the group gets to show its subscriber, so that a call's first is known.
fn shows_every_attempt(facts: &Facts) -> bool {
    let scenario = facts.scenario.as_ref();
    scenario.is_some_and(|it| !it.group_hides_subscriber(facts.clock.group()))
}
