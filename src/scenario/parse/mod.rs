//! Turns a scenario file's YAML tree into a [`Scenario`].

pub(super) mod groups;
mod scripts;

use std::path::Path;

use self::{groups::read_groups, scripts::read_script};
use super::{
    MAX_BYTES, Scenario, ScenarioError, Script,
    error::SourcePosition,
    steps::Grammar,
    yaml::{self, Node, Parsed, Value},
};
use crate::{
    journal::{Failover, ServiceId},
    pair::Pair,
    text,
};

pub const KEYS: [&str; 9] = [
    "name",
    "title",
    "failover",
    "seed",
    "primary",
    "secondary",
    "format",
    "service",
    "calls",
];
const MAX_LABEL: usize = 200;

/// Reads a scenario. `origin` says where it came from, for errors, and its stem is the default name.
pub fn parse(bytes: &[u8], origin: &str) -> Parsed<Scenario> {
    if bytes.len() > MAX_BYTES {
        let cause = format!("the scenario is over the limit of {} KiB", MAX_BYTES >> 10);
        return Err(ScenarioError::at(
            SourcePosition::START,
            cause,
            "check that this is the right file",
        )
        .with_source(origin, ""));
    }
    let source = text::decode(bytes, encoding_rs::UTF_8).map_err(|bad| {
        let cause = format!("these bytes are not {}", bad.encoding);
        let (line, column) = text::line_and_column_after(&bad.before);
        ScenarioError::at(
            SourcePosition { line, column },
            cause,
            "save the file as UTF-8",
        )
        .with_source(origin, &bad.before)
    })?;
    let source = source.replace("\r\n", "\n").replace('\r', "\n");
    let read = |source: &str| read_scenario(&yaml::parse(source)?, origin, source);
    read(&source).map_err(|error| {
        // If the error moves or goes away with ordinary spaces, an unusual space caused it.
        let with_plain_spaces = read(&source.replace(is_unusual_space, " "));
        let is_unchanged = with_plain_spaces
            .is_err_and(|other| other.line == error.line && other.column == error.column);
        let error = if is_unchanged {
            error
        } else {
            unusual_space_error(&source, error.line).unwrap_or(error)
        };
        error.with_source(origin, &source)
    })
}

/// Whether a character looks like a space, or is invisible, but YAML reads it as a letter.
fn is_unusual_space(c: char) -> bool {
    (c.is_whitespace() && !c.is_ascii()) || matches!(c, '\u{200b}' | '\u{2060}')
}

/// An error that points to the unusual space nearest to `error_line`, if the source has any.
fn unusual_space_error(source: &str, error_line: usize) -> Option<Box<ScenarioError>> {
    let spaces = source.lines().zip(1..).filter_map(|(text, line)| {
        let (space, column) = text.chars().zip(1..).find(|(c, _)| is_unusual_space(*c))?;
        Some((space, SourcePosition { line, column }))
    });
    let (space, position) =
        spaces.min_by_key(|(_, position)| position.line.abs_diff(error_line))?;
    let kind = if matches!(space, '\u{a0}' | '\u{202f}') {
        "a no-break"
    } else {
        "a special"
    };
    Some(ScenarioError::at(
        position,
        format!(
            "this is {kind} space (U+{:04X}), which often comes from text that was copied from a \
             document",
            u32::from(space)
        ),
        "replace it, and any others like it, with an ordinary space",
    ))
}

fn read_scenario(root: &Node, origin: &str, source: &str) -> Parsed<Scenario> {
    const EXAMPLE: &str = "`primary: refuse`";
    let is_empty = match &root.value {
        Value::Empty => true,
        Value::Map(entries) => entries.iter().all(|(key, _)| key.is_extension()),
        Value::Text { .. } | Value::List(_) => false,
    };
    if is_empty {
        return Err(ScenarioError::at(
            SourcePosition::START,
            "the scenario is empty",
            format!("write something like {EXAMPLE}"),
        ));
    }
    let [
        name,
        title,
        failover,
        seed,
        primary,
        secondary,
        format,
        service,
        calls,
    ] = root.fields(KEYS, EXAMPLE)?;
    if let Some(format) = format
        && format.text("1")?.trim() != "1"
    {
        return Err(format.error(
            "this release reads scenario format 1 only",
            "upgrade eclips-sim",
        ));
    }
    let service = service.map_or(Ok(ServiceId::default()), read_service)?;
    if let Some(failover) = failover
        && let Some(reason) = Grammar::of(service).no_failover_process
    {
        return Err(failover.error(reason, "remove `failover`"));
    }
    let failover = failover.map_or(Ok(Failover::Either), read_failover)?;
    let stem = || {
        Path::new(origin)
            .file_stem()
            .unwrap_or_default()
            .to_string_lossy()
            .into_owned()
    };
    let script = |node: Option<&Node>| match node {
        Some(node) => read_script(service, node),
        None => Ok(Script::healthy(service)),
    };
    Ok(Scenario {
        service,
        name: name.map(read_label).transpose()?.unwrap_or_else(stem),
        title: title.map(read_label).transpose()?,
        failover,
        seed: seed.map(read_seed).transpose()?,
        scripts: Pair {
            primary: script(primary)?,
            secondary: script(secondary)?,
        },
        groups: calls.map_or(Ok(Vec::new()), |node| read_groups(service, node))?,
        source: source.to_owned(),
    })
}

fn read_service(node: &Node) -> Parsed<ServiceId> {
    Ok(ServiceId::ALL[node.word("service", &ServiceId::ALL.map(ServiceId::name))?])
}

fn read_failover(node: &Node) -> Parsed<Failover> {
    let processes = [Failover::Recommended, Failover::Alternate, Failover::Either];
    let index = node.word("failover process", &processes.map(Failover::name))?;
    Ok(processes[index])
}

/// Reads a name or a title.
fn read_label(node: &Node) -> Parsed<String> {
    let text = node.as_typed("Primary down")?.trim();
    if !(1..=MAX_LABEL).contains(&text.chars().count()) {
        return Err(node.error(
            format!("a name or title must have 1 to {MAX_LABEL} characters"),
            "put longer notes in a # comment",
        ));
    }
    Ok(text.to_owned())
}

fn read_seed(node: &Node) -> Parsed<u64> {
    let text = node.text("7")?.trim();
    let remedy = || format!("write a whole number from 0 to {}", u64::MAX);
    text.parse()
        .map_err(|_| node.error(format!("`{text}` is not a seed"), remedy()))
}
