//! The command line. `commands/` has each command and its own flags, `flags/` has the flags that
//! several commands share, and `print/` has the output that they share.

mod commands;
mod environment;
mod exit;
mod flags;
mod help;
mod invocation;
mod print;
mod signals;

use std::{
    panic::{AssertUnwindSafe, catch_unwind},
    process::ExitCode,
};

use clap::FromArgMatches;
use tracing::level_filters::LevelFilter;

use self::{
    commands::CliCommand,
    exit::{COULD_NOT_RUN, Exit},
    print::console,
};
use crate::Error;

pub fn main() -> ExitCode {
    start_logging();
    let command = parse_arguments().unwrap_or_else(|error| error.exit());
    // Unwinding stops the user's commands and removes temporary files, which a panic hook could not.
    let exit = catch_unwind(AssertUnwindSafe(|| run_to_completion(command)));
    match exit.unwrap_or_else(|_| Err(Error::panicked())) {
        Ok(code) => ExitCode::from(code),
        Err(error) => {
            console::error(&error);
            ExitCode::from(COULD_NOT_RUN)
        }
    }
}

fn parse_arguments() -> Result<CliCommand, clap::Error> {
    let mut definition = commands::definition();
    match definition.try_get_matches_from_mut(std::env::args_os()) {
        Ok(matches) => CliCommand::from_arg_matches(&matches),
        Err(error) => {
            let name = std::env::args_os().nth(1).unwrap_or_default();
            Err(match definition.find_subcommand(name) {
                Some(command) => help::with_better_tip(error, command),
                None => error,
            })
        }
    }
}

fn start_logging() {
    let level = std::env::var("ECLIPS_SIM_LOG")
        .ok()
        .and_then(|level| level.parse().ok())
        .unwrap_or(LevelFilter::WARN);
    tracing_subscriber::fmt()
        .with_max_level(level)
        .with_target(false)
        .with_writer(std::io::stderr)
        .log_internal_errors(false)
        .init();
}

fn run_to_completion(command: CliCommand) -> Exit {
    let runtime = tokio::runtime::Builder::new_current_thread()
        .enable_all()
        .build()
        .map_err(Error::system)?;
    let exit = runtime.block_on(command.run());
    runtime.shutdown_background();
    exit
}
