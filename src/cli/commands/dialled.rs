//! `dialled`: reads a called number as the ECP would.

use std::path::PathBuf;

use crate::{
    cli::{
        exit::{Exit, success_if},
        print::result_files::{self, write_json},
    },
    operator::{Dialled, cards},
    report::terminal::{self, BOLD, RED, paint},
};

const AFTER_HELP: &str = "\
Exit codes:
0 means that the ECP could read the number, and 1 means that it could not.

Examples:
  eclips-sim dialled 1411 62 000 982";

#[derive(clap::Args)]
#[command(after_help = AFTER_HELP)]
pub struct DialledArgs {
    /// The called number. It may have spaces, + and - between its parts
    #[arg(required = true)]
    digits: Vec<String>,
    /// Write the result as JSON. Use - for standard output
    #[arg(long, value_name = "FILE")]
    json: Option<PathBuf>,
}

pub fn run(args: &DialledArgs) -> Exit {
    let console = result_files::prepare([&args.json], None)?;
    let dialled = Dialled::read(&args.digits.join(" "));
    let summary = match (dialled.service, &dialled.abc) {
        (Some(service), Some(abc)) if dialled.is_valid() => {
            let heading = paint(
                BOLD,
                format!("A call to {service}, with the location code {abc}."),
            );
            format!(
                "{heading}\n{}",
                terminal::wrap(&cards::describe_code(Some(&dialled)), 2)
            )
        }
        _ => {
            paint(
                RED,
                "The Emergency Call Person (ECP) could not read this number.",
            ) + "\n"
        }
    };
    console.print(&summary);
    for finding in &dialled.findings {
        console.print(&terminal::finding(finding));
    }
    write_json(args.json.as_deref(), &dialled)?;
    success_if(dialled.is_valid())
}
