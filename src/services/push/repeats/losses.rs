//! Counts the findings that packet loss or overload would explain.

use std::collections::BTreeMap;

use crate::verdict::{Finding, Rule, RuleSet};

/// For each rule, how many times it has been broken in a way that a chance delay would explain.
#[derive(Clone, Default)]
pub struct LossCounts(BTreeMap<Rule, usize>);

impl LossCounts {
    /// Counts each rule once, however many of the findings are for it.
    pub fn add<'a>(&mut self, findings: impl IntoIterator<Item = &'a Finding>) {
        let rules = RuleSet::from_iter(findings.into_iter().filter_map(|it| it.may_be_loss));
        for rule in rules.iter() {
            *self.0.entry(rule).or_default() += 1;
        }
    }

    pub fn times(&self, rule: Rule) -> usize {
        self.0.get(&rule).copied().unwrap_or(0)
    }
}
