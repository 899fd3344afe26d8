//! How the reports speak of AML.

use serde_json::json;

use super::sms::Aml;
use crate::{
    journal::{EventKind, Failover, FaultKind, LinkChange, LinkDetail, Outcome, PduAnswer},
    micros::Micros,
    pair::Server,
    scenario::steps::aml::SmppReply,
    services::common::{AttemptDetails, Clause, Transports, Wording},
    text::{clip, escape_controls},
    verdict::{Arrow, ArrowKind, AttemptRecord, CallRecord, Delivery, LinkRecord, Rule, Standard},
};

/// The most characters that fit on an arrow.
const LONGEST_LABEL: usize = 22;

pub struct AmlWording;

fn link_records(call: &CallRecord) -> impl Iterator<Item = &LinkRecord> {
    call.aml.iter().flat_map(|aml| &aml.links)
}

/// A sentence about a PDU that a link rejected or ignored.
pub(super) fn describe_unexpected_pdu(server: Server, detail: &LinkDetail) -> String {
    match detail {
        LinkDetail::AnsweredPdu { what, answer } => {
            let answer = match answer {
                PduAnswer::Response(_) => format!("status {answer}"),
                PduAnswer::GenericNack(_) => answer.to_string(),
            };
            format!("The {server} link received {what}, and answered with {answer}.")
        }
        LinkDetail::MorePdus(_) => format!("On the {server} link, {detail}."),
        _ => format!("The {server} link received {detail}."),
    }
}

