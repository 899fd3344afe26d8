//! The rules on a call's attempts: how many, where and when. Every limit gets the tolerance in the
//! GMLC's favour. An upper limit runs from an attempt's `clock`, and a lower one from its
//! `start`.
//!
//! If a request is sent within 3 s of its attempt's start, every upper limit is measured from the
//! sending, and the call's 6 s leave out both attempts' time to connect. Otherwise the limits are
//! measured from the start. Whether the GMLC gave up too early is always measured from the start.

use crate::{
    journal::{Failover, FaultKind, Party},
    micros::Micros,
    services::push::calls::{ATTEMPT_LIMIT, Call, Criteria, SESSION_LIMIT},
    verdict::{Finding, Rule, attempts::Attempt},
};

/// An attempt that follows another's end by less than this was not held back on purpose.
const AT_ONCE: Micros = Micros::millis(250);

pub fn check(call: &Call, criteria: Criteria, findings: &mut Vec<Finding>) {
    findings.extend(second_attempt_came(call, criteria));
    findings.extend(second_attempt_went_to_the_right_server(call, criteria));
    findings.extend(second_attempt_was_prompt(call, criteria));
    findings.extend(there_was_no_third(call, criteria));
    findings.extend(success_ended_the_call(call, criteria));
    findings.extend(
        session_was_short(call, criteria).or_else(|| second_attempt_was_short(call, criteria)),
    );
    let judged = call.attempts.len().min(2);
    for index in 0..judged {
        findings.extend(answer_was_awaited(call, index, criteria));
    }
    findings.extend((0..judged).find_map(|index| connect_was_counted(call, index, criteria)));
    findings.extend(first_attempt_was_prompt(call, criteria));
}

fn second_attempt_came(call: &Call, criteria: Criteria) -> Option<Finding> {
    let [first] = call.attempts.as_slice() else {
        return None;
    };
    let overdue = criteria.complete || first.is_retry_overdue(criteria.now, criteria.tolerance);
    if !overdue || !first.has_failed(criteria.tolerance) {
        return None;
    }
    let target = match criteria.failover {
        Failover::Recommended => format!("the {}", first.server.other()),
        Failover::Alternate => format!("the {} again", first.server),
        Failover::Either => "either server".to_owned(),
    };
    let held = first.waiting_until(criteria.now) - first.clock;
    let cause = match first.ending().and_then(|ending| ending.status) {
        _ if first.partial_answer.is_some() && held > criteria.attempt_limit() => format!(
            "The GMLC was still waiting after {held}. Make its 3 s deadline cover the body too."
        ),
        _ if first.partial_answer.is_some() => {
            "Check that the GMLC retries after an error in reading the body.".to_owned()
        }
        Some(status @ 500..) => format!("Check that the GMLC treats {status} as a failure."),
        _ if held > criteria.attempt_limit() => {
            format!("The GMLC was still waiting after {held}, so give each attempt a 3 s deadline.")
        }
        _ => "Check that the GMLC retries after this kind of failure.".to_owned(),
    };
    let finding = Rule::NoFailover
        .finding(format!(
            "The first attempt {}, and the GMLC made no second attempt",
            first.describe_outcome()
        ))
        .because(format!(
            "The standard requires it to try {target} within 3 s."
        ))
        .advice(cause);
    Some(
        finding
            .citing(criteria.failover.clause())
            .paired(first.is_anonymous()),
    )
}

fn second_attempt_went_to_the_right_server(call: &Call, criteria: Criteria) -> Option<Finding> {
    let [first, second, rest @ ..] = call.attempts.as_slice() else {
        return None;
    };
    if criteria.failover.allows(first.server, second.server)
        || !first.has_failed(criteria.tolerance)
    {
        return None;
    }
    let cause = match criteria.failover {
        Failover::Alternate => {
            "The GMLC seems to follow the recommended process. If it is meant to, test it against \
             that process."
        }
        _ if first.stale.is_some() => {
            "Check whether the GMLC's HTTP library resends by itself when a pooled connection \
             fails. Make it check the connection before it sends instead."
        }
        _ if rest.iter().any(|later| later.server != first.server) => {
            "The GMLC did go to the other server afterwards, so check whether its HTTP library \
             retries by itself."
        }
        _ => {
            "Either the GMLC follows the alternate process, or its HTTP library retries by \
             itself. Test it against the alternate process, or turn the library's retries off."
        }
    };
    let finding = Rule::WrongServer
        .finding(format!(
            "The first attempt {}, and the second attempt went to the {}",
            first.describe_outcome(),
            second.server
        ))
        .because(format!(
            "The {} failover process requires it to go to the {}.",
            criteria.failover.name(),
            second.server.other()
        ))
        .advice(cause)
        .citing(criteria.failover.clause());
    Some(finding.paired(first.is_anonymous() || second.is_anonymous()))
}

