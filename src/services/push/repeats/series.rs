//! A launch and its repeats, weighed together. A sure failure always stands; only a result that
//! is in doubt gives way to a repeat.

use super::{health::FailureCause, launch::EndedLaunch, losses::LossCounts, odds::Odds};
use crate::{
    journal::Header,
    services::{common::Doubt, push::rules::findings},
    verdict::{Entry, Finding, Grade, Level, Rule},
};

#[derive(Default)]
pub struct LaunchSeries {
    pub launches: Vec<EndedLaunch>,
    /// Why its last launch decides nothing, if so.
    pub doubt: Option<Doubt>,
    /// What the series puts in the verdict, each with the index of its scenario.
    pub entries: Vec<(usize, Entry)>,
}

impl LaunchSeries {
    /// A series holds at most this many launches. A further repeat starts a new series.
    const MAX_LAUNCHES: usize = 16;

    pub fn can_add(&self, ended: &EndedLaunch) -> bool {
        self.launches.len() < Self::MAX_LAUNCHES
            && self
                .launches
                .iter()
                .all(|earlier| earlier.scenario == ended.scenario)
    }

    /// Judges every launch afresh, and returns why the last one failed.
    pub fn judge(&mut self, header: &Header) -> FailureCause {
        let mut odds = Odds::even();
        let mut failure_cause = FailureCause::Other;
        let mut losses = LossCounts::default();
        let mut lost_while_recovering = false;
        self.entries.clear();
        for (index, ended) in self.launches.iter().enumerate() {
            let mut found: Vec<_> = ended
                .calls
                .iter()
                .map(|(call, context)| findings(call, ended.criteria, context))
                .collect();
            let doubt = if ended.launch.can_be_repeated() {
                ended.doubt(&mut found, &mut odds, &losses, header)
            } else {
                None
            };
            let is_last = index + 1 == self.launches.len();
            let failures = || {
                found
                    .iter()
                    .flatten()
                    .filter(|finding| finding.level == Level::Fail)
            };
            let has_failure = failures().next().is_some();
            failure_cause = match doubt {
                None if failures().any(Finding::is_about_failing_over) => {
                    FailureCause::FailedToFailOver
                }
                Some(Doubt::MayBeProbe) if has_failure => FailureCause::PerhapsHitCheck,
                _ => FailureCause::Other,
            };
            let is_retry_in_doubt = is_last
                && doubt != Some(Doubt::LostPacket)
                && losses.times(Rule::NoFailover) > 0
                && !has_failure;
            if doubt.is_some_and(Doubt::is_delay) {
                losses.add(found.iter().flatten());
            }
            let believed_down = matches!(doubt, Some(Doubt::BelievedDown | Doubt::NoCall));
            lost_while_recovering |= believed_down && !is_last && ended.has_lost_a_call(&found);
            let mut entries = match doubt {
                Some(doubt) if !is_last => ended.superseded_entries(found, doubt, header),
                Some(Doubt::MetSubstitute) if odds.is_suspect() => {
                    ended.undecided_entries(found, Doubt::MayBeProbe, header)
                }
                Some(Doubt::MetSubstitute) if header.settings.exact => {
                    ended.undecided_entries(found, Doubt::MetSubstitute, header)
                }
                Some(doubt) if doubt.is_delay() && (has_failure || header.settings.strict) => {
                    ended.undecided_entries(found, doubt, header)
                }
                Some(
                    doubt @ (Doubt::MayBeProbe | Doubt::BelievedDown | Doubt::StaleConnection),
                ) => ended.undecided_entries(found, doubt, header),
                _ => ended.final_entries(found, header),
            };
            let has_passed =
                |entry: &Entry| entry.call().is_some_and(|call| call.verdict == Grade::Pass);
            if is_last && lost_while_recovering && entries.iter().any(has_passed) {
                entries.push(Entry::ScenarioFinding(loss_while_recovering()));
            }
            if is_retry_in_doubt {
                entries.push(Entry::ScenarioFinding(missing_retry()));
            }
            self.entries
                .extend(entries.into_iter().map(|entry| (ended.scenario, entry)));
            if doubt.is_none() && ended.launch.is_manual() && !is_last {
                self.entries.push((
                    ended.scenario,
                    Entry::Repeated("the tester asked for a repeat".into()),
                ));
            }
            self.doubt = doubt;
        }
        failure_cause
    }
}

/// A missing retry is serious, so a repeat that passes leaves the result inconclusive.
fn missing_retry() -> Finding {
    Rule::Ambiguous
        .finding(
            "The GMLC seemed to make no second attempt, but it did make one when the call was \
             repeated",
        )
        .because(
            "The missing attempt may have been lost in the network, if the GMLC's connect timeout \
             is about 1 s or less.",
        )
        .advice("Look for it in the GMLC's log, or capture packets on the GMLC's host.")
}

fn loss_while_recovering() -> Finding {
    Rule::LostWhileRecovering
        .finding(
            "The GMLC dropped a call, or did not retry it, soon after its health checks may have \
             hit a fault",
        )
        .because(
            "The call passed when it was repeated after a pause, but a real call at that moment \
             would have been lost. The GMLC should make both attempts even when its health checks \
             say that a server is down.",
        )
}
