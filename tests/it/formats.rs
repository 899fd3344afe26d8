//! Stored files open in every release. Never edit a fixture: add one for each new format.

use serde_json::Value;

use crate::support::*;

const JOURNAL: &str = include_str!("../fixtures/v1/journal.jsonl");

/// Whether `got` has everything that `expected` has. Later releases may add fields.
fn holds(got: &Value, expected: &Value) -> bool {
    match (got, expected) {
        (_, Value::Object(fields)) => fields.iter().all(|(name, value)| {
            name == "message" || got.get(name).is_some_and(|got| holds(got, value))
        }),
        (Value::Array(got), Value::Array(items)) => {
            got.len() == items.len() && got.iter().zip(items).all(|(got, item)| holds(got, item))
        }
        _ => got == expected,
    }
}

fn verify(journal: &str, flags: &str) -> Ran {
    Desk::new().write("j.jsonl", journal).sh(&format!(
        "unset ECLIPS_SIM_TOLERANCE; $SIM verify j.jsonl {flags}"
    ))
}

#[test]
fn a_version_1_journal_gets_the_verdict_that_it_got_live() {
    let expected = serde_json::from_str(include_str!("../fixtures/v1/verdict.json")).unwrap();
    for journal in [
        JOURNAL.to_owned(),
        format!("\u{feff}{}\r\n", JOURNAL.replace('\n', "\r\n")),
        JOURNAL.trim_end().to_owned(),
    ] {
        let got = verify(&journal, "--json -").json();
        assert!(holds(&got, &expected), "{got:#}");
    }
}

#[test]
fn so_does_one_with_aml() {
    let expected = serde_json::from_str(include_str!("../fixtures/v1-aml/verdict.json")).unwrap();
    let got = verify(include_str!("../fixtures/v1-aml/journal.jsonl"), "--json -").json();
    assert!(holds(&got, &expected), "{got:#}");
    let ran = Desk::new().sim("check $PROJECT/tests/fixtures/v1-aml/scenario.yaml");
    assert_eq!(ran.stdout, include_str!("../fixtures/v1-aml/scenario.txt"));
}

#[test]
fn so_does_one_from_another_host() {
    let expected = include_str!("../fixtures/v1-network/verdict.json");
    let got = verify(
        include_str!("../fixtures/v1-network/journal.jsonl"),
        "--json -",
    )
    .json();
    assert!(
        holds(&got, &serde_json::from_str(expected).unwrap()),
        "{got:#}"
    );
}

#[test]
fn the_terminal_shows_it_as_pinned() {
    assert_eq!(
        verify(JOURNAL, "").stdout,
        include_str!("../fixtures/terminal.txt")
    );
}

#[test]
fn verify_can_judge_on_other_terms() {
    assert!(!gist(&verify(JOURNAL, "--json -").json()).contains("wrong-server"));
    assert!(
        gist(&verify(JOURNAL, "--json - --failover alternate").json()).contains("wrong-server")
    );
}

#[test]
fn a_torn_last_line_is_reported_and_damage_is_named_by_line() {
    let lines: Vec<_> = JOURNAL.split_inclusive('\n').collect();
    let torn = verify(&JOURNAL[..JOURNAL.len() - 9], "");
    assert!(
        torn.code != 2
            && torn
                .stdout
                .contains(&format!("last line, {}, is torn", lines.len())),
        "{}",
        torn.stdout
    );
    for replacement in ["", "{\"seq\":5\n", "not json\n", lines[3]] {
        verify(
            &[&lines[..4], &[replacement], &lines[5..]].concat().concat(),
            "",
        )
        .could_not_run(&["line 5", "damaged"]);
    }
    verify(&JOURNAL.replacen("\"format\":1", "\"format\":2", 1), "")
        .could_not_run(&["line 1", "newer"]);
    verify("", "").could_not_run(&["line 1"]);
}

#[test]
fn a_version_1_scenario_means_what_it_meant() {
    let ran = Desk::new().sim("check $PROJECT/tests/fixtures/v1/scenario.yaml");
    assert_eq!(ran.stdout, include_str!("../fixtures/v1/scenario.txt"));
}
