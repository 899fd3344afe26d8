//! `verify`: judges a saved journal, or those of a run's shards.

use std::path::PathBuf;

use crate::{
    Error,
    cli::{
        exit::Exit,
        flags::{ci::CiFlags, judging::JudgingFlags, results::ResultFlags},
        print::summary,
    },
    journal::{Header, Reader, Settings},
    report::terminal,
    runner::JoinedShards,
    simulator::replay::replay,
    verdict::Verdict,
};

const AFTER_HELP: &str = "\
Recorded settings:
If you leave out --known-failing or a flag under Judging, `verify` uses the value that the \
journal recorded.

Exit codes:
0 means pass, 1 means fail, 2 means that the journal could not be judged, and 3 means \
inconclusive.

Examples:
  # Record a run, and write its test report afterwards.
  eclips-sim run fig11 --journal run.jsonl -- eclips-sim gmlc
  eclips-sim verify run.jsonl --html report.html";

#[derive(clap::Args)]
#[command(after_help = AFTER_HELP)]
pub struct VerifyArgs {
    /// The .jsonl file that `run`, `serve` or `demo` wrote. For a run that was split with --shard,
    /// give every shard's journal
    #[arg(required = true, value_name = "JOURNAL")]
    journals: Vec<PathBuf>,
    /// The name of what was tested, if the journal does not record one. The results say that the
    /// name was added afterwards
    #[arg(long, value_name = "TEXT", value_parser = Header::parse_subject)]
    subject: Option<String>,
    #[command(flatten)]
    ci: CiFlags,
    #[command(flatten)]
    judging: JudgingFlags,
    #[command(flatten)]
    results: ResultFlags,
}

pub fn run(args: &VerifyArgs) -> Exit {
    let given = Vec::from_iter(args.journals.iter().map(PathBuf::as_path));
    let console = args.results.prepare(given.iter().copied(), &None)?;
    let apply_flags = |settings: &mut Settings| args.judging.apply(settings);
    let joined = match args.journals.as_slice() {
        [_] => None,
        several => Some(JoinedShards::join(several, apply_flags)?),
    };
    let journal = joined.as_ref().map_or(&args.journals[0], |it| &it.journal);
    let mut verdict = replay(Reader::open(journal)?, apply_flags, |_| Ok(()))?.verdict();
    if let Some(joined) = &joined {
        joined.annotate(&mut verdict);
    }
    if let Some(subject) = &args.subject {
        add_subject(&mut verdict, subject)?;
    }
    replace_known_failing(&mut verdict, &args.ci)?;
    if args.ci.quiet {
        console.print(&summary::what_did_not_pass(&verdict, 0));
    } else {
        console.print(&terminal::details(&verdict));
    }
    console.print(&summary::conclusion(&verdict));
    args.results
        .write_verified(&verdict, journal, &given, apply_flags)?;
    Ok(verdict.exit_grade().exit_code())
}

fn add_subject(verdict: &mut Verdict, subject: &str) -> Result<(), Error> {
    match &verdict.subject {
        None => {
            verdict.subject = Some(subject.to_owned());
            verdict.is_subject_added_afterwards = true;
            verdict.notes.push(
                "The name of what was under test was added afterwards. The journal does not \
                 record it."
                    .to_owned(),
            );
            Ok(())
        }
        // ECLIPS_SIM_SUBJECT gives the same subject to `run` and to `verify`.
        Some(recorded) if recorded == subject => Ok(()),
        Some(recorded) => Err(Error::new(
            format!("the journal already says that `{recorded}` was under test"),
            "leave out --subject and ECLIPS_SIM_SUBJECT, which are only for a journal that \
             records no subject",
        )),
    }
}

fn replace_known_failing(verdict: &mut Verdict, flags: &CiFlags) -> Result<(), Error> {
    let names: Vec<_> = verdict.scenarios.iter().map(|it| &*it.name).collect();
    if let Some(patterns) = flags.known_failing(&names)? {
        for scenario in &mut verdict.scenarios {
            scenario.known_failing = patterns.matches(&scenario.name);
        }
    }
    Ok(())
}
