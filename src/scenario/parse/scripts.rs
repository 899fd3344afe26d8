//! Reads one server's script: phases, lists of attempts and random choices.

use crate::{
    journal::ServiceId,
    micros::Micros,
    scenario::{
        ScenarioError,
        script::{Choice, Phase, Script, WeightedStep},
        steps::{Grammar, Step},
        synonyms,
        values::duration,
        yaml::{Node, Parsed},
    },
};

/// Weights are read as whole numbers of billionths.
const BILLION: u64 = 1_000_000_000;
/// Fractional weights are scaled down until their total takes about this many bits.
const TOTAL_WEIGHT_BITS: u32 = 48;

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

pub(super) fn read_script(service: ServiceId, node: &Node) -> Parsed<Script> {
    if node.has_key("phases") || node.has_key("loop") {
        read_phases(service, node)
    } else {
        Ok(Script::untimed(service, read_attempts(service, node)?))
    }
}

fn read_phases(service: ServiceId, node: &Node) -> Parsed<Script> {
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
                "give the previous phase a length, such as `for: 10s`",
            ));
        }
        let [length, action] = item.fields(["for", "do"], PHASE)?;
        let action = action.ok_or_else(|| {
            item.error("the phase has no `do`", format!("write a phase as {PHASE}"))
        })?;
        let length = length.map(duration).transpose()?;
        if length == Some(Micros::ZERO) {
            return Err(item.error(
                "this phase can never be reached, because its length is 0",
                "lengthen it, or remove it",
            ));
        }
        if looping && length.is_none() {
            return Err(item.error(
                "this phase never ends, so the loop can never be reached",
                "give it a length, such as `for: 10s`",
            ));
        }
        phases.push(Phase {
            length,
            attempts: read_attempts(service, action)?,
        });
    }
    Ok(Script {
        phases,
        looping,
        service,
    })
}

fn read_attempts(service: ServiceId, node: &Node) -> Parsed<Vec<Choice>> {
    let always_succeeds = |choice: &Choice| !choice.steps().any(Step::is_fault);
    let mut choices = Vec::new();
    for item in node.items("[refuse, ok]")? {
        let next = read_choice(service, item)?;
        if choices.last().is_some_and(always_succeeds) && !always_succeeds(&next) {
            return Err(item.error(
                format!(
                    "this step can never be reached: {}",
                    Grammar::of(service).success_is_final
                ),
                "a list gives the steps for one call's first attempt, second attempt and so on. \
                 To treat calls differently, use `calls`, `random` or `phases`",
            ));
        }
        choices.push(next);
    }
    Ok(choices)
}

fn read_step(service: ServiceId, node: &Node) -> Parsed<Step> {
    let read = |service| (Grammar::of(service).read_step)(node);
    read(service).map_err(|error| {
        // Another service's step suggests a missing `service` key only under the default service.
        match ServiceId::ALL
            .into_iter()
            .find(|other| read(*other).is_ok())
        {
            Some(other) if service == ServiceId::default() => step_of_other_service(node, other),
            _ => error,
        }
    })
}

/// The error for a step that only `other` knows. The writer may have meant that service, or may
/// have guessed a word that happens to be one of its steps.
fn step_of_other_service(node: &Node, other: ServiceId) -> Box<ScenarioError> {
    let mut remedy = format!("add `service: {}` to the scenario", other.name());
    if let Ok(word) = node.text("")
        && let Some(advice) = synonyms::advice(word, &[])
    {
        remedy += &format!(". Otherwise, {advice}");
    }
    node.error(format!("this is {}", Grammar::of(other).own_step), remedy)
}

fn read_choice(service: ServiceId, node: &Node) -> Parsed<Choice> {
    const OPTION: &str = "{weight: 9, do: ok}";
    if !node.has_key("random") {
        return Ok(Choice::only(read_step(service, node)?));
    }
    let [list] = node.fields(["random"], OPTION)?;
    let mut options = Vec::new();
    for item in list.unwrap_or(node).items(OPTION)? {
        if !item.has_key("weight") && !item.has_key("do") {
            options.push(WeightedStep {
                weight: BILLION,
                step: read_step(service, item)?,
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
            step: read_step(service, action)?,
        });
    }
    options.retain(|option| option.weight > 0);
    if options.is_empty() {
        return Err(node.error(
            "every weight is 0, so no step can be reached",
            "give at least one step a weight above 0",
        ));
    }
    scale_down_weights(&mut options);
    Ok(Choice { options })
}

/// Turns billionths into the weights that the random choice uses. Whole weights go back to the numbers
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

fn read_bool(node: &Node) -> Parsed<bool> {
    let words = ["true", "yes", "false", "no"];
    let index = node.word("value", &words)?;
    Ok(matches!(words[index], "true" | "yes"))
}
