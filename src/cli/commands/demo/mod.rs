//! `demo`: the figures, or any scenarios, played against the reference senders.

mod caller;
mod conclusion;
mod examples;
mod explore;
mod why_failover_matters;

use std::sync::Arc;

use self::{caller::ReferenceCaller, conclusion::Conclusion};
use crate::{
    cli::{
        exit::Exit,
        flags::{
            pcap::{self, PcapFlag},
            results::ResultFlags,
            servers,
        },
        invocation,
        print::progress::{self, Audience, Narrator},
        signals,
    },
    journal::{ServiceId, Settings},
    micros::Micros,
    report::terminal::{BOLD, paint, wrap},
    runner::{RunOptions, Runner, Target},
    scenario::Scenario,
    services,
    simulator::Options,
};

/// A reference sender has finished by the time that it returns, so there is little to wait for.
const SETTLE: Micros = Micros::millis(100);
const OUTAGE_SUGGESTION: &str = "See a whole outage:  eclips-sim demo short-outage --bug breaker-drops\n\
     See a search:        eclips-sim demo --explore";

const AFTER_HELP: &str = "\
Exit codes:
0 means that the correct sender passed and any bug was caught. 1 means that the correct sender \
failed or a bug was missed, 2 means that the demo could not run, and 3 means inconclusive.

Examples:
  # Run Figures 9-14, and then see a broken GMLC fail.
  eclips-sim demo

  # See how one bug is caught.
  eclips-sim demo --bug long-timeout

  # See a search find a bug that every suite misses.
  eclips-sim demo --explore";

#[derive(clap::Args)]
#[command(after_help = AFTER_HELP)]
pub struct DemoArgs {
    /// The scenarios to run: YAML files, folders of them, built-in names or suites [default:
    /// Figures 9-14, and then Figure 11 with a broken GMLC]
    #[arg(value_name = "SCENARIO")]
    scenarios: Vec<String>,
    /// Give the reference GMLC or SMSC this bug. `eclips-sim gmlc --help` and `eclips-sim smsc
    /// --help` list the bugs. If you name no scenario, the demo runs one that catches the bug
    #[arg(long, value_name = "NAME")]
    bug: Option<String>,
    /// Search for a bug that needs a particular order of faults, and shrink the failure. --bug
    /// chooses the bug [default: stale-abort]
    #[arg(long, conflicts_with = "scenarios")]
    explore: bool,
    #[command(flatten)]
    capture: PcapFlag,
    #[command(flatten)]
    results: ResultFlags,
}

pub async fn run(args: DemoArgs) -> Exit {
    let console = args.results.prepare(None, &args.capture.pcap)?;
    let capture = args.capture.capture()?;
    if args.explore {
        return explore::run(args.bug.as_deref(), &args.results, capture, console).await;
    }
    let is_default_demo = args.scenarios.is_empty() && args.bug.is_none();
    let examples = examples::choose(&args.scenarios, args.bug.as_deref())?;
    let bug = examples.iter().find_map(|example| example.bug);
    let scenarios: Vec<_> = examples
        .iter()
        .map(|example| example.scenario.clone())
        .collect();

    let interrupted = signals::interruption()?;
    let deliver_within = scenarios.iter().find_map(|scenario| {
        services::get(scenario.service)
            .reference_sender
            .demo_deadline
    });
    let options = Options {
        capture: capture.clone(),
        planned_launches: scenarios.len() as u64,
        other_services: services::setups_for(&scenarios),
        invocation: Some(invocation::of_this_process()),
        settings: Settings {
            deliver_within,
            ..Settings::default()
        },
        ..Options::default()
    };
    let servers = Arc::new(servers::start(options, &scenarios[0])?);
    let caller = ReferenceCaller::new(servers.clone(), &examples)?;
    let needs_other_calls = bug.is_some_and(|bug| bug.needs_other_calls);
    let run_options = RunOptions {
        https: bug.is_some_and(|bug| bug.needs_tls),
        settle: SETTLE,
        // Such a bug could never show in a scenario's single call.
        simultaneous: if needs_other_calls { 2 } else { 1 },
        ..RunOptions::default()
    };
    let mut runner = Runner::new(Target::Own(servers), caller, run_options);
    let narrator = Narrator::new(console, &scenarios, Audience::Demo);
    console.print(&progress::journal_line(runner.target.journal()));
    if !is_default_demo && let Some(bug) = bug {
        let introduction = format!("The bug `{}`: {}.", bug.name, bug.description);
        console.print(&wrap(&introduction, 0));
    }
    tokio::select! {
        played = runner.play_all(&scenarios, |event| narrator.tell(event)) => {
            played?;
        }
        () = interrupted => console.print("\nInterrupted.\n"),
    }

    let verdict = runner.target.finish(false).await?;
    args.results
        .write(&verdict, runner.target.journal(), true)?;
    pcap::finish(capture.as_deref())?;
    narrator.conclude(&verdict);
    if is_default_demo && verdict.scenarios.len() == examples.len() {
        console.print(&why_failover_matters::show().await?);
    }

    let conclusion = Conclusion::of(&examples, &verdict.scenarios);
    let text = paint(BOLD, wrap(&conclusion.text, 0).trim_end());
    console.print(&format!("\n{text}\n"));
    if let Some(command) = &conclusion.better_command {
        console.print(&format!("See it caught:       {command}\n"));
    }
    if is_default_demo {
        console.print(&format!("{OUTAGE_SUGGESTION}\n"));
    }
    let service = service_to_suggest(&scenarios);
    console.print(&format!("{}\n", services::wording(service).after_demo));
    Ok(conclusion.grade.exit_code())
}

/// The service whose next steps end the demo. It is the main one only if no other was shown.
fn service_to_suggest(scenarios: &[Scenario]) -> ServiceId {
    scenarios
        .iter()
        .map(|scenario| scenario.service)
        .find(|service| *service != services::MAIN.id)
        .unwrap_or(services::MAIN.id)
}
