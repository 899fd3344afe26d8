//! How the reports speak of push.

use quick_xml::events::Event;

use super::{gmlc, limits::limits, mlp};
use crate::{
    journal::{EventKind, Failover, FaultKind, HttpRequest, Intercepted, Outcome},
    services::common::{AttemptDetails, Clause, EventAt, ProcessWords, Transports, Wording},
    text,
    verdict::{ArrowKind, AttemptRecord, CallRecord, Delivery, Rule, Standard},
};

pub const WORDING: Wording = Wording {
    sender: "GMLC",
    a_sender: "A GMLC",
    system: "ECLIPS",
    call_noun: "Call",
    standard: Standard::Push,
    edition: "G557.5:2014",
    query_clause: Some("Table 9"),
    rules_about_the_test: &[Rule::Unattributed, Rule::NotExercised, Rule::Ambiguous],
    rule: "The GMLC has two attempts, of 3 s each, to deliver a caller's location, and must make the \
           second if the first fails.",
    any_process: "either (the second attempt may go to either server)",
    transports: Transports {
        plain: "HTTP",
        tls: "HTTPS, with a certificate on each side",
        both: "Both HTTP and HTTPS",
    },
    delivered_by_extra_attempt: "delivered, but only after more than two attempts",
    stored_late: "stored, but the 200 came after the 3 s limit",
    scenario_without_servers: "a push scenario, but this simulator has no ECLIPS servers",
    how_to_start: "start the simulator again with that scenario",
    after_demo: "Test your own GMLC:  eclips-sim run fig09 fig11 fig13 -- ./your-command\n\
                 See it in a browser: eclips-sim serve",
    process,
    clauses,
    clauses_met,
    expectation,
    untested_without,
    notes: |_| Vec::new(),
    attempt_details,
    report_label,
    opening_arrow,
    status_arrow,
    other_arrows: |_| Vec::new(),
    limits,
};

fn process(failover: Failover) -> ProcessWords {
    ProcessWords {
        name: failover.name(),
        held_to: format!("{} failover process", failover.name()),
        retry_rule: match failover {
            Failover::Recommended => {
                "The second attempt must go to the other server (recommended failover process)."
            }
            Failover::Alternate => {
                "The second attempt must go to the same server (alternate failover process)."
            }
            Failover::Either => "The second attempt may go to either server.",
        },
    }
}

fn clauses(failover: Failover) -> Vec<Clause> {
    use Rule::*;
    let clause = |name, topic, rules| Clause { name, topic, rules };
    let process = match failover {
        Failover::Alternate => "3.4.2",
        Failover::Recommended | Failover::Either => "3.3.2",
    };
    vec![
        clause(
            process,
            "failover",
            &[
                NoFailover,
                WrongServer,
                ConnectNotCounted,
                ChangedReport,
                LostWhileRecovering,
            ],
        ),
        clause(
            "Tables 1-6",
            "the location report",
            &[InvalidReport, WrongSubscriber, OffProfile, ClockSkew],
        ),
        clause(
            "Table 7",
            "sessions",
            &[
                SessionTooLong,
                AbandonedAttempt,
                TooFewSessions,
                ConnectNotCounted,
                LongSecondAttempt,
                EarlyFailover,
            ],
        ),
        clause(
            "Table 8",
            "attempts",
            &[
                LateFailover,
                TooManyAttempts,
                SessionTooLong,
                LateFirstAttempt,
            ],
        ),
        clause(
            "Table 10",
            "transport",
            &[
                NeedlessRetry,
                TlsRejected,
                AcceptedBadCertificate,
                RejectedRenewal,
                CleartextReport,
            ],
        ),
        clause(
            "D.1.2",
            "timeouts",
            &[
                TooManyAttempts,
                AbandonedAttempt,
                EarlyFailover,
                StaleConnection,
            ],
        ),
    ]
}

fn clauses_met(call: &CallRecord) -> String {
    if call.tested.contains(Rule::NoFailover) {
        format!("{} and Table 8", call.failover.clause())
    } else {
        "Table 10".into()
    }
}

