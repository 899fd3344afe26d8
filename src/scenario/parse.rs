//! Turns a scenario file's YAML tree into a [`Scenario`]: keys, phases, lists and random choices.

use std::path::Path;

use super::{
    MAX_BYTES, Scenario, ScenarioError, Script, Step,
    error::Position,
    grammar::Grammar,
    script::{Choice, Phase, WeightedStep},
    values::duration,
    yaml::{self, Node, Parsed, Value},
};
use crate::{journal::Failover, micros::Micros, pair::Pair, text};

pub const KEYS: [&str; 8] = [
    "name",
    "title",
    "failover",
    "seed",
    "primary",
    "secondary",
    "format",
    "service",
];
const MAX_LABEL: usize = 200;
/// Weights are read as whole numbers of billionths.
const BILLION: u64 = 1_000_000_000;
/// Fractional weights are scaled down until their total takes about this many bits.
const TOTAL_WEIGHT_BITS: u32 = 48;

/// Reads a scenario for any of the services whose grammars are given. The first is the default.
/// `origin` is where the scenario came from, for errors; its stem is the default name.
pub fn parse(bytes: &[u8], origin: &str, grammars: &[&dyn Grammar]) -> Parsed<Scenario> {
    if bytes.len() > MAX_BYTES {
        let cause = format!("the scenario is over the limit of {} KiB", MAX_BYTES >> 10);
        return Err(
            ScenarioError::at(Position::START, cause, "check that this is the right file")
                .with_source(origin, ""),
        );
    }
    let source = text::decode(bytes, encoding_rs::UTF_8).map_err(|bad| {
        let cause = format!("these bytes are not {}", bad.encoding);
        let (line, column) = text::line_and_column_after(&bad.before);
        ScenarioError::at(Position { line, column }, cause, "save the file as UTF-8")
            .with_source(origin, &bad.before)
    })?;
    let source = source.replace("\r\n", "\n").replace('\r', "\n");
    let read = |source: &str| read_scenario(&yaml::parse(source)?, origin, source, grammars);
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
        Some((space, Position { line, column }))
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
            "this is {kind} space (U+{:04X}), as text copied from a document has",
            u32::from(space)
        ),
        "type an ordinary space, here and wherever else there is one",
    ))
}

