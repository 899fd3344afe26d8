//! A call as a sequence of beats, which the terminal and the SVG diagram both draw.

use crate::{
    journal::{Failover, LinkChange, Outcome, Party, ServiceId},
    micros::Micros,
    pair::Server,
    scenario::SmppReply,
    verdict::{AttemptRecord, CallRecord, Delivery},
};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Mark {
    /// From the GMLC, and it arrives.
    Sent,
    /// From the GMLC, and nothing answers it.
    Lost,
    Accepted,
    Success,
    Error,
    Refusal,
    Broken,
    /// At the GMLC alone.
    GaveUp,
}

impl Mark {
    pub fn name(self) -> &'static str {
        [
            "sent", "lost", "accepted", "success", "error", "refusal", "broken", "gave-up",
        ][self as usize]
    }
}

#[derive(Clone, Debug)]
pub struct Beat {
    pub at: Micros,
    /// The index of its attempt, unless it is only news of an SMPP link.
    pub attempt: Option<usize>,
    pub server: Server,
    pub mark: Mark,
    /// Our own words, never a sender's.
    pub label: String,
}

pub fn beats(call: &CallRecord) -> Vec<Beat> {
    let links = call.aml.iter().flat_map(|aml| &aml.links);
    // What a try broke is told by that try's own ending.
    let is_told =
        |detail: &str| matches!(detail, "link is reset" | "link is closed" | "sender closes");
    let mut beats = Vec::from_iter(links.filter(|it| !is_told(&it.detail)).map(|it| Beat {
        at: Micros::from_ms(it.at_ms),
        attempt: None,
        server: it.server,
        mark: match it.change {
            LinkChange::Bound => Mark::Accepted,
            LinkChange::Unbound => Mark::Broken,
            LinkChange::Pdu => Mark::Error,
        },
        label: match it.change {
            LinkChange::Bound => "bound".into(),
            LinkChange::Unbound => crate::text::clip(&crate::text::inert(&it.detail), 22),
            LinkChange::Pdu => "odd PDU: see the note".into(),
        },
    }));
    for (index, attempt) in call.attempts.iter().enumerate() {
        let mut add = |ms: f64, mark, label: &str| {
            beats.push(Beat {
                at: Micros::from_ms(ms),
                attempt: Some(index),
                server: attempt.server,
                mark,
                label: label.to_owned(),
            });
        };
        let may_yet_get_in =
            attempt.ended_ms.is_none() && attempt.fault.as_deref() == Some("slow-accept");
        let report = if call.aml.is_some() {
            "AML message"
        } else if call.is_notice() {
            "POST notice"
        } else {
            "POST report"
        };
        match (attempt.accepted_ms, attempt.sent_ms, attempt.outcome) {
            (Some(accepted), sent, _) => {
                add(attempt.at_ms, Mark::Sent, "connect");
                add(accepted, Mark::Accepted, "accepted, slowly");
                sent.inspect(|sent| add(*sent, Mark::Sent, report));
            }
            (None, Some(sent), _) if call.aml.is_some() => add(sent, Mark::Sent, report),
            (None, Some(_), _) => add(attempt.at_ms, Mark::Sent, report),
            (None, None, Outcome::BindRejected | Outcome::Silent) if call.aml.is_some() => {
                add(attempt.at_ms, Mark::Sent, "bind")
            }
            (None, None, Outcome::Dropped) if !may_yet_get_in => {
                add(attempt.at_ms, Mark::Lost, "connect: no reply")
            }
            (None, None, Outcome::TlsFailed) => add(attempt.at_ms, Mark::Sent, "TLS hello"),
            (None, None, _) => add(attempt.at_ms, Mark::Sent, "connect"),
        }
        if let Some((ended, (mark, label))) = attempt.ended_ms.zip(ending(attempt, call.service()))
        {
            add(ended, mark, &label);
        }
    }
    beats.sort_by_key(|beat| beat.at);
    beats
}

