//! Reads the key `calls`.

use super::scripts::read_script;
use crate::{
    journal::ServiceId,
    micros::Micros,
    pair::Pair,
    scenario::{
        group::{Group, GroupSize},
        values::duration,
        yaml::{Node, Parsed, Value},
    },
};

pub const GROUP_KEYS: [&str; 6] = ["count", "every", "after", "caller", "primary", "secondary"];
const MAX_GROUPS: usize = 5000;
const EXAMPLE: &str = "{count: 5, every: 200ms, primary: 503}";

pub(super) fn read_groups(service: ServiceId, node: &Node) -> Parsed<Vec<Group>> {
    let items = node.items(EXAMPLE)?;
    if let Some(extra) = items.get(MAX_GROUPS) {
        return Err(extra.error(
            format!("a scenario can have at most {MAX_GROUPS} groups of calls"),
            "split it in two, or use `phases` with `loop`",
        ));
    }
    items.iter().map(|item| read_group(service, item)).collect()
}

fn read_group(service: ServiceId, node: &Node) -> Parsed<Group> {
    if let Value::Text { .. } = node.value
        && let Ok(count) = node.text("5")?.trim().parse::<u32>()
    {
        return Err(node.error(
            "a group of calls must be written as `key: value` pairs",
            format!("write {{count: {count}}}"),
        ));
    }
    let [count, every, after, caller, primary, secondary] = node.fields(GROUP_KEYS, EXAMPLE)?;
    if let Some(caller) = caller {
        caller.word("caller", &["same"])?;
        if every.is_some() {
            return Err(caller.error(
                "`caller: same` cannot be used with `every`, because one handset makes one call \
                 at a time",
                "remove one of the two",
            ));
        }
    }
    let script = |node: Option<&Node>| node.map(|node| read_script(service, node)).transpose();
    Ok(Group {
        count: count.map_or(Ok(GroupSize::Calls(1)), read_count)?,
        every: every.map(duration).transpose()?,
        after: after.map_or(Ok(Micros::ZERO), duration)?,
        same_caller: caller.is_some(),
        scripts: Pair {
            primary: script(primary)?,
            secondary: script(secondary)?,
        },
    })
}

fn read_count(node: &Node) -> Parsed<GroupSize> {
    let text = node.text("5")?.trim();
    if text.eq_ignore_ascii_case("sessions") {
        return Ok(GroupSize::Sessions);
    }
    match text.parse() {
        Ok(calls @ 1..=Group::MAX_CALLS) => Ok(GroupSize::Calls(calls)),
        _ => Err(node.error(
            format!("`{text}` is not a count of calls"),
            format!(
                "write a whole number from 1 to {}, or `sessions`",
                Group::MAX_CALLS
            ),
        )),
    }
}
