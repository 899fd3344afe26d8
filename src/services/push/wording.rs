//! How the reports speak of push.

use super::{
    calls::{ATTEMPT_LIMIT, SESSION_LIMIT},
    gmlc, mlp,
};
use crate::{
    journal::{EventKind, Failover, FaultKind, HttpRequest, Intercepted, Outcome},
    micros::Micros,
    services::common::{AttemptDetails, Clause, Transports, Wording},
    text,
    verdict::{ArrowKind, AttemptRecord, CallRecord, Delivery, Rule, Standard},
};

/// A connection that took no longer than this has no limits drawn of its own.
const NOTICEABLE: Micros = Micros::millis(20);

pub struct PushWording;

impl Wording for PushWording {
    fn sender(&self) -> &'static str {
        "GMLC"
    }

    fn a_sender(&self) -> &'static str {
        "A GMLC"
    }

    fn system(&self) -> &'static str {
        "ECLIPS"
    }

    fn query_clause(&self) -> Option<&'static str> {
        Some("Table 9")
    }

    /// The rules without a clause are about the test itself, and not about the GMLC.
    fn always_lists(&self, rule: Rule) -> bool {
        !rule.clause().is_empty()
    }

    fn call_noun(&self) -> &'static str {
        "Call"
    }

    fn standard(&self) -> Standard {
        Standard::Push
    }

    fn edition(&self) -> &'static str {
        "G557.5:2014"
    }

    fn clauses(&self, failover: Failover) -> Vec<Clause> {
        let clause = |name, topic, citations: &[&str]| {
            Clause::cited_as(name, topic, Standard::Push, citations)
        };
        let process = match failover {
            Failover::Alternate => "3.4.2",
            Failover::Recommended | Failover::Either => "3.3.2",
        };
        vec![
            clause(process, "failover", &["3.3.2"]),
            clause(
                "Tables 1-6",
                "the location report",
                &["Tables 1-6", "Table 1"],
            ),
            // "Tables 7, 8" is two citations, of which the second is a bare number.
            clause("Table 7", "sessions", &["Table 7", "Tables 7"]),
            clause("Table 8", "attempts", &["Table 8", "8"]),
            clause("Table 10", "transport", &["Table 10"]),
            clause("D.1.2", "timeouts", &["D.1.2"]),
        ]
    }

    fn process(&self, failover: Failover) -> &'static str {
        failover.name()
    }

    fn held_to(&self, failover: Failover) -> String {
        format!("{} failover process", failover.name())
    }

    fn any_process(&self) -> &'static str {
        "either (the second attempt may go to either server)"
    }

    fn retry_rule(&self, failover: Failover) -> &'static str {
        match failover {
            Failover::Recommended => {
                "The second attempt must go to the other server (recommended failover process)."
            }
            Failover::Alternate => {
                "The second attempt must go to the same server (alternate failover process)."
            }
            Failover::Either => "The second attempt may go to either server.",
        }
    }

    fn after_demo(&self) -> &'static str {
        "Test your own GMLC:  eclips-sim run fig09 fig11 fig13 -- ./your-command\n\
         See it in a browser: eclips-sim serve"
    }

    fn transport(&self, used: Transports) -> &'static str {
        match used {
            Transports::Plain => "HTTP",
            Transports::Tls => "HTTPS, with a certificate on each side",
            Transports::Both => "Both HTTP and HTTPS",
        }
    }

    fn fate(&self, delivery: Delivery) -> &'static str {
        match delivery {
            Delivery::FirstAttempt => "delivered",
            Delivery::SecondAttempt => "delivered on the second attempt",
            Delivery::ExtraAttempt => "delivered, but only after more than two attempts",
            Delivery::StoredLate => "stored, but the 200 came after the 3 s limit",
            Delivery::Lost => "not delivered",
        }
    }

    fn clauses_met(&self, call: &CallRecord) -> String {
        if call.tested.contains(Rule::NoFailover) {
            format!("{} and Table 8", call.failover.clause())
        } else {
            "Table 10".into()
        }
    }

    fn expectation(&self, failover: Failover, call: Option<&CallRecord>) -> String {
        let failover = call.map_or(failover, |call| call.failover);
        let retry = match failover {
            Failover::Recommended => "try the other server",
            Failover::Alternate => "try the same server again",
            Failover::Either => "try again, at either server",
        };
        let retry = format!("{retry} ({})", failover.clause());
        let only_once =
            "It may make only one more attempt, which must start within 3 s of the first.";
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
                return "The standard defines only 200 and 5xx. After any other status, the GMLC \
                        may retry or stop."
                    .into();
            }
            (_, Some(500..)) => "Any 5xx means that ECLIPS did not store the location, so",
            _ if first.fault == Some(FaultKind::Drip) => "If the answer is not complete after 3 s,",
            (Outcome::Answered | Outcome::Silent, _) => "If no answer has come after 3 s,",
            (Outcome::Refused | Outcome::Dropped, _) => "If it cannot connect,",
            _ => "If the connection fails for any reason,",
        };
        format!("{trouble} the GMLC must {retry}. {only_once}")
    }

    fn untested_without(&self, fault: FaultKind) -> &'static str {
        match fault {
            FaultKind::Refuse => "what the GMLC does when its connection is refused",
            FaultKind::Tls => {
                "what the GMLC does when the server's certificate is bad or the TLS handshake \
                 fails"
            }
            _ => "the GMLC's connect timeout",
        }
    }

    fn report_label(&self, call: &CallRecord) -> &'static str {
        if call.is_notice() {
            "POST notice"
        } else {
            "POST report"
        }
    }

    /// The report stands for the whole attempt, so it is drawn at the attempt's start.
    fn opening_arrow(
        &self,
        call: &CallRecord,
        attempt: &AttemptRecord,
    ) -> Option<(f64, &'static str)> {
        match attempt.sent_ms {
            Some(_) => Some((attempt.at_ms, self.report_label(call))),
            None if attempt.stale => Some((attempt.at_ms, "part of a request")),
            None => None,
        }
    }

    fn status_arrow(&self, status: u16) -> Option<(ArrowKind, String)> {
        let label = match http::StatusCode::from_u16(status).ok()?.canonical_reason() {
            Some(reason) => format!("{status} {reason}"),
            None => status.to_string(),
        };
        let kind = if status == 200 {
            ArrowKind::Success
        } else {
            ArrowKind::Error
        };
        Some((kind, label))
    }

    /// Where connecting took time, the limits fall later on the clock that runs from sending.
    fn limits(
        &self,
        call: Option<&CallRecord>,
        last: Micros,
        tolerance: Micros,
    ) -> Vec<(Micros, &'static str)> {
        let connecting = |index: usize| {
            let attempt = call.and_then(|call| call.attempts.get(index));
            let time = attempt.and_then(|it| Some(Micros::from_ms(it.sent_ms? - it.at_ms)));
            time.filter(|time| *time <= ATTEMPT_LIMIT + tolerance)
                .unwrap_or_default()
        };
        let mut limits = vec![(ATTEMPT_LIMIT, "3 s limit")];
        let passes = |limit: Micros| last > limit + tolerance;
        if passes(ATTEMPT_LIMIT) && connecting(0) > NOTICEABLE {
            limits.push((ATTEMPT_LIMIT + connecting(0), "3 s from sending"));
        }
        if call.is_none() || passes(ATTEMPT_LIMIT) {
            limits.push((SESSION_LIMIT, "6 s limit"));
        }
        if passes(SESSION_LIMIT) && connecting(0) + connecting(1) > NOTICEABLE {
            limits.push((
                SESSION_LIMIT + connecting(0) + connecting(1),
                "6 s from sending",
            ));
        }
        limits
    }

    fn attempt_details(
        &self,
        attempt: &AttemptRecord,
        event_at: &dyn Fn(u64) -> Option<EventKind>,
    ) -> AttemptDetails {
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
        let names_built_in_gmlc = request.headers.iter().any(|(name, value)| {
            name.eq_ignore_ascii_case("user-agent") && value == gmlc::USER_AGENT
        });
        AttemptDetails {
            is_from_built_in_sender: Some(names_built_in_gmlc),
            head: Some(head),
            body: Some(legible_body(&request)),
            tls: handshake.map(|handshake| serde_json::json!(handshake)),
            shape: reading
                .positions
                .first()
                .and_then(|position| position.shape.clone()),
        }
    }
}

fn legible_body(message: &HttpRequest) -> String {
    let bytes = mlp::content(message).unwrap_or_else(|_| (&message.body.0).into());
    text::decode(&bytes, encoding_rs::UTF_8)
        .unwrap_or_else(|_| String::from_utf8_lossy(&bytes))
        .into()
}
