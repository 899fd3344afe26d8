//! Findings that the load on this host would explain, for a GMLC that runs on it.
//!
//! A GMLC that is kept waiting for a CPU looks like one whose timer is wrong. As with a lost packet,
//! such a failure is marked `may_be_loss`, and under `run` it stands only once it has been repeated.

use crate::{
    services::{
        common::{Doubt, Facts},
        push::calls::{Call, REMEMBERED_CALLS},
    },
    verdict::{Finding, Level, RuleSet, network::Overload},
};

/// What was known of this host's load when a call was judged.
#[derive(Clone, Default)]
pub struct LoadContext {
    /// `None` unless the call came from this host while it was overloaded.
    overload: Option<Overload>,
    can_be_repeated: bool,
    /// The rules that the scenario's calls seemed to break before the scenario was repeated.
    repeated: RuleSet,
    strict: bool,
}

impl LoadContext {
    pub fn of(call: &Call, repeated: RuleSet, facts: &Facts) -> Self {
        let began = call.launched().unwrap_or(call.first().start);
        let ends = call.attempts.iter().map(|it| it.waiting_until(facts.now));
        let overload = match ends.max() {
            Some(ended) if !call.is_remote() => facts.network.host_load.during(began..ended),
            _ => None,
        };
        Self {
            can_be_repeated: overload.is_some() && call.can_be_repeated() && fits_in_memory(facts),
            overload,
            repeated,
            strict: facts.settings().strict,
        }
    }

    /// Mentions the load in each finding on timing that it could explain, and marks those that a
    /// repeat should confirm.
    pub fn weigh(&self, findings: &mut [Finding]) {
        let Some(Overload { lasted, percent }) = self.overload else {
            return;
        };
        // An overload cannot delay anything for longer than it lasts.
        let is_explained = |it: &&mut Finding| it.margin.is_some_and(|margin| margin <= lasted);
        for finding in findings.iter_mut().filter(is_explained) {
            finding.qualify(&format!(
                "this host was overloaded, with processes waiting for a CPU for up to {percent}% \
                 of the time"
            ));
            finding
                .text
                .add_advice("To rule out the load, test again on an idle host.");
            let affects_verdict = finding.level == Level::Fail || self.strict;
            if affects_verdict && self.can_be_repeated && !self.repeated.contains(finding.rule) {
                finding.may_be_loss = Some(finding.rule);
            }
        }
    }

    /// Does the same for a call in a group, and then makes its marked findings ambiguous. The other
    /// calls of the group cannot serve as repeats, because one stall delays them all.
    pub fn weigh_placed(&self, findings: &mut [Finding]) {
        if self.overload.is_none() {
            return;
        }
        self.weigh(findings);
        for finding in findings.iter_mut().filter(|it| it.may_be_loss.is_some()) {
            *finding = Finding {
                may_be_loss: finding.may_be_loss,
                ..finding.as_ambiguous(Doubt::Overloaded.reason())
            };
        }
    }
}

/// Whether all the scenario's calls are remembered until its end, as they must be for a repeat to
/// replace them.
fn fits_in_memory(facts: &Facts) -> bool {
    let groups = facts.scenario.iter().flat_map(|scenario| &scenario.groups);
    let sizes = groups.map(|group| u64::from(group.calls(facts.settings().sessions())));
    sizes.sum::<u64>() <= REMEMBERED_CALLS as u64
}
