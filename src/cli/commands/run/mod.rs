//! `run`: for each scenario, load it, run the user's command, wait and judge.

mod args;
mod prompts;
mod rerun;

use std::path::Path;

use crate::{
    Error,
    cli::{
        exit::Exit,
        flags::{ci, pcap},
        print::{
            console::{self, Console},
            progress::{self, Audience, Narrator, Pace},
        },
        signals,
    },
    micros::Micros,
    report::terminal::{BOLD, paint},
    runner::{Caller, Command, Jobs, Runner, catalogue::Selection},
    simulator::Options,
    text::count,
    verdict::Verdict,
};

pub use self::args::Args;
pub async fn run(args: Args) -> Exit {
    args.check()?;
    let console = args
        .outputs
        .prepare(args.setup.journal.as_deref(), &args.setup.capture.pcap)?;
    let selection = args.selection()?;
    let command = args.command()?;
    let skipped = selection.programme.need_https.len() as u64;
    if skipped > 0 {
        console::note(&format!(
            "Skipping {}: add --https to run them.",
            count(skipped, "TLS scenario")
        ));
    }
    let options = args.simulator_options(&selection)?;
    let audience = if args.manual {
        Audience::Person
    } else if args.pipeline.quiet {
        Audience::Quiet
    } else {
        Audience::Pipeline(Pace {
            each: Micros(args.settle.0 * u64::from(args.repeat)),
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
        Some(command) if args.jobs > 1 => run.side_by_side(&command).await,
        Some(command) => run.in_turn(command).await,
        None => {
            let person = prompts::person(console, args.ready_file.as_deref())?;
            run.in_turn(person).await
        }
    }
}

struct Run<'a> {
    args: &'a Args,
    selection: &'a Selection,
    options: Options,
    console: Console,
    narrator: Narrator<'a>,
}

impl Run<'_> {
    async fn in_turn(&self, caller: impl Caller) -> Exit {
        let interrupted = signals::interruption()?;
        let target = self
            .args
            .target(self.selection, self.options.clone())
            .await?;
        let mut runner = Runner::new(target, caller, self.args.run_options());
        self.console
            .print(&progress::journal_line(runner.target.journal()));
        let lost = runner.target.until_lost();
        let playing = async {
            tokio::select! {
                stopped = runner.play_all(&self.selection.scenarios, |event| self.narrator.tell(event)) => stopped,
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
        let journal = runner.target.journal();
        match runner.target.loss() {
            Some(loss) => self.report(&verdict?, journal, stopped.and(Err(loss))),
            None => self.conclude(verdict, journal, stopped),
        }
    }

    async fn side_by_side(&self, command: &Command) -> Exit {
        let interrupted = signals::interruption()?;
        let scenarios = &self.selection.scenarios;
        let mut jobs = Jobs::start(self.options.clone(), &scenarios[0])?;
        for notice in &jobs.notices {
            console::note(notice);
        }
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

    /// Returns whether the playing stopped on purpose, as under `--fail-fast`. An interruption does
    /// not count as that.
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

    /// Reports on what was played, even if the rest could not be.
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

    fn report(&self, verdict: &Verdict, journal: &Path, stopped: Result<bool, Error>) -> Exit {
        let written = self.args.outputs.write(verdict, journal);
        self.narrator.conclude(verdict);
        self.print_how_to_play_failures_again(verdict);
        self.console.print(&ci::conclusion(verdict));
        let captured = pcap::finish(self.options.capture.as_deref());
        stopped?;
        written?;
        captured?;
        Ok(verdict.exit_grade().exit_code())
    }

    fn print_how_to_play_failures_again(&self, verdict: &Verdict) {
        let typed: Vec<_> = std::env::args_os()
            .map(|word| word.to_string_lossy().into_owned())
            .collect();
        let definition = <Args as clap::Args>::augment_args(clap::Command::new("run"));
        let lines = rerun::commands(
            &typed,
            &definition,
            self.selection,
            verdict,
            self.args.setup.journal.as_deref(),
        );
        if !lines.is_empty() {
            let heading = paint(
                BOLD,
                "To run just the failed and inconclusive scenarios again:",
            );
            self.console
                .print(&format!("\n{heading}\n  {}\n", lines.join("\n  ")));
        }
    }
}
