//! How often a launch's plays have shown something that packet loss would explain.

use crate::{
    push::rules::LossHistory,
    verdict::{Finding, Rule, RuleSet},
};

/// The rule of each such finding in the plays so far, once for each play.
#[derive(Default)]
pub struct Repeats(Vec<Rule>);

impl Repeats {
    /// Whether a lost packet still explains the finding, given the plays before its own.
    pub fn is_excused(&self, finding: &Finding, history: LossHistory) -> bool {
        finding.may_be_loss.is_some_and(|rule| {
            let times = 1 + self.0.iter().filter(|it| **it == rule).count();
            times < history.times_needed()
        })
    }

    pub fn add<'a>(&mut self, findings: impl Iterator<Item = &'a Finding>) {
        let rules: RuleSet = findings.filter_map(|it| it.may_be_loss).collect();
        self.0.extend(rules.iter());
    }

    pub fn has_seen(&self, rule: Rule) -> bool {
        self.0.contains(&rule)
    }
}
