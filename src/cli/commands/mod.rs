//! The commands. Each has a file, or a folder if it needs several, with its own flags and a `run`
//! function. A new one is also listed in [`CliCommand`], and in a group in `help.rs`.

mod certs;
mod check;
mod compare;
mod completions;
mod demo;
mod dialled;
mod gmlc;
mod health;
mod inspect;
mod man;
mod pull;
mod run;
mod scenarios;
mod search;
mod serve;
mod smsc;
mod verify;

use clap::{CommandFactory, Parser};

use super::{environment, exit::Exit, help};

const AFTER_HELP: &str = "\
Examples:
  # Watch a correct GMLC pass, and a broken one fail.
  eclips-sim demo

  # Test the reference GMLC, which is part of this program, in three scenarios.
  eclips-sim run fig09 fig11 fig13 -- eclips-sim gmlc

  # Test your GMLC. Write ./your-command so that it makes the GMLC place one call.
  eclips-sim run --html report.html -- ./your-command

Exit codes:
0 means pass, 1 means fail, 2 means that the command could not run, and 3 means inconclusive.

Environment:
You can set any flag with a variable: ECLIPS_SIM_SOME_FLAG sets --some-flag. If a flag's help \
names another variable, use that one. Set ECLIPS_SIM_LOG=debug to log every event.

Disclaimer:
This is an independent test tool. It is not endorsed by the publisher of the standard or by the \
company that runs ECLIPS.";

/// Test whether a GMLC fails over between the two ECLIPS servers as G557.5:2014 requires
///
/// eclips-sim tests how a mobile carrier delivers the location of an emergency call in Australia.
///
/// The carrier's GMLC (Gateway Mobile Location Centre) sends a location report over HTTP, in MLP
/// (Mobile Location Protocol), to one of two ECLIPS (Enhanced Calling Line Identification
/// Processing System) servers. If that fails, the standard G557.5:2014 allows one more attempt,
/// within 3 seconds. eclips-sim simulates both servers, makes them fail as a scenario describes,
/// and judges whether the GMLC's failover meets the standard.
///
/// It can also test an SMSC (Short Message Service Centre) that forwards the handset's own location
/// as an AML (Advanced Mobile Location) message.
#[derive(Parser)]
#[command(name = "eclips-sim", version, max_term_width = 100, after_help = AFTER_HELP)]
pub enum CliCommand {
    /// Show the failover in Figures 9-14 of the standard, using the reference GMLC
    ///
    /// Show how failover works, with nothing to set up. The demo starts both simulated servers, has
    /// the reference GMLC (a correct GMLC that is part of this program) place a call in each
    /// scenario, and draws what happened. For the scenarios of AML (Advanced Mobile Location), the
    /// sender is the reference SMSC (Short Message Service Centre).
    Demo(demo::DemoArgs),
    /// Test a GMLC by running your command to place a call in each scenario
    ///
    /// Test a GMLC. For each scenario, `run` loads the scenario's faults into the two simulated
    /// servers, runs your command to make the GMLC place a call, waits for the GMLC's attempts, and
    /// judges them.
    ///
    /// The suite `aml` tests an SMSC (Short Message Service Centre) instead. The SMSC must forward
    /// an AML (Advanced Mobile Location) message over one of two SMPP (Short Message Peer-to-Peer)
    /// links.
    Run(Box<run::RunArgs>),
    /// Search for an order of faults that breaks a GMLC, and shrink it to a few calls
    ///
    /// Search for a failure that no scenario scripts. `explore` generates histories of calls and
    /// faults, and plays them against a GMLC that keeps running. At the first failure it looks for
    /// the fewest calls that cause it, and saves them as a scenario.
    Explore(Box<search::ExploreArgs>),
    /// Cut a failed journal or scenario down to the few calls that cause its failure
    ///
    /// Find the fewest calls that cause the first failure of a journal or of a scenario, and save
    /// them as a scenario.
    Shrink(Box<search::ShrinkArgs>),
    /// Run both servers, a live web page and an API until Ctrl-C, then give a verdict
    ///
    /// Run the two simulated ECLIPS servers, with a live web page and a control API. You send the
    /// calls, and `serve` shows each attempt as it arrives. Press Ctrl-C to stop and get the
    /// verdict.
    ///
    /// With --aml, it also opens two SMPP (Short Message Peer-to-Peer) links, on which an SMSC
    /// (Short Message Service Centre) can forward AML (Advanced Mobile Location) messages.
    Serve(Box<serve::ServeArgs>),
    /// Judge an earlier run again from its journal, and write its results
    ///
    /// Judge an earlier run again from its journal, which is the file in which `run`, `serve` and
    /// `demo` record every event. Use this to write the results in another format, to judge with
    /// other settings, or to combine the shards of a run. It judges both GMLC calls and AML
    /// (Advanced Mobile Location) messages.
    Verify(verify::VerifyArgs),
    /// Show what changed between two runs, such as those of two releases
    Compare(compare::CompareArgs),
    /// Place calls as the reference GMLC, either correctly or with a chosen bug
    ///
    /// Act as a GMLC: send a location report in MLP (Mobile Location Protocol) to the primary
    /// server, and make a second attempt if that fails. It follows the recommended failover process
    /// unless you give --failover alternate. It is correct unless you give it a bug with --bug.
    Gmlc(Box<gmlc::GmlcArgs>),
    /// Forward an AML message as the reference SMSC (to test your SMSC, use `run aml`)
    ///
    /// Act as an SMSC (Short Message Service Centre): forward one AML (Advanced Mobile Location)
    /// message, which holds the handset's own location, over one of two SMPP (Short Message
    /// Peer-to-Peer) links, as G557.6 describes. It is correct unless you give it a bug with --bug.
    /// To test your own SMSC, use `eclips-sim run aml`.
    Smsc(Box<smsc::SmscArgs>),
    /// List the built-in scenarios, or print one to copy and edit
    ///
    /// List the built-in scenarios, or print one to copy and edit. A scenario is a short YAML file
    /// that says what each server does with each attempt, and a suite is a named set of scenarios.
    /// Those whose names begin `aml-` test the delivery of AML (Advanced Mobile Location) messages.
    Scenarios(scenarios::ScenariosArgs),
    /// Check scenario files for mistakes, and describe what each will do
    Check(check::CheckArgs),
    /// Check one location report or AML message, and show what it contains
    ///
    /// Read one location report in MLP (Mobile Location Protocol) as ECLIPS would, or the text of
    /// one AML (Advanced Mobile Location) message. Show what it contains, and how it differs from
    /// the standard.
    Inspect(inspect::InspectArgs),
    /// Ask a GMLC for callers' locations, and judge its answers (ETSI TS 102 164)
    ///
    /// Ask a GMLC for the location of each phone number, as the emergency service does when it has
    /// not been sent one. Then judge whether each answer follows ETSI TS 102 164, which is a
    /// profile of MLP (Mobile Location Protocol).
    Pull(Box<pull::PullArgs>),
    /// Decode the location code in the called number of an emergency call (G557.3)
    ///
    /// Decode the called number of an emergency call as the ECP (Emergency Call Person, the
    /// organisation that answers the call) would. The carrier adds a code to that number, which
    /// says roughly where the caller is (G557.3).
    Dialled(dialled::DialledArgs),
    /// Write a set of test certificates and keys to a folder
    ///
    /// Write a test PKI (public key infrastructure) to a folder: certificate authorities, and
    /// certificates and keys for both servers and for a GMLC. The simulator normally makes new
    /// certificates each time that it starts. Use this command to make a set that you can install
    /// in your GMLC once.
    Certs(certs::CertsArgs),
    /// Check whether a running `eclips-sim serve` is ready
    Health(health::HealthArgs),
    /// Write the manual pages to a folder
    ///
    /// Write the manual pages to a folder: eclips-sim.1, and one page for each command, such as
    /// eclips-sim-run.1. Existing pages with those names are replaced.
    Man(man::ManArgs),
    /// Print a script that lets your shell complete commands and flags
    Completions(completions::CompletionsArgs),
}

