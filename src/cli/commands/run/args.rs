//! The flags of `run`, and what they set up.

use std::{ffi::OsString, path::PathBuf};

use crate::{
    Error,
    cli::{
        flags::{aml_links, ci, results::Outputs, servers::Setup},
        print::{console, progress},
    },
    journal::{Header, ShardNumber},
    micros::Micros,
    net::client::{ApiClient, Url},
    runner::{
        Attached, Before, Command, ExpectedNumber, RunOptions, Target,
        catalogue::{self, Filter, Patterns, Selection},
    },
    simulator::Options,
    verdict::location::subscriber_key,
};

const AFTER_HELP: &str = "\
Your command:
Your command must make the GMLC place one call. Its exit status does not affect the verdict. It \
gets these environment variables.

  ECLIPS_PRIMARY_URL     The URL of the primary server
  ECLIPS_SECONDARY_URL   The URL of the secondary server
  ECLIPS_MSID            A phone number to call from, which it may ignore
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

  # Test your GMLC. Replace ./your-command with a command of your own.
  eclips-sim run recommended --html report.html -- ./your-command

  # Test your GMLC by placing each call by hand.
  eclips-sim run recommended --html report.html --manual";

#[derive(clap::Args)]
#[command(after_help = AFTER_HELP)]
pub struct Args {
    /// The scenarios to run: YAML files, folders of them, built-in names such as `fig09`, or the
    /// suites `recommended`, `alternate`, `outages` and `aml`. `eclips-sim scenarios` lists them
    #[arg(required = true, value_name = "SCENARIO")]
    scenarios: Vec<String>,
    /// Your command, which makes the GMLC place one call, or makes the SMSC forward one AML message
    #[arg(last = true)]
    command: Vec<OsString>,
    /// Place each call by hand, through your test network, instead of giving a command
    #[arg(long)]
    pub(super) manual: bool,
    /// With --manual, write the ECLIPS_* variables to this file as JSON each time that `run` is
    /// ready for a call
    #[arg(long, value_name = "FILE")]
    pub(super) ready_file: Option<PathBuf>,
    /// A shell command to run before each scenario, for example to reset the GMLC. It gets the same
    /// variables as your command
    #[arg(long, value_name = "CMD")]
    before: Option<String>,
    /// How many scenarios to run at once. Each gets its own free ports, so your command must read
    /// the URLs from its variables
    #[arg(
        long,
        value_name = "N",
        default_value = "1",
        value_parser = clap::value_parser!(u8).range(1..=64)
    )]
    pub(super) jobs: u8,
    /// Stop at the first scenario that fails, unless --known-failing lists it
    #[arg(long)]
    fail_fast: bool,
    /// How long to wait for more attempts, after your command has ended and no attempt is in
    /// progress
    #[arg(long, value_name = "DURATION", default_value = "3500ms")]
    pub(super) settle: Micros,
    /// Stop your command, or the --before command, if it is still running after this long. In an
    /// AML scenario, your command may instead run for as long as `run` waits for the message
    #[arg(long, value_name = "DURATION", default_value = "30s")]
    timeout: Micros,
    /// How many times to run each scenario (Appendix B of the standard asks for 3)
    #[arg(
        long,
        value_name = "N",
        default_value = "1",
        value_parser = clap::value_parser!(u16).range(1..=10_000)
    )]
    pub(super) repeat: u16,
    /// Place this many calls at once (Table 7 of the standard), by running your command once for
    /// each, with a different ECLIPS_MSID
    #[arg(
        long,
        value_name = "N",
        default_value = "1",
        value_parser = clap::value_parser!(u16).range(1..=500)
    )]
    simultaneous: u16,
    /// How many simultaneous calls the GMLC is designed to handle (Table 7 of the standard). A
    /// scenario of many calls never has more than this in progress [default: 10]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(1..=500))]
    sessions: Option<u32>,
    /// The phone number that each call must come from: `given` for the one in ECLIPS_MSID, or the
    /// number of your test handset [default: any one number]
    #[arg(long, value_name = "given|NUMBER", value_parser = parse_expected)]
    expect_msid: Option<ExpectedNumber>,
    /// Use a running `eclips-sim serve` instead of starting servers. Give the URL of its control
    /// API. That simulator is reset first
    #[arg(long, value_name = "URL")]
    attach: Option<Url>,
    /// With --attach, the bearer token for the control API
    #[arg(long)]
    token: Option<String>,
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
    pub(super) pipeline: ci::Flags,
    #[command(flatten)]
    pub(super) setup: Setup,
    #[command(flatten)]
    pub(super) outputs: Outputs,
}

fn parse_expected(text: &str) -> Result<ExpectedNumber, &'static str> {
    if text.eq_ignore_ascii_case("given") {
        return Ok(ExpectedNumber::Given);
    }
    let digits: String = text
        .chars()
        .filter(|c| !c.is_whitespace() && !"-()".contains(*c))
        .collect();
    match subscriber_key(&digits) {
        Some(_) => Ok(ExpectedNumber::Number(digits)),
        None => Err("expected `given`, or a phone number such as 0491570156"),
    }
}

