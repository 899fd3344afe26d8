//! The flags of `run`, and what they set up.

use std::path::{Path, PathBuf};

use clap::Args;

use super::rerun::flag_name;
use crate::{
    Error,
    cli::{
        commands::{gmlc::GmlcArgs, smsc::SmscArgs},
        flags::{
            attach::AttachFlags,
            calls::{self, CallFlags, CommandFlags, WaitFlags},
            ci::{self, CiFlags},
            results::ResultFlags,
            servers::ServerFlags,
        },
        print::console,
    },
    journal::ShardNumber,
    runner::{
        Command, ExpectedNumber, RunOptions,
        catalogue::{self, Filter, Patterns, Selection},
    },
    simulator::Options,
};

const AFTER_HELP: &str = "\
Your command:
Your command must make the GMLC place one call. Its exit status does not affect the verdict. It \
gets these environment variables.

  ECLIPS_PRIMARY_URL     The URL of the primary server
  ECLIPS_SECONDARY_URL   The URL of the secondary server
  ECLIPS_MSID            A phone number to call from, such as 61491570156
  ECLIPS_SCENARIO        The name of the scenario
  ECLIPS_CA_CERT         For HTTPS, the CA certificate to trust
  ECLIPS_CLIENT_CERT     For HTTPS, the client certificate to present
  ECLIPS_CLIENT_KEY      For HTTPS, the key of that certificate

In an AML scenario, it must make the SMSC forward one message, and it also gets these.

  ECLIPS_AML_PRIMARY     The address of the primary SMPP link
  ECLIPS_AML_SECONDARY   The address of the secondary SMPP link
  ECLIPS_AML_SYSTEM_ID   The system_id to bind with
  ECLIPS_AML_PASSWORD    The password to bind with
  ECLIPS_AML_TEXT        The text of the message
  ECLIPS_AML_TLS         Set if you gave --https

Exit codes:
0 means pass, 1 means fail, 2 means that the test could not run, and 3 means inconclusive.

Examples:
  # See the reference GMLC pass, and then fail when it has a bug.
  eclips-sim run fig09 fig11 fig13 -- eclips-sim gmlc
  eclips-sim run fig09 fig11 fig13 -- eclips-sim gmlc --bug no-retry

  # Give your GMLC the whole test. Replace ./your-command with a command of your own.
  eclips-sim run --html report.html -- ./your-command

  # Test your GMLC by placing each call by hand.
  eclips-sim run recommended --html report.html --manual";

#[derive(clap::Args)]
#[command(after_help = AFTER_HELP)]
pub struct RunArgs {
    /// The scenarios to run: YAML files, folders of them, built-in names such as `fig09`, or the
    /// suites `recommended`, `alternate`, `outages`, `wire` and `aml`. `eclips-sim scenarios` lists
    /// them [default: the suite of the failover process, then `outages` and `wire`]
    #[arg(value_name = "SCENARIO")]
    scenarios: Vec<String>,
    /// Place each call by hand, through your test network, instead of giving a command
    #[arg(long)]
    pub manual: bool,
    /// With --manual, write the ECLIPS_* variables to this file as JSON each time that `run` is
    /// ready for a call
    #[arg(long, value_name = "FILE")]
    pub ready_file: Option<PathBuf>,
    #[command(flatten)]
    pub caller: CommandFlags,
    /// How many scenarios to run at once. Each gets its own free ports, so your command must read
    /// the URLs from its variables
    #[arg(
        long,
        value_name = "N",
        default_value = "1",
        value_parser = clap::value_parser!(u8).range(1..=64)
    )]
    pub jobs: u8,
    /// Stop at the first scenario that fails, unless --known-failing lists it
    #[arg(long)]
    fail_fast: bool,
    #[command(flatten)]
    pub waits: WaitFlags,
    /// How many times to run each scenario (Appendix B of the standard asks for 3)
    #[arg(
        long,
        value_name = "N",
        default_value = "1",
        value_parser = clap::value_parser!(u16).range(1..=10_000)
    )]
    pub repeat: u16,
    /// Place this many calls at once (Table 7 of the standard), by running your command once for
    /// each, with a different ECLIPS_MSID
    #[arg(
        long,
        value_name = "N",
        default_value = "1",
        value_parser = clap::value_parser!(u16).range(1..=500)
    )]
    simultaneous: u16,
    #[command(flatten)]
    pub calls: CallFlags,
    #[command(flatten)]
    pub attach: AttachFlags,
    /// Run only the scenarios that match this pattern, out of those that you named. A scenario from
    /// a suite is still judged by that suite's failover process. A pattern can use `*`, `?` and
    /// `[...]` as in a shell, and @FILE reads one pattern from each line of a file. You can repeat
    /// this flag
    #[arg(long, value_name = "PATTERN", help_heading = ci::HEADING)]
    only: Vec<String>,
    /// Leave out the scenarios that match this pattern, which is written as for --only
    #[arg(long, value_name = "PATTERN", help_heading = ci::HEADING)]
    skip: Vec<String>,
    /// Split the run into N shards of about equal duration, and run only shard K, counting from 1.
    /// `eclips-sim verify` combines the shards' journals into one verdict
    #[arg(long, value_name = "K/N", help_heading = ci::HEADING)]
    shard: Option<ShardNumber>,
    #[command(flatten)]
    pub ci: CiFlags,
    #[command(flatten)]
    pub servers: ServerFlags,
    #[command(flatten)]
    pub results: ResultFlags,
}

