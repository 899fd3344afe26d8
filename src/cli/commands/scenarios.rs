//! `scenarios`: lists the built-in scenarios, or prints one.

use std::path::PathBuf;

use serde::Serialize;

use crate::{
    Error,
    cli::{
        exit::{Exit, SUCCESS},
        print::{console::Console, result_files},
    },
    report::terminal::{BOLD, paint},
    runner::catalogue,
    scenario::{Builtin, Scenario, Suite, builtin},
    services,
};

const FOOTER: &str = "\n\
    The suites `recommended` and `alternate` each hold every single-call scenario\n\
    that applies to that failover process.\n\
    The suite `outages` holds the scenarios that place many calls.\n\
    The suite `aml` tests how an SMSC (Short Message Service Centre) forwards\n\
    AML (Advanced Mobile Location) messages. It does not test a GMLC.\n\
    The examples are in no suite: `outage` and `soak` are for `serve`, and\n\
    the others are for `demo`.\n\n\
    To list one suite: eclips-sim scenarios outages\n\
    To start your own: eclips-sim scenarios fig09 > mine.yaml\n";

const AFTER_HELP: &str = "\
Examples:
  # List the scenarios in one suite.
  eclips-sim scenarios recommended

  # Copy a scenario, to start one of your own.
  eclips-sim scenarios fig09 > mine.yaml";

#[derive(clap::Args)]
#[command(after_help = AFTER_HELP)]
pub struct ScenariosArgs {
    /// A scenario to print as YAML, a suite to list, or `schema` to print the JSON Schema for
    /// scenario files [default: list every scenario]
    name: Option<String>,
    /// Write the list as JSON. Use - for standard output
    #[arg(long, value_name = "FILE")]
    json: Option<PathBuf>,
}

#[derive(Serialize)]
struct Listing<'a> {
    format: u32,
    scenarios: Vec<ListedScenario<'a>>,
}

#[derive(Serialize)]
struct ListedScenario<'a> {
    /// The full name, which is the one in a verdict's JSON.
    name: &'a str,
    title: Option<&'a str>,
    failover: &'a str,
}

pub fn run(args: &ScenariosArgs) -> Exit {
    let (scenarios, text) = match args.name.as_deref() {
        None => {
            let all: Vec<_> = builtin::all().map(Builtin::scenario).collect();
            let text = table(&all) + FOOTER;
            (all, text)
        }
        Some("schema") => {
            Console::Stdout.print(include_str!("../../../scenarios/scenario.schema.json"));
            return Ok(SUCCESS);
        }
        Some(name) => look_up(name)?,
    };
    // The text is left out if the JSON goes to standard output.
    if let Console::Stdout = result_files::prepare([&args.json], None)? {
        Console::Stdout.print(&text);
    }
    result_files::write_json(args.json.as_deref(), &listing(&scenarios))?;
    Ok(SUCCESS)
}

/// The scenarios that a name stands for, and the text to print: a scenario's YAML or a suite's table.
fn look_up(name: &str) -> Result<(Vec<Scenario>, String), Error> {
    if let Some(builtin) = builtin::find(name) {
        return Ok((vec![builtin.scenario()], builtin.source.into()));
    }
    let suite = Suite::find(name).ok_or_else(|| catalogue::unknown(name))?;
    let scenarios: Vec<_> = suite.scenarios().collect();
    let text = table(&scenarios);
    Ok((scenarios, text))
}

fn listing(scenarios: &[Scenario]) -> Listing<'_> {
    let listed = scenarios.iter().map(|scenario| ListedScenario {
        name: &scenario.name,
        title: scenario.title.as_deref(),
        failover: scenario.failover.name(),
    });
    Listing {
        format: 1,
        scenarios: listed.collect(),
    }
}

fn table(scenarios: &[Scenario]) -> String {
    let row = |name: &str, process: &str, title: &str| format!("{name:28} {process:13}{title}");
    let mut text = format!("{}\n", paint(BOLD, row("Name", "Failover", "Title")));
    for scenario in scenarios {
        let name = builtin::find(&scenario.name)
            .map_or(scenario.name.as_str(), |builtin| builtin.short_name());
        let process = (services::wording(scenario.service).process)(scenario.failover).name;
        text += &row(name, process, scenario.title.as_deref().unwrap_or_default());
        text.push('\n');
    }
    text
}
