//! The command that plays just the failed scenarios again.

use std::path::Path;

use crate::{
    catalogue::Selection,
    files,
    journal::Failover,
    services,
    text::shell_quote,
    verdict::{Grade, Omitted, Verdict},
};

/// These would put a few scenarios' results in place of the whole run's.
const LEFT_OUT: [&str; 8] = [
    "journal",
    "pcap",
    "json",
    "junit",
    "html",
    "csv",
    "geojson",
    "fail-fast",
];

/// What must be said for a scenario to be played as it was: a suite's process, and a made-up seed.
type RunOptions = (Option<Failover>, Option<u64>);

/// One line for each set of terms. `typed` is this run's command line, and `run` its definition.
pub fn commands(
    typed: &[String],
    run: &clap::Command,
    selection: &Selection,
    verdict: &Verdict,
    journal: Option<&Path>,
) -> Vec<String> {
    let skipped = verdict.coverage.omitted(Omitted::Skipped);
    let played = selection
        .scenarios
        .iter()
        .zip(&selection.origins)
        .filter(|(it, _)| !skipped.contains(&&*it.name));
    let mut groups: Vec<(RunOptions, Vec<String>)> = Vec::new();
    for ((scenario, (argument, in_suite)), result) in played.zip(&verdict.scenarios) {
        let seed = (scenario.is_random() && scenario.seed.is_none()).then_some(result.seed);
        let terms = (
            (*in_suite && services::get(result.service).has_failover_process())
                .then_some(result.failover),
            seed,
        );
        match groups.iter_mut().find(|(those, _)| *those == terms) {
            _ if result.verdict != Grade::Fail => {}
            Some((_, arguments)) => arguments.push(argument.clone()),
            None => groups.push((terms, vec![argument.clone()])),
        }
    }
    let (flags, command) = flags_and_command(typed, run);
    let line = |((failover, seed), arguments): (RunOptions, Vec<String>)| {
        let folder = journal.map(|it| {
            if it.is_dir() {
                it
            } else {
                files::folder_of(it)
            }
        });
        let more = [
            ("--failover", failover.map(|it| it.name().to_owned())),
            ("--seed", seed.map(|it| it.to_string())),
            ("--journal", folder.map(|it| it.display().to_string())),
        ];
        let is_given = |name: &str| {
            flags
                .iter()
                .any(|flag| flag.split('=').next() == Some(name))
        };
        let more = more
            .into_iter()
            .filter(|(name, _)| !is_given(name))
            .filter_map(|(name, value)| Some([name.into(), value?]));
        let words = typed
            .iter()
            .take(2)
            .cloned()
            .chain(arguments)
            .chain(more.flatten());
        let words = words
            .chain(flags.iter().cloned())
            .chain(command.iter().cloned());
        words
            .map(|word| shell_quote(&word))
            .collect::<Vec<_>>()
            .join(" ")
    };
    groups.into_iter().map(line).collect()
}

/// The flags that carry over, and COMMAND with the `--` before it.
fn flags_and_command<'a>(typed: &'a [String], run: &clap::Command) -> (Vec<String>, &'a [String]) {
    let (before, command) = typed.split_at(
        typed
            .iter()
            .position(|word| word == "--")
            .unwrap_or(typed.len()),
    );
    let (mut words, mut flags) = (before.iter().skip(2), Vec::new());
    while let Some(word) = words.next() {
        let Some(name) = word
            .strip_prefix("--")
            .and_then(|rest| rest.split('=').next())
        else {
            continue;
        };
        let takes_value = run
            .get_arguments()
            .any(|it| it.get_long() == Some(name) && it.get_action().takes_values());
        let value = if takes_value && !word.contains('=') {
            words.next()
        } else {
            None
        };
        match name {
            // Logs travel.
            "token" | "password" => flags.extend([format!("--{name}"), name.to_uppercase()]),
            name if LEFT_OUT.contains(&name) => {}
            _ => flags.extend([word].into_iter().chain(value).cloned()),
        }
    }
    (flags, command)
}
