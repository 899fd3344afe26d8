//! A launch that has ended: whether it decides anything, and what it puts in the verdict.

use std::sync::Arc;

use super::{evidence::Evidence, losses::LossCounts, odds::Odds};
use crate::{
    journal::{Failover, Header, ScenarioLoaded},
    pair::Server,
    services::{
        common::Doubt,
        push::{
            calls::{Call, Criteria},
            missing,
            rules::{
                CallContext, LossHistory, MAY_BE_LOSS, ScriptsInForce, UnsentCall, call_record,
                entry, no_attempt,
            },
        },
    },
    verdict::{
        CallRecord, Entry, Finding, Grade, Level, Rule,
        attempts::{Attempt, CallId, Launch},
        location::Trigger,
        network::Obstacle,
    },
};

/// A launch holds one call for each number that it was given, and at most this many more. Further
/// late calls are left out.
const MAX_LATE_CALLS: usize = 16;

pub struct EndedLaunch {
    pub launch: Arc<Launch>,
    pub loaded: Arc<ScenarioLoaded>,
    /// The index of its scenario in the results.
    pub scenario: usize,
    pub criteria: Criteria,
    /// How the user's command ended, unless the wait for its attempts was interrupted.
    pub command: Option<String>,
    pub calls: Vec<(Call, CallContext)>,
    /// The calls that were surely missing when it ended. A late report may since have come.
    pub unsent: Vec<UnsentCall>,
    pub evidence: Evidence,
    /// What got in any sender's way during the launch.
    pub obstacle: Option<Obstacle>,
    pub loss: LossHistory,
    pub scripts: ScriptsInForce,
}

impl EndedLaunch {
    /// Adds attempts that came late. Returns the call that now holds them, unless there is no room.
    pub(super) fn add_late_call(&mut self, mut late: Call) -> Option<CallId> {
        let is_call = matches!(late.key, Some((_, Trigger::Origination)));
        let same =
            |call: &Call| call.key == late.key || (is_call && call.key.is_none() && call.is_call());
        if let Some((call, _)) = self.calls.iter_mut().find(|(call, _)| same(call)) {
            call.key = late.key;
            for attempt in late.attempts {
                call.push(attempt);
            }
            Some(call.id)
        } else if self.calls.len() < self.launch.given.len() + MAX_LATE_CALLS {
            let id = late.id;
            late.launch = Some(self.launch.clone());
            self.calls.push((late, CallContext::default()));
            Some(id)
        } else {
            None
        }
    }

    fn own_calls(&self) -> impl Iterator<Item = &Call> {
        self.calls
            .iter()
            .map(|(call, _)| call)
            .filter(|call| call.is_call())
    }

    /// The chance delay that its calls could have met: a lost packet if they came from another
    /// host, and otherwise the load on this one.
    fn delay(&self) -> Doubt {
        if self.calls.iter().any(|(call, _)| call.is_remote()) {
            Doubt::LostPacket
        } else {
            Doubt::Overloaded
        }
    }

    /// Whether a chance delay still explains the finding, given how many earlier launches had it
    /// too.
    fn may_be_delay(&self, finding: &Finding, losses: &LossCounts) -> bool {
        let is_rare = |rule| losses.times(rule) + 1 < self.loss.times_needed();
        finding.may_be_loss.is_some_and(is_rare)
    }

