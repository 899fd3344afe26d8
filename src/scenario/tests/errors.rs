//! A mistake in a scenario is reported with its place, its cause and a remedy.

use proptest::prelude::*;

use super::*;
use crate::{scenario::builtin, services::push::tests::seeded_config};

#[test]
fn an_error_shows_the_line_a_marker_and_a_remedy() {
    let shown = parse("name: x\nprimary: [refuse, oke]\n")
        .unwrap_err()
        .to_string();
    let expected = concat!(
        "unknown step `oke`\n",
        " --> dir/mine.yaml:2:19\n",
        "2 | primary: [refuse, oke]\n",
        "  |                   ^\n",
        "help: did you mean `ok`?",
    );
    assert!(shown.starts_with(expected), "{shown}");
}

#[test]
fn each_mistake_is_reported_with_its_line_and_cause() {
    let cases = [
        ("", 1, "empty"),
        ("# nothing\n", 1, "empty"),
        ("primray: 503", 1, "did you mean `primary`"),
        ("primary: ok\nprimary: 503", 2, "given twice"),
        ("primary: ok\nPRIMARY: 503", 2, "given twice"),
        ("primary:\nsecondary: ok", 1, "no value"),
        ("primary: {slow-accept: 2}", 1, "no unit"),
        ("primary: {slow-accept:2s}", 1, "space after the colon"),
        ("primary: slow-accept", 1, "needs a value"),
        ("primary: 600", 1, "200 to 599"),
        ("primary: {status: 100}", 1, "200 to 599"),
        ("primary: []", 1, "empty"),
        ("primary:\n\t- ok", 2, "tab"),
        ("primary:\n  - ok\n  - 503", 3, "never be reached"),
        (
            "primary: {slow-accept: 1s, then: refuse}",
            1,
            "never be reached",
        ),
        (
            "primary: {phases: [{do: ok}, {for: 1s, do: 503}]}",
            1,
            "never be reached",
        ),
        (
            "primary: {random: [{weight: 0, do: ok}]}",
            1,
            "every weight is 0",
        ),
        ("primary: {status: 503, drip: 1s}", 1, "exactly one"),
        (
            "primary: {status: 503, then: ok}",
            1,
            "only with `slow-accept`",
        ),
        ("primary: {tls: expird}", 1, "did you mean `expired`"),
        (
            "primary: {status: 503, headers: {X: \"a\\r\\nb: c\"}}",
            1,
            "line break",
        ),
        ("failover: alternative", 1, "did you mean `alternate`"),
        ("primary: ok\n---\nprimary: 503", 3, "more than one"),
        ("```yaml\nprimary: ok\n```", 1, "Markdown"),
        ("name: x\nprimary:\u{a0}ok\nseed: 1", 2, "no-break"),
        ("primary: refuse, ok", 1, "[refuse, ok]"),
        ("primary:\n\u{a0}\u{a0}status: 503", 2, "no-break"),
        ("primary:\n  -\u{2003}refuse", 2, "U+2003"),
        (
            "title: a\u{a0}b\nprimary: refse",
            2,
            "did you mean `refuse`",
        ),
        ("x-only: 503", 1, "empty"),
        ("primary: 503 after 2s", 1, "reason phrase"),
        ("primary: 503\n  ok", 1, "reason phrase"),
        ("primary: 503 Busy, refuse", 1, "reason phrase"),
        ("primary: 503, ok", 1, "[503, ok]"),
        ("primary: \"503 a\\r\\nb: c\"", 1, "line break"),
        (
            "primary: {random: [{weight: -0.5, do: ok}]}",
            1,
            "not a weight",
        ),
        ("format: 2", 1, "upgrade"),
        ("title: a: b", 1, "not valid YAML"),
    ];
    for (yaml, line, words) in cases {
        let error = parse(yaml).unwrap_err();
        assert!(
            error.line == line && error.to_string().contains(words),
            "{yaml:?}: {error}"
        );
    }
}

#[test]
fn a_scenario_that_is_too_large_or_too_deep_is_rejected() {
    // Each anchor repeats the previous one eight times, so the document grows exponentially.
    let mut alias_bomb = "a0: &a0 [x, x, x, x, x, x, x, x]\n".to_owned();
    for level in 1..9 {
        let aliases = format!("*a{}, ", level - 1).repeat(8);
        alias_bomb += &format!("a{level}: &a{level} [{aliases}]\n");
    }
    for yaml in [alias_bomb, "[".repeat(1000), "#".repeat(MAX_BYTES + 1)] {
        assert!(
            parse(&yaml).unwrap_err().cause.contains("over the limit"),
            "{:?}",
            parse(&yaml)
        );
    }
}

fn any_builtin_source() -> impl Strategy<Value = &'static str> {
    let sources: Vec<_> = builtin::all().map(|builtin| builtin.source).collect();
    prop::sample::select(sources)
}

proptest! {
    #![proptest_config(seeded_config())]

    #[test]
    fn damaged_scenarios_are_read_or_explained(
        source in any_builtin_source(),
        from_end in 0..60_usize,
        damage in "[\\[\\]{}:,&*!|>'\"\t\n é0\x1b-]{1,4}",
    ) {
        let (before, after) = source.split_at(source.len() - from_end);
        match parse(&[before, &damage, after].concat()) {
            Ok(scenario) => {
                prop_assert!(!scenario.scripts.primary.at(Micros::MAX).describe().is_empty());
            }
            Err(error) => {
                let shown = error.to_string();
                prop_assert!(shown.contains("\nhelp: "));
                prop_assert!(!shown.contains('\x1b'));
            }
        }
    }
}
