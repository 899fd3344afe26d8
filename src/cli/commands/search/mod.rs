//! `explore` and `shrink`: find an order of faults that breaks the GMLC, and cut it down.

mod args;

use std::path::Path;

use self::args::SearchFlags;
pub use self::args::{ExploreArgs, ShrinkArgs};
use super::run::rerun;
use crate::{
    Error,
    cli::{
        exit::Exit,
        flags::{calls, pcap},
        print::{
            console::{Console, printable_path},
            progress,
            search_progress::{SearchNarrator, clock_time},
            summary,
        },
        signals,
    },
    journal::{Exploration, Programme, Reader, Settings},
    micros::Micros,
    runner::{
        Caller, Command, Runner,
        catalogue::{self, Selection},
        search::{FailedCalls, SaveFile, Search, SearchProgress, Subject, opening_scenario},
    },
    services,
    verdict::{Grade, Verdict},
};

pub async fn explore(args: ExploreArgs) -> Exit {
    let (console, file) = args.shared.prepare(None)?;
    let subject = generated(args.shared.servers.seed, args.duration);
    run(&args.shared, subject, file, console).await
}

/// A seed that is made up has few digits, so that it is easy to type.
pub fn generated(seed: Option<u64>, duration: Micros) -> Subject {
    let seed = seed.unwrap_or_else(|| rand::random_range(1..100_000));
    Subject::Generated { seed, duration }
}

pub async fn shrink(args: ShrinkArgs) -> Exit {
    let (flags, path) = (&args.shared, Path::new(&args.source));
    let (console, file) = flags.prepare(Some(path))?;
    let is_journal = path
        .extension()
        .is_some_and(|it| it.eq_ignore_ascii_case("jsonl"))
        || (path.is_file() && Reader::open(path).is_ok_and(|mut it| it.header().is_ok()));
    if !is_journal {
        let scenario = catalogue::one(&args.source)?;
        if scenario.service != services::MAIN.id {
            return Err(only_for_gmlc(&args.source));
        }
        return run(flags, Subject::Scenario(scenario), file, console).await;
    }
    let adjust = |settings: &mut Settings| flags.servers.judging.apply(settings);
    let (mut verdict, failure) = FailedCalls::in_journal(path, adjust)?;
    match failure {
        Some(failure) => {
            let mut settings = Settings::default();
            adjust(&mut settings);
            if let Some(flag) = failure.missing_flag(flags.servers.https, settings.strict) {
                return Err(Error::new(
                    format!("the first failure in {} needs {flag}", args.source),
                    format!("add {flag}, as the run that failed had"),
                ));
            }
            run(flags, Subject::Recorded(failure), file, console).await
        }
        None if verdict.verdict == Grade::Fail => Err(only_for_gmlc(&args.source)),
        None => {
            let name = printable_path(path);
            let summary = format!("No call failed in {name}, so there is nothing to shrink.");
            console.print(&format!("{summary}\n"));
            verdict.explore = Some(Exploration {
                summary,
                ..Exploration::default()
            });
            flags.results.write(&verdict, path, false)?;
            Ok(Grade::Pass.exit_code())
        }
    }
}

fn only_for_gmlc(source: &str) -> Error {
    Error::new(
        format!("{source} has no failing emergency call from a GMLC, and only those can be shrunk"),
        "give a journal or a scenario in which such a call fails",
    )
}

async fn run(flags: &SearchFlags, subject: Subject, file: SaveFile, console: Console) -> Exit {
    let command = Command::new(flags.caller.command.clone(), flags.waits.timeout)?;
    let selection = Selection {
        scenarios: vec![opening_scenario()],
        origins: Vec::new(),
        programme: Programme::default(),
        services: Vec::new(),
    };
    let mut options = flags.servers.options(&[])?;
    options.planned_launches = 1;
    options.settings.sessions = flags.calls.sessions;
    let capture = options.capture.clone();
    let interrupted = signals::interruption()?;
    let target = flags
        .attach
        .start_or_attach(&flags.servers, options, &selection)
        .await?;
    let options = calls::run_options(
        &flags.caller,
        &flags.waits,
        &flags.calls,
        flags.servers.https,
    );
    let mut runner = Runner::new(target, command, options);

    let search = (subject, file, flags.shrink_for);
    let (verdict, ended) = play(&mut runner, search, console, interrupted).await?;
    let written = flags.results.write(
        &verdict,
        runner.target.journal(),
        flags.servers.journal.is_none(),
    );
    if let Some(found) = verdict.explore.as_ref().and_then(|it| it.found.as_ref()) {
        let this = <ExploreArgs as clap::Args>::augment_args(clap::Command::new("explore"));
        let command = rerun::other_command(&this, "run", &found.file);
        console.print(&format!("  To see it again:\n    {command}\n"));
    }
    let captured = pcap::finish(capture.as_deref());
    ended.and(written).and(captured)?;
    Ok(verdict.exit_grade().exit_code())
}

/// Plays a search to its end or until it is `interrupted`, and prints its progress and its outcome.
/// Returns the verdict, and any error that came after the first call.
pub async fn play(
    runner: &mut Runner<impl Caller>,
    (subject, file, shrink_for): (Subject, SaveFile, Micros),
    console: Console,
    interrupted: impl Future<Output = ()>,
) -> Result<(Verdict, Result<(), Error>), Error> {
    console.print(&progress::journal_line(runner.target.journal()));
    console.print(&match &subject {
        Subject::Generated { seed, duration } => {
            format!(
                "Searching for {}, with seed {seed}...\n",
                clock_time(*duration)
            )
        }
        Subject::Scenario(_) => "Playing the scenario...\n".into(),
        Subject::Recorded(_) => "Playing the calls before the journal's first failure...\n".into(),
    });
    let narrator = SearchNarrator::new(console);
    let notify = |progress: SearchProgress<'_>| narrator.tell(progress);
    let lost = runner.target.until_lost();
    let mut search = Search::new(runner, file, &notify);
    let played = tokio::select! {
        played = search.run(subject, shrink_for) => played,
        error = lost => Err(error),
        () = interrupted => {
            console.print("\nInterrupted.\n");
            Ok(())
        }
    };
    let finished = search.finish();
    let ended_well = played.is_ok() && matches!(finished, Ok(true));
    // End the journal first. Otherwise, stopping the command would be recorded as the GMLC giving
    // up its attempt.
    let verdict = runner.target.finish(ended_well).await;
    runner.caller.stop_commands().await;
    let ended = played
        .and(finished)
        .and(runner.target.loss().map_or(Ok(()), Err));
    if !verdict.as_ref().is_ok_and(|it| it.summary.calls > 0) {
        ended.clone()?;
    }
    let verdict = verdict?;
    console.print(&summary::search_conclusion(&verdict));
    Ok((verdict, ended))
}
