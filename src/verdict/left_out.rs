//! Whether the groups of calls that `run` left out cost a scenario its pass.

use std::collections::BTreeMap;

use crate::{
    journal::{EventKind, LeftOut},
    pair::Server,
    scenario::{Scenario, Step},
};

const BY_HAND: &str = "Part of the scenario was not tested, because calls that overlap cannot be \
    placed by hand. Run this scenario with a command that places a call, or leave it out with \
    --skip.";
const OWN_NUMBER: &str = "Part of the scenario was not tested, because calls that overlap cannot \
    be told apart unless each has the number that it was given. Make your command call from the \
    number in ECLIPS_MSID, or leave this scenario out with --skip.";
const NO_ATTEMPTS: &str = "Part of the scenario was not tested, because the sender had stopped \
    making attempts. Look in its log for the reason. If it is slow to start, start it before the \
    run, or raise --settle.";
const SKIPPED: &str = "Part of the scenario was not tested, because the tester skipped its \
    remaining calls. Run it again, and place every call.";

#[derive(Clone, Default)]
pub struct GroupsLeftOut {
    /// For each group, whether either server has a fault in it.
    has_faults: Vec<bool>,
    /// By the index of the group.
    reasons: BTreeMap<usize, LeftOut>,
    in_force: usize,
    progress: GroupProgress,
}

#[derive(Clone, Copy, Default, PartialEq)]
enum GroupProgress {
    #[default]
    NotEnded,
    /// The tester skipped a call of the group with that index, and so all the later calls too.
    SkippedFrom(usize),
    /// The scenario has been played to its end at least once.
    Ended,
}

impl GroupsLeftOut {
    pub fn new(scenario: &Scenario) -> Self {
        let has_faults = |group| {
            let scripts = Server::BOTH.map(|server| scenario.script(group, server));
            scripts.iter().any(|it| it.steps().any(Step::is_fault))
        };
        Self {
            has_faults: (0..scenario.groups.len()).map(has_faults).collect(),
            ..Self::default()
        }
    }

    pub fn observe(&mut self, event: &EventKind) {
        match *event {
            EventKind::Group(reached) if reached.group < self.has_faults.len() => {
                if reached.again {
                    self.reasons.clear();
                }
                match reached.left_out {
                    Some(why) => {
                        self.reasons.insert(reached.group, why);
                    }
                    None => self.in_force = reached.group,
                }
            }
            EventKind::Settled { skipped, .. } if self.progress != GroupProgress::Ended => {
                self.progress = if skipped {
                    GroupProgress::SkippedFrom(self.in_force)
                } else {
                    GroupProgress::Ended
                };
            }
            _ => {}
        }
    }

    /// Says what went untested and what to do about it. A group with no fault matters only if no
    /// call was judged at all, or if it would have shown whether a silent sender starts again.
    pub fn why_not_exercised(&self, has_calls: bool) -> Option<&'static str> {
        let matters = |(group, why): &(&usize, &LeftOut)| {
            self.has_faults[**group] || !has_calls || **why == LeftOut::NoAttempts
        };
        match (self.reasons.iter().find(matters), self.progress) {
            (Some((_, LeftOut::Manual)), _) => Some(BY_HAND),
            (Some((_, LeftOut::OwnNumber)), _) => Some(OWN_NUMBER),
            (Some((_, LeftOut::NoAttempts)), _) => Some(NO_ATTEMPTS),
            (None, GroupProgress::SkippedFrom(group))
                if self.has_faults[group..].contains(&true) =>
            {
                Some(SKIPPED)
            }
            (None, _) => None,
        }
    }
}
