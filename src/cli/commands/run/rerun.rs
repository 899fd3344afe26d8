//! Suggests the commands that run just the failed and inconclusive scenarios again.

use std::path::Path;

use crate::{
    cli::invocation,
    files,
    journal::Failover,
    report::terminal::{BOLD, paint},
    runner::catalogue::Selection,
    text::shell_quote,
    verdict::{Grade, Omitted, Verdict},
};

/// These flags are not repeated, because a rerun names its scenarios and has a journal of its own.
const LEFT_OUT: [&str; 6] = ["journal", "pcap", "fail-fast", "only", "skip", "shard"];

/// These flags are not passed from one of `run`, `explore` and `shrink` to another.
const NOT_SHARED: [&str; 16] = [
    "for",
    "shrink-for",
    "save",
    "seed",
    "manual",
    "ready-file",
    "jobs",
    "repeat",
    "simultaneous",
    "known-failing",
    "quiet",
    "json",
    "junit",
    "html",
    "csv",
    "geojson",
];

/// The extra flags that a scenario needs, to be played by itself as it was in this run.
#[derive(PartialEq)]
struct ExtraFlags {
    /// The failover process that its suite required.
    failover: Option<Failover>,
    /// The seed that was made up for it.
    seed: Option<u64>,
}

/// The scenarios that one command can run again.
struct Rerun {
    extra_flags: ExtraFlags,
    arguments: Vec<String>,
}

/// This run's command line, without its scenarios.
struct CommandLine<'a> {
    /// The program's name, and `run`.
    start: &'a [String],
    /// The flags that are repeated as they are, with their values.
    flags: Vec<String>,
    /// The name of each report's flag, and its file.
    reports: &'a [(&'a str, &'a Path)],
    /// The user's command, with the `--` before it.
    command: &'a [String],
}

/// The text that gives a shell command for each group of scenarios that need the same flags. It is
/// empty if every scenario passed. `run` is clap's definition of the command.
pub fn suggestion(
    run: &clap::Command,
    selection: &Selection,
    verdict: &Verdict,
    journal: Option<&Path>,
    reports: &[(&str, &Path)],
) -> String {
    let typed = invocation::typed_words();
    let command_line = CommandLine::parse(&typed, run, reports, &[]);
    let journal_folder = journal.map(|path| {
        if path.is_dir() {
            path
        } else {
            files::folder_of(path)
        }
    });
    let commands: Vec<_> = group_failures(selection, verdict)
        .into_iter()
        .zip(1..)
        .map(|(group, number)| command_line.for_group(group, number, journal_folder))
        .collect();
    if commands.is_empty() {
        return String::new();
    }
    let heading = paint(
        BOLD,
        "To run just the failed and inconclusive scenarios again:",
    );
    format!("\n{heading}\n  {}\n", commands.join("\n  "))
}

/// The command line for another `verb` on a file, with this command's GMLC, servers and judging.
/// `this` is clap's definition of this command.
pub fn other_command(this: &clap::Command, verb: &str, file: &str) -> String {
    let typed = invocation::typed_words();
    let line = CommandLine::parse(&typed, this, &[], &NOT_SHARED);
    let program = line.start.first().map(String::as_str);
    let rest = line.flags.iter().chain(line.command).map(String::as_str);
    let words = program.into_iter().chain([verb, file]).chain(rest);
    Vec::from_iter(words.map(shell_quote)).join(" ")
}