/// The commands and their help, which do not depend on the environment.
fn commands() -> clap::Command {
    help::without_repeated_summary(CliCommand::command())
        .mut_subcommands(help::without_repeated_summary)
}

/// The commands, with an environment variable for every flag.
pub fn definition() -> clap::Command {
    help::grouped(commands())
        .mut_subcommands(help::with_short_help)
        .mut_subcommands(environment::with_variables)
}

impl CliCommand {
    pub async fn run(self) -> Exit {
        match self {
            Self::Demo(args) => demo::run(args).await,
            Self::Run(args) => run::run(*args).await,
            Self::Explore(args) => search::explore(*args).await,
            Self::Shrink(args) => search::shrink(*args).await,
            Self::Serve(args) => serve::run(*args).await,
            Self::Verify(args) => verify::run(&args),
            Self::Compare(args) => compare::run(&args),
            Self::Gmlc(args) => gmlc::run(*args).await,
            Self::Smsc(args) => smsc::run(*args).await,
            Self::Scenarios(args) => scenarios::run(&args),
            Self::Check(args) => check::run(&args),
            Self::Inspect(args) => inspect::run(&args),
            Self::Pull(args) => pull::run(*args).await,
            Self::Dialled(args) => dialled::run(&args),
            Self::Certs(args) => certs::run(args),
            Self::Health(args) => health::run(&args).await,
            Self::Man(args) => man::run(&args, commands()),
            Self::Completions(args) => completions::run(&args, definition()),
        }
    }
}

#[test]
fn every_command_and_flag_has_help() {
    definition().debug_assert();
    for command in definition().get_subcommands() {
        assert!(command.get_about().is_some(), "{command}");
        let lines = definition().render_help().to_string();
        assert_eq!(
            lines.matches(&format!("\n  {command} ")).count(),
            1,
            "{command}"
        );
        assert_eq!(
            command.get_arguments().find(|arg| arg.get_help().is_none()),
            None,
            "{command}"
        );
    }
}

#[test]
fn each_commands_short_help_fits_a_screen() {
    for command in definition().get_subcommands() {
        let help = command.clone().term_width(100).render_help().to_string();
        assert!(help.lines().count() <= 45, "{help}");
    }
}
