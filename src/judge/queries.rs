//! What can be asked of the judge at any moment. Asking changes nothing.

use std::sync::Arc;

use super::Judge;
use crate::{
    aml::Message,
    calls::SESSION_LIMIT,
    journal::{Header, ServiceId},
    location::Position,
    micros::Micros,
    push::{Call, CallId, Calls},
    text::count,
    verdict::{
        CallRecord, Coverage, Entry, Finding, Grade, Rule, ScenarioVerdict, Stored, Summary,
        Verdict,
    },
};

const PLAIN_LINK: &str = "An AML link was plain SMPP. G557.6 3.1.3 asks for a secure transport, \
                          which a VPN may give; --https tests TLS.";

impl Judge {
    pub fn header(&self) -> &Header {
        &self.header
    }

    pub fn now(&self) -> Micros {
        self.calls.now
    }

    pub fn calls(&self) -> &Calls {
        &self.calls
    }

    pub fn open_attempts(&self) -> usize {
        self.calls.open.open_attempts() + self.calls.messages.open.open_tries()
    }

    /// Whether an attempt is open whose end could still change the verdict.
    pub fn is_waiting(&self) -> bool {
        let limit = SESSION_LIMIT + self.header.settings.tolerance;
        let mut attempts = self.calls.open.calls().flat_map(|call| &call.attempts);
        self.calls.open.open_attempts() > 0
            && attempts
                .any(|it| it.end.is_none() && it.waiting_until(self.calls.now) - it.clock <= limit)
    }

    /// How many calls are finished, and how many are not.
    pub fn progress(&self) -> (u64, u64) {
        let settled = self.held.len() + self.ended_calls().filter(|call| !call.is_notice()).count();
        let mut counts = (self.results.total.calls() + settled as u64, 0);
        for call in self.calls.open.calls().filter(|call| call.is_call()) {
            let finished = call.is_finished(self.calls.now, self.header.settings.tolerance);
            *(if finished {
                &mut counts.0
            } else {
                &mut counts.1
            }) += 1;
        }
        let allowed = self.header.settings.deliver_within() + self.header.settings.tolerance;
        for message in self.messages().filter(|it| it.message.is_some()) {
            let finished = !message.is_owed() || self.calls.now >= message.began + allowed;
            *(if finished {
                &mut counts.0
            } else {
                &mut counts.1
            }) += 1;
        }
        counts
    }

    fn messages(&self) -> impl DoubleEndedIterator<Item = &Message> {
        self.calls.messages.open.all()
    }

    /// The totals of the calls that are no longer being watched.
    pub fn totals(&self) -> Summary {
        let mut total = self.results.total.clone();
        self.ended_calls().for_each(|call| total.add(call));
        total.summary()
    }

    fn ended_calls(&self) -> impl DoubleEndedIterator<Item = &Arc<CallRecord>> {
        self.ended.entries().filter_map(|(_, entry)| match entry {
            Entry::Call(record) => Some(record),
            _ => None,
        })
    }

    /// The calls that are kept and are no longer being watched, the latest last.
    fn kept(&self) -> impl DoubleEndedIterator<Item = &Arc<CallRecord>> {
        self.results.calls().chain(self.ended_calls())
    }

    /// How many final calls are no longer kept.
    pub fn omitted(&self) -> u64 {
        self.results.omitted
    }

    /// The id of the last call before the scenario in play was armed.
    pub fn calls_before_play(&self) -> CallId {
        self.calls.open.before_play
    }

    /// The calls that are not final and are `wanted`, oldest first, judged as they stand.
    fn provisional(
        &self,
        wanted: impl Fn(&Call) -> bool,
    ) -> impl DoubleEndedIterator<Item = Entry> {
        let calls = self
            .held
            .iter()
            .map(|call| (call, true))
            .chain(self.calls.open.calls().map(|call| (call, false)));
        calls
            .filter(move |(call, _)| wanted(call))
            .map(move |(call, complete)| Entry::of(call, self.judge(call, complete)))
    }

