//! Judges one call, given what is known of its sender, the network and this host.

use crate::{
    services::{
        common::Facts,
        push::{
            calls::{Call, Calls, SESSION_LIMIT},
            rules::{
                CallContext, LaunchSharing, LoadContext, LossStreaks, NetworkContext, Probing,
                ScriptsInForce, call_record, entry, findings,
            },
        },
    },
    verdict::{CallRecord, Entry, Results, RuleSet},
};

/// The most calls whose judging can be put off until more is known of their sender.
const MAX_DEFERRED: usize = 1000;

#[derive(Default)]
pub struct CallJudge {
    /// Quiet calls whose failure would be ambiguous if their sender went on to probe or fail over.
    pub deferred: Vec<Call>,
    pub loss_streaks: LossStreaks,
    /// The rules that a scenario of many calls seemed to break before it was repeated.
    pub suspected: RuleSet,
}

impl CallJudge {
    /// Enters a call that has gone quiet, or defers it if its result could still change.
    pub fn enter_quiet(
        &mut self,
        call: Box<Call>,
        calls: &Calls,
        facts: &Facts,
        results: &mut Results,
    ) {
        let record = self.record(&call, true, calls, facts);
        let may_change = record.findings.iter().any(|it| it.rests_on_pairing);
        if may_change && self.deferred.len() < MAX_DEFERRED {
            self.deferred.push(*call);
        } else {
            self.enter(results.in_play(), entry(&call, record), results);
        }
    }

    /// Enters calls under the scenario in play, as they stand.
    pub fn enter_all(
        &mut self,
        all: &[Call],
        complete: bool,
        calls: &Calls,
        facts: &Facts,
        results: &mut Results,
    ) {
        for call in all {
            let entry = self.entry(call, complete, calls, facts);
            self.enter(results.in_play(), entry, results);
        }
    }

    /// Judges a call as it stands. `complete` is whether the wait for its attempts is over.
    pub fn entry(&self, call: &Call, complete: bool, calls: &Calls, facts: &Facts) -> Entry {
        entry(call, self.record(call, complete, calls, facts))
    }

    fn record(&self, call: &Call, complete: bool, calls: &Calls, facts: &Facts) -> CallRecord {
        let criteria = calls.criteria(complete);
        let findings = findings(call, criteria, &self.context(call, calls, facts));
        let record = call_record(call, &facts.loaded, findings, criteria, &facts.header);
        ScriptsInForce::of(facts).mark(record)
    }

    /// Makes a result final, under the scenario with that index.
    pub fn enter(&mut self, scenario: usize, entry: Entry, results: &mut Results) {
        if let Some(record) = entry.call() {
            self.loss_streaks.add(record);
        }
        results.enter(scenario, entry);
    }

    /// What is known about a call besides its own attempts.
    pub fn context(&self, call: &Call, calls: &Calls, facts: &Facts) -> CallContext {
        let settings = &facts.header.settings;
        let store = &calls.store;
        let unreported_at_first_server = call
            .attempts
            .iter()
            .filter(|attempt| attempt.report.is_none() && attempt.server == call.first().server)
            .count();
        let has_several_calls = || {
            store
                .calls
                .iter()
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
            probing: probing(call, calls, facts),
            probes_flag_would_help: !settings.probes && unreported_at_first_server > 1,
            sender_has_failed_over: store.has_failed_over(call.sender),
            anonymous_attempt_nearby: store.was_anonymous_near(call),
            launch_sharing,
            ..self.context_under_run(call, calls, facts)
        }
    }

    /// The context of a call that `run` placed. It leaves out the doubts about probes and other
    /// calls, which `run` settles by repeating the call or by matching attempts to calls.
    pub fn context_under_run(&self, call: &Call, calls: &Calls, facts: &Facts) -> CallContext {
        CallContext {
            has_probes: calls.profile.probes.any_seen(),
            certificate_in_doubt: facts.is_certificate_in_doubt(),
            trust: facts.trust.clone(),
            inexact_reason: if facts.settings().exact {
                facts.header.substitution.clone()
            } else {
                None
            },
            network: NetworkContext::of(call, calls, &facts.network, &self.loss_streaks),
            load: LoadContext::of(call, self.suspected, facts),
            ..CallContext::default()
        }
    }
}

fn probing(call: &Call, calls: &Calls, facts: &Facts) -> Probing {
    let last_probe = call
        .attempts
        .iter()
        .filter_map(|attempt| calls.senders.last_probe(attempt.peer))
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
