//! The manual, against the table of rules.

use crate::verdict::{Rule, Standard};

#[test]
fn the_manual_lists_every_rule_as_the_table_has_it() {
    let manual = std::fs::read_to_string("docs/rules.md").unwrap();
    let row = |rule: &Rule| {
        format!(
            "| `{}` | {} | {} | {} |\n",
            rule.id(),
            rule.level().name(),
            match rule.standard() {
                Standard::Push => rule.clause().to_owned(),
                other => format!("{} {}", other.name(), rule.clause()).trim().into(),
            },
            rule.requirement()
        )
    };
    let table: String = Rule::ALL.iter().map(row).collect();
    assert!(
        manual.contains(&table),
        "docs/rules.md should hold:\n{table}"
    );
    for rule in Rule::ALL {
        assert_eq!(serde_json::to_value(rule).unwrap(), rule.id());
    }
}
