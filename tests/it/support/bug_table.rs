//! The manual's tables of the bugs that the reference senders can be told to have.

use std::fs;

use super::TestDir;

/// One row of a table: a sender with `bug` raises `rule` when it plays `scenario`.
pub struct BugRow {
    pub bug: String,
    pub scenario: String,
    pub rule: String,
}

/// Reads the table in `page`, and asserts that the `--help` of `command` lists the same bugs.
pub fn read_bug_table(page: &str, command: &str) -> Vec<BugRow> {
    let help_on_one_line = format!("COLUMNS=500 $SIM {command} --help | tr -s ' \\n' ' '");
    let help = TestDir::new().sh(&help_on_one_line).stdout;
    let manual = fs::read_to_string(page).unwrap();
    let (_, table) = manual.split_once("| Bug |").unwrap();
    // The first two lines are the rest of the heading and the line under it.
    let lines = table.lines().skip(2);
    let mut rows = Vec::new();
    for line in lines.take_while(|line| line.starts_with('|')) {
        let cells: Vec<_> = line
            .split('|')
            .map(|cell| cell.trim().trim_matches('`'))
            .collect();
        let [_, bug, description, scenario, rule, _] = cells[..] else {
            panic!("{line}")
        };
        let help_entry = format!("- {bug}: {description} (`{scenario}` raises {rule})");
        assert!(help.contains(&help_entry), "{bug}: {help}");
        rows.push(BugRow {
            bug: bug.into(),
            scenario: scenario.into(),
            rule: rule.into(),
        });
    }
    assert_eq!(help.matches("` raises ").count(), rows.len());
    rows
}
