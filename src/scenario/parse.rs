//! The tree of a scenario file to a [`Scenario`]: its keys, phases, lists and random choices.

use std::path::Path;

use super::{
    MAX_BYTES, Scenario, ScenarioError, Script, Step,
    grammar::Grammar,
    script::{Choice, Phase},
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
const BILLION: u64 = 1_000_000_000;

/// Reads a scenario for any of the services whose grammars are given. The first is the default.
/// `origin` is where the scenario came from, for errors; its stem is the default name.
pub fn parse(bytes: &[u8], origin: &str, grammars: &[&dyn Grammar]) -> Parsed<Scenario> {
    if bytes.len() > MAX_BYTES {
        let cause = format!("the scenario is over the limit of {} KiB", MAX_BYTES >> 10);
        return Err(
            ScenarioError::at((1, 1), cause, "check that this is the right file")
                .within(origin, ""),
        );
    }
    let source = text::decode(bytes, encoding_rs::UTF_8).map_err(|bad| {
        let cause = format!("these bytes are not {}", bad.encoding);
        ScenarioError::at(
            text::line_and_column_after(&bad.before),
            cause,
            "save the file as UTF-8",
        )
        .within(origin, &bad.before)
    })?;
    let source = source.replace("\r\n", "\n").replace('\r', "\n");
    let read = |source: &str| document(&yaml::parse(source)?, origin, source, grammars);
    read(&source).map_err(|error| {
        let with_plain_spaces = read(&source.replace(is_odd_space, " ")).err();
        let is_the_same =
            with_plain_spaces.is_some_and(|it| (it.line, it.column) == (error.line, error.column));
        odd_space(&source, error.line)
            .filter(|_| !is_the_same)
            .unwrap_or(error)
            .within(origin, &source)
    })
}

/// It looks like a space, but YAML reads it as a letter.
fn is_odd_space(c: char) -> bool {
    c.is_whitespace() && !c.is_ascii() || matches!(c, '\u{200b}' | '\u{2060}')
}

/// Names the odd space that is nearest to `line`.
fn odd_space(source: &str, line: usize) -> Option<Box<ScenarioError>> {
    let spaces = source.lines().zip(1_usize..).filter_map(|(text, number)| {
        let (space, column) = text.chars().zip(1..).find(|(c, _)| is_odd_space(*c))?;
        Some((space, (number, column)))
    });
    let (space, place) = spaces.min_by_key(|(_, (number, _))| number.abs_diff(line))?;
    let kind = if matches!(space, '\u{a0}' | '\u{202f}') {
        "a no-break"
    } else {
        "a special"
    };
    Some(ScenarioError::at(
        place,
        format!(
            "this is {kind} space (U+{:04X}), as text copied from a document has",
            u32::from(space)
        ),
        "type an ordinary space, here and wherever else there is one",
    ))
}

fn document(
    root: &Node,
    origin: &str,
    source: &str,
    grammars: &[&dyn Grammar],
) -> Parsed<Scenario> {
    const EXAMPLE: &str = "`primary: refuse`";
    if matches!(&root.value, Value::Empty)
        || matches!(&root.value, Value::Map(entries) if entries.iter().all(|(key, _)| key.is_extension()))
    {
        return Err(ScenarioError::at(
            (1, 1),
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
    let names: Vec<_> = grammars.iter().map(|it| it.service().name()).collect();
    let index = service.map_or(Ok(0), |node| node.word("service", &names))?;
    let steps = StepReader {
        grammar: grammars[index],
        others: if index == 0 { &grammars[1..] } else { &[] },
    };
    if let Some(failover) = failover
        && let Some(reason) = steps.grammar.phrases().no_failover_process
    {
        return Err(failover.error(reason, "remove `failover`"));
    }
    let processes = [Failover::Recommended, Failover::Alternate, Failover::Either];
    let failover = failover
        .map(|node| node.word("failover process", &processes.map(Failover::name)))
        .transpose()?;
    let stem = || {
        Path::new(origin)
            .file_stem()
            .unwrap_or_default()
            .to_string_lossy()
            .into_owned()
    };
    Ok(Scenario {
        service: steps.grammar.service(),
        name: name.map(label).transpose()?.unwrap_or_else(stem),
        title: title.map(label).transpose()?,
        failover: failover.map_or(Failover::Either, |index| processes[index]),
        seed: seed.map(whole_seed).transpose()?,
        scripts: Pair {
            primary: script(steps, primary)?,
            secondary: script(steps, secondary)?,
        },
        source: source.to_owned(),
    })
}

fn label(node: &Node) -> Parsed<String> {
    let text = node.as_typed("Primary down")?.trim();
    if !(1..=MAX_LABEL).contains(&text.chars().count()) {
        return Err(node.error(
            format!("a name or title has 1 to {MAX_LABEL} characters"),
            "put longer notes in a # comment",
        ));
    }
    Ok(text.to_owned())
}

fn whole_seed(node: &Node) -> Parsed<u64> {
    let text = node.text("7")?.trim();
    let remedy = || format!("write a whole number from 0 to {}", u64::MAX);
    text.parse()
        .map_err(|_| node.error(format!("`{text}` is not a seed"), remedy()))
}

/// A weight, in billionths.
fn billionths(node: &Node) -> Parsed<u64> {
    let text = node.text("7")?.trim();
    let remedy = || format!("write 0, or a number from 0.000000001 to {}", u32::MAX);
    match text.parse::<f64>() {
        Ok(weight) if weight == 0.0 || (1e-9..=u32::MAX.into()).contains(&weight) => {
            Ok(weight as u64 * BILLION + (weight.fract() * BILLION as f64).round() as u64)
        }
        _ => Err(node.error(format!("`{text}` is not a weight"), remedy())),
    }
}

fn script(steps: StepReader<'_>, node: Option<&Node>) -> Parsed<Script> {
    match node {
        None => Ok(Script::healthy(steps.grammar)),
        Some(node) if node.has_key("phases") || node.has_key("loop") => timed(steps, node),
        Some(node) => Ok(Script::untimed(steps.grammar, attempts(steps, node)?)),
    }
}

fn timed(steps: StepReader<'_>, node: &Node) -> Parsed<Script> {
    const PHASE: &str = "{for: 10s, do: refuse}";
    let [items, looping] = node.fields(["phases", "loop"], PHASE)?;
    let items = items
        .ok_or_else(|| node.error("`loop` needs `phases`", format!("add `phases: [{PHASE}]`")))?;
    let looping = looping
        .map(|node| node.word("value", &["true", "yes", "false", "no"]))
        .transpose()?;
    let looping = looping.is_some_and(|index| index < 2);
    let mut phases: Vec<Phase> = Vec::new();
    for item in items.items(PHASE)? {
        if phases.last().is_some_and(|phase| phase.length.is_none()) {
            return Err(item.error(
                "this phase can never be reached: the one before it never ends",
                "give that one a `for`",
            ));
        }
        let [length, what] = item.fields(["for", "do"], PHASE)?;
        let what = what.ok_or_else(|| {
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
            attempts: attempts(steps, what)?,
        });
    }
    Ok(Script {
        phases,
        looping,
        first_attempt: steps.grammar.phrases().first_attempt,
    })
}

fn attempts(steps: StepReader<'_>, node: &Node) -> Parsed<Vec<Choice>> {
    let delivers = |choice: &Choice| choice.0.iter().all(|(_, step)| !step.is_fault());
    let mut choices = Vec::new();
    for item in node.items("[refuse, ok]")? {
        let next = choice(steps, item)?;
        if choices.last().is_some_and(delivers) && !delivers(&next) {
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

fn choice(steps: StepReader<'_>, node: &Node) -> Parsed<Choice> {
    const OPTION: &str = "{weight: 9, do: ok}";
    if !node.has_key("random") {
        return Ok(Choice(vec![(1, steps.read(node)?)]));
    }
    let [list] = node.fields(["random"], OPTION)?;
    let mut options = Vec::new();
    for item in list.unwrap_or(node).items(OPTION)? {
        if !item.has_key("weight") && !item.has_key("do") {
            options.push((BILLION, steps.read(item)?));
            continue;
        }
        let [weight, what] = item.fields(["weight", "do"], OPTION)?;
        let what = what.ok_or_else(|| {
            item.error(
                "the option has no `do`",
                format!("write an option as {OPTION}"),
            )
        })?;
        options.push((weight.map_or(Ok(BILLION), billionths)?, steps.read(what)?));
    }
    options.retain(|(weight, _)| *weight > 0);
    if options.is_empty() {
        return Err(node.error(
            "every weight is 0, so no step can be reached",
            "give at least one a weight above 0",
        ));
    }
    // A seed's draws depend on the total, so whole weights are kept as they were written.
    let is_whole = options.iter().all(|(weight, _)| weight % BILLION == 0);
    let total: u128 = options.iter().map(|(weight, _)| u128::from(*weight)).sum();
    let unit = if is_whole {
        BILLION
    } else {
        (total >> 48) as u64 + 1
    };
    options
        .iter_mut()
        .for_each(|(weight, _)| *weight = weight.div_ceil(unit));
    Ok(Choice(options))
}
