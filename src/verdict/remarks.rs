//! Turns what is wrong with a report or message into findings.

use super::rules::{Finding, Rule};
use crate::verdict::location::Reading;

/// A finding for each of the reading's remarks, in the same order. The remark that says why the
/// report cannot be stored, if there is one, comes first and raises `unstorable`. The others raise
/// `off-profile`.
pub fn findings_on(reading: &Reading, unstorable: Rule) -> impl Iterator<Item = Finding> {
    let rejection = reading.rejection.iter().map(move |_| unstorable);
    let rules = rejection.chain(std::iter::repeat(Rule::OffProfile));
    reading
        .remarks()
        .zip(rules)
        .map(|(remark, rule)| rule.finding(remark.to_string()).citing(remark.clause))
}
