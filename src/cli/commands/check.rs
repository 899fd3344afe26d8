//! `check`: validates scenarios, and says what each will do.

use crate::{
    cli::{
        exit::{COULD_NOT_RUN, Exit, SUCCESS},
        print::console::{self, Console},
    },
    report::terminal::{title, wrap},
    runner::catalogue,
    scenario::Scenario,
    services,
};

const AFTER_HELP: &str = "\
Exit codes:
0 means that every scenario is valid, and 2 means that at least one is not.

Examples:
  # Copy a built-in scenario, and check the copy.
  eclips-sim scenarios fig09 > mine.yaml
  eclips-sim check mine.yaml";

#[derive(clap::Args)]
#[command(after_help = AFTER_HELP)]
pub struct CheckArgs {
    /// The scenarios to check: YAML files, folders of them, built-in names or suites
    #[arg(required = true, value_name = "SCENARIO")]
    scenarios: Vec<String>,
}

pub fn run(args: &CheckArgs) -> Exit {
    let mut exit = SUCCESS;
    for scenario in args
        .scenarios
        .iter()
        .flat_map(|name| catalogue::find(name).scenarios)
    {
        match scenario {
            Ok(named) => Console::Stdout.print(&describe(&named.scenario)),
            Err(error) => {
                console::error(&error);
                exit = COULD_NOT_RUN;
            }
        }
    }
    Ok(exit)
}

fn describe(scenario: &Scenario) -> String {
    let mut sentences = scenario.describe();
    let retry_rule = (services::wording(scenario.service).process)(scenario.failover).retry_rule;
    sentences.push(retry_rule.into());
    if let Some(seed) = scenario.seed {
        sentences.push(format!("The seed is {seed}."));
    }
    if scenario.needs_https() {
        sentences
            .push("Its TLS faults apply only to the HTTPS port, so run it with --https.".into());
    }
    let mut text = title(&scenario.name, scenario.title.as_deref());
    for sentence in sentences {
        text += &wrap(&sentence, 2);
    }
    text
}
