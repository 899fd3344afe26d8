//! The bugs that the reference senders can be told to have, as their `--help` lists them.

use super::{TestDir, on_one_line};

/// One entry of the list: a sender with `bug` raises `rule` when it plays `scenario`.
pub struct BugRow {
    pub bug: String,
    pub scenario: String,
    pub rule: String,
    /// What else the entry says is needed, in words and commands.
    needs: String,
}

impl BugRow {
    /// Reads ``BUG: DESCRIPTION (scenario `SCENARIO` catches it as `RULE`NEEDS)``.
    fn parse(entry: &str) -> Option<Self> {
        let (bug, rest) = entry.split_once(':')?;
        let (_, rest) = rest.split_once("(scenario `")?;
        let (scenario, rest) = rest.split_once("` catches it as `")?;
        let (rule, needs) = rest.strip_suffix(')')?.split_once('`')?;
        Some(Self {
            bug: bug.into(),
            scenario: scenario.into(),
            rule: rule.into(),
            needs: needs.into(),
        })
    }

    /// The flags that the entry tells the reader to give to `run`.
    pub fn flags(&self) -> &str {
        let mut commands = self.needs.split('`');
        let flags = commands.find_map(|command| command.strip_prefix("run "));
        flags.unwrap_or_default()
    }

    pub fn needs_daemon(&self) -> bool {
        self.needs.contains("`gmlc --daemon`")
    }

    pub fn needs_real_connection_faults(&self) -> bool {
        self.needs.contains("real connection faults")
    }
}

/// Reads every bug that the `--help` of `command` lists.
pub fn read_bug_table(command: &str) -> Vec<BugRow> {
    let help = TestDir::new()
        .eclips_sim(&format!("{command} --help"))
        .stdout;
    let (_, flag) = help.split_once("--bug <NAME>").unwrap();
    let (_, list) = flag.split_once("Possible values:").unwrap();
    let (list, _) = list.split_once("\n\n").unwrap();
    let rows: Vec<_> = list
        .split("  - ")
        .skip(1)
        .map(|entry| BugRow::parse(&on_one_line(entry)).unwrap_or_else(|| panic!("{entry}")))
        .collect();
    assert_eq!(
        on_one_line(&help).matches("` catches it as ").count(),
        rows.len()
    );
    rows
}
