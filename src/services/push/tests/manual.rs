//! The manual, against the table of rules.

use crate::verdict::{Rule, Standard};

#[test]
fn the_manual_lists_every_rule_as_the_table_has_it_with_a_remedy() {
    let manual = std::fs::read_to_string("docs/rules.md").unwrap();
    let start_of_row = |rule: &Rule| {
        format!(
            "| `{}` | {} | {} | {} | ",
            rule.id(),
            rule.level().name(),
            match rule.standard() {
                Standard::Push => rule.clause().to_owned(),
                other => format!("{} {}", other.name(), rule.clause()).trim().into(),
            },
            rule.requirement()
        )
    };
    let (_, table) = manual.split_once("| Remedy |").unwrap();
    // The first two lines are the end of the heading and the line under it.
    let lines = table.lines().skip(2);
    let rows: Vec<_> = lines.take_while(|line| line.starts_with('|')).collect();
    assert_eq!(rows.len(), Rule::ALL.len());
    for (rule, row) in Rule::ALL.iter().zip(rows) {
        let start = start_of_row(rule);
        let remedy = row.strip_prefix(&start);
        assert!(
            remedy.is_some_and(|remedy| remedy.ends_with(". |")),
            "docs/rules.md should have this row, ending with a remedy:\n{start}"
        );
        assert_eq!(serde_json::to_value(rule).unwrap(), rule.id());
    }
}
