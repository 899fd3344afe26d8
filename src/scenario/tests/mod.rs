//! Reading scenarios, and choosing their steps.

mod errors;
mod groups;
mod schema;
mod synonyms;

use self::schema::matches_schema;
use super::*;
use crate::{
    journal::{Failover, ServiceId, TlsFault},
    micros::Micros,
    pair::Server,
    scenario,
    scenario::{HttpReply, SmppReply},
};

fn parse(yaml: &str) -> Result<Scenario, Box<ScenarioError>> {
    scenario::parse(yaml.as_bytes(), "dir/mine.yaml")
}

fn primary_script(script: &str) -> Script {
    parse(&format!("primary: {script}"))
        .unwrap()
        .scripts
        .primary
}

fn fault_name(step: &Step) -> String {
    match step.fault() {
        Some(fault) => fault.to_string(),
        None => "ok".to_owned(),
    }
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
    assert_eq!(scenario.scripts.secondary, primary_script("ok"));
}

#[test]
fn steps_advance_within_a_call_and_the_last_repeats() {
    let script = primary_script("[refuse, 503]");
    assert_eq!(
        [0, 1, 9].map(|earlier| fault_name(&script.at(Micros::ZERO).step(earlier, draw(0, 0)))),
        ["refuse", "status", "status"]
    );
}

#[test]
fn close_after_needs_an_answer_that_keeps_the_connection() {
    for (step, cause) in [
        ("{close-after: 1s}", "only with `status`"),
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
    let faults_over_time = |script: &Script| {
        [0, 9, 10, 29, 30, 41].map(|t| fault_name(&script.at(Micros::secs(t)).step(0, draw(0, 0))))
    };
    let phases = "phases: [{for: 10s, do: ok}, {for: 20s, do: refuse}]";
    assert_eq!(
        faults_over_time(&primary_script(&format!("{{{phases}}}"))),
        ["ok", "ok", "refuse", "refuse", "refuse", "refuse"]
    );
    assert_eq!(
        faults_over_time(&primary_script(&format!("{{{phases}, loop: true}}"))),
        ["ok", "ok", "refuse", "refuse", "ok", "refuse"]
    );
}

#[test]
fn random_steps_follow_their_weights_and_their_seed() {
    let script = primary_script("{random: [{weight: 3, do: ok}, {weight: 0, do: reset}, silent]}");
    let step_initials = |seed, count| {
        (0..count)
            .map(|index| fault_name(&script.at(Micros::ZERO).step(0, draw(seed, index))).remove(0))
            .collect::<String>()
    };
    let many = step_initials(1, 4000);
    let silent_count = many.matches('s').count();
    assert!((900..1100).contains(&silent_count));
    assert!(!many.contains('r'), "a reset has weight 0");
    // The exact steps are pinned, because a recorded seed must replay in later releases.
    assert_eq!(step_initials(557, 24), "ooosooosooososoooosoooos");
    assert_ne!(step_initials(558, 24), step_initials(557, 24));
}

#[test]
fn a_delay_is_drawn_from_its_range_according_to_the_seed() {
    const YAML: &str = "primary: {status: 200, after: 1s..2s}";
    let script = parse(YAML).unwrap().scripts.primary;
    let delays = |seed| -> Vec<_> {
        let delay = |index| match script
            .at(Micros::ZERO)
            .step(0, draw(seed, index))
            .http_reply()
        {
            HttpReply::Answer(answer) => answer.after.0 / 1000,
            other => panic!("{other:?}"),
        };
        (0..200).map(delay).collect()
    };
    let drawn = delays(7);
    assert!((1000..1050).contains(drawn.iter().min().unwrap()));
    assert!((1950..=2000).contains(drawn.iter().max().unwrap()));
    assert_eq!(drawn, delays(7));
    assert_ne!(drawn, delays(8));
    assert_eq!(
        script.to_string(),
        "answers 200 after 1 s to 2 s, at random"
    );
    assert!(matches_schema(YAML));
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
fn case_comments_encodings_and_json_do_not_change_a_scenario() {
    let plain = "primary: [{status: 503, after: 1500ms}, silent]\nsecondary: silent\n";
    let untidy = concat!(
        "# note\r\n",
        "Primary:\r\n",
        "  - {STATUS: \"503\", after: 1.5 s}\r\n",
        "  - &quiet Silent # note\r\n",
        "secondary: *quiet\r\n",
    );
    let with_byte_order_mark = format!("\u{feff}---\n{plain}");
    let utf16 = format!("\u{feff}{plain}")
        .encode_utf16()
        .flat_map(u16::to_le_bytes)
        .collect();
    let with_carriage_returns = plain.replace('\n', "\r");
    let json = concat!(
        "{\"primary\": [{\"status\": 503, \"after\": \"1.5s\"}, \"silent\"],\n",
        "\t\"secondary\": \"silent\"}",
    );
    let forms = [
        untidy.as_bytes().to_vec(),
        with_byte_order_mark.into_bytes(),
        utf16,
        with_carriage_returns.into_bytes(),
        json.as_bytes().to_vec(),
    ];
    for bytes in forms {
        assert_eq!(
            scenario::parse(&bytes, "x").unwrap().scripts,
            parse(plain).unwrap().scripts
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
            "title: é\nname: &a {typed}\n\
             primary: {{status: 503.0, body: *a, headers: {{A: [{typed}, b]}}}}"
        );
        let scenario = parse(&yaml).unwrap();
        let step = scenario
            .scripts
            .primary
            .at(Micros::ZERO)
            .step(0, draw(0, 0));
        let HttpReply::Answer(answer) = step.http_reply() else {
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
fn document_markers_and_extension_keys_change_nothing() {
    for yaml in [
        "---\nprimary: 503\n---\n",
        "primary: 503\n---\n# the end\n...\n",
        "x-busy: &busy 503\nx-none:\nprimary: *busy",
        "x-busy: &busy {status: 503}\nprimary: {<<: *busy, x-why: load}",
    ] {
        assert_eq!(
            parse(yaml).unwrap().scripts.primary,
            primary_script("503"),
            "{yaml}"
        );
    }
    let yaml =
        "x-a: 1\nprimary: {random: [{weight: 0.5, do: {status: 503 Busy, headers: {A: [1, 2]}}}]}";
    assert!(parse(yaml).is_ok() && matches_schema(yaml));
}

#[test]
fn weights_may_be_fractions() {
    for (reset_weight, ok_weight) in [
        ("0.25", "0.75"),
        ("0.5", "1.5"),
        ("1e-6", "3e-6"),
        ("1000000000.5", "3000000001.5"),
    ] {
        let script = primary_script(&format!(
            "{{random: [{{weight: {reset_weight}, do: reset}}, {{weight: {ok_weight}, do: ok}}]}}"
        ));
        let faults =
            (0..2000).filter(|index| script.at(Micros::ZERO).step(0, draw(1, *index)).is_fault());
        assert!(
            (430..570).contains(&faults.count()) && script.to_string().contains("(25%)"),
            "{script}"
        );
    }
}
