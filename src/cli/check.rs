//! `check`: validates scenarios, and says what each will do.

use super::{
    COULD_NOT_RUN, Exit,
    console::{self, Console},
};
use crate::{
    catalogue,
    journal::Failover,
    pair::Server,
    report::terminal::{title, wrap},
    scenario::Scenario,
};

#[derive(clap::Args)]
pub struct Args {
    /// Files, folders, built-in names or suites
    #[arg(required = true, value_name = "SCENARIO")]
    scenarios: Vec<String>,
}

pub fn run(args: &Args) -> Exit {
    let mut exit = 0;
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
    let scripts = Server::BOTH.map(|server| format!("The {server} {}.", scenario.scripts[server]));
    let process = match scenario.failover {
        _ if !scenario.service.is_push() => {
            "These are SMPP links for AML. Either link, and any number of tries, will do."
        }
        Failover::Recommended => "A retry must go to the other server (recommended process).",
        Failover::Alternate => "A retry must go to the same server (alternate process).",
        Failover::Either => "A retry may go to either server.",
    };
    let seed = scenario.seed.map(|seed| format!("The seed is {seed}."));
    let https = scenario
        .needs_https()
        .then(|| "Its TLS faults act on the HTTPS port only: use --https.".to_owned());
    let lines = scripts
        .into_iter()
        .chain([process.to_owned()])
        .chain(seed)
        .chain(https);
    title(&scenario.name, scenario.title.as_deref())
        + &lines.map(|line| wrap(&line, 2)).collect::<String>()
}
