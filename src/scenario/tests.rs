use std::collections::BTreeSet;

use proptest::{prelude::*, test_runner::RngSeed};
use serde_json::Value;

use super::{suite::Builtin, *};
use crate::{
    aml::steps::SmppReply,
    journal::{Failover, ServiceId, TlsFault},
    micros::Micros,
    pair::Server,
    push::steps::HttpReply,
    services,
};

fn parse(yaml: &str) -> Result<Scenario, Box<ScenarioError>> {
    services::parse_scenario(yaml.as_bytes(), "dir/mine.yaml")
}

fn primary(script: &str) -> Script {
    parse(&format!("primary: {script}"))
        .unwrap()
        .scripts
        .primary
}

fn name(step: &Step) -> String {
    step.fault()
        .map_or("ok".to_owned(), |fault| fault.to_string())
}

fn draw(seed: u64, index: u64) -> Draw {
    Draw {
        seed,
        server: Server::Primary,
        index,
    }
}

#[test]
fn what_is_left_out_has_a_default() {
    let scenario = parse("primary: 503").unwrap();
    assert_eq!(
        (scenario.name.as_str(), scenario.failover),
        ("mine", Failover::Either)
    );
    assert_eq!(scenario.scripts.secondary, primary("ok"));
}

#[test]
fn steps_advance_within_a_call_and_the_last_repeats() {
    let script = primary("[refuse, 503]");
    assert_eq!(
        [0, 1, 9].map(|earlier| name(&script.step(Micros::ZERO, earlier, draw(0, 0)))),
        ["refuse", "status", "status"]
    );
}

#[test]
fn close_after_needs_an_answer_that_keeps_the_connection() {
    for (step, cause) in [
        ("{close-after: 1s}", "goes with `status`"),
        (
            "{status: 200, close-after: 1s, headers: {Connection: close}}",
            "has no effect",
        ),
        (
            "{status: 200, close-after: 1s..2s}",
            "only `after` takes a range",
        ),
    ] {
        let error = parse(&format!("primary: {step}")).unwrap_err();
        assert!(error.cause.contains(cause), "{error}");
    }
}

#[test]
fn phases_follow_the_clock() {
    let at = |script: &Script| {
        [0, 9, 10, 29, 30, 41].map(|t| name(&script.step(Micros::secs(t), 0, draw(0, 0))))
    };
    let phases = "phases: [{for: 10s, do: ok}, {for: 20s, do: refuse}]";
    assert_eq!(
        at(&primary(&format!("{{{phases}}}"))),
        ["ok", "ok", "refuse", "refuse", "refuse", "refuse"]
    );
    assert_eq!(
        at(&primary(&format!("{{{phases}, loop: true}}"))),
        ["ok", "ok", "refuse", "refuse", "ok", "refuse"]
    );
}

#[test]
fn random_steps_follow_their_weights_and_their_seed() {
    let script = primary("{random: [{weight: 3, do: ok}, {weight: 0, do: reset}, silent]}");
    let steps = |seed, count| {
        (0..count)
            .map(|index| name(&script.step(Micros::ZERO, 0, draw(seed, index))).remove(0))
            .collect::<String>()
    };
    let many = steps(1, 4000);
    assert!((900..1100).contains(&many.matches('s').count()) && !many.contains('r'));
    // Pinned, because a recorded seed must replay in later releases.
    assert_eq!(steps(557, 24), "ooosooosooososoooosoooos");
    assert_ne!(steps(558, 24), steps(557, 24));
}

#[test]
fn a_range_of_delays_is_drawn_from_under_the_seed() {
    const YAML: &str = "primary: {status: 200, after: 1s..2s}";
    let script = parse(YAML).unwrap().scripts.primary;
    let delays = |seed| -> Vec<_> {
        let delay = |index| match HttpReply::of(&script.step(Micros::ZERO, 0, draw(seed, index))) {
            HttpReply::Answer(answer) => answer.after.0 / 1000,
            other => panic!("{other:?}"),
        };
        (0..200).map(delay).collect()
    };
    let drawn = delays(7);
    assert!(
        (1000..1050).contains(drawn.iter().min().unwrap())
            && (1950..=2000).contains(drawn.iter().max().unwrap())
    );
    assert!(drawn == delays(7) && drawn != delays(8));
    assert_eq!(
        script.to_string(),
        "answers 200 after 1 s to 2 s, at random"
    );
    assert!(keeps_to_schema(YAML));
    for (after, words) in [
        ("2s..1s", "ends before"),
        ("1..2s", "no unit"),
        ("1s..", "not a range"),
        ("1s...2s", "not a range"),
        ("1s..200s", "longest"),
    ] {
        let error = parse(&format!("primary:\n  status: 200\n  after: {after}")).unwrap_err();
        assert!(error.to_string().contains(words), "{error}");
    }
    assert!(
        parse("primary: {drip: 1s..2s}")
            .unwrap_err()
            .to_string()
            .contains("only `after`")
    );
}