    /// Why a failure may not be the GMLC's fault.
    fn doubt_about_failure(
        &self,
        call: &Call,
        failure: &Finding,
        losses: &LossCounts,
    ) -> Option<Doubt> {
        let Evidence {
            false_failure,
            probes,
            believed_down,
            ..
        } = self.evidence;
        let other_seems_down = self.criteria.failover != Failover::Alternate
            && believed_down[call.first().server.other()];
        // A GMLC that thinks both servers are down may make no attempt at all. What looks like its
        // attempt is then a health check.
        let has_no_report = call.attempts.iter().all(|attempt| attempt.report.is_none());
        let both_seem_down = has_no_report && believed_down.primary && believed_down.secondary;
        let may_be_probe = failure.rests_on_pairing
            || (failure.rule == Rule::TlsRejected && probes.fail_handshakes);
        if failure.is_about_failing_over()
            && (other_seems_down || both_seem_down || probes.turned_away)
        {
            Some(Doubt::BelievedDown)
        } else if may_be_probe && false_failure > 0.0 {
            Some(Doubt::MayBeProbe)
        } else if self.may_be_delay(failure, losses) {
            Some(self.delay())
        } else {
            None
        }
    }

    /// Says why this launch decides nothing, if so, and updates the odds. `found` holds the findings
    /// of each call.
    pub(super) fn doubt(
        &self,
        found: &mut [Vec<Finding>],
        odds: &mut Odds,
        losses: &LossCounts,
        header: &Header,
    ) -> Option<Doubt> {
        if self.evidence.false_failure > 0.0 {
            // A warning is not worth a repeat, and is not given if a probe may have caused it.
            for findings in found.iter_mut() {
                findings.retain(|it| it.level != Level::Warn || !it.rests_on_pairing);
            }
        }
        let mut doubts = Vec::new();
        for ((call, _), findings) in self.calls.iter().zip(&*found) {
            for failure in findings
                .iter()
                .filter(|finding| finding.level == Level::Fail)
            {
                doubts.push(self.doubt_about_failure(call, failure, losses));
            }
        }
        let has_sure_failure = doubts.contains(&None);
        if has_sure_failure {
            self.drop_doubtful_failures(found, losses);
            None
        } else if doubts.contains(&Some(Doubt::BelievedDown)) {
            odds.note_discounted_failure();
            Some(Doubt::BelievedDown)
        } else if doubts.contains(&Some(Doubt::MayBeProbe)) {
            let stands = odds.add_failure(self.own_calls(), self.evidence.false_failure);
            (!stands).then_some(Doubt::MayBeProbe)
        } else if !doubts.is_empty() {
            Some(self.delay())
        } else {
            self.doubt_without_failure(found, odds, losses, header)
        }
    }

    /// A launch with a sure failure is not repeated to settle its doubtful ones, so they are
    /// dropped. Those that a chance delay would explain are kept, with a note saying so.
    fn drop_doubtful_failures(&self, found: &mut [Vec<Finding>], losses: &LossCounts) {
        for ((call, _), findings) in self.calls.iter().zip(found) {
            findings.retain_mut(|finding| {
                if finding.level != Level::Fail {
                    return true;
                }
                match self.doubt_about_failure(call, finding, losses) {
                    None | Some(Doubt::Overloaded) => true,
                    Some(Doubt::LostPacket) => {
                        finding.text.add_explanation(MAY_BE_LOSS);
                        true
                    }
                    Some(_) => false,
                }
            });
        }
    }

    fn doubt_without_failure(
        &self,
        found: &[Vec<Finding>],
        odds: &mut Odds,
        losses: &LossCounts,
        header: &Header,
    ) -> Option<Doubt> {
        let findings = || found.iter().flatten();
        let network_interfered = |(call, context): &(Call, CallContext)| {
            context.network.may_have_interfered(call, self.criteria)
        };
        if self
            .own_calls()
            .any(|call| call.uncertainty.evidence_gap.is_some())
        {
            Some(Doubt::Lagged)
        } else if findings().any(|finding| finding.level == Level::Inconclusive) {
            self.calls
                .iter()
                .any(network_interfered)
                .then_some(Doubt::Network)
        } else if self.own_calls().next().is_none() && self.obstacle.is_some() {
            Some(Doubt::Network)
        } else if findings().any(|finding| self.may_be_delay(finding, losses)) {
            Some(self.delay())
        } else {
            self.doubt_about_pass(odds, header)
        }
    }

