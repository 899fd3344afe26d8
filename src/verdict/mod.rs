//! The rule table, and the results that add up to a verdict.

pub mod coverage;
mod entry;
mod grade;
mod record;
mod results;
mod rules;
mod scenario_results;
mod stored;
mod tally;
mod whole;

pub use self::{
    coverage::{Coverage, Omitted},
    entry::Entry,
    grade::Grade,
    record::{AmlRecord, AttemptRecord, CallRecord, Delivery, LinkRecord},
    results::Results,
    rules::{Finding, Level, Rule, RuleSet, Standard},
    scenario_results::{Certificate, ScenarioVerdict},
    stored::Stored,
    tally::Summary,
    whole::Verdict,
};
