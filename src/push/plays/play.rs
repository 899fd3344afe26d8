//! One play of a launch: whether it decides anything, and what it puts in the verdict.

use std::sync::Arc;

use super::{evidence::Evidence, odds::Odds, repeats::Repeats};
use crate::{
    calls::{Attempt, Launch},
    journal::{Armed, Failover, FaultKind, Header},
    network::Obstacle,
    pair::Server,
    push::rules::call_record,
    push::{
        calls::{Call, Criteria},
        rules::{CallContext, LossHistory, MAY_BE_LOSS, entry},
    },
    service::Doubt,
    verdict::{CallRecord, Entry, Finding, Grade, Level, Rule},
};

/// A launch that has ended.
pub struct EndedPlay {
    pub launch: Arc<Launch>,
    /// Its scenario, and the index of that in the results.
    pub armed: Arc<Armed>,
    pub scenario: usize,
    pub criteria: Criteria,
    /// How COMMAND ended, if it was watched to its end.
    pub command: Option<String>,
    pub calls: Vec<(Call, CallContext)>,
    pub evidence: Evidence,
    /// What got in any sender's way during it.
    pub obstacle: Option<Obstacle>,
    pub loss: LossHistory,
}

impl EndedPlay {
    fn own_calls(&self) -> impl Iterator<Item = &Call> {
        self.calls
            .iter()
            .map(|(call, _)| call)
            .filter(|call| call.is_call())
    }

    /// Why a failure may not be the GMLC's fault.
    fn excuse(&self, call: &Call, failure: &Finding, repeats: &Repeats) -> Option<Doubt> {
        let Evidence {
            false_failure,
            checks_fail_handshakes,
            believed_down,
            ..
        } = self.evidence;
        let other_is_down = self.criteria.failover != Failover::Alternate
            && believed_down[call.first().server.other()];
        // A GMLC that thinks both down may make no attempt, and leave a check to look like one.
        let unseen = call.attempts.iter().all(|attempt| attempt.report.is_none());
        let other_is_down =
            other_is_down || (unseen && believed_down.primary && believed_down.secondary);
        let anonymous = failure.rests_on_pairing
            || (failure.rule == Rule::TlsRejected && checks_fail_handshakes);
        if failure.is_about_failing_over() && (other_is_down || self.evidence.turned_away) {
            Some(Doubt::BelievedDown)
        } else if anonymous && false_failure > 0.0 {
            Some(Doubt::Background)
        } else {
            repeats
                .is_excused(failure, self.loss)
                .then_some(Doubt::LostPacket)
        }
    }

    /// Says why this play decides nothing, if so, and moves the odds on.
    pub(super) fn doubt(
        &self,
        found: &mut [Vec<Finding>],
        odds: &mut Odds,
        repeats: &Repeats,
        header: &Header,
    ) -> Option<Doubt> {
        let excuses: Vec<_> = (self.calls.iter().zip(&*found))
            .flat_map(|((call, _), found)| found.iter().map(move |finding| (call, finding)))
            .filter(|(_, finding)| finding.level == Level::Fail)
            .map(|(call, failure)| self.excuse(call, failure, repeats))
            .collect();
        if excuses.contains(&None) {
            for ((call, _), found) in self.calls.iter().zip(found) {
                found.retain_mut(|finding| {
                    if finding.level != Level::Fail {
                        return true;
                    }
                    let excuse = self.excuse(call, finding, repeats);
                    // The launch has failed anyway, so it is not played again to settle this one.
                    if excuse == Some(Doubt::LostPacket) {
                        finding.add_sentence(MAY_BE_LOSS);
                    }
                    matches!(excuse, None | Some(Doubt::LostPacket))
                });
            }
            None
        } else if excuses.contains(&Some(Doubt::BelievedDown)) {
            odds.excuse();
            Some(Doubt::BelievedDown)
        } else if excuses.contains(&Some(Doubt::Background)) {
            (!odds.convicts(self.own_calls(), self.evidence.false_failure))
                .then_some(Doubt::Background)
        } else if !excuses.is_empty() {
            Some(Doubt::LostPacket)
        } else {
            self.doubt_without_failure(found, odds, repeats, header)
        }
    }

    fn doubt_without_failure(
        &self,
        found: &[Vec<Finding>],
        odds: &mut Odds,
        repeats: &Repeats,
        header: &Header,
    ) -> Option<Doubt> {
        let findings = || found.iter().flatten();
        let network_interfered = |(call, context): &(Call, CallContext)| {
            context.network.may_have_interfered(call, self.criteria)
        };
        if self
            .own_calls()
            .any(|call| call.uncertainty.spoiled.is_some())
        {
            Some(Doubt::Lagged)
        } else if findings().any(|finding| finding.level == Level::Inconclusive) {
            self.calls
                .iter()
                .any(network_interfered)
                .then_some(Doubt::Network)
        } else if self.own_calls().next().is_none() && self.obstacle.is_some() {
            Some(Doubt::Network)
        } else if findings().any(|it| repeats.is_excused(it, self.loss)) {
            Some(Doubt::LostPacket)
        } else {
            self.doubt_a_pass(odds, header)
        }
    }

