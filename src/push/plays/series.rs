//! A launch and its repeats, weighed together. A sure failure always stands; only a result that
//! is in doubt gives way to a later play.

use super::{health::FailureCause, odds::Odds, play::EndedPlay, repeats::Repeats};
use crate::{
    journal::Header,
    push::rules::findings,
    service::Doubt,
    verdict::{Entry, Finding, Level, Rule},
};

/// A missing retry is serious, so a later play that passes leaves the result inconclusive.
const MISSING_RETRY: &str = "In one play no retry came, and in a later play one did. The first may have been lost on the \
     way, if the GMLC's connect timeout is about 1 s or less. Look in the GMLC's log, or take a \
     capture on its host.";

#[derive(Default)]
pub struct Series {
    pub plays: Vec<EndedPlay>,
    /// Why its last play decides nothing, if so.
    pub doubt: Option<Doubt>,
    entries: Vec<(usize, Entry)>,
}

impl Series {
    /// Repeats past this many start a series of their own.
    const MAX_PLAYS: usize = 16;

    pub fn takes(&self, played: &EndedPlay) -> bool {
        self.plays.len() < Self::MAX_PLAYS
            && self.plays.iter().all(|it| it.scenario == played.scenario)
    }

    pub fn entries(&self) -> impl DoubleEndedIterator<Item = (usize, &Entry)> {
        self.entries
            .iter()
            .map(|(scenario, entry)| (*scenario, entry))
    }

    pub fn judge(&mut self, header: &Header) -> FailureCause {
        let (mut odds, mut failure_cause) = (Odds::even(), FailureCause::Other);
        let mut repeats = Repeats::default();
        self.entries.clear();
        for (index, played) in self.plays.iter().enumerate() {
            let mut found: Vec<_> = played
                .calls
                .iter()
                .map(|(call, it)| findings(call, played.criteria, it))
                .collect();
            let doubt = played
                .launch
                .play
                .as_ref()
                .and_then(|_| played.doubt(&mut found, &mut odds, &repeats, header));
            let is_last = index + 1 == self.plays.len();
            let failures = || found.iter().flatten().filter(|it| it.level == Level::Fail);
            failure_cause = match doubt {
                None if failures().any(Finding::is_about_failing_over) => {
                    FailureCause::FailedToFailOver
                }
                Some(Doubt::Background) if failures().count() > 0 => FailureCause::PerhapsHitCheck,
                _ => FailureCause::Other,
            };
            let is_retry_in_doubt = is_last
                && doubt != Some(Doubt::LostPacket)
                && repeats.has_seen(Rule::NoFailover)
                && failures().count() == 0;
            if doubt == Some(Doubt::LostPacket) {
                repeats.add(found.iter().flatten());
            }
            let mut entries = match doubt {
                Some(doubt) if !is_last => played.set_aside(found, doubt, header),
                Some(Doubt::LetIn) if odds.is_suspect() => {
                    played.leave_open(found, Doubt::Background, header)
                }
                Some(Doubt::LetIn) if header.settings.exact => {
                    played.leave_open(found, Doubt::LetIn, header)
                }
                Some(Doubt::LostPacket) if failures().count() > 0 || header.settings.strict => {
                    played.leave_open(found, Doubt::LostPacket, header)
                }
                Some(doubt @ (Doubt::Background | Doubt::BelievedDown)) => {
                    played.leave_open(found, doubt, header)
                }
                _ => played.stand(found, header),
            };
            if is_retry_in_doubt {
                entries.push(Entry::Remark(Rule::Ambiguous.finding(MISSING_RETRY)));
            }
            self.entries
                .extend(entries.into_iter().map(|entry| (played.scenario, entry)));
            if doubt.is_none() && played.launch.is_manual() && !is_last {
                self.entries.push((
                    played.scenario,
                    Entry::Repeat("the tester asked for it".into()),
                ));
            }
            self.doubt = doubt;
        }
        failure_cause
    }
}
