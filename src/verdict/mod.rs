//! The rule table, and the results that add up to a verdict.

mod arrow;
pub mod attempts;
pub mod comparison;
mod coverage;
mod entry;
mod finding;
mod grade;
mod left_out;
pub mod location;
pub mod network;
mod other_number;
mod outage;
mod record;
mod remarks;
mod results;
mod rules;
mod scenario_results;
mod spread;
mod statement;
mod substitutes;
mod tally;
mod totals;
mod whole;

pub use self::{
    arrow::{Arrow, ArrowKind, Overrun, TimeLimit},
    coverage::{Coverage, Omitted, SuiteCoverage, SuiteName},
    entry::Entry,
    finding::{DependsOn, Finding},
    grade::Grade,
    left_out::GroupsLeftOut,
    other_number::OtherNumber,
    outage::{CallResult, CallTotals, GroupOutage, Health, Mark, Outage, OutageLog, Span},
    record::{AmlRecord, AttemptRecord, CallRecord, Delivery, HeadRecord, LinkRecord},
    remarks::remarks_with_rules,
    results::Results,
    rules::{Level, Rule, RuleSet, Standard},
    scenario_results::{Certificate, ScenarioResults, ScenarioVerdict, Standing, WhyNotExercised},
    spread::Spread,
    statement::Statement,
    tally::Summary,
    whole::Verdict,
};
