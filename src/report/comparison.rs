//! What changed between two runs, for a terminal or as Markdown.

use super::terminal::{BOLD, paint};
use crate::{
    micros::Micros,
    text::{count, escape_controls},
    verdict::{
        Grade, Spread,
        comparison::{Comparison, ScenarioChange},
    },
};

pub fn terminal(comparison: &Comparison) -> String {
    render(comparison, |heading| paint(BOLD, heading))
}

pub fn markdown(comparison: &Comparison) -> String {
    render(comparison, |heading| format!("### {heading}\n"))
}

fn render(comparison: &Comparison, heading: fn(&str) -> String) -> String {
    let list = |changes: &[ScenarioChange], describe: fn(&ScenarioChange) -> String| {
        Vec::from_iter(
            changes
                .iter()
                .map(|it| format!("{}: {}", code(&it.name), describe(it))),
        )
    };
    let mut text = String::new();
    for (title, items) in [
        ("The runs are not alike", comparison.differences.clone()),
        (
            "Newly failing",
            list(&comparison.newly_failing, grades_and_rules),
        ),
        (
            "No longer tested",
            list(&comparison.no_longer_tested, grades),
        ),
        ("Fixed", list(&comparison.fixed, rules)),
        ("Still failing", list(&comparison.still_failing, rules)),
        ("New warnings", list(&comparison.new_warnings, rules)),
        ("Slower", list(&comparison.slower, times)),
    ] {
        if !items.is_empty() {
            text += &format!("{}\n- {}\n\n", heading(title), items.join("\n- "));
        }
    }
    let scenarios = |changes: &[ScenarioChange]| count(changes.len() as u64, "scenario");
    let conclusion = match comparison.grade() {
        Grade::Fail => format!("{} newly failed.", scenarios(&comparison.newly_failing)),
        Grade::Inconclusive => format!(
            "Nothing newly failed, but the new run did not test {}.",
            scenarios(&comparison.no_longer_tested)
        ),
        Grade::Pass => "Nothing newly failed, and everything that was tested still is.".to_owned(),
    };
    format!("{text}{} {conclusion}\n", comparison.grade().sign())
}

/// Markdown treats nothing in a code span as markup, a link or a mention.
fn code(text: &str) -> String {
    format!("`{}`", escape_controls(text).replace('`', "'"))
}

fn rules(change: &ScenarioChange) -> String {
    Vec::from_iter(change.rules.iter().map(|rule| code(rule))).join(", ")
}

fn grades(change: &ScenarioChange) -> String {
    let [old, new] = [change.old, change.new].map(|it| it.map_or("not run", Grade::name));
    format!("was {old}, now {new}")
}

fn grades_and_rules(change: &ScenarioChange) -> String {
    format!("{}; newly breaks {}", grades(change), rules(change))
}

fn times(change: &ScenarioChange) -> String {
    let describe = |times: Spread| match [times.p50, times.p99].map(Micros::from_ms) {
        [median, most] if median == most => median.to_string(),
        [median, most] => format!("a median of {median} (99% within {most})"),
    };
    let times = [change.old_delivery_ms, change.new_delivery_ms];
    let [old, new] = times.map(|it| it.map(describe).unwrap_or_default());
    format!("delivery took {old}, and now takes {new}")
}
