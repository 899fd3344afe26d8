//! Whether the groups of calls that `run` left out cost a scenario its pass.

use std::collections::BTreeMap;

use crate::{
    journal::{EventKind, LeftOut},
    pair::Server,
    scenario::{Scenario, Step},
    verdict::Statement,
};

#[derive(Clone, Default)]
pub struct GroupsLeftOut {
    /// For each group, whether either server has a fault in it.
    has_faults: Vec<bool>,
    /// Why each group was left out, by the group's index.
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
    pub fn why_not_exercised(&self, has_calls: bool) -> Option<Statement> {
        let matters = |(group, why): &(&usize, &LeftOut)| {
            self.has_faults[**group] || !has_calls || **why == LeftOut::NoAttempts
        };
        match (self.reasons.iter().find(matters), self.progress) {
            (Some((_, LeftOut::Manual)), _) => Some(
                Statement::new(
                    "Part of the scenario was not tested, because calls that overlap cannot be \
                     placed by hand",
                )
                .advice(
                    "Run this scenario with a command that places a call, or leave it out with \
                     --skip.",
                ),
            ),
            (Some((_, LeftOut::OwnNumber)), _) => Some(
                Statement::new(
                    "Part of the scenario was not tested, because calls that overlap cannot be \
                     told apart unless each has the number that it was given",
                )
                .advice(
                    "Make your command call from the number in ECLIPS_MSID, or leave this scenario \
                     out with --skip.",
                ),
            ),
            (Some((_, LeftOut::NoAttempts)), _) => Some(
                Statement::new(
                    "Part of the scenario was not tested, because the sender had stopped making \
                     attempts",
                )
                .advice(
                    "Look in its log for the reason. If it is slow to start, start it before the \
                     run, or raise --settle.",
                ),
            ),
            (Some((_, LeftOut::AlreadyFailed)), _) => Some(
 Statement::new("Part of the scenario was not tested, because its first calls seemed to have failed")
 .advice("Run it again."),
 ),
 (None, GroupProgress::SkippedFrom(group))
                if self.has_faults[group..].contains(&true) =>
            {
                Some(
                    Statement::new(
                        "Part of the scenario was not tested, because the tester skipped its \
                         remaining calls",
                    )
                    .advice("Run it again, and place every call."),
                )
            }
            (None, _) => None,
        }
    }
}