impl Wording for AmlWording {
    fn sender(&self) -> &'static str {
        "SMSC"
    }

    fn a_sender(&self) -> &'static str {
        "An SMSC"
    }

    fn system(&self) -> &'static str {
        "AML"
    }

    fn query_clause(&self) -> Option<&'static str> {
        None
    }

    fn always_lists(&self, _: Rule) -> bool {
        true
    }

    fn call_noun(&self) -> &'static str {
        "Message"
    }

    fn standard(&self) -> Standard {
        Standard::Aml
    }

    fn edition(&self) -> &'static str {
        "G557.6:2019"
    }

    fn clauses(&self, _: Failover) -> Vec<Clause> {
        vec![
            Clause::cited_as("G557.6 3.1.4", "redundancy", Standard::Aml, &["3.1.4"]),
            Clause::cited_as(
                "G557.6 3.2",
                "the message",
                Standard::Aml,
                &["3.2.1", "3.2.2", "3.2.3"],
            ),
        ]
    }

    fn process(&self, _: Failover) -> &'static str {
        "any link"
    }

    fn held_to(&self, _: Failover) -> String {
        "AML".into()
    }

    fn any_process(&self) -> &'static str {
        "either link, and any number of attempts"
    }

    fn retry_rule(&self, _: Failover) -> &'static str {
        "These are SMPP links for AML. The sender may use either link, and make any number of \
         attempts."
    }

    fn after_demo(&self) -> &'static str {
        "Test your own SMSC:  eclips-sim run aml -- ./your-command\n\
         See it in a browser: eclips-sim serve --aml"
    }

    fn transport(&self, used: Transports) -> &'static str {
        match used {
            Transports::Plain => "SMPP 3.4",
            Transports::Tls => "SMPP 3.4 over TLS",
            Transports::Both => "SMPP 3.4, both plain and over TLS",
        }
    }

    fn fate(&self, delivery: Delivery) -> &'static str {
        match delivery {
            Delivery::FirstAttempt => "delivered",
            Delivery::SecondAttempt => "delivered on the second attempt",
            Delivery::ExtraAttempt => "delivered on a later attempt",
            Delivery::StoredLate => "accepted, but after the deadline",
            Delivery::Lost => "not delivered",
        }
    }

    fn clauses_met(&self, call: &CallRecord) -> String {
        if call.tested.contains(Rule::AmlLost) {
            "G557.6 3.1.4 and 3.2".into()
        } else {
            "G557.6 3.2".into()
        }
    }

    fn expectation(&self, _: Failover, _: Option<&CallRecord>) -> String {
        "The links to the Emergency Call Person should be redundant (G557.6 3.1.4), so a message \
         must get through if either link would accept it. The sender may make any number of \
         attempts. The deadline is set by the tester, not by the standard."
            .into()
    }

    fn untested_without(&self, _: FaultKind) -> &'static str {
        "what the sender does when it cannot bind to a link"
    }

    fn notes(&self, call: &CallRecord) -> Vec<String> {
        let mut notes = Vec::new();
        for link in link_records(call).filter(|link| link.change == LinkChange::Pdu) {
            let note = escape_controls(&describe_unexpected_pdu(link.server, &link.detail));
            if !notes.contains(&note) {
                notes.push(note);
            }
        }
        notes.extend(call.aml.as_ref().and_then(|aml| aml.note.clone()));
        notes
    }

    fn report_label(&self, _: &CallRecord) -> &'static str {
        "AML message"
    }

    fn opening_arrow(
        &self,
        call: &CallRecord,
        attempt: &AttemptRecord,
    ) -> Option<(f64, &'static str)> {
        match (attempt.sent_ms, attempt.outcome) {
            (Some(sent), _) => Some((sent, self.report_label(call))),
            (None, Outcome::BindRejected | Outcome::Silent) => Some((attempt.at_ms, "bind")),
            (None, _) => None,
        }
    }

    fn status_arrow(&self, status: u16) -> Option<(ArrowKind, String)> {
        let kind = if SmppReply::Status(status) == SmppReply::OK {
            ArrowKind::Success
        } else {
            ArrowKind::Error
        };
        Some((kind, SmppReply::status_words(status)))
    }

    fn other_arrows(&self, call: &CallRecord) -> Vec<Arrow> {
        let arrow = |link: &LinkRecord| {
            let (kind, label) = match (link.change, &link.detail) {
                // The attempt that broke the link has an arrow for that.
                (_, LinkDetail::Reset | LinkDetail::Closed | LinkDetail::ClosedBySender) => {
                    return None;
                }
                (LinkChange::Bound, _) => (ArrowKind::Accepted, "bound".into()),
                (LinkChange::Unbound, detail) => (
                    ArrowKind::Broken,
                    clip(&escape_controls(&detail.to_string()), LONGEST_LABEL),
                ),
                (LinkChange::Pdu, _) => (ArrowKind::Error, "unexpected PDU".into()),
            };
            Some(Arrow {
                at: Micros::from_ms(link.at_ms),
                attempt: None,
                server: link.server,
                kind,
                label,
            })
        };
        link_records(call).filter_map(arrow).collect()
    }

    /// The deadline is drawn only once it is near, or the attempts would be crowded at the top.
    fn limits(
        &self,
        call: Option<&CallRecord>,
        last: Micros,
        _: Micros,
    ) -> Vec<(Micros, &'static str)> {
        let Some(call @ CallRecord { aml: Some(aml), .. }) = call else {
            return Vec::new();
        };
        let deadline = Micros::from_ms(aml.deadline_ms);
        let was_missed = call.finished && !call.delivered;
        if last * 2 > deadline || was_missed {
            vec![(deadline, "your deadline")]
        } else {
            Vec::new()
        }
    }

    fn attempt_details(
        &self,
        attempt: &AttemptRecord,
        event_at: &dyn Fn(u64) -> Option<EventKind>,
    ) -> AttemptDetails {
        let Some(EventKind::ShortMessage(message)) = event_at(attempt.offset) else {
            return AttemptDetails::default();
        };
        let reading = Aml::received(&message).reading;
        AttemptDetails {
            is_from_built_in_sender: None,
            head: Some(format!(
                "source_addr: {}\ndestination_addr: {}\ndata_coding: {}",
                message.source, message.destination, message.data_coding
            )),
            body: Some(message.text.replace(';', ";\n")),
            tls: message
                .origin
                .https
                .then(|| json!({"version": "established"})),
            shape: reading
                .positions
                .first()
                .and_then(|position| position.shape.clone()),
        }
    }
}
