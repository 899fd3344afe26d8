//! What the reports need to know of a service, to speak of it in its own words.

use crate::{
    journal::{EventKind, Failover, FaultKind},
    micros::Micros,
    verdict::{
        Arrow, ArrowKind, AttemptRecord, CallRecord, Rule, Standard, TimeLimit, location::Shape,
    },
};

pub struct Wording {
    /// What is under test: "GMLC".
    pub sender: &'static str,
    /// The sender with its article, to begin a sentence: "A GMLC".
    pub a_sender: &'static str,
    /// The system whose failover is tested, for a report's title: "ECLIPS".
    pub system: &'static str,
    /// The heading of one of its calls: "Call".
    pub call_noun: &'static str,
    pub standard: Standard,
    /// The edition of that standard: "G557.5:2014".
    pub edition: &'static str,
    /// The part of the standard that describes the operator's query, if one does.
    pub query_clause: Option<&'static str>,
    /// The rules that are about the test itself. A report lists them only where they were raised.
    pub rules_about_the_test: &'static [Rule],
    /// What the standard asks of the sender, in one sentence for someone who has not read it.
    pub rule: &'static str,
    /// What a sender may do when no particular failover process is required.
    pub any_process: &'static str,
    pub transports: Transports,
    /// What became of a call that was delivered by its third attempt, or a later one.
    pub delivered_by_extra_attempt: &'static str,
    /// What became of a call that was stored too late.
    pub stored_late: &'static str,
    /// Completes "This is ..." for one of its scenarios, in a simulator that lacks its servers.
    pub scenario_without_servers: &'static str,
    /// The remedy for that.
    pub how_to_start: &'static str,
    /// The commands that `demo` suggests when it ends.
    pub after_demo: &'static str,

    pub process: fn(Failover) -> ProcessWords,
    /// The parts of the standard that a verdict accounts for, under that process.
    pub clauses: fn(Failover) -> Vec<Clause>,
    /// The clauses that a passing call was checked against.
    pub clauses_met: fn(&CallRecord) -> String,
    /// What the standard expects of a call that began like this one, or of any call.
    pub expectation: fn(Failover, Option<&CallRecord>) -> String,
    /// What goes untested when this fault is substituted.
    pub untested_without: fn(FaultKind) -> &'static str,
    /// What else was odd about a call, in whole sentences.
    pub notes: fn(&CallRecord) -> Vec<String>,
    pub attempt_details: fn(&AttemptRecord, EventAt<'_>) -> AttemptDetails,

    /// The label of the arrow that carries a call's report.
    pub report_label: fn(&CallRecord) -> &'static str,
    /// An attempt's first arrow, if its protocol decides when that is drawn.
    pub opening_arrow: fn(&CallRecord, &AttemptRecord) -> Option<Labelled<f64>>,
    /// The kind and label of the arrow for an answer with this status.
    pub status_arrow: fn(u16) -> Option<(ArrowKind, String)>,
    /// The arrows that belong to no attempt.
    pub other_arrows: fn(&CallRecord) -> Vec<Arrow>,
    /// The time limits to draw across a diagram.
    pub limits: fn(Option<&CallRecord>, last_arrow: Micros, tolerance: Micros) -> Vec<TimeLimit>,
}

/// A time in a diagram, and its label.
pub type Labelled<Time> = (Time, &'static str);

/// Reads the journal's event at an offset.
pub type EventAt<'a> = &'a dyn Fn(u64) -> Option<EventKind>;

/// Three ways to describe the failover process by which a scenario is judged.
pub struct ProcessWords {
    /// For a table's column: "recommended".
    pub name: &'static str,
    /// For a line of text: "recommended failover process".
    pub held_to: String,
    /// The sentences in which `check` says where a retry may go.
    pub retry_rule: &'static str,
}

/// A part of a standard, and the rules that cite it.
pub struct Clause {
    pub name: &'static str,
    pub topic: &'static str,
    pub rules: &'static [Rule],
}

/// The protocol's name, according to the ports that attempts came to.
pub struct Transports {
    pub plain: &'static str,
    pub tls: &'static str,
    pub both: &'static str,
}

/// What the live page and the HTML report show of one attempt.
#[derive(Default)]
pub struct AttemptDetails {
    pub head: Option<String>,
    pub body: Option<String>,
    /// The caller's number, exactly as the sender wrote it.
    pub number: Option<String>,
    pub tls: Option<serde_json::Value>,
    pub shape: Option<Shape>,
    /// Whether the built-in sender made it, if its request can show that.
    pub is_from_built_in_sender: Option<bool>,
}
