//! The rules on what a call's attempts carried: certificates and reports.

use crate::{
    calls::{Attempt, Report},
    journal::TlsFault,
    location::{Datum, Shape},
    micros::Micros,
    push::calls::Call,
    verdict::{Finding, Rule, findings_on},
};

/// How far a report's time may be from its arrival (Table 1 asks for a clock on UTC).
const SKEW_LIMIT: Micros = Micros::secs(5);

pub fn check(call: &Call, tolerance: Micros, findings: &mut Vec<Finding>) {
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
    for finding in reports().flat_map(|report| findings_on(&report.reading, Rule::InvalidReport)) {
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
                .and_then(|report| clock_skew(report, tolerance)),
        );
    }
}

/// An attempt that failed before its report, with no fault to explain it.
fn unscripted_failure(call: &Call, attempt: &Attempt, tolerance: Micros) -> Option<Finding> {
    if attempt.report.is_some() {
        return None;
    }
    let ending = attempt.ending()?;
    let server = attempt.server;
    let cause = ending.cause.as_ref()?;
    if ending.rejected {
        let message =
            format!("The TLS handshake with the {server} failed, with no fault scripted: {cause}.");
        return Some(Rule::TlsRejected.finding(message));
    }
    (attempt.fault.is_none() && call.delivery(tolerance).is_none()).then(|| {
        Rule::Ambiguous.finding(format!(
            "An attempt at the {server} failed with no fault scripted: {cause}. Look in the \
             GMLC's log for why."
        ))
    })
}

fn bad_certificate((index, attempt): (usize, &Attempt)) -> Option<Finding> {
    let fault = attempt.report.as_ref()?.bad_certificate?;
    Some(Rule::AcceptedBadCertificate.finding(format!(
        "The GMLC sent its report to the {}, whose certificate was bad ({}). Expected it to \
         end the handshake. It does not check the {} on attempt {}.",
        attempt.server,
        fault.name(),
        if fault == TlsFault::WrongHost {
            "host name"
        } else {
            "certificate"
        },
        index + 1,
    )))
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
        (Some(other), _) => {
            format!(
                "The first attempt was from {first}, and the retry from {other}. Expected one \
                 subscriber."
            )
        }
        (None, Some(wanted)) if !expected.contains(first) => {
            let or = if expected.len() > 1 {
                ", or another of the numbers given"
            } else {
                ""
            };
            format!("The report was from {first}. Expected {wanted}{or}.")
        }
        _ => return None,
    };
    Some(Rule::WrongSubscriber.finding(format!(
        "{seen} The operator looks a location up by the caller's number."
    )))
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
    Some(Rule::ChangedReport.finding(format!(
        "The first attempt carried {first} and the retry {other}. Expected the same. The GMLC \
         seems to locate the caller again."
    )))
}

fn clock_skew(report: &Report, tolerance: Micros) -> Option<Finding> {
    let stamp = report.reading.positions.first()?.time?;
    // The stamp is cut to whole seconds, so the arrival is too.
    let ahead = stamp.as_second() - report.wall.as_second();
    let size = ahead.unsigned_abs();
    if Micros(size.saturating_mul(1_000_000)) <= SKEW_LIMIT + tolerance {
        return None;
    }
    let cause = if let Some(quarters) = time_zone_quarter_hours(size) {
        format!(
            "That is a whole time-zone offset ({}:{:02}): utc_off is probably missing or wrong.",
            quarters / 4,
            quarters % 4 * 15
        )
    } else {
        "Check the GMLC's clock, and that it stamps the time of sending.".to_owned()
    };
    let side = if ahead > 0 { "after" } else { "before" };
    Some(Rule::ClockSkew.finding(format!(
        "The report's time, {stamp}, is {size} s {side} its arrival. Expected 5 s at most. {cause}"
    )))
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