fn group_failures(selection: &Selection, verdict: &Verdict) -> Vec<Rerun> {
    let skipped = verdict.coverage.omitted(Omitted::Skipped);
    let played = selection
        .scenarios
        .iter()
        .zip(&selection.origins)
        .filter(|(scenario, _)| !skipped.contains(&scenario.name.as_str()));
    let mut groups: Vec<Rerun> = Vec::new();
    for ((scenario, (argument, in_suite)), result) in played.zip(&verdict.scenarios) {
        let is_known_failure = result.exit_grade() == Grade::Pass;
        if result.verdict == Grade::Pass || is_known_failure {
            continue;
        }
        let suite_set_process = *in_suite && result.service.has_failover_process();
        let seed_was_made_up = scenario.is_random() && scenario.seed.is_none();
        let extra_flags = ExtraFlags {
            failover: suite_set_process.then_some(result.failover),
            seed: seed_was_made_up.then_some(result.seed),
        };
        match groups
            .iter_mut()
            .find(|group| group.extra_flags == extra_flags)
        {
            Some(group) => group.arguments.push(argument.clone()),
            None => groups.push(Rerun {
                extra_flags,
                arguments: vec![argument.clone()],
            }),
        }
    }
    groups
}

impl<'a> CommandLine<'a> {
    fn parse(
        typed: &'a [String],
        run: &clap::Command,
        reports: &'a [(&str, &Path)],
        also_left_out: &[&str],
    ) -> Self {
        let (start, rest) = typed.split_at(typed.len().min(2));
        let separator = rest.iter().position(|word| word == "--");
        let (arguments, command) = rest.split_at(separator.unwrap_or(rest.len()));
        let mut flags = Vec::new();

        let mut words = arguments.iter();
        while let Some(word) = words.next() {
            let Some(name) = flag_name(word) else {
                continue;
            };
            let takes_value = run
                .get_arguments()
                .any(|arg| arg.get_long() == Some(name) && arg.get_action().takes_values());
            let value = if takes_value && !word.contains('=') {
                words.next()
            } else {
                None
            };
            if also_left_out.contains(&name) {
                continue;
            }
            if matches!(name, "token" | "password") {
                // A secret is replaced by a placeholder, because logs get passed around.
                flags.push(format!("--{name}"));
                flags.push(name.to_uppercase());
            } else if !LEFT_OUT.contains(&name) && reports.iter().all(|(flag, _)| *flag != name) {
                flags.push(word.clone());
                flags.extend(value.cloned());
            }
        }
        Self {
            start,
            flags,
            reports,
            command,
        }
    }

    /// `number` counts the commands from 1.
    fn for_group(&self, group: Rerun, number: usize, journal_folder: Option<&Path>) -> String {
        let mut words = self.start.to_vec();
        words.extend(group.arguments);
        let mut add_unless_given = |name: &str, value: String| {
            if !self.flags.iter().any(|flag| flag_name(flag) == Some(name)) {
                words.push(format!("--{name}"));
                words.push(value);
            }
        };
        if let Some(failover) = group.extra_flags.failover {
            add_unless_given("failover", failover.name().into());
        }
        if let Some(seed) = group.extra_flags.seed {
            add_unless_given("seed", seed.to_string());
        }
        if let Some(folder) = journal_folder {
            add_unless_given("journal", folder.display().to_string());
        }
        words.extend_from_slice(&self.flags);
        for (name, file) in self.reports {
            words.push(format!("--{name}={}", file_for_rerun(file, number)));
        }
        words.extend_from_slice(self.command);
        let quoted: Vec<_> = words.iter().map(|word| shell_quote(word)).collect();
        quoted.join(" ")
    }
}

/// The file that the command with this number writes a report to. For `junit.xml` these are
/// `junit-rerun.xml`, `junit-rerun-2.xml` and so on, so that no command replaces another's report.
fn file_for_rerun(path: &Path, number: usize) -> String {
    if path == Path::new("-") || path.starts_with("/dev") {
        return path.display().to_string();
    }
    let mut name = path.file_stem().unwrap_or_default().to_owned();
    name.push("-rerun");
    if number > 1 {
        name.push(format!("-{number}"));
    }
    if let Some(extension) = path.extension() {
        name.push(".");
        name.push(extension);
    }
    path.with_file_name(name).display().to_string()
}

/// The `name` of `--name` or `--name=value`.
pub fn flag_name(word: &str) -> Option<&str> {
    word.strip_prefix("--")?.split('=').next()
}