    fn doubt_about_pass(&self, odds: &mut Odds, header: &Header) -> Option<Doubt> {
        let Evidence {
            believed_down,
            probes,
            false_pass,
            ..
        } = self.evidence;
        let faulted_calls: Vec<_> = self
            .own_calls()
            .filter(|call| call.met_faults(&self.loaded, &header.settings))
            .collect();
        let met_substitute = |attempt: &Attempt| {
            let scripted = attempt.ending().and_then(|ending| ending.scripted);
            scripted.is_some_and(|step| !step.needs_gate() || header.substitution.is_none())
        };
        let missed_a_fault = |call: &Call| call.attempts.iter().any(Attempt::missed_its_fault);
        let Some(first) = self.own_calls().next().map(Call::first) else {
            return (believed_down.primary || believed_down.secondary).then_some(Doubt::NoCall);
        };
        if !self.loaded.has_faults
            || (faulted_calls.is_empty() && self.loaded.needs_https && !first.https)
        {
            None
        } else if faulted_calls.is_empty()
            && self.loaded.begin_at == Some(Server::Primary)
            && first.server == Server::Secondary
        {
            Some(Doubt::BeganElsewhere)
        } else if self.own_calls().all(missed_a_fault) {
            Some(Doubt::StaleConnection)
        } else if faulted_calls.is_empty() {
            let may_be_out_of_reach = self.loaded.begin_at == Some(Server::Secondary);
            (probes.any_seen && self.loaded.hides_subscriber && !may_be_out_of_reach)
                .then_some(Doubt::MayBeProbe)
        } else if faulted_calls
            .iter()
            .all(|call| call.attempts.iter().any(met_substitute))
        {
            Some(Doubt::MetSubstitute)
        } else {
            let stands = odds.add_pass(faulted_calls.into_iter(), false_pass);
            (!stands).then_some(Doubt::MayBeProbe)
        }
    }

    fn records(
        &self,
        found: Vec<Vec<Finding>>,
        header: &Header,
    ) -> impl Iterator<Item = (&Call, CallRecord)> {
        self.calls
            .iter()
            .zip(found)
            .map(move |((call, _), findings)| {
                let record = call_record(call, &self.loaded, findings, self.criteria, header);
                (call, self.scripts.mark(record))
            })
    }

    /// The entries for a launch whose findings stand as they are.
    pub(super) fn final_entries(&self, found: Vec<Vec<Finding>>, header: &Header) -> Vec<Entry> {
        let entries = self
            .records(found, header)
            .map(|(call, record)| entry(call, record));
        entries.chain(self.missing_call_entries(header)).collect()
    }

    /// The calls that got no attempt, unless the network may be why.
    fn unsent_calls(&self) -> Vec<&UnsentCall> {
        if self.obstacle.is_some() {
            return Vec::new();
        }
        let missing = missing::numbers_without_call(&self.launch, self.own_calls());
        let calls = self.unsent.iter();
        calls
            .filter(|call| missing.contains(&&call.subscriber))
            .collect()
    }

    /// Whether a call was surely dropped, or left without its retry. `found` holds the findings of
    /// each call.
    pub(super) fn has_lost_a_call(&self, found: &[Vec<Finding>]) -> bool {
        let is_sure =
            |finding: &Finding| !finding.rests_on_pairing || self.evidence.false_failure == 0.0;
        let mut findings = found.iter().flatten();
        let lacks_retry =
            findings.any(|finding| finding.rule == Rule::NoFailover && is_sure(finding));
        let was_dropped =
            self.launch.command_failure().is_none() && !self.unsent_calls().is_empty();
        was_dropped || (lacks_retry && !self.evidence.probes.turned_away)
    }

    fn missing_call_entries(&self, header: &Header) -> Vec<Entry> {
        let calls = self.unsent_calls();
        if calls.is_empty() {
            return Vec::from_iter(self.missing_calls().map(Entry::ScenarioFinding));
        }
        let entry = |call: &UnsentCall| {
            let findings = vec![no_attempt(&self.launch)];
            Entry::Call(
                call.record(findings, &self.loaded, self.criteria, &header.settings)
                    .into(),
            )
        };
        calls.into_iter().map(entry).collect()
    }