    fn provisional_calls(
        &self,
        wanted: impl Fn(&Call) -> bool,
    ) -> impl DoubleEndedIterator<Item = Arc<CallRecord>> {
        self.provisional(wanted).filter_map(|entry| {
            if let Entry::Call(record) = entry {
                Some(record)
            } else {
                None
            }
        })
    }

    /// The first `limit` of the calls that are kept with an id above `after`.
    pub fn calls_after(&self, after: CallId, limit: usize) -> Vec<Arc<CallRecord>> {
        let mut calls: Vec<_> = self
            .provisional_calls(|call| call.id > after)
            .take(limit + self.held.len())
            .collect();
        let messages = self
            .messages()
            .filter(|it| it.id > after && it.message.is_some());
        calls.extend(messages.take(limit).map(|it| self.as_it_stands(it)));
        calls.extend(self.kept().filter(|call| call.id > after).cloned());
        calls.sort_by_key(|call| call.id);
        calls.truncate(limit);
        calls
    }

    /// The latest `limit` calls, newest first.
    pub fn latest_calls(&self, limit: usize) -> Vec<Arc<CallRecord>> {
        let mut calls: Vec<_> = self.provisional_calls(|_| true).rev().take(limit).collect();
        calls.extend(
            self.messages()
                .rev()
                .take(limit)
                .map(|it| self.as_it_stands(it)),
        );
        calls.extend(self.kept().rev().take(limit).cloned());
        calls.sort_by_key(|call| std::cmp::Reverse(call.id));
        calls.truncate(limit);
        calls
    }

    pub fn call(&self, id: CallId) -> Option<Arc<CallRecord>> {
        let live = self.provisional_calls(|call| call.id == id).next_back();
        let message = || {
            self.messages()
                .rfind(|it| it.id == id)
                .map(|it| self.as_it_stands(it))
        };
        live.or_else(message)
            .or_else(|| self.kept().rfind(|call| call.id == id).cloned())
    }

    /// The subscriber's latest location among the calls that are kept (3.5.1).
    pub fn location(&self, subscriber: &str) -> Option<Stored> {
        let locates =
            |position: &Position| &*position.msid == subscriber && position.can_be_found();
        let mentions = |call: &Call| {
            call.attempts
                .iter()
                .flat_map(|it| &it.report)
                .any(|it| it.reading.positions.iter().any(locates))
        };
        let live: Vec<_> = self.provisional_calls(mentions).collect();
        let found = live
            .iter()
            .chain(self.kept())
            .filter(|call| call.aml.is_none());
        let found = found.filter_map(|call| {
            Some((
                call,
                call.stored
                    .as_ref()?
                    .positions
                    .iter()
                    .rfind(|it| locates(it))?,
            ))
        });
        let (call, position) = found.max_by_key(|(call, _)| call.stored_at)?;
        Some(Stored {
            position: position.clone(),
            received_time: call.received_time,
        })
    }

    /// The subscriber's latest AML fix among the messages that are kept, or else their latest word
    /// that there is none.
    pub fn aml_location(&self, subscriber: &str) -> Option<Stored> {
        let theirs = self
            .messages()
            .filter(|it| it.subscriber().is_some_and(|it| **it == *subscriber));
        let live: Vec<_> = theirs.map(|it| self.as_it_stands(it)).collect();
        let all = live.iter().chain(self.kept());
        let theirs =
            all.filter(|call| call.aml.is_some() && call.msid.as_deref() == Some(subscriber));
        let found =
            theirs.filter_map(|call| Some((call, call.stored.as_ref()?.positions.first()?)));
        // Messages may overtake each other, so the handset's own time decides.
        let (call, position) =
            found.max_by_key(|(call, it)| (it.shape.is_some(), it.time, call.stored_at))?;
        Some(Stored {
            position: position.clone(),
            received_time: call.received_time,
        })
    }

    /// What the user should know of the network and the set-up, whatever the verdict.
    pub fn network_notes(&self) -> Vec<String> {
        self.network.notes(self.calls.now)
    }

    /// Whether SYNs have come to a service, and no handshake with it has ever ended.
    pub fn is_cut_off(&self, service: ServiceId) -> bool {
        self.network.reach(service).is_cut_off()
    }