#[test]
fn people_may_write_it_their_way() {
    let plain = "primary: [{status: 503, after: 1500ms}, silent]\nsecondary: silent\n";
    let forms = [
        "# note\r\nPrimary:\r\n  - {STATUS: \"503\", after: 1.5 s}\r\n  - &quiet Silent # note\r\nsecondary: *quiet\r\n".as_bytes().to_vec(),
        format!("\u{feff}---\n{plain}").into_bytes(),
        format!("\u{feff}{plain}").encode_utf16().flat_map(u16::to_le_bytes).collect(),
        plain.replace('\n', "\r").into_bytes(),
        b"{\"primary\": [{\"status\": 503, \"after\": \"1.5s\"}, \"silent\"],\n\t\"secondary\": \"silent\"}".to_vec(),
    ];
    for bytes in forms {
        assert_eq!(
            services::parse_scenario(&bytes, "x").unwrap().scripts,
            parse(plain).unwrap().scripts
        );
    }
}

#[test]
fn an_error_shows_the_line_a_marker_and_a_remedy() {
    let shown = parse("name: x\nprimary: [refuse, oke]\n")
        .unwrap_err()
        .to_string();
    let expected = "unknown step `oke`\n --> dir/mine.yaml:2:19\n2 | primary: [refuse, oke]\n  |                   ^\nhelp: did you mean `ok`?";
    assert!(shown.starts_with(expected), "{shown}");
}

#[test]
fn mistakes_never_run() {
    let bomb = (1..9).fold(
        "a0: &a0 [x, x, x, x, x, x, x, x]\n".to_owned(),
        |yaml, n| {
            format!(
                "{yaml}a{n}: &a{n} [{}]\n",
                format!("*a{}, ", n - 1).repeat(8)
            )
        },
    );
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
            "goes with `slow-accept`",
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
    for yaml in [bomb, "[".repeat(1000), "#".repeat(MAX_BYTES + 1)] {
        assert!(
            parse(&yaml).unwrap_err().cause.contains("over the limit"),
            "{:?}",
            parse(&yaml)
        );
    }
}

#[test]
fn text_stays_as_typed_and_numbers_keep_their_other_spellings() {
    for typed in [
        "1.10",
        "1e3",
        "0x1F",
        "+5",
        "1_000",
        "1e999",
        ".inf",
        "True",
        "-0",
        "123456789012345678901234",
    ] {
        let yaml = format!(
            "title: é\nname: &a {typed}\nprimary: {{status: 503.0, body: *a, headers: {{A: [{typed}, b]}}}}"
        );
        let scenario = parse(&yaml).unwrap();
        let step = scenario.scripts.primary.step(Micros::ZERO, 0, draw(0, 0));
        let HttpReply::Answer(answer) = HttpReply::of(&step) else {
            panic!("{yaml}")
        };
        assert_eq!(
            [&scenario.name, &answer.body, &answer.headers[0].1],
            [typed; 3]
        );
        assert_eq!((answer.status, answer.headers.len()), (503, 2));
    }
}

#[test]
fn document_marks_and_keys_for_anchors_change_nothing() {
    for yaml in [
        "---\nprimary: 503\n---\n",
        "primary: 503\n---\n# the end\n...\n",
        "x-busy: &busy 503\nx-none:\nprimary: *busy",
        "x-busy: &busy {status: 503}\nprimary: {<<: *busy, x-why: load}",
    ] {
        assert_eq!(
            parse(yaml).unwrap().scripts.primary,
            primary("503"),
            "{yaml}"
        );
    }
    let yaml =
        "x-a: 1\nprimary: {random: [{weight: 0.5, do: {status: 503 Busy, headers: {A: [1, 2]}}}]}";
    assert!(parse(yaml).is_ok() && keeps_to_schema(yaml));
}

