//! What `run` and `verify` share for a pipeline: known failures, and a quiet ending.

use crate::{
    Error,
    cli::print::console,
    report::terminal::{self, wrap},
    runner::catalogue::Patterns,
    text::count,
    verdict::{Grade, ScenarioVerdict, Verdict},
};

/// The heading of these flags in `--help`.
pub const HEADING: &str = "Continuous integration";

#[derive(clap::Args)]
#[group(id = "pipeline")]
#[command(next_help_heading = HEADING)]
pub struct Flags {
    /// The scenarios that are expected to fail. The exit code is 0 if only these fail, and 1 if one
    /// of them passes. A pattern can use `*`, `?` and `[...]` as in a shell, and @FILE reads one
    /// pattern from each line of a file. You can repeat this flag
    #[arg(long, value_name = "PATTERN")]
    known_failing: Vec<String>,
    /// Show only the scenarios that did not pass, the notes and the verdict
    #[arg(long)]
    pub quiet: bool,
}

impl Flags {
    /// Reads `--known-failing`, if it was given. `names` are the scenarios of the run.
    ///
    /// One list may serve several runs, so a pattern need not match in this one.
    pub fn known_failing(&self, names: &[&str]) -> Result<Option<Patterns>, Error> {
        let patterns = Patterns::read("--known-failing", &self.known_failing)?;
        for pattern in patterns.iter().flat_map(|patterns| patterns.unknown(names)) {
            console::note(&format!(
                "{pattern} matches no scenario in this run, and no built-in scenario."
            ));
        }
        Ok(patterns)
    }
}

/// A scenario's title, diagrams and findings.
pub fn scenario_with_title(result: &ScenarioVerdict) -> String {
    let title = terminal::title(&result.name, result.title.as_deref());
    format!("\n{title}{}", terminal::scenario(result))
}

/// The notes of the summary, which `--quiet` shows without its table and figures.
pub fn notes(verdict: &Verdict) -> String {
    let notes = verdict.notes.iter();
    notes.map(|it| wrap(&format!("Note: {it}"), 2)).collect()
}

pub fn conclusion(verdict: &Verdict) -> String {
    terminal::conclusion(verdict, &remarks(verdict))
}

/// What follows the grade: why scenarios earned no credit, and what the known failures did.
fn remarks(verdict: &Verdict) -> String {
    let mut remarks = Vec::new();
    let either = verdict.coverage.judged_as_either as u64;
    if either > 0 {
        remarks.push(format!(
            "Either failover process was accepted in {}, so the simulator did not check which \
             server got the second attempt. Add --failover recommended or --failover alternate to \
             check that.",
            count(either, "scenario")
        ));
    }
    if let Some(names) = known_failing_with(Grade::Fail, verdict) {
        remarks.push(format!(
            "These scenarios failed, as --known-failing expects: {names}."
        ));
    }
    if let Some(names) = known_failing_with(Grade::Pass, verdict) {
        remarks.push(format!(
            "These scenarios passed, although --known-failing lists them: {names}. The exit code \
             is 1 until you remove them from that list."
        ));
    }
    if verdict.verdict == Grade::Fail && verdict.exit_grade() != Grade::Fail {
        remarks.push(format!(
            "No other scenario failed, so the exit code is {}.",
            verdict.exit_grade().exit_code()
        ));
    }
    remarks.iter().map(|remark| wrap(remark, 0)).collect()
}

/// The names of the known failures that got that grade, if any did.
fn known_failing_with(grade: Grade, verdict: &Verdict) -> Option<String> {
    let names: Vec<_> = verdict
        .scenarios
        .iter()
        .filter(|scenario| scenario.known_failing && scenario.verdict == grade)
        .map(|scenario| scenario.name.as_str())
        .collect();
    (!names.is_empty()).then(|| names.join(", "))
}
