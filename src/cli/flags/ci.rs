//! The flags for continuous integration that `run` and `verify` share.

use crate::{Error, cli::print::console, runner::catalogue::Patterns};

/// The heading of these flags in `--help`.
pub const HEADING: &str = "Continuous integration";

#[derive(clap::Args)]
#[command(next_help_heading = HEADING)]
pub struct CiFlags {
    /// The scenarios that are expected to fail. The exit code is 0 if only these fail, and 1 if one
    /// of them passes. A pattern can use `*`, `?` and `[...]` as in a shell, and @FILE reads one
    /// pattern from each line of a file. You can repeat this flag
    #[arg(long, value_name = "PATTERN")]
    known_failing: Vec<String>,
    /// Show only the scenarios that did not pass, the notes and the verdict
    #[arg(long)]
    pub quiet: bool,
}

impl CiFlags {
    /// Reads `--known-failing`, if it was given. `names` are the scenarios of the run.
    ///
    /// One list may serve several runs, so a pattern that matches nothing gets only a note.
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
