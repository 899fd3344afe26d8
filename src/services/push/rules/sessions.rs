//! Whether a call had to wait behind others, in a GMLC that should have had a session for it.

use crate::{
    journal::Settings,
    micros::Micros,
    services::push::calls::{Call, Criteria, PlacedCall},
    text::count,
    verdict::{Finding, Level, Rule},
};

/// A call that was waiting for a session begins within this long of another attempt's end.
const HAND_OVER: Micros = Micros::secs(1);

/// `others` are the calls of its group. `usual_wait` is the longest that a first attempt has taken
/// with no other call ahead of it.
pub fn waited_behind_others<'a>(
    call: &Call,
    others: impl Iterator<Item = &'a PlacedCall> + Clone,
    usual_wait: Micros,
    criteria: Criteria,
    settings: &Settings,
) -> Option<Finding> {
    let placed_at = call.launched()?;
    let first = call.first();
    let wait = first.start - first.round_trip / 2 - placed_at;
    let queued = wait - usual_wait;
    if queued <= criteria.attempt_limit() {
        return None;
    }
    let others = others.filter(|other| other.id != call.id);
    let ends = |other: &'a PlacedCall| {
        other
            .attempts
            .iter()
            .map(|it| it.waiting_until(criteria.now))
    };
    let hand_over = first.start - HAND_OVER..=first.start + criteria.tolerance;
    let followed_another = others
        .clone()
        .flat_map(ends)
        .any(|end| hand_over.contains(&end));
    let is_ahead = |other: &&'a PlacedCall| {
        other.placed_at() <= placed_at && ends(other).any(|end| end > placed_at)
    };
    let ahead = others.filter(is_ahead).count() as u64;
    let sessions = settings.sessions();
    // The wait is excused if there were more calls than the GMLC is built for (3.3.3 note 3(b)).
    if !followed_another || !(1..sessions.into()).contains(&ahead) {
        return None;
    }
    let mut finding = Rule::TooFewSessions
        .finding(format!(
            "The first attempt started {wait} after the call was placed, because it waited behind \
             {}",
            count(ahead, "other call")
        ))
        .because(format!(
            "With up to {sessions} calls at once, each must start within 3 s."
        ))
        .advice("Check the GMLC's limits on connections and workers.")
        .missed_by(queued - criteria.attempt_limit());
    if settings.sessions.is_none() {
        finding.level = Level::Warn;
        finding.text.add_explanation(
            "This is only a warning until you set --sessions to the number of simultaneous calls \
             that the GMLC is built for (Table 7).",
        );
    }
    Some(finding)
}