fn second_attempt_was_prompt(call: &Call, criteria: Criteria) -> Option<Finding> {
    let [first, second, ..] = call.attempts.as_slice() else {
        return None;
    };
    let gap = second.start - first.clock;
    if gap <= criteria.attempt_limit() || first.surely_succeeded(criteria.tolerance) {
        return None;
    }
    let sending = if first.clock - first.start > AT_ONCE {
        format!(
            ", or within 3 s of when the first attempt sent its location report (here the gap was \
             {gap})"
        )
    } else {
        String::new()
    };
    let finding = Rule::LateFailover
        .finding(format!(
            "The second attempt started {} after the first attempt, which {}",
            second.start - first.start,
            first.describe_outcome()
        ))
        .because(format!(
            "It must start within 3 s of the start of the first attempt{sending}."
        ));
    let finding = with_cause_of_delay(finding, first, second, criteria);
    Some(
        finding
            .missed_by(gap - criteria.attempt_limit())
            .paired(first.is_anonymous() || second.is_anonymous()),
    )
}

/// Adds where the time between two attempts went, as far as the wire shows.
fn with_cause_of_delay(
    finding: Finding,
    first: &Attempt,
    second: &Attempt,
    criteria: Criteria,
) -> Finding {
    let left = first.waiting_until(criteria.now).min(second.start);
    let waited = left - first.clock;
    let pause = second.start - left;
    let asked = first.ending().and_then(|ending| ending.retry_after);
    let unseen = first.last_syn.is_some()
        || first
            .ending()
            .is_some_and(|ending| ending.by == Party::Unseen);
    match asked.map(|seconds| Micros::secs(seconds.into())) {
        Some(asked) if asked > ATTEMPT_LIMIT && pause + AT_ONCE >= asked => finding
            .because(format!(
                "The GMLC waited for the {asked} that the Retry-After header asked for."
            ))
            .advice("G557.5 leaves no time for that, so ignore the header."),
        _ if waited > criteria.attempt_limit() && first.last_syn.is_some() => finding
            .advice("The GMLC's connect timeout is too long. Give each attempt a 3 s deadline."),
        _ if waited > criteria.attempt_limit() && first.fault == Some(FaultKind::Drip) => finding
            .advice(
                "The GMLC's timeout is too long, or restarts whenever a byte arrives. Give each \
                 attempt a 3 s deadline.",
            ),
        _ if waited > criteria.attempt_limit() => finding
            .because(format!("The GMLC waited {waited} for the first attempt."))
            .advice("Give each attempt a 3 s deadline."),
        _ if unseen => finding.advice(
            "Check whether the GMLC's timeout is too long, or whether it pauses before the retry.",
        ),
        _ => finding
            .because(format!(
                "The GMLC paused for {pause} between the two attempts."
            ))
            .advice("Make it retry at once."),
    }
}

fn there_was_no_third(call: &Call, criteria: Criteria) -> Option<Finding> {
    let [first, second, third, ..] = call.attempts.as_slice() else {
        return None;
    };
    let count = call.attempts.len() as u64 + call.omitted_attempts;
    let identified = call
        .attempts
        .iter()
        .filter(|attempt| !attempt.is_anonymous())
        .count();
    let pause = third.start - second.waiting_until(criteria.now);
    let cause = if second.last_syn.is_none() && pause > ATTEMPT_LIMIT {
        format!(
            "The third attempt came {pause} after the second ended, so check whether the GMLC \
             queues failed reports and sends them later."
        )
    } else if first
        .answer()
        .is_some_and(|it| (300..400).contains(&it.status))
    {
        "The first attempt got a redirect, and following one is a further attempt. Check whether \
         the GMLC's HTTP library follows redirects."
            .into()
    } else if let Some(stale) = [first, second].into_iter().find(|it| it.stale.is_some()) {
        format!(
            "One attempt {}, and that counts too. Check whether the GMLC's HTTP library resends \
             by itself when a pooled connection fails.",
            stale.describe_outcome()
        )
    } else {
        "Check the GMLC's retry count, and whether its HTTP library retries by itself.".into()
    };
    let finding = Rule::TooManyAttempts
        .finding(format!("The GMLC made {count} attempts"))
        .because("The standard allows 2 at most.")
        .advice(cause);
    Some(finding.paired(identified < 3))
}