fn read_scenario(
    root: &Node,
    origin: &str,
    source: &str,
    grammars: &[&dyn Grammar],
) -> Parsed<Scenario> {
    const EXAMPLE: &str = "`primary: refuse`";
    let is_empty = match &root.value {
        Value::Empty => true,
        Value::Map(entries) => entries.iter().all(|(key, _)| key.is_extension()),
        Value::Text { .. } | Value::List(_) => false,
    };
    if is_empty {
        return Err(ScenarioError::at(
            Position::START,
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
    ] = root.fields(KEYS, EXAMPLE)?;
    if let Some(format) = format
        && format.text("1")?.trim() != "1"
    {
        return Err(format.error(
            "this release reads scenario format 1 only",
            "upgrade eclips-sim",
        ));
    }
    let names: Vec<_> = grammars
        .iter()
        .map(|grammar| grammar.service().name())
        .collect();
    let index = service.map_or(Ok(0), |node| node.word("service", &names))?;
    // A step of another service suggests a missing `service` key only under the default service.
    let steps = StepReader {
        grammar: grammars[index],
        others: if index == 0 { &grammars[1..] } else { &[] },
    };
    if let Some(failover) = failover
        && let Some(reason) = steps.grammar.phrases().no_failover_process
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
    Ok(Scenario {
        service: steps.grammar.service(),
        name: name.map(read_label).transpose()?.unwrap_or_else(stem),
        title: title.map(read_label).transpose()?,
        failover,
        seed: seed.map(read_seed).transpose()?,
        scripts: Pair {
            primary: read_script(steps, primary)?,
            secondary: read_script(steps, secondary)?,
        },
        source: source.to_owned(),
    })
}

fn read_failover(node: &Node) -> Parsed<Failover> {
    let processes = [Failover::Recommended, Failover::Alternate, Failover::Either];
    let index = node.word("failover process", &processes.map(Failover::name))?;
    Ok(processes[index])
}

fn read_bool(node: &Node) -> Parsed<bool> {
    let words = ["true", "yes", "false", "no"];
    let index = node.word("value", &words)?;
    Ok(matches!(words[index], "true" | "yes"))
}

/// Reads a name or a title.
fn read_label(node: &Node) -> Parsed<String> {
    let text = node.as_typed("Primary down")?.trim();
    if !(1..=MAX_LABEL).contains(&text.chars().count()) {
        return Err(node.error(
            format!("a name or title has 1 to {MAX_LABEL} characters"),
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

/// Reads a weight, as a number of billionths.
fn read_weight(node: &Node) -> Parsed<u64> {
    let text = node.text("7")?.trim();
    let remedy = || format!("write 0, or a number from 0.000000001 to {}", u32::MAX);
    match text.parse::<f64>() {
        Ok(weight) if weight == 0.0 || (1e-9..=u32::MAX.into()).contains(&weight) => {
            Ok(weight as u64 * BILLION + (weight.fract() * BILLION as f64).round() as u64)
        }
        _ => Err(node.error(format!("`{text}` is not a weight"), remedy())),
    }
}

fn read_script(steps: StepReader<'_>, node: Option<&Node>) -> Parsed<Script> {
    match node {
        None => Ok(Script::healthy(steps.grammar)),
        Some(node) if node.has_key("phases") || node.has_key("loop") => read_phases(steps, node),
        Some(node) => Ok(Script::untimed(steps.grammar, read_attempts(steps, node)?)),
    }
}

fn read_phases(steps: StepReader<'_>, node: &Node) -> Parsed<Script> {
    const PHASE: &str = "{for: 10s, do: refuse}";
    let [items, looping] = node.fields(["phases", "loop"], PHASE)?;
    let items = items
        .ok_or_else(|| node.error("`loop` needs `phases`", format!("add `phases: [{PHASE}]`")))?;
    let looping = looping.map_or(Ok(false), read_bool)?;
    let mut phases: Vec<Phase> = Vec::new();
    for item in items.items(PHASE)? {
        if phases.last().is_some_and(|phase| phase.length.is_none()) {
            return Err(item.error(
                "this phase can never be reached: the one before it never ends",
                "give that one a `for`",
            ));
        }
        let [length, action] = item.fields(["for", "do"], PHASE)?;
        let action = action.ok_or_else(|| {
            item.error("the phase has no `do`", format!("write a phase as {PHASE}"))
        })?;
        let length = length.map(duration).transpose()?;
        if length == Some(Micros::ZERO) {
            return Err(item.error(
                "a phase of no length can never be reached",
                "lengthen it, or remove it",
            ));
        }
        if looping && length.is_none() {
            return Err(item.error(
                "this phase never ends, so the loop can never be reached",
                "give it a `for`",
            ));
        }
        phases.push(Phase {
            length,
            attempts: read_attempts(steps, action)?,
        });
    }
    Ok(Script {
        phases,
        looping,
        first_attempt: steps.grammar.phrases().first_attempt,
    })
}

fn read_attempts(steps: StepReader<'_>, node: &Node) -> Parsed<Vec<Choice>> {
    let always_succeeds = |choice: &Choice| !choice.steps().any(Step::is_fault);
    let mut choices = Vec::new();
    for item in node.items("[refuse, ok]")? {
        let next = read_choice(steps, item)?;
        if choices.last().is_some_and(always_succeeds) && !always_succeeds(&next) {
            return Err(item.error(
                format!(
                    "this step can never be reached: {}",
                    steps.grammar.phrases().success_is_final
                ),
                "a list is what one call's 1st, 2nd... attempt meets; to vary between calls use \
                 `random` or `phases`",
            ));
        }
        choices.push(next);
    }
    Ok(choices)
}

#[derive(Clone, Copy)]
struct StepReader<'a> {
    grammar: &'a dyn Grammar,
    /// The grammars to suggest for a step that `grammar` does not know.
    others: &'a [&'a dyn Grammar],
}

impl StepReader<'_> {
    fn read(self, node: &Node) -> Parsed<Step> {
        self.grammar.step(node).map_err(|error| {
            match self.others.iter().find(|other| other.step(node).is_ok()) {
                Some(other) => node.error(
                    format!("this is {}", other.phrases().own_step),
                    format!("add `service: {}` to the scenario", other.service().name()),
                ),
                None => error,
            }
        })
    }
}

fn read_choice(steps: StepReader<'_>, node: &Node) -> Parsed<Choice> {
    const OPTION: &str = "{weight: 9, do: ok}";
    if !node.has_key("random") {
        return Ok(Choice::only(steps.read(node)?));
    }
    let [list] = node.fields(["random"], OPTION)?;
    let mut options = Vec::new();
    for item in list.unwrap_or(node).items(OPTION)? {
        if !item.has_key("weight") && !item.has_key("do") {
            options.push(WeightedStep {
                weight: BILLION,
                step: steps.read(item)?,
            });
            continue;
        }
        let [weight, action] = item.fields(["weight", "do"], OPTION)?;
        let action = action.ok_or_else(|| {
            item.error(
                "the option has no `do`",
                format!("write an option as {OPTION}"),
            )
        })?;
        options.push(WeightedStep {
            weight: weight.map_or(Ok(BILLION), read_weight)?,
            step: steps.read(action)?,
        });
    }
    options.retain(|option| option.weight > 0);
    if options.is_empty() {
        return Err(node.error(
            "every weight is 0, so no step can be reached",
            "give at least one a weight above 0",
        ));
    }
    scale_down_weights(&mut options);
    Ok(Choice { options })
}

/// Turns billionths into the weights that are drawn from. Whole weights go back to the numbers
/// that were written, because the step that a seed picks depends on their total.
fn scale_down_weights(options: &mut [WeightedStep]) {
    let divisor = if options.iter().all(|option| option.weight % BILLION == 0) {
        BILLION
    } else {
        let total: u128 = options.iter().map(|option| u128::from(option.weight)).sum();
        (total >> TOTAL_WEIGHT_BITS) as u64 + 1
    };
    for option in options {
        option.weight = option.weight.div_ceil(divisor);
    }
}
