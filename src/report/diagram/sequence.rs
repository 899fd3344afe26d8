//! A call as a sequence of arrows, which the terminal and the SVG diagram both draw.

use crate::{
    journal::{Cause, FaultKind, Outcome, Party},
    micros::Micros,
    pair::Server,
    services::{self, common::Wording},
    verdict::{Arrow, ArrowKind, AttemptRecord, CallRecord},
};

/// A sender closes one attempt and opens the next together, and either may reach the servers first.
/// A close that is seen within this long after the next attempt began is drawn as coming before it.
const CLOSE_MAY_TRAIL_BY_MS: f64 = 50.0;

pub fn arrows(call: &CallRecord) -> Vec<Arrow> {
    let wording = services::wording(call.service);
    let mut arrows = (wording.other_arrows)(call);
    if call.attempts.is_empty() && call.finished {
        arrows.push(Arrow {
            at: Micros::ZERO,
            attempt: None,
            server: Server::Primary,
            kind: ArrowKind::GaveUp,
            label: "placed, but no attempt".into(),
        });
    }
    for (index, attempt) in call.attempts.iter().enumerate() {
        let mut add = |ms: f64, kind, label: &str| {
            arrows.push(Arrow {
                at: Micros::from_ms(ms),
                attempt: Some(index),
                server: attempt.server,
                kind,
                label: label.to_owned(),
            });
        };
        let may_still_be_accepted =
            attempt.ended_ms.is_none() && attempt.fault == Some(FaultKind::SlowAccept);
        if let Some(accepted) = attempt.accepted_ms {
            add(attempt.at_ms, ArrowKind::Sent, "connect");
            // The report may be timed a moment before the accept that let it in is recorded.
            let accepted = attempt.sent_ms.map_or(accepted, |sent| sent.min(accepted));
            add(accepted, ArrowKind::Accepted, "accepted, slowly");
            if let Some(sent) = attempt.sent_ms {
                add(sent, ArrowKind::Sent, (wording.report_label)(call));
            } else if attempt.outcome == Outcome::TlsFailed {
                add(accepted, ArrowKind::Sent, first_bytes(attempt));
            }
        } else if let Some((at, label)) = (wording.opening_arrow)(call, attempt) {
            if attempt.forgotten {
                add(at, ArrowKind::Lost, "POST: no reply")
            } else {
                add(at, ArrowKind::Sent, label)
            }
        } else {
            match attempt.outcome {
                Outcome::Dropped if !may_still_be_accepted => {
                    add(attempt.at_ms, ArrowKind::Lost, "connect: no reply")
                }
                Outcome::TlsFailed => add(attempt.at_ms, ArrowKind::Sent, first_bytes(attempt)),
                _ => add(attempt.at_ms, ArrowKind::Sent, "connect"),
            }
        }
        if let Some(head) = attempt.interim
            && let Some((kind, label)) = (wording.status_arrow)(head.status)
        {
            add(head.at_ms, kind, &label);
        }
        if let Some(head) = attempt.partial_answer
            && let Some((kind, _)) = (wording.status_arrow)(head.status)
        {
            // The sender need not take half of a 200 for a success, so it gets no tick.
            let kind = match kind {
                ArrowKind::Success => ArrowKind::Accepted,
                other => other,
            };
            add(
                head.at_ms,
                kind,
                &format!("{}, half of its body", head.status),
            );
        }
        if let Some((ended, (kind, label))) = attempt.ended_ms.zip(ending(attempt, wording)) {
            let next = call.attempts.get(index + 1);
            add(drawn_end_ms(attempt, ended, next), kind, &label);
        }
    }
    arrows.sort_by_key(|arrow| arrow.at);
    arrows
}

/// What the sender began with, in an attempt that got no further than TLS.
fn first_bytes(attempt: &AttemptRecord) -> &'static str {
    match attempt.cause {
        Some(Cause::HttpOnTlsPort) => "plain HTTP",
        Some(Cause::SmppOnTlsPort) => "plain SMPP",
        _ => "TLS hello",
    }
}

