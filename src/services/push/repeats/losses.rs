//! How often a launch's plays have shown something that packet loss or overload would explain.

use crate::{
    services::push::rules::LossHistory,
    verdict::{Finding, Rule, RuleSet},
};

/// The rules of the findings that packet loss would explain, listed once for each play so far in
/// which they were broken.
#[derive(Default)]
pub struct LossRepeats(Vec<Rule>);

impl LossRepeats {
    /// Whether a lost packet still explains the finding, given the plays before its own.
    pub fn may_be_packet_loss(&self, finding: &Finding, history: LossHistory) -> bool {
        finding.may_be_loss.is_some_and(|rule| {
            let times = 1 + self.0.iter().filter(|earlier| **earlier == rule).count();
            times < history.times_needed()
        })
    }

    pub fn add<'a>(&mut self, findings: impl Iterator<Item = &'a Finding>) {
        let rules: RuleSet = findings.filter_map(|finding| finding.may_be_loss).collect();
        self.0.extend(rules.iter());
    }

    pub fn has_seen(&self, rule: Rule) -> bool {
        self.0.contains(&rule)
    }
}
