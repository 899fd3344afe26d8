//! The rules on what a call's attempts carried: certificates and reports.

use crate::{
    journal::TlsFault,
    micros::Micros,
    services::push::calls::{Call, Criteria, SESSION_LIMIT},
    verdict::{
        Finding, Rule, Statement,
        attempts::{Attempt, Report},
        location::{Datum, Remark, Shape},
        remarks_with_rules,
    },
};

/// How far a report's time may be from its arrival (Table 1 asks for a clock on UTC).
const SKEW_LIMIT: Micros = Micros::secs(5);

pub fn check(call: &Call, criteria: Criteria, findings: &mut Vec<Finding>) {
    let tolerance = criteria.tolerance;
    let reports = || {
        call.attempts
            .iter()
            .filter_map(|attempt| attempt.report.as_ref())
    };
    findings.extend(
        call.attempts
            .iter()
            .find_map(|attempt| unscripted_failure(call, attempt, tolerance)),
    );
    findings.extend(call.attempts.iter().enumerate().find_map(bad_certificate));
    if criteria.https {
        findings.extend(call.attempts.iter().find_map(cleartext_report));
    }
    let remarks = reports().flat_map(|it| remarks_with_rules(&it.reading, Rule::InvalidReport));
    for (remark, rule) in remarks {
        let finding = finding_from(remark, rule);
        if !findings.contains(&finding) {
            findings.push(finding);
        }
    }
    if !call.is_notice() {
        findings.extend(wrong_subscriber(call));
        findings.extend(changed_position(reports()));
        findings.extend(
            reports()
                .next()
                .and_then(|report| clock_skew(call, report, tolerance)),
        );
    }
}

/// Makes a sentence of a remark on a location report, which by itself gives only a place and a cause.
fn finding_from(remark: &Remark, rule: Rule) -> Finding {
    let introduction = if rule == Rule::InvalidReport {
        "ECLIPS cannot store the location report"
    } else {
        "The location report differs from what G557.5 specifies"
    };
    let mut seen = Statement::new(format!("{introduction}: {remark}"));
    if remark.is_question {
        seen = seen.without_full_stop();
    }
    rule.finding(seen).citing(remark.clause)
}

/// An attempt that failed before its report, with no fault to explain it.
fn unscripted_failure(call: &Call, attempt: &Attempt, tolerance: Micros) -> Option<Finding> {
    if attempt.report.is_some() || attempt.stale.is_some() || attempt.was_left_at_renewal() {
        return None;
    }
    let ending = attempt.ending()?;
    let server = attempt.server;
    let cause = Statement::from(ending.cause.as_ref()?);
    let failed = |what: String| {
        cause.introduced_by(&format!("{what} failed although no fault was scripted: "))
    };
    if ending.rejected {
        let seen = failed(format!("The TLS handshake with the {server}"));
        return Some(Rule::TlsRejected.finding(seen));
    }
    (attempt.fault.is_none() && call.delivery(tolerance).is_none()).then(|| {
        Rule::Ambiguous
            .finding(failed(format!("An attempt at the {server}")))
            .advice("Look for the reason in the GMLC's log.")
    })
}

fn bad_certificate((index, attempt): (usize, &Attempt)) -> Option<Finding> {
    let fault = attempt.report.as_ref()?.bad_certificate?;
    Some(
        Rule::AcceptedBadCertificate
            .finding(format!(
                "The GMLC sent its location report to the {}, although that server's certificate \
                 was bad ({})",
                attempt.server,
                fault.name()
            ))
            .because("It must end the TLS handshake instead.")
            .advice(format!(
                "Make it verify the server's {} on attempt {}.",
                if fault == TlsFault::WrongHost {
                    "host name"
                } else {
                    "certificate"
                },
                index + 1
            )),
    )
}

fn cleartext_report(attempt: &Attempt) -> Option<Finding> {
    if attempt.https || attempt.report.is_none() {
        return None;
    }
    Some(
        Rule::CleartextReport
            .finding(format!(
                "The GMLC sent a location report to the {} over plain HTTP, in a test of HTTPS",
                attempt.server
            ))
            .because("Real locations must be sent over HTTPS.")
            .advice(
                "Check that both of its URLs begin with https://, and that it never falls back to \
                 HTTP.",
            ),
    )
}

