//! What is known of the GMLC's calls, and the judging of one call by itself.

use std::sync::Arc;

use super::{closed_calls::ClosedCalls, round::Round};
use crate::{
    journal::Header,
    services::{
        common::Facts,
        push::{
            calls::{Call, Calls, SESSION_LIMIT},
            plays::{EndedLaunches, PerceivedHealth},
            rules::{
                CallContext, LaunchSharing, LoadContext, LossStreaks, NetworkContext, Probing,
                Scripts, UnsentCall, call_record, dropped, entry, findings,
            },
        },
    },
    verdict::{
        CallRecord, Entry, OtherNumber, Results, RuleSet,
        attempts::{CallId, CallIds},
        location::subscriber_key,
    },
};

/// The most calls whose judging can be put off until more is known of their sender.
const MAX_DEFERRED: usize = 1000;

pub struct PushChecker {
    pub(super) calls: Calls,
    /// Quiet calls whose failure would be ambiguous if their sender went on to probe or fail over.
    pub(super) deferred: Vec<Call>,
    pub(super) ended: EndedLaunches,
    pub(super) closed: ClosedCalls,
    pub(super) round: Round,
    pub(super) health: PerceivedHealth,
    pub(super) loss_streaks: LossStreaks,
    /// The rules that earlier plays of the scenario of many calls in play seemed to break.
    pub(super) suspected: RuleSet,
    /// The first sign that a report came through an HTTP proxy, in words.
    pub(super) proxy_sign: Option<&'static str>,
    /// The first other number that a placed call came from. Such a call may never be judged.
    pub(super) other_number: Option<OtherNumber>,
}

impl PushChecker {
    pub fn new(header: &Header, ids: CallIds) -> Self {
        Self {
            calls: Calls::new(header, ids),
            deferred: Vec::new(),
            ended: EndedLaunches::default(),
            closed: ClosedCalls::default(),
            round: Round::default(),
            health: PerceivedHealth::default(),
            loss_streaks: LossStreaks::default(),
            suspected: RuleSet::default(),
            proxy_sign: None,
            other_number: None,
        }
    }

    /// Judges a call as it stands. `complete` is whether it was watched to its end.
    pub(super) fn judge(&self, call: &Call, complete: bool, facts: &Facts) -> Entry {
        entry(call, self.record(call, complete, facts))
    }

    fn record(&self, call: &Call, complete: bool, facts: &Facts) -> CallRecord {
        let criteria = self.calls.criteria(complete);
        let findings = findings(call, criteria, &self.context(call, facts));
        let record = call_record(call, &facts.loaded, findings, criteria, &facts.header);
        Scripts::of(facts).mark(record)
    }

    /// Enters the calls that have gone quiet, but defers those whose result could still change.
    pub(super) fn enter_quiet_calls(&mut self, facts: &Facts, results: &mut Results) {
        while let Some(call) = self.calls.pairing.take_quiet(facts.now) {
            let record = self.record(&call, true, facts);
            let may_change = record
                .findings
                .iter()
                .any(|finding| finding.rests_on_pairing);
            if may_change && self.deferred.len() < MAX_DEFERRED {
                self.deferred.push(*call);
            } else {
                self.enter(results.in_play(), entry(&call, record), results);
            }
        }
    }

    /// Enters a call that the live page's reference GMLC says that it dropped.
    pub(super) fn enter_dropped_call(
        &self,
        msid: &str,
        reason: &str,
        facts: &Facts,
        results: &mut Results,
    ) {
        let call = UnsentCall {
            id: self.calls.pairing.ids.next(),
            subscriber: subscriber_key(msid).unwrap_or_default().into(),
            place: None,
            placed_at: facts.now,
        };
        let criteria = self.calls.criteria(true);
        let record = call.record(
            vec![dropped(reason)],
            &facts.loaded,
            criteria,
            facts.settings(),
        );
        results.enter(results.in_play(), Entry::Call(Arc::new(record)));
    }

    pub(super) fn note_number_of_placed(&mut self, id: CallId) {
        if self.other_number.is_none()
            && let Some(call) = self.calls.placed.get(id)
            && let Some(attempt) = call.attempts.last()
        {
            self.other_number = OtherNumber::of(attempt, &call.launch);
        }
    }

    /// Makes a result final, under the scenario with that index.
    pub(super) fn enter(&mut self, scenario: usize, entry: Entry, results: &mut Results) {
        if let Some(record) = entry.call() {
            self.loss_streaks.add(record);
        }
        results.enter(scenario, entry);
    }

    /// What is known about a call besides its own attempts.
    pub(super) fn context(&self, call: &Call, facts: &Facts) -> CallContext {
        let settings = &facts.header.settings;
        let pairing = &self.calls.pairing;
        let unreported_at_first_server = call
            .attempts
            .iter()
            .filter(|attempt| attempt.report.is_none() && attempt.server == call.first().server)
            .count();
        let has_several_calls = || {
            pairing
                .calls()
                .filter(|open| open.is_call())
                .nth(1)
                .is_some()
        };
        let launch_sharing = if call.launch.is_some() && has_several_calls() {
            LaunchSharing::SeveralCalls
        } else {
            LaunchSharing::NotShared
        };
        CallContext {
            probing: self.probing(call, facts),
            probes_flag_would_help: !settings.probes && unreported_at_first_server > 1,
            sender_has_failed_over: pairing.has_failed_over(call.sender),
            anonymous_attempt_nearby: pairing.was_anonymous_near(call),
            launch_sharing,
            ..self.context_under_run(call, facts)
        }
    }

    /// The same for a call that `run` placed, which allows for probes and other calls in its own way.
    pub(super) fn context_under_run(&self, call: &Call, facts: &Facts) -> CallContext {
        CallContext {
            has_probes: self.calls.profile.probes.any_seen(),
            certificate_in_doubt: facts.is_certificate_in_doubt(),
            inexact_reason: if facts.settings().exact {
                facts.header.substitution.clone()
            } else {
                None
            },
            network: NetworkContext::of(call, &self.calls, &facts.network, &self.loss_streaks),
            load: LoadContext::of(call, self.suspected, facts),
            ..CallContext::default()
        }
    }

    fn probing(&self, call: &Call, facts: &Facts) -> Probing {
        let last_probe = call
            .attempts
            .iter()
            .filter_map(|attempt| self.calls.senders.last_probe(attempt.peer))
            .max();
        let near_from = call
            .launched()
            .unwrap_or(call.first().start - SESSION_LIMIT);
        match last_probe {
            Some(at) if at >= near_from => Probing::NearCall,
            _ if facts.header.settings.probes => Probing::Declared,
            Some(_) => Probing::Earlier,
            None => Probing::NotSeen,
        }
    }
}