fn success_ended_the_call(call: &Call, criteria: Criteria) -> Option<Finding> {
    call.attempts.windows(2).find_map(|pair| {
        let success = &pair[0];
        let next = &pair[1];
        if !success.surely_succeeded(criteria.tolerance) {
            return None;
        }
        let (written, _) = success.end.as_ref()?;
        let reached = success.answer_reached()?;
        // A retry that overlaps the wait for a slow 200 is reported as an abandoned attempt.
        if next.committed_at() < reached && success.fault.is_some() && success.admitted.is_none() {
            return None;
        }
        let cause = if next.start < *written {
            "The extra attempt began before the 200 was sent, so check whether the GMLC sends to \
             both servers at once."
        } else if next.start - reached < AT_ONCE {
            "Check that the GMLC treats a 200 with no body as a success, and that it sends the \
             report only once."
        } else {
            "G557.5 has one location report for each call, so check whether the GMLC sends \
             updates."
        };
        let finding = Rule::NeedlessRetry
            .finding(format!(
                "An attempt {}, but the GMLC made another attempt at the {}",
                success.describe_outcome(),
                next.server
            ))
            .because("It must send nothing more after a 200.")
            .advice(cause);
        // The retry would be right if it came 3 s after the start, and before the 200 had arrived.
        // The margin says how far it was from that.
        let too_soon = ATTEMPT_LIMIT - criteria.tolerance - (next.start - success.start);
        Some(
            finding
                .missed_by(too_soon.max(next.start - reached))
                .paired(next.is_anonymous()),
        )
    })
}

fn session_was_short(call: &Call, criteria: Criteria) -> Option<Finding> {
    let first = call.first();
    let limit = SESSION_LIMIT + criteria.tolerance;
    let duration = |attempt: &Attempt| attempt.waiting_until(criteria.now) - attempt.clock;
    // The session is timed from the sending of each report, so no time to connect is counted.
    let offset = |attempt: &Attempt| attempt.start - first.clock;
    let (index, attempt) = call.attempts.iter().enumerate().find(|(_, attempt)| {
        offset(attempt) <= limit && offset(attempt) + duration(attempt) > limit
    })?;
    let finding = Rule::SessionTooLong
        .finding(format!(
            "Attempt {}, at the {}, was still waiting {} after the first attempt began",
            index + 1,
            attempt.server,
            attempt.waiting_until(criteria.now) - first.start
        ))
        .because("The standard allows 6 s in all.")
        .advice(
            "Check that each attempt has a 3 s deadline, and that the GMLC closes the connection \
             at that deadline.",
        );
    Some(
        finding
            .missed_by(overrun(
                attempt,
                offset(attempt) + duration(attempt) - limit,
            ))
            .paired(attempt.is_anonymous() || (first.is_anonymous() && duration(attempt) <= limit)),
    )
}

/// How far the GMLC is known to have overrun a limit. That is zero if it was never seen to leave,
/// because its RST may have been lost, and a RST is never sent again.
fn overrun(attempt: &Attempt, apparent: Micros) -> Micros {
    let was_seen_to_end = attempt
        .ending()
        .is_some_and(|ending| ending.by != Party::Simulator);
    if was_seen_to_end || attempt.last_syn.is_some() {
        apparent
    } else {
        Micros::ZERO
    }
}

/// Whether the attempt is known to be part of the call. A mere warning is not given on the strength
/// of a guessed pairing.
pub(super) fn surely_belongs_to(call: &Call, attempt: &Attempt) -> bool {
    (call.launch.is_some() && !call.is_placed()) || !attempt.is_anonymous()
}

fn second_attempt_was_short(call: &Call, criteria: Criteria) -> Option<Finding> {
    let second = call
        .attempts
        .get(1)
        .filter(|second| surely_belongs_to(call, second))?;
    let held = second.waiting_until(criteria.now) - second.clock;
    if held <= criteria.attempt_limit() {
        return None;
    }
    let finding = Rule::LongSecondAttempt
        .finding(format!("The GMLC waited {held} on its second attempt"))
        .because(
            "Each attempt should take 3 s at most, even if the first attempt left some of the 6 s \
             unused.",
        )
        .advice("Give the second attempt its own 3 s deadline.");
    let margin = overrun(second, held - criteria.attempt_limit());
    Some(finding.missed_by(margin))
}

