//! How the reports speak of AML.

use serde_json::json;

use super::sms::Aml;
use crate::{
    journal::{EventKind, Failover, LinkChange, LinkDetail, Outcome, PduAnswer},
    micros::Micros,
    pair::Server,
    scenario::SmppReply,
    services::common::{AttemptDetails, Clause, EventAt, ProcessWords, Transports, Wording},
    text::{clip, escape_controls},
    verdict::{
        Arrow, ArrowKind, AttemptRecord, CallRecord, LinkRecord, Overrun, Rule, Standard, TimeLimit,
    },
};

/// The most characters that fit on an arrow.
const LONGEST_LABEL: usize = 22;

const REPORT_LABEL: &str = "AML message";

pub const WORDING: Wording = Wording {
    sender: "SMSC",
    a_sender: "An SMSC",
    system: "AML",
    call_noun: "Message",
    standard: Standard::Aml,
    edition: "G557.6:2019",
    query_clause: None,
    rules_about_the_test: &[],
    rule: "The SMSC must deliver each message by the deadline, if either link would accept it.",
    any_process: "either link, and any number of attempts",
    transports: Transports {
        plain: "SMPP 3.4",
        tls: "SMPP 3.4 over TLS",
        both: "SMPP 3.4, both plain and over TLS",
    },
    delivered_by_extra_attempt: "delivered on a later attempt",
    stored_late: "accepted, but after the deadline",
    scenario_without_servers: "an AML scenario, but this simulator has no SMPP links",
    how_to_start: "start the simulator with --aml",
    after_demo: "Test your own SMSC:  eclips-sim run aml -- ./your-command\n\
                 See it in a browser: eclips-sim serve --aml",
    process,
    clauses,
    clauses_met,
    expectation,
    untested_without: |_| "what the sender does when it cannot bind to a link",
    notes,
    attempt_details,
    report_label: |_| REPORT_LABEL,
    opening_arrow,
    status_arrow,
    other_arrows,
    limits,
};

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

fn process(_: Failover) -> ProcessWords {
    ProcessWords {
        name: "any link",
        held_to: "AML".into(),
        retry_rule: "These are SMPP links for AML. The sender may use either link, and make any \
                     number of attempts.",
    }
}

fn clauses(_: Failover) -> Vec<Clause> {
    vec![
        Clause {
            name: "G557.6 3.1.4",
            topic: "redundancy",
            rules: &[Rule::AmlLost],
        },
        Clause {
            name: "G557.6 3.2",
            topic: "the message",
            rules: &[
                Rule::AmlUnreadable,
                Rule::AmlAltered,
                Rule::AmlWrongDestination,
            ],
        },
    ]
}

fn clauses_met(call: &CallRecord) -> String {
    if call.tested.contains(Rule::AmlLost) {
        "G557.6 3.1.4 and 3.2".into()
    } else {
        "G557.6 3.2".into()
    }
}

fn expectation(_: Failover, _: Option<&CallRecord>) -> String {
    "The links to the Emergency Call Person should be redundant (G557.6 3.1.4), so a message \
         must get through if either link would accept it. The sender may make any number of \
         attempts. The deadline is set by the tester, not by the standard."
        .into()
}

fn notes(call: &CallRecord) -> Vec<String> {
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

fn opening_arrow(_: &CallRecord, attempt: &AttemptRecord) -> Option<(f64, &'static str)> {
    match (attempt.sent_ms, attempt.outcome) {
        (Some(sent), _) => Some((sent, REPORT_LABEL)),
        (None, Outcome::BindRejected | Outcome::Silent) => Some((attempt.at_ms, "bind")),
        (None, _) => None,
    }
}

fn status_arrow(status: u16) -> Option<(ArrowKind, String)> {
    let kind = if SmppReply::Status(status) == SmppReply::OK {
        ArrowKind::Success
    } else {
        ArrowKind::Error
    };
    Some((kind, SmppReply::status_words(status)))
}

fn other_arrows(call: &CallRecord) -> Vec<Arrow> {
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

/// The user's deadline, if the message came near it or missed it.
fn limits(call: Option<&CallRecord>, last: Micros, tolerance: Micros) -> Vec<TimeLimit> {
    let Some(call @ CallRecord { aml: Some(aml), .. }) = call else {
        return Vec::new();
    };
    let deadline = Micros::from_ms(aml.deadline_ms);
    let was_missed = call.finished && !call.delivered;
    if last * 2 <= deadline && !was_missed {
        return Vec::new();
    }
    let lost = call.findings.iter().find(|it| it.rule == Rule::AmlLost);
    let overrun = match lost {
        Some(finding) if last > deadline + tolerance => Some(Overrun {
            until: last,
            level: finding.level,
        }),
        _ => None,
    };
    vec![TimeLimit {
        overrun,
        ..TimeLimit::new(deadline, "your deadline")
    }]
}

fn attempt_details(attempt: &AttemptRecord, event_at: EventAt<'_>) -> AttemptDetails {
    let Some(EventKind::ShortMessage(message)) = event_at(attempt.offset) else {
        return AttemptDetails::default();
    };
    let reading = Aml::received(&message).reading;
    AttemptDetails {
        number: Some(message.source.to_string()),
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
