//! `run`: for each scenario, load it, run the user's command, wait and judge.

mod args;
mod prompts;
pub mod rerun;

use std::path::Path;

use crate::{
    Error,
    cli::{
        exit::Exit,
        flags::pcap,
        print::{
            console::{self, Console},
            progress::{self, Audience, Narrator, Pace},
            result_files, summary,
        },
        signals,
    },
    micros::Micros,
    report::terminal::{BOLD, paint},
    runner::{Caller, Command, Jobs, Runner, Target, catalogue::Selection},
    simulator::Options,
    text::count,
    verdict::{Grade, Verdict},
};

pub use self::args::RunArgs;
pub async fn run(args: RunArgs) -> Exit {
    args.check()?;
    args.note_misplaced_flags();
    let console = args
        .results
        .prepare(args.servers.journal.as_deref(), &args.servers.capture.pcap)?;
    let no_renewal = args.attach.why_no_renewal(&args.servers).await;
    let selection = args.selection(no_renewal.clone())?;
    let command = args.command()?;
    let skipped = selection.programme.need_https.len() as u64;
    if skipped > 0 {
        console::note(&format!(
            "Skipping {}: add --https to run them.",
            count(skipped, "TLS scenario")
        ));
    }
    if let Some(reason) = no_renewal
        && !selection.programme.need_renewal.is_empty()
    {
        let names = selection.programme.need_renewal.join(", ");
        console::note(&format!("Skipping {names}, because {reason}."));
    }
    let options = args.simulator_options(&selection)?;
    let audience = if args.manual {
        Audience::Person
    } else if args.ci.quiet {
        Audience::Quiet
    } else {
        Audience::Command(Pace {
            each: Micros(args.waits.settle.0 * u64::from(args.repeat)),
            jobs: args.jobs.into(),
            sessions: options.settings.sessions(),
        })
    };
    let narrator = Narrator::new(console, &selection.scenarios, audience);
    let run = Run {
        args: &args,
        selection: &selection,
        options,
        console,
        narrator,
    };
    match command {
        Some(command) if args.jobs > 1 => run.in_parallel(&command).await,
        Some(command) => run.one_at_a_time(command).await,
        None => {
            let person = prompts::person(console, args.ready_file.as_deref())?;
            run.one_at_a_time(person).await
        }
    }
}

/// One `run`, once its flags have been checked and its scenarios chosen.
struct Run<'a> {
    args: &'a RunArgs,
    selection: &'a Selection,
    options: Options,
    console: Console,
    narrator: Narrator<'a>,
}

impl Run<'_> {
    async fn one_at_a_time(&self, caller: impl Caller) -> Exit {
        let interrupted = signals::interruption()?;
        let scenarios = &self.selection.scenarios;
        let RunArgs {
            attach, servers, ..
        } = self.args;
        let target = attach
            .start_or_attach(servers, self.options.clone(), self.selection)
            .await?;
        let mut runner = Runner::new(target, caller, self.args.run_options());
        self.console
            .print(&progress::journal_line(runner.target.journal()));
        let lost = runner.target.until_lost();
        let playing = async {
            tokio::select! {
                stopped = runner.play_all(scenarios, |event| self.narrator.tell(event)) => stopped,
                error = lost => Err(error),
            }
        };
        let stopped = self.unless_interrupted(interrupted, playing).await;
        let recorded = runner.record_output().await;
        // End the journal first. Otherwise, stopping the command would be recorded as the GMLC
        // giving up its attempt.
        let verdict = runner.target.finish(matches!(stopped, Ok(true))).await;
        runner.caller.stop_commands().await;
        let verdict = recorded.and(verdict);
        // A sender that is set up for the usual TLS port will not have reached the servers.
        if let Target::Own(servers) = &runner.target
            && verdict.as_ref().is_ok_and(|it| it.verdict != Grade::Pass)
        {
            console::notes(&servers.busy_tls_ports);
        }
        let journal = runner.target.journal();
        match runner.target.loss() {
            Some(loss) => self.report(&verdict?, journal, stopped.and(Err(loss))),
            None => self.conclude(verdict, journal, stopped),
        }
    }

    async fn in_parallel(&self, command: &Command) -> Exit {
        let interrupted = signals::interruption()?;
        let scenarios = &self.selection.scenarios;
        let mut jobs = Jobs::start(self.options.clone(), &scenarios[0])?;
        console::notes(&jobs.notices);
        self.console.print(&progress::journal_line(jobs.journal()));
        let run_options = self.args.run_options();
        let playing = jobs.play_all(
            scenarios,
            (self.args.jobs.into(), command, &run_options),
            |event| self.narrator.tell(event),
        );
        let stopped = self.unless_interrupted(interrupted, playing).await;
        let verdict = jobs.finish(matches!(stopped, Ok(true))).await;
        self.conclude(verdict, jobs.journal(), stopped)
    }

    /// Returns whether the run chose to stop early, as it does under `--fail-fast`. An interruption
    /// is not such a choice.
    async fn unless_interrupted(
        &self,
        interrupted: impl Future<Output = ()>,
        playing: impl Future<Output = Result<bool, Error>>,
    ) -> Result<bool, Error> {
        tokio::select! {
            stopped = playing => stopped,
            () = interrupted => {
                self.console.print("\nInterrupted.\n");
                Ok(false)
            }
        }
    }

    /// Reports the results, unless an error stopped the run before any call was placed.
    fn conclude(
        &self,
        verdict: Result<Verdict, Error>,
        journal: &Path,
        stopped: Result<bool, Error>,
    ) -> Exit {
        let has_calls = verdict
            .as_ref()
            .is_ok_and(|verdict| verdict.summary.calls > 0);
        if !has_calls && let Err(error) = stopped {
            return Err(error);
        }
        self.report(&verdict?, journal, stopped)
    }

    fn list_files(&self, journal_copy: Option<&Path>) {
        let results = self.args.results.files().into_iter().map(|(_, file)| file);
        let files: Vec<_> = results
            .chain(journal_copy)
            .chain(self.args.servers.capture.pcap.as_deref())
            .filter(|file| !result_files::is_stdout(file))
            .map(console::printable_path)
            .collect();
        if !files.is_empty() {
            self.console
                .print(&format!("\nWrote {}\n", files.join(", ")));
        }
    }

    fn report(&self, verdict: &Verdict, journal: &Path, stopped: Result<bool, Error>) -> Exit {
        let is_temporary = self.args.servers.journal.is_none();
        let written = self.args.results.write(verdict, journal, is_temporary);
        let captured = pcap::finish(self.options.capture.as_deref());
        self.narrator.conclude(verdict);
        self.console.print(&rerun::suggestion(
            &<RunArgs as clap::Args>::augment_args(clap::Command::new("run")),
            self.selection,
            verdict,
            self.args.servers.journal.as_deref(),
            &self.args.results.files(),
        ));
        if !self.args.manual && verdict.is_worth_shrinking() {
            let run = <RunArgs as clap::Args>::augment_args(clap::Command::new("run"));
            let command = rerun::other_command(&run, "shrink", &journal.display().to_string());
            let heading = paint(BOLD, "To find the few calls that cause the first failure:");
            self.console.print(&format!("\n{heading}\n  {command}\n"));
        }
        if let (Ok(journal_copy), Ok(())) = (&written, &captured) {
            self.list_files(journal_copy.as_deref());
        }
        self.console.print(&summary::conclusion(verdict));
        stopped?;
        written?;
        captured?;
        Ok(verdict.exit_grade().exit_code())
    }
}
