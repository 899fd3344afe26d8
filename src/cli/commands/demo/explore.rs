//! `demo --explore`: a search of the reference GMLC, with a bug that every suite misses.

use std::sync::Arc;

use super::{caller::ReferenceCaller, examples};
use crate::{
    cli::{
        commands::search,
        exit::Exit,
        flags::{pcap, results::ResultFlags, servers},
        invocation,
        print::console::Console,
        signals,
    },
    files,
    micros::Micros,
    net::server::Capture,
    report::terminal::{BOLD, paint, wrap},
    runner::{RunOptions, Runner, Target, search::SaveFile},
    simulator::Options,
    verdict::Grade,
};

const DEFAULT_BUG: &str = "stale-abort";
/// The seed is fixed, so that the demo always takes about as long.
const SEED: u64 = 39;
const TIME_LIMIT: Micros = Micros::secs(300);
/// The reference GMLC has finished by the time that it returns.
const SETTLE: Micros = Micros::millis(100);

pub async fn run(
    bug: Option<&str>,
    results: &ResultFlags,
    capture: Option<Arc<Capture>>,
    console: Console,
) -> Exit {
    let examples = [examples::for_search(bug.unwrap_or(DEFAULT_BUG))?];
    let (scenario, bug) = (&examples[0].scenario, examples[0].bug);
    let name = bug.map_or("", |bug| bug.name);
    let interrupted = signals::interruption()?;
    let options = Options {
        capture: capture.clone(),
        planned_launches: 1,
        subject: Some(format!("The reference GMLC, DELIBERATELY BROKEN ({name})")),
        invocation: Some(invocation::of_this_process()),
        ..Options::default()
    };
    let servers = Arc::new(servers::start(options, scenario)?);
    let caller = ReferenceCaller::new(servers.clone(), &examples)?;
    let run_options = RunOptions {
        https: bug.is_some_and(|bug| bug.needs_tls),
        settle: SETTLE,
        ..RunOptions::default()
    };
    let mut runner = Runner::new(Target::Own(servers), caller, run_options);
    console.print("The reference GMLC has been given a bug, and the search is not told which.\n");
    let subject = search::generated(Some(SEED), TIME_LIMIT);
    let search = (subject, SaveFile::NewIn(files::temp_dir()), TIME_LIMIT);
    let (verdict, ended) = search::play(&mut runner, search, console, interrupted).await?;
    results.write(&verdict, runner.target.journal(), true)?;
    pcap::finish(capture.as_deref())?;
    ended?;

    let description = bug.map_or("", |bug| bug.description);
    let (grade, outcome) = match verdict.verdict {
        Grade::Fail => (Grade::Pass, "As expected, the search found"),
        Grade::Pass => (Grade::Fail, "The search did NOT find"),
        Grade::Inconclusive => (Grade::Inconclusive, "The search did NOT find"),
    };
    let text = wrap(&format!("{outcome} the bug `{name}`: {description}."), 0);
    console.print(&format!("\n{}\n", paint(BOLD, text.trim_end())));
    console.print("Search your own:     eclips-sim explore --help\n");
    Ok(grade.exit_code())
}