#[test]
fn weights_may_be_fractions() {
    for (one, other) in [
        ("0.25", "0.75"),
        ("0.5", "1.5"),
        ("1e-6", "3e-6"),
        ("1000000000.5", "3000000001.5"),
    ] {
        let script = primary(&format!(
            "{{random: [{{weight: {one}, do: reset}}, {{weight: {other}, do: ok}}]}}"
        ));
        let faults =
            (0..2000).filter(|index| script.step(Micros::ZERO, 0, draw(1, *index)).is_fault());
        assert!(
            (430..570).contains(&faults.count()) && script.to_string().contains("(25%)"),
            "{script}"
        );
    }
}

fn keeps_to_schema(yaml: &str) -> bool {
    let (mut compiler, mut schemas) = (boon::Compiler::new(), boon::Schemas::new());
    compiler.add_resource("urn:schema", schema()).unwrap();
    let index = compiler.compile("urn:schema", &mut schemas).unwrap();
    schemas
        .validate(&serde_saphyr::from_str(yaml).unwrap(), index)
        .is_ok()
}

fn schema() -> Value {
    serde_json::from_str(include_str!("../../scenarios/scenario.schema.json")).unwrap()
}

#[test]
fn every_file_in_scenarios_is_built_in_and_names_the_schema() {
    let stems = |folder| {
        std::fs::read_dir(folder).unwrap().filter_map(|entry| {
            Some(
                entry
                    .ok()?
                    .file_name()
                    .to_str()?
                    .strip_suffix(".yaml")?
                    .to_owned(),
            )
        })
    };
    let files: BTreeSet<_> = stems("scenarios")
        .chain(stems("scenarios/examples"))
        .chain(stems("scenarios/aml"))
        .collect();
    assert_eq!(
        files,
        services::builtins()
            .map(|builtin| builtin.scenario().name)
            .collect()
    );
    for Builtin { name, source, .. } in services::builtins() {
        assert!(
            source
                .lines()
                .next()
                .unwrap()
                .ends_with("scenario.schema.json"),
            "{name}"
        );
        assert!(keeps_to_schema(source), "{name}");
    }
}

#[test]
fn the_schema_knows_the_words_that_the_code_does() {
    fn words(value: &Value) -> Vec<String> {
        let keys = value["properties"]
            .as_object()
            .into_iter()
            .flat_map(|keys| keys.keys().cloned());
        let choices = value["enum"]
            .as_array()
            .into_iter()
            .flatten()
            .filter_map(|word| Some(word.as_str()?.to_owned()));
        let inner = value
            .as_object()
            .into_iter()
            .flat_map(|map| map.values())
            .chain(value.as_array().into_iter().flatten());
        keys.chain(choices).chain(inner.flat_map(words)).collect()
    }
    let code = parse::KEYS
        .into_iter()
        .chain(crate::push::steps::KEYS)
        .chain(crate::aml::steps::KEYS)
        .chain(crate::aml::steps::WORDS.iter().map(|word| word.0))
        .chain(SmppReply::STATUSES.map(|status| status.0))
        .chain(ServiceId::ALL.map(ServiceId::name))
        .chain(crate::push::steps::WORDS.iter().map(|word| word.0));
    let code = code.chain(TlsFault::ALL.map(TlsFault::name)).chain([
        "recommended",
        "alternate",
        "either",
        "for",
        "do",
        "loop",
        "weight",
        "1",
    ]);
    assert_eq!(
        words(&schema()).into_iter().collect::<BTreeSet<_>>(),
        code.map(String::from).collect()
    );
    for yaml in [
        "primary: refse",
        "primary: 600",
        "primary: []",
        "primary: {drip: 2}",
        "primary: {slow-accept: 1s, then: refuse}",
        "x: 1",
        "primary: dead",
        "service: aml\nprimary: 503",
        "service: aml\nprimary: {smpp: 65536}",
        "service: aml\nfailover: either",
        "service: aml\nprimary: truncated",
    ] {
        assert!(parse(yaml).is_err() && !keeps_to_schema(yaml), "{yaml}");
    }
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(557), failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn damaged_scenarios_are_read_or_explained(
        source in prop::sample::select(services::builtins().map(|builtin| builtin.source).collect::<Vec<_>>()),
        from_end in 0..60_usize,
        text in "[\\[\\]{}:,&*!|>'\"\t\n é0\x1b-]{1,4}",
    ) {
        let (before, after) = source.split_at(source.len() - from_end);
        match parse(&[before, &text, after].concat()) {
            Ok(scenario) => prop_assert!(!scenario.scripts.primary.describe_at(Micros::MAX).is_empty()),
            Err(error) => prop_assert!(error.to_string().contains("\nhelp: ") && !error.to_string().contains('\x1b')),
        }
    }
}
