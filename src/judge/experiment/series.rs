//! A launch and its repeats, weighed together. A sure failure always stands; only a result that
//! is in doubt gives way to a later play.

use std::sync::Arc;

use super::{evidence::Evidence, health::Lesson, odds::Odds, outlook::Doubt};
use crate::{
    calls::{Attempt, Call, Launch, Terms},
    journal::{Armed, Header},
    judge::{
        CallRecord, Finding, Grade, Level, Rule, checks::findings, doubt::Context, entry::Entry,
    },
    scenario::{Failover, Server},
};

/// A launch that has ended.
pub struct Played {
    pub launch: Arc<Launch>,
    /// Its scenario, and the index of that in the results.
    pub armed: Arc<Armed>,
    pub scenario: usize,
    pub terms: Terms,
    /// How COMMAND ended, if it was watched to its end.
    pub command: Option<String>,
    pub calls: Vec<(Call, Context)>,
    pub evidence: Evidence,
}

#[derive(Default)]
pub struct Series {
    pub plays: Vec<Played>,
    /// Why its last play decides nothing, if so.
    pub doubt: Option<Doubt>,
    entries: Vec<(usize, Entry)>,
}

impl Series {
    /// Repeats past this many start a series of their own.
    const MAX_PLAYS: usize = 16;

    pub fn takes(&self, played: &Played) -> bool {
        self.plays.len() < Self::MAX_PLAYS
            && self.plays.iter().all(|it| it.scenario == played.scenario)
    }

    pub fn entries(&self) -> impl DoubleEndedIterator<Item = (usize, &Entry)> {
        self.entries
            .iter()
            .map(|(scenario, entry)| (*scenario, entry))
    }

    pub fn judge(&mut self, header: &Header) -> Lesson {
        let (mut odds, mut lesson) = (Odds::even(), Lesson::Other);
        self.entries.clear();
        for (index, played) in self.plays.iter().enumerate() {
            let mut found: Vec<_> = played
                .calls
                .iter()
                .map(|(call, it)| findings(call, played.terms, *it))
                .collect();
            let doubt = played
                .launch
                .play
                .as_ref()
                .and_then(|_| played.doubt(&mut found, &mut odds, header));
            let failures = || found.iter().flatten().filter(|it| it.level == Level::Fail);
            lesson = match doubt {
                None if failures().any(is_about_failing_over) => Lesson::FailedToFailOver,
                Some(Doubt::Background) if failures().count() > 0 => Lesson::PerhapsHitCheck,
                _ => Lesson::Other,
            };
            let entries = match doubt {
                Some(doubt) if index + 1 < self.plays.len() => {
                    played.set_aside(found, doubt, header)
                }
                Some(Doubt::LetIn) if odds.is_suspect() => {
                    played.leave_open(found, Doubt::Background, header)
                }
                Some(doubt @ (Doubt::Background | Doubt::BelievedDown)) => {
                    played.leave_open(found, doubt, header)
                }
                _ => played.stand(found, header),
            };
            self.entries
                .extend(entries.into_iter().map(|entry| (played.scenario, entry)));
            if doubt.is_none() && played.launch.is_manual() && index + 1 < self.plays.len() {
                self.entries.push((
                    played.scenario,
                    Entry::Repeat("the tester asked for it".into()),
                ));
            }
            self.doubt = doubt;
        }
        lesson
    }
}

fn is_about_failing_over(finding: &Finding) -> bool {
    matches!(finding.rule, Rule::NoFailover | Rule::WrongServer)
}

impl Played {
    fn own_calls(&self) -> impl Iterator<Item = &Call> {
        self.calls
            .iter()
            .map(|(call, _)| call)
            .filter(|call| call.is_call())
    }