impl RunArgs {
    /// Rejects flags that cannot go together.
    pub fn check(&self) -> Result<(), Error> {
        if self.manual && !self.caller.command.is_empty() {
            return Err(Error::new(
                "--manual means that you place the calls by hand, but you also gave a command",
                "leave out either --manual or the command",
            ));
        }
        if !self.manual && self.caller.command.is_empty() {
            if let Some(word) = self.scenarios.iter().find(|it| is_not_a_scenario(it)) {
                return Err(Error::new(
                    format!(
                        "`{word}` is not a scenario, and there is no command to place the calls"
                    ),
                    format!(
                        "if `{word}` is your command, the `--` before it is missing: write `-- \
                         {word}`"
                    ),
                ));
            }
            return Err(Error::new(
                "there is no command to place the calls",
                "add `-- ./your-command` at the end, or give --manual to place the calls by hand. \
                 To try it with the reference GMLC, add `-- eclips-sim gmlc`",
            ));
        }
        if self.manual && self.ci.quiet {
            return Err(Error::new(
                "--quiet would hide the prompts that --manual shows for each call",
                "leave out --quiet or --manual",
            ));
        }
        let one_handset =
            self.manual || matches!(self.calls.expect_msid, Some(ExpectedNumber::Number(_)));
        if self.simultaneous > 1 && one_handset {
            return Err(Error::new(
                "--simultaneous needs a command that calls from a different number each time",
                "leave out --simultaneous, or leave out --manual and --expect-msid NUMBER",
            ));
        }
        if self
            .calls
            .sessions
            .is_some_and(|sessions| u32::from(self.simultaneous) > sessions)
        {
            return Err(Error::new(
                "--simultaneous asks for more calls at once than --sessions allows",
                "lower --simultaneous, or raise --sessions",
            ));
        }
        self.servers.links.check_jobs(self.jobs)?;
        if self.jobs > 1 && (self.manual || self.attach.is_given()) {
            return Err(Error::new(
                "--jobs cannot be used with --manual or --attach, because it starts new servers \
                 for each scenario and gives their URLs to your command",
                "leave out --jobs, or leave out --manual and --attach",
            ));
        }
        self.attach.check(&self.servers)
    }

    /// Points out each flag of `run` that follows `--`, unless a sender is likely to have it too.
    pub fn note_misplaced_flags(&self) {
        let own = Self::augment_args(clap::Command::new("run"));
        let gmlc = GmlcArgs::augment_args(clap::Command::new("gmlc"));
        let smsc = SmscArgs::augment_args(clap::Command::new("smsc"));
        for word in &self.caller.command {
            let Some(name) = word.to_str().and_then(flag_name) else {
                continue;
            };
            let has_it = |command: &clap::Command| {
                command
                    .get_arguments()
                    .any(|arg| arg.get_long() == Some(name))
            };
            if has_it(&own) && !has_it(&gmlc) && !has_it(&smsc) {
                console::note(&format!(
                    "--{name} comes after `--`, so it goes to your command. If it is meant for \
                     `run`, move it before the `--`."
                ));
            }
        }
    }

    /// The scenarios that this run is to play.
    pub fn selection(&self, no_renewal: Option<String>) -> Result<Selection, Error> {
        let filter = Filter {
            only: Patterns::read("--only", &self.only)?,
            skip: Patterns::read("--skip", &self.skip)?,
            no_renewal,
        };
        let names = if self.scenarios.is_empty() {
            &catalogue::whole_test(self.servers.judging.failover)
        } else {
            &self.scenarios
        };
        let mut selection = catalogue::select_filtered(names, self.servers.https, &filter)?;
        let names: Vec<_> = selection.scenarios.iter().map(|it| &*it.name).collect();
        if let Some(patterns) = self.ci.known_failing(&names)? {
            let known = names.into_iter().filter(|name| patterns.matches(name));
            selection.programme.known_failing = known.map(String::from).collect();
        }
        if let Some(shard) = self.shard {
            selection.keep_shard(shard)?;
        }
        Ok(selection)
    }

    /// The user's command, unless a person places the calls.
    pub fn command(&self) -> Result<Option<Command>, Error> {
        if self.manual {
            return Ok(None);
        }
        let mut command = Command::new(self.caller.command.clone(), self.waits.timeout)?;
        // A shard's JUnit may be written later, by `verify`.
        if self.results.has_junit() || self.shard.is_some() {
            command.keep_output();
        }
        Ok(Some(command))
    }

    pub fn run_options(&self) -> RunOptions {
        RunOptions {
            repeat: self.repeat.into(),
            simultaneous: self.simultaneous.into(),
            fail_fast: self.fail_fast,
            ..calls::run_options(&self.caller, &self.waits, &self.calls, self.servers.https)
        }
    }

    pub fn simulator_options(&self, selection: &Selection) -> Result<Options, Error> {
        let planned_launches = selection.scenarios.len() as u64 * u64::from(self.repeat);
        let mut options = self.servers.options(&selection.services)?;
        options.planned_launches = planned_launches;
        options.programme = Some(selection.programme.clone());
        options.settings.sessions = self.calls.sessions;
        Ok(options)
    }
}

/// Whether a word is neither a scenario's name, nor a file or folder of scenarios.
fn is_not_a_scenario(word: &str) -> bool {
    let extension = Path::new(word).extension().unwrap_or_default();
    let is_yaml = ["yaml", "yml"]
        .iter()
        .any(|it| extension.eq_ignore_ascii_case(it));
    // Standard input is not read here.
    word != "-" && !is_yaml && catalogue::find(word).scenarios.iter().all(Result::is_err)
}
