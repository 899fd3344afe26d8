//! The flags that say how to make the GMLC under test place its calls.
//!
//! They are three structs only because `run` lists other flags between them.

use std::{ffi::OsString, path::PathBuf};

use clap::builder::{PathBufValueParser, TypedValueParser};

use crate::{
    cli::print::console,
    files,
    micros::Micros,
    runner::{Before, ExpectedNumber, RunOptions},
    verdict::location::subscriber_key,
};

#[derive(clap::Args)]
pub struct CommandFlags {
    /// Your command, which makes the GMLC place one call, or makes the SMSC forward one AML message
    #[arg(last = true)]
    pub command: Vec<OsString>,
    /// A shell command to run before each scenario, for example to reset the GMLC. It gets the same
    /// variables as your command
    #[arg(long, value_name = "CMD")]
    before: Option<String>,
    /// A log file of the GMLC. The last 40 lines that it gains during a call that fails are shown
    /// under that call, and kept in the journal. You can repeat this flag
    #[arg(long, value_name = "FILE", value_parser = PathBufValueParser::new().map(note_if_unreadable))]
    gmlc_log: Vec<PathBuf>,
}

/// A log that cannot be read does not stop the run, because the GMLC may create it later.
fn note_if_unreadable(log: PathBuf) -> PathBuf {
    if let Err(error) = files::open_regular(&log) {
        console::note(&format!(
            "--gmlc-log {} adds nothing to the results until it can be read: {error}.",
            log.display()
        ));
    }
    log
}

#[derive(clap::Args)]
pub struct WaitFlags {
    /// How long to wait for more attempts, after your command has ended and no attempt is in
    /// progress
    #[arg(long, value_name = "DURATION", default_value = "3500ms")]
    pub settle: Micros,
    /// Stop your command, or the --before command, if it is still running after this long. In an
    /// AML scenario, your command may instead run for as long as `run` waits for the message
    #[arg(long, value_name = "DURATION", default_value = "30s")]
    pub timeout: Micros,
}

#[derive(clap::Args)]
pub struct CallFlags {
    /// How many simultaneous calls the GMLC is designed to handle (Table 7 of the standard). A
    /// scenario of many calls never has more than this in progress [default: 10]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(1..=500))]
    pub sessions: Option<u32>,
    /// The phone number that each call must come from: `given` for the one in ECLIPS_MSID, or the
    /// number of your test handset [default: any one number]
    #[arg(long, value_name = "given|NUMBER", value_parser = parse_expected)]
    pub expect_msid: Option<ExpectedNumber>,
}

fn parse_expected(text: &str) -> Result<ExpectedNumber, &'static str> {
    if text.eq_ignore_ascii_case("given") {
        return Ok(ExpectedNumber::Given);
    }
    let digits: String = text
        .chars()
        .filter(|c| !c.is_whitespace() && !"-()".contains(*c))
        .collect();
    match subscriber_key(&digits) {
        Some(_) => Ok(ExpectedNumber::Number(digits)),
        None => Err("expected `given`, or a phone number such as 0491570156"),
    }
}

pub fn run_options(
    command: &CommandFlags,
    waits: &WaitFlags,
    calls: &CallFlags,
    https: bool,
) -> RunOptions {
    RunOptions {
        https,
        settle: waits.settle,
        expected: calls.expect_msid.clone(),
        before: command.before.clone().map(|line| Before {
            line,
            limit: waits.timeout,
        }),
        gmlc_logs: command.gmlc_log.clone(),
        ..RunOptions::default()
    }
}