    fn doubt_a_pass(&self, odds: &mut Odds, header: &Header) -> Option<Doubt> {
        let Evidence {
            believed_down,
            has_background,
            false_pass,
            ..
        } = self.evidence;
        let met: Vec<_> = self
            .own_calls()
            .filter(|call| call.met(&self.armed, &header.settings))
            .collect();
        let was_let_in = |attempt: &Attempt| {
            let scripted = attempt.ending().and_then(|ending| ending.scripted);
            scripted.is_some_and(|step| step == FaultKind::Tls || header.substitution.is_none())
        };
        let Some(first) = self.own_calls().next().map(Call::first) else {
            return (believed_down.primary || believed_down.secondary).then_some(Doubt::NoCall);
        };
        if !self.armed.has_faults || (met.is_empty() && self.armed.needs_https && !first.https) {
            None
        } else if met.is_empty()
            && self.armed.begin_at == Some(Server::Primary)
            && first.server == Server::Secondary
        {
            Some(Doubt::BeganElsewhere)
        } else if met.is_empty() {
            (has_background && self.armed.hides_subscriber).then_some(Doubt::Background)
        } else if met.iter().all(|call| call.attempts.iter().any(was_let_in)) {
            Some(Doubt::LetIn)
        } else {
            (!odds.acquits(met.into_iter(), false_pass)).then_some(Doubt::Background)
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
                (
                    call,
                    call_record(call, &self.armed, findings, self.criteria, header),
                )
            })
    }

    pub(super) fn stand(&self, found: Vec<Vec<Finding>>, header: &Header) -> Vec<Entry> {
        let entries = self
            .records(found, header)
            .map(|(call, record)| entry(call, record));
        entries
            .chain(self.missing_calls().map(Entry::Remark))
            .collect()
    }

    fn missing_calls(&self) -> Option<Finding> {
        let command = self.command.as_ref()?;
        let message = match (self.own_calls().count(), self.launch.given.len()) {
            (0, _) => format!(
                "No call came while COMMAND ran ({command}). It must make the GMLC POST an \
                 EME_ORG report to $ECLIPS_PRIMARY_URL; a notice or a probe is not a call."
            ),
            (came, placed) if came < placed => format!(
                "Reports came from {came} of the {placed} calls that were placed at once. Each \
                 COMMAND must place one, from its own ECLIPS_MSID."
            ),
            _ => return None,
        };
        Some(Rule::NotExercised.finding(message))
    }

    /// No later play has settled the doubt.
    pub(super) fn leave_open(
        &self,
        mut found: Vec<Vec<Finding>>,
        doubt: Doubt,
        header: &Header,
    ) -> Vec<Entry> {
        let remedy = match doubt {
            Doubt::Background => {
                "Check less often or on a steady beat, or turn pool warm-up off, and run it again."
            }
            Doubt::LetIn => {
                "--exact takes no substitute. Turn pool warm-up off, or have COMMAND place its \
                 call sooner and at a steadier time."
            }
            _ => "Run this scenario by itself.",
        };
        for finding in found.iter_mut().flatten().filter(|it| {
            it.level == Level::Fail || (header.settings.strict && it.may_be_loss.is_some())
        }) {
            *finding = finding.doubted(doubt.reason());
        }
        if let Some(first) = found.first_mut() {
            first.push(Rule::Ambiguous.finding(format!(
                "No play decided this, because {}. {remedy}",
                doubt.reason()
            )));
        }
        self.stand(found, header)
    }

    /// A later play takes this one's place. What is sure of it still counts.
    pub(super) fn set_aside(
        &self,
        mut found: Vec<Vec<Finding>>,
        doubt: Doubt,
        header: &Header,
    ) -> Vec<Entry> {
        let sound = matches!(doubt, Doubt::BeganElsewhere | Doubt::NoCall | Doubt::LetIn);
        let failures = found.iter().flatten().filter(|it| {
            it.level == Level::Fail || (doubt == Doubt::LostPacket && it.may_be_loss.is_some())
        });
        let looked: Vec<_> = failures.map(|finding| finding.rule.id()).collect();
        let why = match looked.as_slice() {
            [] => doubt.reason().to_owned(),
            rules => format!(
                "it looked like {}, but {}",
                rules.join(" and "),
                doubt.reason()
            ),
        };
        for findings in &mut found {
            findings.retain(|it| it.level == Level::Warn && (sound || it.rule.is_about_content()));
        }
        let to_entry = |(call, mut record): (&Call, CallRecord)| {
            if call.is_call() {
                record.played_again = Some(why.as_str().into());
                record.verdict = record.verdict.max(if sound {
                    Grade::Pass
                } else {
                    Grade::Inconclusive
                });
            }
            entry(call, record)
        };
        self.records(found, header)
            .map(to_entry)
            .chain([Entry::Repeat(why.clone())])
            .collect()
    }
}
