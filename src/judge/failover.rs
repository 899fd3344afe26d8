//! The rules on a call's attempts: how many, where and when. Every limit gets the tolerance in the
//! GMLC's favour.

use super::{
    Finding, Rule,
    call::{ATTEMPT_LIMIT, Attempt, Call, SESSION_LIMIT},
};
use crate::{
    journal::{Outcome, Party},
    micros::Micros,
    scenario::Failover,
};

/// The terms on which a call is judged.
#[derive(Clone, Copy)]
pub struct Terms {
    pub failover: Failover,
    pub tolerance: Micros,
    pub now: Micros,
    /// Whether the call was watched to its end, rather than up to `now`.
    pub complete: bool,
}

pub fn check(call: &Call, terms: Terms, findings: &mut Vec<Finding>) {
    findings.extend(second_attempt_came(call, terms));
    findings.extend(second_attempt_went_to_the_right_server(call, terms));
    findings.extend(second_attempt_was_prompt(call, terms));
    findings.extend(there_was_no_third(call));
    findings.extend(success_ended_the_call(call, terms));
    findings.extend(session_was_short(call, terms));
    findings.extend(
        (0..call.attempts.len().min(2)).filter_map(|index| answer_was_awaited(call, index, terms)),
    );
    findings.extend(first_attempt_was_prompt(call, terms));
}

/// Whether the standard asks for a retry. It gives meaning only to 200 and 5xx (Table 10).
pub fn has_failed(attempt: &Attempt, tolerance: Micros) -> bool {
    attempt.status_within(ATTEMPT_LIMIT + tolerance).is_none_or(|status| status >= 500)
}

fn second_attempt_came(call: &Call, terms: Terms) -> Option<Finding> {
    let [first] = call.attempts.as_slice() else { return None };
    let overdue = terms.complete || terms.now - first.start > ATTEMPT_LIMIT + terms.tolerance;
    if !overdue || !has_failed(first, terms.tolerance) {
        return None;
    }
    let target = match terms.failover {
        Failover::Recommended => format!("at the {}", first.server.other()),
        Failover::Alternate => format!("at the {} again", first.server),
        Failover::Either => "at either server".to_owned(),
    };
    let cause = match (first.outcome(), first.ending().and_then(|ending| ending.status)) {
        (_, Some(500..)) => "Check that every 5xx status counts as a failure.",
        (Outcome::Answered | Outcome::Silent | Outcome::Dropped, _) => {
            "Check that one 3 s deadline covers the whole attempt, and leads to a retry."
        }
        _ => "Check that every connection or protocol error leads to a retry.",
    };
    let message = format!(
        "The first attempt {}, and no second came. Expected one {target} within 3 s. {cause}",
        first.fate()
    );
    Some(
        Rule::NoFailover
            .finding(message)
            .citing(terms.failover.clause())
            .paired(first.is_anonymous()),
    )
}

fn second_attempt_went_to_the_right_server(call: &Call, terms: Terms) -> Option<Finding> {
    let [first, second, ..] = call.attempts.as_slice() else { return None };
    if terms.failover.allows(first.server, second.server) || !has_failed(first, terms.tolerance) {
        return None;
    }
    let (process, other) = match terms.failover {
        Failover::Alternate => ("alternate", "recommended"),
        _ => ("recommended", "alternate"),
    };
    let message = format!(
        "The first attempt {}, and the second went to the {}. The {process} process expects the {}. \
         Either the GMLC follows the {other} process, or its HTTP library retried by itself.",
        first.fate(),
        second.server,
        second.server.other(),
    );
    let finding = Rule::WrongServer.finding(message).citing(terms.failover.clause());
    Some(finding.paired(first.is_anonymous() || second.is_anonymous()))
}

fn second_attempt_was_prompt(call: &Call, terms: Terms) -> Option<Finding> {
    let [first, second, ..] = call.attempts.as_slice() else { return None };
    let (gap, limit) = (second.start - first.start, ATTEMPT_LIMIT + terms.tolerance);
    if gap <= limit || first.status_within(ATTEMPT_LIMIT - terms.tolerance) == Some(200) {
        return None;
    }
    let cause = match (first.admitted, first.waiting_until(terms.now) - first.start > limit) {
        (Some(_), true) => {
            "Connecting and reading seem to have separate timers: use one deadline for both."
        }
        (None, true) => "The timeout is too long, or restarts whenever a byte arrives.",
        (_, false) if first.outcome() == Outcome::Dropped => {
            "The connect timeout is too long, or there is a pause before the retry."
        }
        (_, false) => "There seems to be a pause or back-off before the retry.",
    };
    let message = format!(
        "The second attempt started {gap} after the first, which {}. Expected 3 s at most. {cause}",
        first.fate()
    );
    Some(Rule::LateFailover.finding(message).paired(first.is_anonymous() || second.is_anonymous()))
}

