//! The JSON schema accepts and rejects the same scenarios as the parser.

use std::collections::BTreeSet;

use serde_json::Value;

use super::*;

pub fn matches_schema(yaml: &str) -> bool {
    let mut compiler = boon::Compiler::new();
    let mut schemas = boon::Schemas::new();
    compiler.add_resource("urn:schema", schema()).unwrap();
    let index = compiler.compile("urn:schema", &mut schemas).unwrap();
    schemas
        .validate(&serde_saphyr::from_str(yaml).unwrap(), index)
        .is_ok()
}

fn schema() -> Value {
    serde_json::from_str(include_str!("../../../scenarios/scenario.schema.json")).unwrap()
}

#[test]
fn every_file_in_scenarios_is_built_in_and_names_the_schema() {
    let mut files = BTreeSet::new();
    for folder in [
        "scenarios",
        "scenarios/examples",
        "scenarios/aml",
        "scenarios/outages",
        "scenarios/wire",
    ] {
        for entry in std::fs::read_dir(folder).unwrap() {
            let file_name = entry.unwrap().file_name();
            if let Some(stem) = file_name.to_string_lossy().strip_suffix(".yaml") {
                files.insert(stem.to_owned());
            }
        }
    }
    assert_eq!(
        files,
        builtin::all()
            .map(|builtin| builtin.scenario().name)
            .collect()
    );
    for Builtin { name, source, .. } in builtin::all() {
        assert!(
            source
                .lines()
                .next()
                .unwrap()
                .ends_with("scenario.schema.json"),
            "{name}"
        );
        assert!(matches_schema(source), "{name}");
    }
}

/// Every property name and every `enum` string in a schema, at any depth.
fn schema_words(schema: &Value) -> BTreeSet<&str> {
    let mut words = BTreeSet::new();
    if let Some(properties) = schema["properties"].as_object() {
        words.extend(properties.keys().map(String::as_str));
    }
    if let Some(choices) = schema["enum"].as_array() {
        words.extend(choices.iter().filter_map(Value::as_str));
    }
    match schema {
        Value::Object(members) => words.extend(members.values().flat_map(schema_words)),
        Value::Array(items) => words.extend(items.iter().flat_map(schema_words)),
        _ => {}
    }
    words
}

#[test]
fn the_schema_and_the_parser_know_the_same_words() {
    let mut parser_words = BTreeSet::from(parse::KEYS);
    parser_words.extend(parse::groups::GROUP_KEYS);
    parser_words.extend(crate::scenario::steps::push::KEYS);
    parser_words.extend(
        crate::scenario::steps::push::WORDS
            .iter()
            .map(|word| word.0),
    );
    parser_words.extend(crate::scenario::steps::aml::KEYS);
    parser_words.extend(crate::scenario::steps::aml::WORDS.iter().map(|word| word.0));
    parser_words.extend(SmppReply::STATUSES.map(|(name, _)| name));
    parser_words.extend(ServiceId::ALL.map(ServiceId::name));
    parser_words.extend(TlsFault::ALL.map(TlsFault::name));
    parser_words.extend(["recommended", "alternate", "either"]);
    parser_words.extend(crate::scenario::steps::push::ON_ACCEPT.map(|word| word.0));
    parser_words.extend([crate::scenario::steps::push::RENEWED, "same"]);
    parser_words.extend(["for", "do", "loop", "weight", "1"]);
    assert_eq!(schema_words(&schema()), parser_words);
}

#[test]
fn the_schema_and_the_parser_reject_the_same_mistakes() {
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
        "primary: {status: 200, interim: 101}",
        "primary: {status: 200, interim: 200}",
        "primary: {interim: 100}",
        "primary: {status: 503, partial-body: half}",
        "primary: {status: 200, close-after: 1s, forget-after: 1s}",
        "primary: {status: 200, partial-body: stall, forget-after: 1s}",
        "service: aml\nprimary: {tls: renewed}",
        "service: aml\nprimary: reset-on-accept",
        "calls: {caller: other}",
        "calls: {caller: same, every: 1s}",
        "calls: []",
        "calls: 5",
        "calls: {count: 0}",
        "calls: {count: 100001}",
        "calls: {every: 2}",
        "calls: {cuont: 2}",
        "calls: {primary: dead}",
        "service: aml\ncalls: [{}, {primary: 503}]",
    ] {
        assert!(parse(yaml).is_err() && !matches_schema(yaml), "{yaml}");
    }
}
