//! What is known of the GMLC's calls, and the judging of one call by itself.

use crate::{
    calls::CallIds,
    journal::Header,
    push::rules::call_record,
    push::{
        calls::{Call, Calls, SESSION_LIMIT},
        plays::{EndedLaunches, PerceivedHealth},
        rules::{CallContext, LossStreaks, NetworkContext, entry, findings},
    },
    service::Facts,
    verdict::{CallRecord, Entry, Results},
};

/// At most this many calls wait to hear more about their sender.
const MAX_HELD: usize = 1000;

pub struct PushChecker {
    pub(super) calls: Calls,
    /// Quiet calls whose failure would be ambiguous if their sender went on to probe or fail over.
    pub(super) held: Vec<Call>,
    pub(super) ended: EndedLaunches,
    pub(super) health: PerceivedHealth,
    pub(super) loss_streaks: LossStreaks,
    /// The first sign that a report came through an HTTP proxy, in words.
    pub(super) proxy_mark: Option<&'static str>,
}

impl PushChecker {
    pub fn new(header: &Header, ids: CallIds) -> Self {
        Self {
            calls: Calls::new(header, ids),
            held: Vec::new(),
            ended: EndedLaunches::default(),
            health: PerceivedHealth::default(),
            loss_streaks: LossStreaks::default(),
            proxy_mark: None,
        }
    }

    /// Judges a call as it stands. `complete` is whether it was watched to its end.
    pub(super) fn judge(&self, call: &Call, complete: bool, facts: &Facts) -> Entry {
        entry(call, self.record(call, complete, facts))
    }

    fn record(&self, call: &Call, complete: bool, facts: &Facts) -> CallRecord {
        let criteria = self.calls.criteria(complete);
        let findings = findings(call, criteria, &self.context(call, facts));
        call_record(call, &facts.armed, findings, criteria, &facts.header)
    }

    /// Enters the calls that have gone quiet, or holds those whose result could still change.
    pub(super) fn enter_quiet_calls(&mut self, facts: &Facts, results: &mut Results) {
        while let Some(call) = self.calls.pairing.take_quiet(facts.now) {
            let record = self.record(&call, true, facts);
            let may_change = record.findings.iter().any(|it| it.rests_on_pairing);
            if may_change && self.held.len() < MAX_HELD {
                self.held.push(*call);
            } else {
                self.enter(results.in_play(), entry(&call, record), results);
            }
        }
    }

    /// Makes a result final, under the scenario with that index.
    pub(super) fn enter(&mut self, scenario: usize, entry: Entry, results: &mut Results) {
        if let Some(record) = entry.call() {
            self.loss_streaks.add(record);
        }
        results.enter(scenario, entry);
    }

    /// What else is known of the sender of a call.
    pub(super) fn context(&self, call: &Call, facts: &Facts) -> CallContext {
        let declared = facts.header.settings.probes;
        let last_probe = call
            .attempts
            .iter()
            .filter_map(|it| self.calls.senders.last_probe(it.peer))
            .max();
        let anonymous = || {
            call.attempts
                .iter()
                .filter(|attempt| attempt.report.is_none())
        };
        CallContext {
            probes: declared || last_probe.is_some(),
            probed_near: last_probe
                >= Some(
                    call.launched()
                        .unwrap_or(call.first().start - SESSION_LIMIT),
                ),
            foldable: !declared
                && anonymous()
                    .filter(|it| it.server == call.first().server)
                    .count()
                    > 1,
            certificate_in_doubt: facts.is_certificate_in_doubt(),
            failed_over: self.calls.pairing.has_failed_over(call.sender),
            anonymous_near: self.calls.pairing.was_anonymous_near(call),
            shared_launch: call.launch.is_some()
                && self
                    .calls
                    .pairing
                    .calls()
                    .filter(|it| it.is_call())
                    .nth(1)
                    .is_some(),
            inexact: if facts.header.settings.exact {
                facts.header.substitution.clone()
            } else {
                None
            },
            network: NetworkContext::of(call, &self.calls, &facts.network, &self.loss_streaks),
            ..CallContext::default()
        }
    }
}