    /// Why a failure may not be the GMLC's fault.
    fn excuse(&self, call: &Call, failure: &Finding) -> Option<Doubt> {
        let Evidence {
            false_failure,
            checks_fail_handshakes,
            believed_down,
            ..
        } = self.evidence;
        let other_is_down = self.terms.failover != Failover::Alternate
            && believed_down[call.first().server.other()];
        // A GMLC that thinks both down may make no attempt, and leave a check to look like one.
        let unseen = call.attempts.iter().all(|attempt| attempt.report.is_none());
        let other_is_down =
            other_is_down || (unseen && believed_down.primary && believed_down.secondary);
        let anonymous = failure.rests_on_pairing
            || (failure.rule == Rule::TlsRejected && checks_fail_handshakes);
        if is_about_failing_over(failure) && (other_is_down || self.evidence.turned_away) {
            Some(Doubt::BelievedDown)
        } else {
            (anonymous && false_failure > 0.0).then_some(Doubt::Background)
        }
    }

    /// Says why this play decides nothing, if so, and moves the odds on.
    fn doubt(&self, found: &mut [Vec<Finding>], odds: &mut Odds, header: &Header) -> Option<Doubt> {
        let excuses: Vec<_> = (self.calls.iter().zip(&*found))
            .flat_map(|((call, _), found)| found.iter().map(move |finding| (call, finding)))
            .filter(|(_, finding)| finding.level == Level::Fail)
            .map(|(call, failure)| self.excuse(call, failure))
            .collect();
        if excuses.contains(&None) {
            for ((call, _), found) in self.calls.iter().zip(found) {
                found.retain(|it| it.level != Level::Fail || self.excuse(call, it).is_none());
            }
            None
        } else if excuses.contains(&Some(Doubt::BelievedDown)) {
            odds.excuse();
            Some(Doubt::BelievedDown)
        } else if !excuses.is_empty() {
            (!odds.convicts(self.own_calls(), self.evidence.false_failure))
                .then_some(Doubt::Background)
        } else if self
            .own_calls()
            .any(|call| call.uncertainty.spoiled.is_some())
        {
            Some(Doubt::Lagged)
        } else if found
            .iter()
            .flatten()
            .any(|finding| finding.level == Level::Inconclusive)
        {
            None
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
            let scripted = attempt
                .ending()
                .and_then(|ending| ending.scripted.as_deref());
            scripted.is_some_and(|step| step == "tls" || header.substitution.is_none())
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
                    CallRecord::new(call, &self.armed, findings, self.terms, header),
                )
            })
    }

    fn stand(&self, found: Vec<Vec<Finding>>, header: &Header) -> Vec<Entry> {
        let entries = self
            .records(found, header)
            .map(|(call, record)| Entry::of(call, record));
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
    fn leave_open(
        &self,
        mut found: Vec<Vec<Finding>>,
        doubt: Doubt,
        header: &Header,
    ) -> Vec<Entry> {
        const REMEDY: &str =
            "Check less often or on a steady beat, or turn pool warm-up off, and run it again.";
        for finding in found
            .iter_mut()
            .flatten()
            .filter(|it| it.level == Level::Fail)
        {
            *finding = finding.doubted(doubt.reason());
        }
        if let Some(first) = found.first_mut() {
            let remedy = if doubt == Doubt::Background {
                REMEDY
            } else {
                "Run this scenario by itself."
            };
            first.push(Rule::Ambiguous.finding(format!(
                "No play decided this, because {}. {remedy}",
                doubt.reason()
            )));
        }
        self.stand(found, header)
    }

    /// A later play takes this one's place. What is sure of it still counts.
    fn set_aside(&self, mut found: Vec<Vec<Finding>>, doubt: Doubt, header: &Header) -> Vec<Entry> {
        let sound = matches!(doubt, Doubt::BeganElsewhere | Doubt::NoCall | Doubt::LetIn);
        let failures = found
            .iter()
            .flatten()
            .filter(|finding| finding.level == Level::Fail);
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
        let record = |(call, mut record): (&Call, CallRecord)| {
            if call.is_call() {
                record.played_again = Some(why.as_str().into());
                record.verdict = record.verdict.max(if sound {
                    Grade::Pass
                } else {
                    Grade::Inconclusive
                });
            }
            Entry::of(call, record)
        };
        self.records(found, header)
            .map(record)
            .chain([Entry::Repeat(why.clone())])
            .collect()
    }
}
