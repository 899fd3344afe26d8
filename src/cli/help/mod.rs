//! `--help`, with the commands grouped by what a person wants to do.

mod mistakes;
mod short;

use std::fmt::Write;

use clap::Command;

pub use self::{mistakes::with_better_tip, short::with_short_help};

const GROUPS: [(&str, &[&str]); 4] = [
    (
        "Test a GMLC's failover (G557.5)",
        &[
            "demo", "run", "explore", "shrink", "serve", "verify", "compare", "gmlc",
        ],
    ),
    (
        "Test the emergency operator's other sources of location",
        &["smsc", "pull", "dialled"],
    ),
    (
        "Work with scenarios and location reports",
        &["scenarios", "check", "inspect"],
    ),
    ("Set up", &["certs", "health", "man", "completions"]),
];

/// Lists the commands in groups. That needs a template, because clap has only one heading for them.
pub fn grouped(command: Command) -> Command {
    let styles = command.get_styles();
    let heading = styles.get_header();
    let literal = styles.get_literal();
    let mut template = "{about-with-newline}\n{usage-heading} {usage}\n".to_owned();
    for (title, names) in GROUPS {
        let _ = writeln!(template, "\n{heading}{title}:{heading:#}");
        for name in names {
            if let Some(about) = command.find_subcommand(name).and_then(Command::get_about) {
                let _ = writeln!(template, "  {literal}{name:13}{literal:#}{about}");
            }
        }
    }
    let _ = write!(
        template,
        "\n{heading}Options:{heading:#}\n{{options}}{{after-help}}"
    );
    // A newcomer needs the whole introduction, even from `-h` or with no arguments at all.
    let introduction = command.get_long_about().cloned().unwrap_or_default();
    command
        .about(introduction)
        .long_about(None::<&str>)
        .help_template(template)
}

/// Removes the one-line summary from the start of a command's long description, which says the
/// same more fully.
pub fn without_repeated_summary(command: Command) -> Command {
    let description = command.get_long_about().map(ToString::to_string);
    match description.as_deref().and_then(|it| it.split_once("\n\n")) {
        Some((_summary, rest)) => command.long_about(rest.to_owned()),
        None => command,
    }
}