fn connect_was_counted(call: &Call, index: usize, criteria: Criteria) -> Option<Finding> {
    let attempt = &call.attempts[index];
    let retry = call.attempts.get(1).filter(|retry| {
        index == 0
            && !attempt.surely_succeeded(criteria.tolerance)
            && surely_belongs_to(call, retry)
    });
    let over = retry.map_or(attempt.waiting_until(criteria.now), |retry| retry.start);
    let from_start = over - attempt.start;
    let from_sending = over - attempt.clock;
    if from_start <= criteria.attempt_limit() || from_sending > criteria.attempt_limit() {
        return None;
    }
    let finding = Rule::ConnectNotCounted
        .finding(format!(
            "Attempt {} took {from_start} including the time to connect, and {from_sending} from \
             when it sent its location report",
            index + 1
        ))
        .because(
            "The standard lets the 3 s limit count from sending (D.1.2), so this is allowed. But \
             3.3.2 can be read as including the time to connect, and the location may arrive too \
             late.",
        )
        .advice("Set one 3 s deadline for the whole attempt.");
    Some(finding.missed_by(from_start - criteria.attempt_limit()))
}

fn answer_was_awaited(call: &Call, index: usize, criteria: Criteria) -> Option<Finding> {
    let attempt = &call.attempts[index];
    let shortest_timeout = ATTEMPT_LIMIT - criteria.tolerance;
    let sent = attempt.report.as_ref()?.sent;
    // Only a fault keeps the GMLC waiting for its answer.
    attempt.fault.as_ref()?;
    // Once it has the status, it need not wait for the body.
    if attempt.partial_answer.is_some() {
        return None;
    }
    let ended = |by| {
        attempt
            .end
            .as_ref()
            .filter(|(_, ending)| ending.by == by)
            .map(|(time, _)| *time)
    };
    let ok_was_coming = attempt.is_worth_waiting_for(criteria.tolerance);
    // A retry that starts while a 200 is on its way has not waited for it.
    let answered = match attempt.status_within(Micros::MAX) {
        Some(200) => attempt.answer_reached(),
        _ => ended(Party::Server),
    };
    let retry = call
        .attempts
        .get(index + 1)
        .filter(|next| ok_was_coming || surely_belongs_to(call, next));
    let retried = retry.map(Attempt::committed_at).filter(|time| {
        (*time >= sent || attempt.admitted.is_none()) && answered.is_none_or(|end| *time < end)
    });
    let early = |time: &Micros| {
        *time - attempt.start < shortest_timeout
            && *time - call.first().start < SESSION_LIMIT - criteria.tolerance
    };
    let left = ended(Party::Sender).filter(early);
    let waited = left.or(retried.filter(early))? - attempt.start;
    let (did, cause) = match left {
        _ if attempt.interim.is_some_and(|head| {
            attempt.start + waited - head.at < AT_ONCE + attempt.round_trip
        }) =>
        {
            (
                "gave up",
                "That was just after a 1xx. Make it skip any 1xx, and wait for the answer that \
                 follows.",
            )
        }
        Some(_) => ("gave up", "Raise its timeout to 3 s."),
        None => (
            "retried",
            "Make it wait for the answer or the 3 s timeout before it retries.",
        ),
    };
    let seen = format!(
        "The GMLC sent its location report to the {}, then {did} after {waited}",
        attempt.server
    );
    // D.1.2 asks for the wait only of the first attempt. Table 7 gives the second its 3 s.
    let clause = if index == 0 { "D.1.2" } else { "Table 7" };
    let finding = if ok_was_coming {
        Rule::AbandonedAttempt
            .finding(format!("{seen}, although a 200 would have arrived in time"))
            .because("It must wait 3 s for an answer.")
            .advice(cause)
    } else {
        Rule::EarlyFailover
            .finding(seen)
            .because("It should wait 3 s for an answer, or it will miss a slow 200.")
            .advice(cause)
    };
    Some(
        finding
            .citing(clause)
            .missed_by(shortest_timeout - waited)
            .paired(left.is_none() && retry.is_some_and(Attempt::is_anonymous)),
    )
}

fn first_attempt_was_prompt(call: &Call, criteria: Criteria) -> Option<Finding> {
    let launch = call.launch.as_ref()?;
    let wait = call.first().start - call.first().round_trip / 2 - call.launched()?;
    let cause = match launch.given.len() {
        1 => "The time includes your command's own start-up, so check whether the delay is there \
              or in the GMLC."
            .to_owned(),
        calls => format!(
            "This was one of {calls} calls placed at once, so check how many calls the GMLC can \
             handle at the same time (sessions, in Table 7)."
        ),
    };
    if wait <= criteria.attempt_limit() {
        return None;
    }
    let finding = Rule::LateFirstAttempt
        .finding(format!(
            "The first attempt came {wait} after the call was placed"
        ))
        .because("It should come within 3 s.")
        .advice(cause);
    Some(finding.missed_by(wait - criteria.attempt_limit()))
}