/// The arrow that ends an attempt that got no further than TLS.
fn tls_ending(attempt: &AttemptRecord, by: Party) -> (ArrowKind, &'static str) {
    match attempt.cause {
        None if by == Party::Sender => (ArrowKind::GaveUp, "stalled: gives up"),
        Some(Cause::RenewalRejected) => (ArrowKind::GaveUp, "rejects new certificate"),
        Some(Cause::RenewalUnused) => (ArrowKind::GaveUp, "new certificate: leaves"),
        Some(Cause::HttpOnTlsPort | Cause::SmppOnTlsPort) => (ArrowKind::Broken, "port needs TLS"),
        _ if !attempt.https => (ArrowKind::Broken, "port has no TLS"),
        _ => (ArrowKind::Broken, "TLS failed"),
    }
}

/// When to draw the end of an attempt that was seen to end at `ended_ms`.
fn drawn_end_ms(attempt: &AttemptRecord, ended_ms: f64, next: Option<&AttemptRecord>) -> f64 {
    let Some(next) = next else { return ended_ms };
    let last_sent_ms = attempt.sent_ms.unwrap_or(attempt.at_ms);
    // Nothing on a forgotten connection shows when the sender left, except its next attempt.
    if attempt.forgotten && attempt.ended_by == Some(Party::Unseen) {
        return next.at_ms;
    }
    let was_left_for_next = attempt.ended_by == Some(Party::Sender)
        && last_sent_ms <= next.at_ms
        && ended_ms - next.at_ms <= CLOSE_MAY_TRAIL_BY_MS;
    if was_left_for_next {
        ended_ms.min(next.at_ms)
    } else {
        ended_ms
    }
}

/// The kind and label of the arrow that ends an attempt, if there is one to draw.
fn ending(attempt: &AttemptRecord, wording: &Wording) -> Option<(ArrowKind, String)> {
    let (kind, label) = match (attempt.outcome, attempt.ended_by?) {
        (Outcome::Answered, _) => return (wording.status_arrow)(attempt.status?),
        (Outcome::BindRejected, _) => {
            let status = attempt.status?;
            return Some((ArrowKind::Error, format!("rejected ({status:#04x})")));
        }
        _ if attempt.forgotten => (ArrowKind::GaveUp, "forgotten: times out"),
        (Outcome::Dropped, _) | (_, Party::Unseen) => return None,
        (_, Party::Simulator) => (ArrowKind::Broken, "closed by simulator"),
        (Outcome::Silent, _)
            if attempt.fault == Some(FaultKind::Drip) || attempt.partial_answer.is_some() =>
        {
            (ArrowKind::GaveUp, "unfinished: gives up")
        }
        (Outcome::Silent, _) if attempt.interim.is_some() => {
            (ArrowKind::GaveUp, "only a 1xx: gives up")
        }
        (Outcome::Silent, _) => (ArrowKind::GaveUp, "no answer: gives up"),
        (Outcome::TlsFailed, by) => tls_ending(attempt, by),
        (Outcome::Refused, _) => (ArrowKind::Refusal, "refused"),
        (Outcome::Reset, _) if attempt.scripted.is_some() => {
            (ArrowKind::Broken, "reset (substituted)")
        }
        (Outcome::Reset, _) if attempt.fault == Some(FaultKind::ResetOnAccept) => {
            (ArrowKind::Broken, "accepted, then reset")
        }
        (Outcome::Closed, Party::Server)
            if attempt.fault == Some(FaultKind::CloseOnAccept) && attempt.scripted.is_none() =>
        {
            (ArrowKind::Broken, "accepted, then closed")
        }
        (Outcome::Reset, _) => (ArrowKind::Broken, "reset"),
        (Outcome::Closed, _) if attempt.partial_answer.is_some() => (ArrowKind::Broken, "closed"),
        (Outcome::Closed, _) if attempt.stale => (ArrowKind::Broken, "had already closed"),
        (Outcome::Closed, Party::Sender) => (ArrowKind::GaveUp, "closes connection"),
        (Outcome::Closed, _) => (ArrowKind::Broken, "closed, no answer"),
        (Outcome::Garbled, _) => (ArrowKind::Broken, "broken answer"),
    };
    Some((kind, label.to_owned()))
}