fn there_was_no_third(call: &Call) -> Option<Finding> {
    let count = call.attempts.len() as u64 + call.unlisted;
    let identified = call.attempts.iter().filter(|attempt| !attempt.is_anonymous()).count();
    (count > 2).then(|| {
        let other = match call.launched.is_some() && call.attempts.iter().skip(2).all(Attempt::is_anonymous) {
            true => " If the later ones were release notices, play `healthy` first; COMMAND must place one call only.",
            false => "",
        };
        let message = format!("There were {count} attempts. Expected 2 at most. Check the retry count, and whether the HTTP library retries by itself.{other}");
        Rule::TooManyAttempts.finding(message).paired(identified < 3)
    })
}

fn success_ended_the_call(call: &Call, terms: Terms) -> Option<Finding> {
    call.attempts.windows(2).find_map(|pair| {
        let (success, next) = (&pair[0], &pair[1]);
        // One that overlaps the wait for the 200 is an abandoned attempt instead.
        let overlapped = next.committed() < success.end.as_ref()?.0 && success.fault.is_some() && success.admitted.is_none();
        (success.status_within(ATTEMPT_LIMIT - terms.tolerance) == Some(200) && !overlapped).then(|| {
            let message = format!(
                "An attempt {}, yet another went to the {}. Expected nothing more. \
                 Check that a 200 with no body counts as success, that the servers are not both sent to at once, and that no update follows.",
                success.fate(),
                next.server
            );
            Rule::NeedlessRetry.finding(message).paired(next.is_anonymous())
        })
    })
}

fn session_was_short(call: &Call, terms: Terms) -> Option<Finding> {
    let (first, limit) = (call.first(), SESSION_LIMIT + terms.tolerance);
    let held = |attempt: &Attempt| attempt.waiting_until(terms.now) - first.start;
    let (index, attempt) = call
        .attempts
        .iter()
        .enumerate()
        .find(|(_, attempt)| attempt.start - first.start <= limit && held(attempt) > limit)?;
    let message = format!(
        "Attempt {}, at the {}, was still waiting {} after the first began. Expected 6 s at most. \
         Check that each attempt has a 3 s deadline that closes its connection.",
        index + 1,
        attempt.server,
        held(attempt),
    );
    let too_long_alone = attempt.waiting_until(terms.now) - attempt.start > limit;
    Some(
        Rule::SessionTooLong
            .finding(message)
            .paired(attempt.is_anonymous() || (first.is_anonymous() && !too_long_alone)),
    )
}

fn answer_was_awaited(call: &Call, index: usize, terms: Terms) -> Option<Finding> {
    let (attempt, patience) = (&call.attempts[index], ATTEMPT_LIMIT - terms.tolerance);
    let sent = attempt.report.as_ref()?.sent;
    attempt.fault.as_ref()?;
    let ended = |by| attempt.end.as_ref().filter(|(_, ending)| ending.by == by).map(|(t, _)| *t);
    let due = attempt.ok_due_within(patience);
    // A guessed pairing is too little to hang a mere warning on.
    let retry = call
        .attempts
        .get(index + 1)
        .filter(|next| due || call.launched.is_some() || !next.is_anonymous());
    let retried = retry.map(Attempt::committed).filter(|t| {
        (*t >= sent || attempt.admitted.is_none())
            && ended(Party::Server).is_none_or(|end| *t < end)
    });
    let early = |t: &Micros| {
        *t - attempt.start < patience && *t - call.first().start < SESSION_LIMIT - terms.tolerance
    };
    let left = ended(Party::Gmlc).filter(early);
    let waited = left.or(retried.filter(early))? - attempt.start;
    let seen = format!(
        "The GMLC sent its report to the {}, then {} after {waited}",
        attempt.server,
        if left.is_some() { "left" } else { "retried" }
    );
    let finding = match due {
        true => Rule::AbandonedAttempt.finding(format!("{seen}, though a 200 was coming in time. Expected it to wait 3 s. Its timeout is too short.")),
        false => Rule::EarlyFailover.finding(format!("{seen}. Expected it to wait 3 s: a slow 200 would be missed. Its timeout is too short.")),
    };
    Some(finding.paired(left.is_none() && retry.is_some_and(Attempt::is_anonymous)))
}

fn first_attempt_was_prompt(call: &Call, terms: Terms) -> Option<Finding> {
    let wait = call.first().start - call.launched?;
    (wait > ATTEMPT_LIMIT + terms.tolerance).then(|| {
        Rule::LateFirstAttempt.finding(format!(
            "The first attempt came {wait} after COMMAND was launched. Expected 3 s at most. This includes COMMAND's own start-up."
        ))
    })
}
