//! What became of the calls, in words that every report shares.

use crate::{
    journal::Outcome,
    micros::Micros,
    services,
    text::count,
    verdict::{ArrowKind, AttemptRecord, CallRecord, CallResult, Delivery, Summary, Totals},
};

/// The most attempts that are named in saying why a call was undeliverable.
const MAX_ATTEMPTS_NAMED: usize = 3;

fn is_undeliverable(call: &CallRecord) -> bool {
    !call.is_notice() && !call.is_superseded() && CallResult::of(call) == CallResult::Undeliverable
}

/// What became of a call's report.
pub fn fate(call: &CallRecord) -> &'static str {
    if call.delivery == Delivery::Lost && is_undeliverable(call) {
        return "undeliverable";
    }
    services::wording(call.service).fate(call.delivery)
}

/// A sentence that says what stopped the call, if it was undeliverable.
pub fn why_undeliverable(call: &CallRecord) -> Option<String> {
    if !is_undeliverable(call) {
        return None;
    }
    let named = call.attempts.iter().take(MAX_ATTEMPTS_NAMED);
    let faults: Vec<_> = named.map(|it| (it.server, what_it_met(call, it))).collect();
    Some(match faults.as_slice() {
        [] => "Neither server would accept a connection.".to_owned(),
        [(first, fault), (second, same)] if fault == same && first == second => {
            format!("The {first} {fault}, twice.")
        }
        [(_, fault), (_, same)] if fault == same => format!("Both servers {fault}."),
        _ => {
            let describe = |(server, fault): &(_, _)| format!("{server} {fault}");
            let mut steps: Vec<_> = faults.iter().map(describe).collect();
            if call.attempts.len() > MAX_ATTEMPTS_NAMED {
                steps.push("remaining attempts failed too".to_owned());
            }
            format!("The {}.", steps.join(", then the "))
        }
    })
}

/// What the server did to an attempt that failed.
fn what_it_met(call: &CallRecord, attempt: &AttemptRecord) -> String {
    let words = match attempt.outcome {
        Outcome::Answered => {
            let wording = services::wording(call.service);
            match attempt.status.and_then(|it| wording.status_arrow(it)) {
                Some((ArrowKind::Success, _)) => "answered too late",
                Some((_, status)) => return format!("answered {status}"),
                None => "answered with an error",
            }
        }
        Outcome::Refused => "refused the connection",
        Outcome::Dropped => "could not be reached",
        Outcome::Silent => "gave no complete answer in time",
        Outcome::Reset => "reset the connection",
        Outcome::Closed if attempt.stale => "had already closed the connection",
        Outcome::Closed => "closed the connection",
        Outcome::Garbled => "gave a broken answer",
        Outcome::TlsFailed => "failed the TLS handshake",
        Outcome::BindRejected => "rejected the bind",
    };
    words.to_owned()
}

/// How many calls could be delivered. A call that is lost or undecided may not have shown whether
/// both servers would have failed it, so with any of those the count is an upper limit.
pub fn deliverable(totals: &Totals) -> String {
    if totals.delivered == totals.deliverable {
        totals.deliverable.to_string()
    } else {
        format!("up to {}", totals.deliverable)
    }
}

/// The counts of a run's calls, and Table 9's figures, each with its label.
pub fn figures(summary: &Summary) -> Vec<(&'static str, String)> {
    let totals = &summary.totals;
    let mut figures = vec![("Calls", totals.calls.to_string())];
    if totals.undeliverable > 0 {
        let calls = totals.undeliverable;
        figures.push((
            "Undeliverable",
            format!("{calls}, made to fail by the test itself"),
        ));
    }
    figures.push(("Could be delivered", deliverable(totals)));
    figures.push(("Delivered", totals.delivered.to_string()));
    figures.push((
        "On the second attempt",
        totals.delivered_on_second_attempt.to_string(),
    ));
    for (label, calls) in [
        ("Lost", totals.lost),
        ("Undecided", totals.undecided),
        ("Stored, but too late", totals.stored_late),
    ] {
        if calls > 0 {
            figures.push((label, calls.to_string()));
        }
    }
    figures.push((
        "Found in time",
        format!("{} (by the emergency operator)", totals.found_in_time),
    ));
    if totals.under_other_number > 0 {
        let calls = totals.under_other_number;
        figures.push((
            "Under another number",
            format!("{calls}, so not counted as found"),
        ));
    }
    if let Some(spread) = totals.failover_ms {
        let [p50, p99, max] = [spread.p50, spread.p99, spread.max].map(Micros::from_ms);
        figures.push((
            "Failover time",
            format!("median {p50}, 99% within {p99}, longest {max}"),
        ));
    }
    if totals.superseded > 0 {
        let calls = count(totals.superseded, "call");
        figures.push(("Not counted", format!("{calls} that had to be repeated")));
    }
    if summary.notices > 0 {
        figures.push(("Release or handover", count(summary.notices, "notice")));
    }
    figures
}
