//! Whether the demo came out as it should: a correct sender passes, and a bug is caught.

use super::examples::Example;
use crate::{
    services::{self, common::BugSummary},
    verdict::{Grade, ScenarioVerdict},
};

pub struct Conclusion {
    pub grade: Grade,
    pub text: String,
    /// A command that catches the bug, if what was played did not.
    pub better_command: Option<String>,
}

impl Conclusion {
    fn new(grade: Grade, text: impl Into<String>) -> Self {
        Self {
            grade,
            text: text.into(),
            better_command: None,
        }
    }

    /// There are fewer `results` than `examples` if the demo was interrupted.
    pub fn of(examples: &[Example], results: &[ScenarioVerdict]) -> Self {
        let mut correct = Vec::new();
        let mut broken = Vec::new();
        let mut bug = None;
        for (example, result) in examples.iter().zip(results) {
            if example.bug.is_some() {
                bug = example.bug;
                broken.push(result);
            } else {
                correct.push(result);
            }
        }
        let worst = correct.iter().map(|result| result.verdict).max();
        if let Some(grade @ (Grade::Inconclusive | Grade::Fail)) = worst {
            return Self::new(
                grade,
                "The reference sender did not pass every scenario, although it had no bug. The \
                 findings above say why.",
            );
        }
        let sender = sender_of(examples);
        let text = match bug {
            None => format!("As expected, the correct {sender} passed."),
            Some(bug) if !broken.iter().any(|result| catches(result, bug)) => {
                return Self::not_caught(bug, &broken);
            }
            Some(bug) if correct.is_empty() => caught(bug, &broken),
            Some(_) => {
                format!("As expected, the correct {sender} passed, and the broken one failed.")
            }
        };
        Self::new(Grade::Pass, text)
    }

    fn not_caught(bug: BugSummary, results: &[&ScenarioVerdict]) -> Self {
        let BugSummary { name, scenario, .. } = bug;
        let missed = format!("The bug `{name}` was NOT caught");
        if results.iter().any(|it| it.verdict == Grade::Inconclusive) {
            let text =
                format!("{missed}, because a scenario was inconclusive. Its findings say why.");
            return Self::new(Grade::Inconclusive, text);
        }
        let text = format!("{missed}: the broken sender passed every scenario that was run.");
        let mut conclusion = Self::new(Grade::Fail, text);
        if !results.iter().any(|result| result.name == scenario) {
            conclusion.better_command = Some(format!("eclips-sim demo {scenario} --bug {name}"));
        }
        conclusion
    }
}

/// A bug whose rule is only a warning is caught without failing.
fn catches(result: &ScenarioVerdict, bug: BugSummary) -> bool {
    result.verdict == Grade::Fail || result.summary.rules.contains_key(&bug.rule)
}

fn caught(bug: BugSummary, results: &[&ScenarioVerdict]) -> String {
    let scenarios: Vec<_> = results
        .iter()
        .filter(|result| catches(result, bug))
        .map(|result| format!("`{}`", result.name))
        .collect();
    format!(
        "As expected, the bug `{}` was caught by {}.",
        bug.name,
        scenarios.join(", ")
    )
}

/// The main service's own word for its sender, unless another service is played too.
fn sender_of(examples: &[Example]) -> &'static str {
    let main = services::MAIN;
    if examples.iter().all(|it| it.scenario.service == main.id) {
        main.wording.sender
    } else {
        "sender"
    }
}
