//! What the reports need to know of a service, to speak of it in its own words.

use crate::{
    journal::{EventKind, Failover, FaultKind},
    micros::Micros,
    verdict::{
        Arrow, ArrowKind, AttemptRecord, CallRecord, Delivery, Rule, Standard, location::Shape,
    },
};

pub trait Wording: Sync {
    /// What is under test: "GMLC".
    fn sender(&self) -> &'static str;

    /// The sender with its article, to begin a sentence: "A GMLC".
    fn a_sender(&self) -> &'static str;

    /// What a report says that it is a failover test of: "ECLIPS".
    fn system(&self) -> &'static str;

    /// The part of the standard that describes the operator's query, if one does.
    fn query_clause(&self) -> Option<&'static str>;

    /// Whether a report lists this rule of its standard even where it was not raised.
    fn always_lists(&self, rule: Rule) -> bool;

    /// What one of its calls is headed with: "Call".
    fn call_noun(&self) -> &'static str;

    fn standard(&self) -> Standard;

    /// The edition of that standard: "G557.5:2014".
    fn edition(&self) -> &'static str;

    /// The parts of the standard that a verdict accounts for, under that process.
    fn clauses(&self, failover: Failover) -> Vec<Clause>;

    /// What a scenario is held to, for a table's column: "recommended".
    fn process(&self, failover: Failover) -> &'static str;

    /// What a scenario is held to, for a line of text: "recommended process".
    fn held_to(&self, failover: Failover) -> String;

    /// What a sender may do when it is held to no one failover process.
    fn any_process(&self) -> &'static str;

    /// The sentences in which `check` says where a retry may go.
    fn retry_rule(&self, failover: Failover) -> &'static str;

    /// The commands that `demo` suggests when it ends.
    fn after_demo(&self) -> &'static str;

    fn transport(&self, used: Transports) -> &'static str;

    /// What became of a call's report.
    fn fate(&self, delivery: Delivery) -> &'static str;

    /// The clauses that a call which passes has been held to.
    fn clauses_met(&self, call: &CallRecord) -> String;

    /// What the standard expects of a call that began like this one, or of any call.
    fn expectation(&self, failover: Failover, call: Option<&CallRecord>) -> String;

    /// What goes untested when this fault is substituted.
    fn untested_without(&self, fault: FaultKind) -> &'static str;

    /// What else was odd about a call, in whole sentences.
    fn notes(&self, _: &CallRecord) -> Vec<String> {
        Vec::new()
    }

    /// The label of the arrow that carries a call's report.
    fn report_label(&self, call: &CallRecord) -> &'static str;

    /// When and with what label to draw an attempt's first arrow, if its protocol has a say.
    fn opening_arrow(
        &self,
        call: &CallRecord,
        attempt: &AttemptRecord,
    ) -> Option<(f64, &'static str)>;

    /// The kind and label of the arrow for an answer with this status.
    fn status_arrow(&self, status: u16) -> Option<(ArrowKind, String)>;

    /// The arrows that belong to no attempt.
    fn other_arrows(&self, _: &CallRecord) -> Vec<Arrow> {
        Vec::new()
    }

    /// The time limits to draw across a diagram that ends at `last`, each with its label.
    fn limits(
        &self,
        call: Option<&CallRecord>,
        last: Micros,
        tolerance: Micros,
    ) -> Vec<(Micros, &'static str)>;

    /// What an attempt sent. `event_at` reads the journal's event at an offset.
    fn attempt_details(
        &self,
        attempt: &AttemptRecord,
        event_at: &dyn Fn(u64) -> Option<EventKind>,
    ) -> AttemptDetails;
}

/// A part of a standard.
pub struct Clause {
    pub name: &'static str,
    pub topic: &'static str,
    pub rules: Vec<Rule>,
}

impl Clause {
    /// The clause whose rules are those of the standard that cite any of `citations`.
    pub fn cited_as(
        name: &'static str,
        topic: &'static str,
        standard: Standard,
        citations: &[&str],
    ) -> Self {
        let cites = |rule: &Rule| {
            rule.clause()
                .split(", ")
                .any(|cited| citations.contains(&cited))
        };
        let rules = Rule::ALL
            .iter()
            .copied()
            .filter(|rule| rule.standard() == standard && cites(rule));
        Self {
            name,
            topic,
            rules: rules.collect(),
        }
    }
}

/// The ports that attempts came to.
#[derive(Clone, Copy)]
pub enum Transports {
    Plain,
    Tls,
    Both,
}

/// What the live page and the HTML report show of one attempt.
#[derive(Default)]
pub struct AttemptDetails {
    pub head: Option<String>,
    pub body: Option<String>,
    pub tls: Option<serde_json::Value>,
    pub shape: Option<Shape>,
    /// Whether the built-in sender made it, if its request can show that.
    pub is_from_built_in_sender: Option<bool>,
}