fn ending(attempt: &AttemptRecord, service: ServiceId) -> Option<(Mark, String)> {
    let (mark, label) = match (attempt.outcome, attempt.ended_by?) {
        (Outcome::Answered, _) if service == ServiceId::Aml => {
            let mark = if attempt.status == Some(0) {
                Mark::Success
            } else {
                Mark::Error
            };
            return Some((mark, SmppReply::status_words(attempt.status?)));
        }
        (Outcome::BindRejected, _) => {
            return Some((Mark::Error, format!("rejected ({:#04x})", attempt.status?)));
        }
        (Outcome::Answered, _) => {
            let status = http::StatusCode::from_u16(attempt.status?).ok()?;
            let label = format!(
                "{} {}",
                status.as_str(),
                status.canonical_reason().unwrap_or_default()
            );
            return Some((
                if status == 200 {
                    Mark::Success
                } else {
                    Mark::Error
                },
                label.trim_end().to_owned(),
            ));
        }
        (Outcome::Dropped, _) | (_, Party::Unseen) => return None,
        (_, Party::Simulator) => (Mark::Broken, "simulator let go"),
        (Outcome::Silent, _) => (Mark::GaveUp, "no answer: gives up"),
        (Outcome::TlsFailed, Party::Sender) if attempt.cause.is_none() => {
            (Mark::GaveUp, "stalled: gives up")
        }
        (Outcome::TlsFailed, _) => (Mark::Broken, "TLS failed"),
        (Outcome::Refused, _) => (Mark::Refusal, "refused"),
        (Outcome::Reset, _) if attempt.scripted.is_some() => (Mark::Broken, "reset (substituted)"),
        (Outcome::Reset, _) => (Mark::Broken, "reset"),
        (Outcome::Closed, Party::Sender) => (Mark::GaveUp, "breaks off"),
        (Outcome::Closed, _) => (Mark::Broken, "closed, no answer"),
        (Outcome::Garbled, _) => (Mark::Broken, "broken answer"),
    };
    Some((mark, label.to_owned()))
}

/// What the standard expects of a call that began like this one, or of any call.
pub fn expectation(service: ServiceId, failover: Failover, call: Option<&CallRecord>) -> String {
    if call.map_or(service, CallRecord::service) == ServiceId::Aml {
        return "The link to the ECP should have redundancy (G557.6 3.1.4), so a message must get \
                through if either link would take it. Any number of tries will do. The deadline \
                is this test's setting, and not the standard's."
            .into();
    }
    let failover = call.map_or(failover, |call| call.failover);
    let retry = match failover {
        Failover::Recommended => "try the other server",
        Failover::Alternate => "try the same server again",
        Failover::Either => "try again, at either server",
    };
    let retry = format!("{retry} ({})", failover.clause());
    let only_once = "It gets one more attempt only, starting within 3 s of the first.";
    let Some(call) = call else {
        return format!("If the first attempt fails, the GMLC must {retry}. {only_once}");
    };
    let first = &call.attempts[0];
    let timely = call.delivery == Delivery::FirstAttempt
        || first.ended_ms.is_some_and(|ended| ended <= 3000.0);
    let trouble = match (first.outcome, first.status) {
        _ if call.is_notice() => {
            return "A release or handover notice is not a retry, so no failover rule applies to \
                    it (3.5.1)."
                .into();
        }
        (_, Some(200)) if timely => {
            return "A 200 within 3 s means that the location is delivered. The GMLC must send \
                    nothing more (Table 10)."
                .into();
        }
        (_, Some(..500)) if timely => {
            return "The standard gives meaning only to 200 and 5xx. After this status, the GMLC \
                    may retry or stop."
                .into();
        }
        (_, Some(500..)) => "Any 5xx means that ECLIPS did not store the location, so",
        (Outcome::Answered | Outcome::Silent, _) => "If no answer has come after 3 s,",
        (Outcome::Refused | Outcome::Dropped, _) => "When it cannot connect,",
        _ => "When the connection fails for any reason,",
    };
    format!("{trouble} the GMLC must {retry}. {only_once}")
}
