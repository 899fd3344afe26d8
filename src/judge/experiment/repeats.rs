//! How often a launch's plays have shown something that packet loss would explain.

use crate::judge::{Finding, Rule, RuleSet, network::LossHistory};

#[derive(Default)]
pub struct Repeats {
    /// The rule of each such finding in the plays so far, once for each play.
    broken: Vec<Rule>,
    /// How many plays ended in a retry that came only at the timeout, after a reset.
    slow_retries: usize,
}

impl Repeats {
    /// Whether a lost packet still explains the finding, given the plays before its own.
    pub fn is_excused(&self, finding: &Finding, history: LossHistory) -> bool {
        finding.may_be_loss.is_some_and(|rule| {
            let times = 1 + self.broken.iter().filter(|it| **it == rule).count();
            times < history.times_needed()
        })
    }

    pub fn add<'a>(&mut self, findings: impl Iterator<Item = &'a Finding>) {
        let rules: RuleSet = findings.filter_map(|it| it.may_be_loss).collect();
        self.broken.extend(rules.iter());
    }

    /// Counts a slow retry after a reset. Returns whether a lost packet still explains it.
    pub fn add_slow_retry(&mut self, history: LossHistory) -> bool {
        self.slow_retries += 1;
        self.slow_retries < history.times_needed()
    }

    pub fn has_seen(&self, rule: Rule) -> bool {
        self.broken.contains(&rule)
    }
}
