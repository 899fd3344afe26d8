//! `completions`: prints a script that lets a shell complete commands and flags.

use crate::cli::{
    exit::{Exit, SUCCESS},
    print::console::Console,
};

const AFTER_HELP: &str = "\
Examples:
  source <(eclips-sim completions bash)";

#[derive(clap::Args)]
#[command(after_help = AFTER_HELP)]
pub struct CompletionsArgs {
    /// The shell to print the script for
    shell: clap_complete::Shell,
}

pub fn run(args: &CompletionsArgs, mut program: clap::Command) -> Exit {
    let mut script = Vec::new();
    clap_complete::generate(args.shell, &mut program, "eclips-sim", &mut script);
    Console::Stdout.print(&String::from_utf8_lossy(&script));
    Ok(SUCCESS)
}