    fn missing_calls(&self) -> Option<Finding> {
        let command = self.command.as_ref()?;
        match (self.own_calls().count(), self.launch.given.len()) {
            (0, _) => Some(missing::no_call_arrived(Some(command))),
            (came, placed) if came < placed => Some(
                Rule::NotExercised
                    .finding(format!(
                        "Location reports arrived for only {came} of the {placed} calls that were \
                         placed at once"
                    ))
                    .because(
                        "Each copy of your command must place one call, from the number in its own \
                         ECLIPS_MSID.",
                    ),
            ),
            _ => None,
        }
    }

    /// The entries for a launch whose doubt no repeat has settled.
    pub(super) fn undecided_entries(
        &self,
        mut found: Vec<Vec<Finding>>,
        doubt: Doubt,
        header: &Header,
    ) -> Vec<Entry> {
        let remedy = match doubt {
            Doubt::MayBeProbe => {
                "Make the GMLC's health checks less frequent or evenly spaced, or stop it from \
                 opening pool connections in advance. Then run the scenario again."
            }
            Doubt::MetSubstitute => {
                "--exact allows no substitute. Stop the GMLC from opening pool connections in \
                 advance, or make your command place its call sooner and after the same delay \
                 each time."
            }
            Doubt::StaleConnection => {
                "Make the GMLC check or expire its pooled connections, and close one whose answer \
                 says `Connection: close`. Then run the scenario again."
            }
            _ => "Run this scenario by itself.",
        };
        for finding in found.iter_mut().flatten() {
            let is_strict_loss = header.settings.strict && finding.may_be_loss.is_some();
            if finding.level == Level::Fail || is_strict_loss {
                *finding = finding.as_ambiguous(doubt.reason());
            }
        }
        if let Some(first) = found.first_mut() {
            first.push(
                Rule::Ambiguous
                    .finding(format!(
                        "The simulator could not judge this call, because {}",
                        doubt.reason()
                    ))
                    .advice(remedy),
            );
        }
        self.final_entries(found, header)
    }

    /// The entries for a launch that a repeat replaces. Its warnings still count where the doubt
    /// does not affect them.
    pub(super) fn superseded_entries(
        &self,
        mut found: Vec<Vec<Finding>>,
        doubt: Doubt,
        header: &Header,
    ) -> Vec<Entry> {
        let is_trustworthy = matches!(
            doubt,
            Doubt::BeganElsewhere | Doubt::NoCall | Doubt::MetSubstitute | Doubt::StaleConnection
        );
        let failures = found.iter().flatten().filter(|finding| {
            finding.level == Level::Fail || (doubt.is_delay() && finding.may_be_loss.is_some())
        });
        let suspected_rules: Vec<_> = failures
            .map(|finding| format!("the rule `{}`", finding.rule.id()))
            .collect();
        let why = match suspected_rules.as_slice() {
            [] => doubt.reason().to_owned(),
            rules => format!(
                "the call seemed to break {}, but {}",
                rules.join(" and "),
                doubt.reason()
            ),
        };
        for findings in &mut found {
            findings.retain(|finding| {
                finding.level == Level::Warn && (is_trustworthy || finding.rule.is_about_content())
            });
        }
        let to_entry = |(call, mut record): (&Call, CallRecord)| {
            if call.is_call() {
                record.played_again = Some(why.as_str().into());
                record.verdict = record.verdict.max(if is_trustworthy {
                    Grade::Pass
                } else {
                    Grade::Inconclusive
                });
            }
            entry(call, record)
        };
        self.records(found, header)
            .map(to_entry)
            .chain([Entry::Repeated(why.clone())])
            .collect()
    }
}