fn expectation(failover: Failover, call: Option<&CallRecord>) -> String {
    let failover = call.map_or(failover, |call| call.failover);
    let retry = match failover {
        Failover::Recommended => "try the other server",
        Failover::Alternate => "try the same server again",
        Failover::Either => "try again, at either server",
    };
    let retry = format!("{retry} ({})", failover.clause());
    let only_once = "It may make only one more attempt, which must start within 3 s of the first.";
    let Some(call) = call else {
        return format!("If the first attempt fails, the GMLC must {retry}. {only_once}");
    };
    let Some(first) = call.attempts.first() else {
        let clause = match failover {
            Failover::Recommended => "3.3.1",
            Failover::Alternate => "3.4.1",
            Failover::Either => "3.3.1, 3.4.1",
        };
        return format!(
            "The GMLC must try to deliver the location of every emergency call ({clause}), \
                 whatever happened to earlier calls."
        );
    };
    let timely = call.delivery == Delivery::FirstAttempt
        || first.ended_ms.is_some_and(|ended| ended <= 3000.0);
    let partial_status = first.partial_answer.map(|head| head.status);
    let trouble = match (first.outcome, first.status.or(partial_status)) {
        _ if call.is_notice() => {
            return "A release or handover notice is not a retry, so no failover rule applies to \
                    it (3.5.1)."
                .into();
        }
        (_, Some(200)) if partial_status.is_some() => {
            return "After a 200 whose body is not complete, the GMLC may retry or stop. It must \
                    not wait for more than 6 s (Table 8)."
                .into();
        }
        (_, Some(200)) if timely => {
            return "A 200 within 3 s means that the location is delivered. The GMLC must send \
                    nothing more (Table 10)."
                .into();
        }
        (_, Some(..500)) if timely => {
            return "The standard defines only 200 and 5xx. After any other status, the GMLC \
                        may retry or stop."
                .into();
        }
        (_, Some(500..)) => "Any 5xx means that ECLIPS did not store the location, so",
        _ if first.fault == Some(FaultKind::Drip) => "If the answer is not complete after 3 s,",
        (Outcome::Answered | Outcome::Silent, _) if first.interim.is_some() => {
            "A 1xx is not the answer. If none has come after 3 s,"
        }
        (Outcome::Answered | Outcome::Silent, _) => "If no answer has come after 3 s,",
        (Outcome::Refused | Outcome::Dropped, _) => "If it cannot connect,",
        _ => "If the connection fails for any reason,",
    };
    format!("{trouble} the GMLC must {retry}. {only_once}")
}

fn untested_without(fault: FaultKind) -> &'static str {
    match fault {
        FaultKind::Refuse => "what the GMLC does when its connection is refused",
        FaultKind::Tls => {
            "what the GMLC does when the server's certificate is bad or the TLS handshake \
                 fails"
        }
        FaultKind::ResetOnAccept | FaultKind::CloseOnAccept => {
            "what the GMLC does when its connection ends before it has sent anything"
        }
        FaultKind::ForgetAfter => {
            "whether TCP keep-alive, or a limit on unacknowledged data, finds a dead connection"
        }
        _ => "the GMLC's connect timeout",
    }
}

fn report_label(call: &CallRecord) -> &'static str {
    if call.is_notice() {
        "POST notice"
    } else {
        "POST report"
    }
}

/// The report stands for the whole attempt, so it is drawn at the attempt's start.
fn opening_arrow(call: &CallRecord, attempt: &AttemptRecord) -> Option<(f64, &'static str)> {
    match attempt.sent_ms {
        Some(_) if attempt.is_get => Some((attempt.at_ms, "GET, with no report")),
        Some(_) if attempt.renewed => Some((attempt.at_ms, "POST, new certificate")),
        Some(_) => Some((attempt.at_ms, report_label(call))),
        None if attempt.stale => Some((attempt.at_ms, "part of a request")),
        None => None,
    }
}

fn status_arrow(status: u16) -> Option<(ArrowKind, String)> {
    let label = match http::StatusCode::from_u16(status).ok()?.canonical_reason() {
        Some(reason) => format!("{status} {reason}"),
        None => status.to_string(),
    };
    let kind = match status {
        ..200 => ArrowKind::Accepted,
        200 => ArrowKind::Success,
        _ => ArrowKind::Error,
    };
    Some((kind, label))
}

fn attempt_details(attempt: &AttemptRecord, event_at: EventAt<'_>) -> AttemptDetails {
    let (request, handshake) = match event_at(attempt.offset) {
        Some(EventKind::Request(request)) => {
            (request.message, request.handshake_at.and_then(event_at))
        }
        Some(EventKind::Intercepted(Intercepted {
            received: Some(request),
            ..
        })) => (request, None),
        _ => return AttemptDetails::default(),
    };
    let mut head = request.line.clone();
    for (name, value) in &request.headers {
        head += &format!("\n{name}: {value}");
    }
    let reading = mlp::read_posted(&request);
    let names_built_in_gmlc = request
        .headers
        .iter()
        .any(|(name, value)| name.eq_ignore_ascii_case("user-agent") && value == gmlc::USER_AGENT);
    let body = legible_body(&request);
    AttemptDetails {
        is_from_built_in_sender: Some(names_built_in_gmlc),
        head: Some(head),
        number: number_as_sent(&body),
        body: Some(body),
        tls: handshake.map(|handshake| serde_json::json!(handshake)),
        shape: reading
            .positions
            .first()
            .and_then(|position| position.shape.clone()),
    }
}

fn legible_body(message: &HttpRequest) -> String {
    let bytes = mlp::content(message).unwrap_or_else(|_| (&message.body.0).into());
    text::decode_lossily(&bytes).into()
}

/// The text of the first `msid` element, even in a report that cannot be stored.
fn number_as_sent(body: &str) -> Option<String> {
    let mut xml = quick_xml::Reader::from_str(body);
    loop {
        match xml.read_event().ok()? {
            Event::Start(tag) if tag.local_name().as_ref() == "msid" => {
                return Some(xml.read_text(tag.name()).ok()?.trim().to_owned());
            }
            Event::Eof => return None,
            _ => {}
        }
    }
}