fn wrong_subscriber(call: &Call) -> Option<Finding> {
    let expected = &call.launch.as_ref()?.expected;
    let mut subscribers = call
        .attempts
        .iter()
        .filter_map(Attempt::identity)
        .map(|identity| &identity.key.0);
    let first = subscribers.next()?;
    let seen = match (subscribers.find(|other| *other != first), expected.first()) {
        (Some(other), _) => Statement::new(format!(
            "The first attempt gave the caller's number as {first}, but the retry gave {other}"
        ))
        .because("Both attempts must give the same number."),
        (None, Some(wanted)) if !expected.contains(first) => {
            let or = if expected.len() > 1 {
                ", or another of the expected numbers"
            } else {
                ""
            };
            Statement::new(format!(
                "The location report gave the caller's number as {first}, but it should have been \
                 {wanted}{or}"
            ))
        }
        _ => return None,
    };
    Some(Rule::WrongSubscriber.finding(seen).advice(
        "The emergency operator looks up the location by that number, so check what the GMLC puts \
         in <msid>.",
    ))
}

fn changed_position<'a>(reports: impl Iterator<Item = &'a Report>) -> Option<Finding> {
    let mut places = reports
        .filter_map(|report| report.reading.positions.first())
        .map(|position| (position.datum, position.shape.as_ref()));
    let first = places.next()?;
    let other = places.find(|place| *place != first)?;
    let describe = |place: (Option<Datum>, Option<&Shape>)| match place {
        (Some(datum), Some(shape)) => format!("{shape} ({})", datum.name()),
        _ => "no position".to_owned(),
    };
    let first = describe(first);
    let other = describe(other);
    Some(
        Rule::ChangedReport
            .finding(format!(
                "The position changed between attempts, from {first} to {other}"
            ))
            .because("The retry should carry the same position.")
            .advice("Check whether the GMLC locates the caller again before it retries."),
    )
}

fn clock_skew(call: &Call, report: &Report, tolerance: Micros) -> Option<Finding> {
    let stamp = report.reading.positions.first()?.time?;
    // The stamp is cut to whole seconds, so the arrival is too.
    let ahead = stamp.as_second() - report.wall.as_second();
    let size = ahead.unsigned_abs();
    // The report may have been written as the call began, and then been held up by our faults. In
    // a group, it is not certain which attempt came first.
    let began = match call.launched() {
        Some(placed) if call.is_placed() => placed,
        _ => call.first().start,
    };
    let held_up = if ahead < 0 {
        (report.sent - began).min(SESSION_LIMIT)
    } else {
        Micros::ZERO
    };
    if Micros(size.saturating_mul(1_000_000)) <= SKEW_LIMIT + tolerance + held_up {
        return None;
    }
    let cause = if let Some(quarters) = time_zone_quarter_hours(size) {
        format!(
            "The difference matches a time-zone offset ({}:{:02}), so the utc_off attribute is \
             probably missing or wrong.",
            quarters / 4,
            quarters % 4 * 15
        )
    } else {
        "Check the GMLC's clock, and check that it writes the time at which it sends the report."
            .to_owned()
    };
    let side = if ahead > 0 { "after" } else { "before" };
    Some(
        Rule::ClockSkew
            .finding(format!(
                "The time in the location report, {stamp}, is {size} s {side} the time that the \
                 report arrived"
            ))
            .because("The two should be within 5 s of each other.")
            .advice(cause),
    )
}

/// The time-zone offset, in quarters of an hour, that a skew of this many seconds matches. Offsets
/// from half an hour to 14 hours are recognised.
fn time_zone_quarter_hours(skew: u64) -> Option<u64> {
    const QUARTER_HOUR: u64 = 15 * 60;
    const MAX_ERROR: u64 = 10;
    let quarters = (skew + QUARTER_HOUR / 2) / QUARTER_HOUR;
    let is_close = skew.abs_diff(quarters * QUARTER_HOUR) <= MAX_ERROR;
    (is_close && (2..=14 * 4).contains(&quarters)).then_some(quarters)
}
