//! The flags of `explore` and `shrink`. Most of them are `run`'s.

use std::path::{Path, PathBuf};

use clap::Arg;

use crate::{
    Error,
    cli::{
        flags::{
            attach::AttachFlags,
            calls::{CallFlags, CommandFlags, WaitFlags},
            results::ResultFlags,
            servers::ServerFlags,
        },
        print::console::Console,
    },
    micros::Micros,
    runner::search::SaveFile,
};

const EXPLORE_HELP: &str = "\
Exit codes:
0 means that nothing was found, 1 that a failure was, 2 that the search could not run, and 3 that \
too little could be judged.

Examples:
  # Watch a search find a bug in the reference GMLC.
  eclips-sim demo --explore

  # Search your GMLC for five minutes. Your command gets the same variables as under `run`.
  eclips-sim explore --before ./restart-gmlc.sh -- ./place-a-call.sh";

const SHRINK_HELP: &str = "\
Exit codes:
0 means that nothing failed, 1 that a failure was saved, 2 that the command could not run, and 3 \
that too little could be judged.

Examples:
  # Give it the same flags for the servers and for judging that the failed run had.
  eclips-sim shrink failed-run.jsonl --before ./restart-gmlc.sh -- ./place-a-call.sh";

#[derive(clap::Args)]
#[command(after_help = EXPLORE_HELP, mut_arg("before", before_of_search), mut_arg("seed", seed_of_search))]
pub struct ExploreArgs {
    /// How long to search
    #[arg(long = "for", value_name = "DURATION", default_value = "5m")]
    pub duration: Micros,
    #[command(flatten)]
    pub shared: SearchFlags,
}

#[derive(clap::Args)]
#[command(after_help = SHRINK_HELP, mut_arg("before", before_of_search))]
pub struct ShrinkArgs {
    /// The journal of a run that failed, or a scenario to play first
    #[arg(value_name = "JOURNAL|SCENARIO")]
    pub source: String,
    #[command(flatten)]
    pub shared: SearchFlags,
}

#[derive(clap::Args)]
pub struct SearchFlags {
    /// The most time that shrinking may take
    #[arg(long, value_name = "DURATION", default_value = "5m")]
    pub shrink_for: Micros,
    /// Where to save the failing scenario [default: a new file here]
    #[arg(long, value_name = "FILE")]
    save: Option<PathBuf>,
    #[command(flatten)]
    pub caller: CommandFlags,
    #[command(flatten)]
    pub waits: WaitFlags,
    #[command(flatten)]
    pub calls: CallFlags,
    #[command(flatten)]
    pub attach: AttachFlags,
    #[command(flatten)]
    pub servers: ServerFlags,
    #[command(flatten)]
    pub results: ResultFlags,
}

fn before_of_search(arg: Arg) -> Arg {
    arg.help(
        "A shell command that restarts the GMLC. It is run once before a search, and before each \
         trial of shrinking. It gets the same variables as your command",
    )
}

fn seed_of_search(arg: Arg) -> Arg {
    arg.help("The same seed gives the same histories [default: a new one]")
}

impl SearchFlags {
    /// Finds every mistake that it can before any call is placed. `source` is a file that will be
    /// read, and so must not be written.
    pub fn prepare(&self, source: Option<&Path>) -> Result<(Console, SaveFile), Error> {
        if self.caller.command.is_empty() {
            return Err(Error::new(
                "there is no command to place the calls",
                "add `-- ./your-command` at the end. To see a search of the reference GMLC, run \
                 `eclips-sim demo --explore`",
            ));
        }
        if self.save.as_deref() == Some(Path::new("-")) {
            return Err(Error::new(
                "--save needs a file, because each shorter scenario replaces the one before",
                "name a file, or leave out --save",
            ));
        }
        self.attach.check(&self.servers)?;
        let inputs = || self.servers.journal.as_deref().into_iter().chain(source);
        let pcap = &self.servers.capture.pcap;
        self.results
            .prepare(inputs().chain(pcap.as_deref()), &self.save)?;
        let console = self.results.prepare(inputs(), pcap)?;
        let file = match &self.save {
            Some(path) => SaveFile::Named(path.clone()),
            None => SaveFile::NewIn(PathBuf::new()),
        };
        file.check()?;
        Ok((console, file))
    }
}