impl Args {
    /// Rejects flags that cannot go together.
    pub(super) fn check(&self) -> Result<(), Error> {
        if self.manual && !self.command.is_empty() {
            return Err(Error::new(
                "--manual means that you place the calls by hand, but you also gave a command",
                "leave out either --manual or the command",
            ));
        }
        if !self.manual && self.command.is_empty() {
            return Err(Error::new(
                "there is no command to place the calls",
                "add `-- ./your-command` at the end, or give --manual to place the calls by hand. \
                 To try it with the reference GMLC, add `-- eclips-sim gmlc`",
            ));
        }
        if self.manual && self.pipeline.quiet {
            return Err(Error::new(
                "--quiet would hide the prompts that --manual shows for each call",
                "leave out --quiet or --manual",
            ));
        }
        let one_handset =
            self.manual || matches!(self.expect_msid, Some(ExpectedNumber::Number(_)));
        if self.simultaneous > 1 && one_handset {
            return Err(Error::new(
                "--simultaneous needs a command that calls from a different number each time",
                "leave out --simultaneous, or leave out --manual and --expect-msid NUMBER",
            ));
        }
        if self
            .sessions
            .is_some_and(|sessions| u32::from(self.simultaneous) > sessions)
        {
            return Err(Error::new(
                "--simultaneous asks for more calls at once than --sessions allows",
                "lower --simultaneous, or raise --sessions",
            ));
        }
        self.setup.links.check_jobs(self.jobs)?;
        if self.jobs > 1 && (self.manual || self.attach.is_some()) {
            return Err(Error::new(
                "--jobs cannot be used with --manual or --attach, because it starts new servers \
                 for each scenario and gives their URLs to your command",
                "leave out --jobs, or leave out --manual and --attach",
            ));
        }
        let needs_own_servers = self.setup.capture.pcap.is_some() || self.setup.advertise.is_some();
        if self.attach.is_some() && needs_own_servers {
            return Err(Error::new(
                "--pcap and --advertise have no effect with --attach, because this run starts no \
                 servers",
                "give those flags to the `eclips-sim serve` that this run attaches to",
            ));
        }
        Ok(())
    }

    /// The scenarios that this run is to play.
    pub(super) fn selection(&self) -> Result<Selection, Error> {
        let filter = Filter {
            only: Patterns::read("--only", &self.only)?,
            skip: Patterns::read("--skip", &self.skip)?,
        };
        let mut selection = catalogue::select_filtered(&self.scenarios, self.setup.https, &filter)?;
        let names: Vec<_> = selection.scenarios.iter().map(|it| &*it.name).collect();
        if let Some(patterns) = self.pipeline.known_failing(&names)? {
            let known = names.into_iter().filter(|name| patterns.matches(name));
            selection.programme.known_failing = known.map(String::from).collect();
        }
        if let Some(shard) = self.shard {
            selection.keep_shard(shard)?;
        }
        Ok(selection)
    }

    /// The user's command, unless a person places the calls.
    pub(super) fn command(&self) -> Result<Option<Command>, Error> {
        if self.manual {
            return Ok(None);
        }
        let mut command = Command::new(self.command.clone(), self.timeout)?;
        // A shard's JUnit may be written later, by `verify`.
        if self.outputs.has_junit() || self.shard.is_some() {
            command.keep_output();
        }
        Ok(Some(command))
    }

    pub(super) fn run_options(&self) -> RunOptions {
        RunOptions {
            https: self.setup.https,
            settle: self.settle,
            repeat: self.repeat.into(),
            simultaneous: self.simultaneous.into(),
            expected: self.expect_msid.clone(),
            before: self.before.clone().map(|line| Before {
                line,
                limit: self.timeout,
            }),
            fail_fast: self.fail_fast,
        }
    }

    pub(super) fn simulator_options(&self, selection: &Selection) -> Result<Options, Error> {
        let planned_launches = selection.scenarios.len() as u64 * u64::from(self.repeat);
        let mut options = self.setup.options(&selection.services)?;
        options.planned_launches = planned_launches;
        options.programme = Some(selection.programme.clone());
        options.settings.sessions = self.sessions;
        Ok(options)
    }

    pub(super) async fn target(
        &self,
        selection: &Selection,
        options: Options,
    ) -> Result<Target, Error> {
        let Some(url) = &self.attach else {
            let servers = progress::start(options, &selection.scenarios[0])?;
            return Ok(Target::Own(servers.into()));
        };
        let adopt = |header: &mut Header| {
            aml_links::check_attached(selection, header, url)?;
            self.check_attached(header, url)?;
            self.apply_to_header(header, options);
            Ok(())
        };
        let client = ApiClient::new(url.clone(), self.token.as_deref())?;
        let journal = self.setup.journal.as_deref();
        let attached = Attached::connect(client, journal, self.setup.seed, adopt).await?;
        Ok(Target::Attached(attached.into()))
    }

    /// Compares the flags with the simulator at `url`. A difference is an error if the run could
    /// not do what was asked, and otherwise a note.
    fn check_attached(&self, header: &Header, url: &Url) -> Result<(), Error> {
        if let Some(reason) = &header.substitution {
            if self.setup.exact {
                let cause = format!("--exact was given, but at {url}, {reason}");
                return Err(Error::new(cause, "give the simulator CAP_NET_RAW"));
            }
            console::note(&format!("At {url}, {reason}."));
        }
        if header.https && !self.setup.https {
            console::note(&format!(
                "The simulator at {url} was started with --https, but this run was not. It will \
                 use the HTTP URLs, and skip any TLS scenarios in a suite. To include them, add \
                 --https to this command."
            ));
        }
        Ok(())
    }

    /// Makes an attached simulator's header describe this run, for this run's own journal.
    fn apply_to_header(&self, header: &mut Header, options: Options) {
        header.planned_launches = options.planned_launches;
        header.programme = options.programme;
        header.invocation = options.invocation;
        header.https = self.setup.https;
        if options.subject.is_some() {
            header.subject = options.subject;
        }
        self.setup.judging.apply(&mut header.settings);
        header.settings.exact |= self.setup.exact;
        header.settings.sessions = self.sessions;
    }
}
