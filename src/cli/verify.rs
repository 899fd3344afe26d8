//! `verify`: judges a saved journal.

use std::path::PathBuf;

use super::{Exit, flags::Judging, outputs::Outputs};
use crate::{
    journal::{Reader, Settings},
    replay::replay,
    report::terminal,
};

#[derive(clap::Args)]
#[command(
    after_help = "A judging flag that is left out stays as it was when the journal was recorded."
)]
pub struct Args {
    /// The .jsonl file that `run`, `serve` or `demo` wrote
    journal: PathBuf,
    #[command(flatten)]
    judging: Judging,
    #[command(flatten)]
    outputs: Outputs,
}

pub fn run(args: &Args) -> Exit {
    let console = args.outputs.prepare(Some(&args.journal), &None)?;
    let journal = Reader::open(&args.journal)?;
    let apply_flags = |settings: &mut Settings| args.judging.apply(settings);
    let verdict = replay(journal, apply_flags, |_| Ok(()))?.verdict();
    console.print(&terminal::whole(&verdict));
    args.outputs.write(&verdict, &args.journal, apply_flags)?;
    Ok(verdict.verdict.exit_code())
}