    /// Says what the network may have to do with it, where no call exercised a scenario.
    fn explain_absence(&self, scenario: &mut ScenarioVerdict) {
        let mut findings = scenario.findings.iter_mut();
        if let Some(finding) = findings.find(|it| it.rule == Rule::NotExercised)
            && let Some(advice) = self.network.reach(scenario.service).absence_advice()
        {
            finding.add_sentence(&advice);
        }
    }

    /// The verdict if the watching stopped now.
    pub fn verdict(&self) -> Verdict {
        self.verdict_with(None)
    }

    /// The same, with one more finding on the scenario in play.
    pub fn verdict_with(&self, remark: Option<Finding>) -> Verdict {
        let (settings, counts) = (&self.header.settings, &self.counts);
        let mut results = self.results.clone();
        let mut left_over = counts.left_over;
        for (scenario, entry) in self.ended.entries() {
            left_over += u64::from(matches!(entry, Entry::LeftOver));
            results.enter(scenario, entry.clone());
        }
        self.provisional(|_| true)
            .for_each(|entry| results.enter(results.in_play(), entry));
        for message in self.messages().filter(|it| it.message.is_some()) {
            results.enter(results.in_play(), Entry::Call(self.as_it_stands(message)));
        }
        remark
            .into_iter()
            .for_each(|finding| results.remark(finding));
        let mut scenarios = results.scenarios(settings);
        scenarios.iter_mut().for_each(|it| self.explain_absence(it));
        let mut summary = results.total.summary();
        let old = results.old_scenarios();
        let unexercised: u64 = scenarios
            .iter()
            .filter_map(|it| it.summary.rules.get(&Rule::NotExercised))
            .chain([&old.not_exercised])
            .sum();
        summary
            .rules
            .extend((unexercised > 0).then_some((Rule::NotExercised, unexercised)));
        let is_aml = |it: &ScenarioVerdict| {
            it.service == ServiceId::Aml || it.summary.tested.contains(Rule::AmlUnreadable)
        };
        let is_plain =
            |call: &Arc<CallRecord>| call.aml.is_some() && call.attempts.iter().any(|it| !it.https);
        let notes = [
            scenarios
                .iter()
                .flat_map(|it| &it.calls)
                .any(is_plain)
                .then(|| PLAIN_LINK.to_owned()),
            (counts.resets > 0).then(|| {
                format!(
                    "Calls from before the latest reset are left out (the journal holds {}).",
                    count(counts.resets, "reset")
                )
            }),
            (old.omitted > 0).then(|| {
                format!(
                    "The totals include {} that the list leaves out, for its length.",
                    count(old.omitted, "earlier scenario")
                )
            }),
            (left_over > 0).then(|| {
                format!(
                    "Not judged: {} that belonged to no launch, or to an earlier scenario.",
                    count(left_over, "attempt")
                )
            }),
            self.header
                .certificate_doubt
                .as_ref()
                .filter(|_| self.trust.is_in_doubt(&self.header))
                .map(|doubt| {
                    format!("A server had no report over HTTPS, perhaps because {doubt}.")
                }),
            (!counts.stopped)
                .then(|| "The simulator had not stopped when this record ends.".to_owned()),
        ];
        Verdict {
            format: 1,
            verdict: scenarios
                .iter()
                .map(|scenario| scenario.verdict)
                .max()
                .unwrap_or(Grade::Inconclusive),
            subject: self.header.subject.clone(),
            version: self.header.version.clone(),
            started: self.header.wall,
            tolerance_ms: settings.tolerance.as_ms(),
            query_after_ms: settings.query_after.as_ms(),
            deliver_within_ms: scenarios
                .iter()
                .any(is_aml)
                .then(|| settings.deliver_within().as_ms()),
            strict: settings.strict,
            probes: settings.probes,
            roles: settings.roles,
            substitution: self.header.substitution.clone(),
            notes: notes
                .into_iter()
                .flatten()
                .chain(self.network_notes())
                .collect(),
            network: self.network.summary(&self.header),
            coverage: Coverage::of(
                &scenarios,
                &results.skipped(),
                self.header.programme.as_ref(),
            ),
            summary,
            scenarios,
        }
    }
}
