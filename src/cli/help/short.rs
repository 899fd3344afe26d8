//! `-h` for the commands that have many flags. It fits one screen, and `--help` keeps everything.

use clap::{Arg, Command};

struct ShortHelp {
    command: &'static str,
    /// The ids of the arguments that most people need.
    arguments: &'static [&'static str],
    examples: [&'static str; 2],
}

const COMMANDS: &[ShortHelp] = &[
    ShortHelp {
        command: "run",
        arguments: &[
            "scenarios",
            "command",
            "manual",
            "before",
            "attach",
            "gmlc_log",
            "primary",
            "secondary",
            "https",
            "failover",
            "html",
            "junit",
        ],
        examples: [
            "run fig09 fig11 fig13 -- eclips-sim gmlc --bug no-retry",
            "run --html report.html -- ./place-a-call.sh",
        ],
    },
    ShortHelp {
        command: "explore",
        arguments: &[
            "command", "duration", "save", "before", "attach", "https", "seed", "failover", "html",
            "junit",
        ],
        examples: [
            "demo --explore",
            "explore --before ./restart-gmlc.sh -- ./place-a-call.sh",
        ],
    },
    ShortHelp {
        command: "shrink",
        arguments: &[
            "source",
            "command",
            "shrink_for",
            "save",
            "before",
            "attach",
            "https",
            "failover",
        ],
        examples: [
            "shrink failed.jsonl --before ./restart-gmlc.sh -- ./place-a-call.sh",
            "shrink soak.yaml --save short.yaml -- ./place-a-call.sh",
        ],
    },
    ShortHelp {
        command: "serve",
        arguments: &[
            "scenario",
            "admin",
            "ready_file",
            "aml",
            "primary",
            "secondary",
            "primary_ports",
            "ephemeral",
            "https",
            "failover",
            "html",
        ],
        examples: [
            "serve",
            "serve fig11 --primary 192.0.2.21 --secondary 192.0.2.22",
        ],
    },
    ShortHelp {
        command: "verify",
        arguments: &[
            "journals", "subject", "failover", "strict", "json", "junit", "html",
        ],
        examples: [
            "verify run.jsonl --html report.html",
            "verify shard-1.jsonl shard-2.jsonl --junit junit.xml",
        ],
    },
    ShortHelp {
        command: "gmlc",
        arguments: &[
            "failover",
            "bug",
            "calls",
            "print",
            "daemon",
            "dial",
            "primary_url",
            "secondary_url",
        ],
        examples: [
            "gmlc --print",
            "run fig11 -- eclips-sim gmlc --bug any-answer",
        ],
    },
];

/// One line for an argument whose own help is longer.
fn summary(id: &str) -> Option<&'static str> {
    Some(match id {
        "scenarios" => "Files, built-in names or suites [default: the whole test]",
        "scenario" => "A file, or a built-in name",
        "journals" => "A run's journal, or those of all its shards",
        "command" => "Your command, which makes the GMLC place one call",
        "manual" => "Place each call by hand",
        "before" => "A shell command that restarts the GMLC",
        "attach" => "Use the servers of a running `serve`",
        "gmlc_log" => "Show this log's lines under a call that fails",
        "admin" => "The address of the live page and the API",
        "ready_file" => "Write the URLs here once the servers listen",
        "aml" => "Also open two SMPP links",
        "primary" => "The primary's address",
        "secondary" => "The secondary's address",
        "primary_ports" => "The primary's ports",
        "ephemeral" => "Use any free ports",
        "https" => "Give the GMLC the HTTPS URLs",

        "failover" => "The GMLC's failover process",
        "strict" => "Count warnings as failures",
        "subject" => "The name of what was tested",
        "json" => "Write the verdict as JSON",
        "junit" => "Write the results as JUnit XML",
        "html" => "Write a test report as one HTML file",
        "bug" => "Give it one deliberate bug",
        "daemon" => "Keep running, and place a call for each --dial",
        "dial" => "Have that daemon place a call",
        _ => return None,
    })
}

pub fn with_short_help(command: Command) -> Command {
    let Some(short) = COMMANDS.iter().find(|it| it.command == command.get_name()) else {
        return command;
    };
    debug_assert!(
        short
            .arguments
            .iter()
            .all(|id| command.get_arguments().any(|it| it.get_id() == id))
    );
    let long_ending = command.get_after_help().cloned().unwrap_or_default();
    let [first, second] = short.examples;
    let ending = format!(
        "Examples:\n  eclips-sim {first}\n  eclips-sim {second}\n\n`eclips-sim {} --help` has \
         every flag.",
        short.command
    );
    command
        .after_long_help(long_ending)
        .after_help(ending)
        .mut_args(|argument| shorten(argument, short.arguments))
}

fn shorten(argument: Arg, shown: &[&str]) -> Arg {
    let id = argument.get_id().as_str();
    if !shown.contains(&id) {
        return argument.hide_short_help(true);
    }
    let Some(summary) = summary(id) else {
        return argument;
    };
    let whole = argument.get_long_help().or(argument.get_help()).cloned();
    argument.help(summary).long_help(whole.unwrap_or_default())
}
