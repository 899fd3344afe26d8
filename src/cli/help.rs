//! `--help`, with the commands grouped by what a person wants to do.

use std::fmt::Write;

use clap::Command;

const GROUPS: [(&str, &[&str]); 4] = [
    (
        "Test a GMLC's failover (push, G557.5)",
        &["demo", "run", "serve", "verify", "gmlc"],
    ),
    (
        "Test the operator's other sources of location",
        &["smsc", "pull", "dialled"],
    ),
    (
        "Write scenarios, and read reports",
        &["scenarios", "check", "inspect"],
    ),
    ("Set up", &["certs", "health", "completions"]),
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
    command.help_template(template)
}
