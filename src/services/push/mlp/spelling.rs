//! Finds misspelt names of elements and attributes.
//!
//! An unknown name is taken for an extension, and is skipped. Skipping a misspelt name would leave
//! a default in place of what the GMLC meant, so a name that is close to one of MLP's is reported.

use super::{
    element::{Element, MAX_DEPARTURES, ReadResult},
    vocabulary::{self, NAMES_WITH_DEFAULTS, Names},
};
use crate::{text::clip, verdict::location::Remark};

/// A misspelling may have one wrong letter for each this many letters of the right name.
const LETTERS_PER_EDIT: usize = 4;
const MAX_EDITS: usize = 2;

/// Checks the names in `element`, and in every known element below it.
pub fn check(element: Element<'_>, departures: &mut Vec<Remark>) -> ReadResult<()> {
    check_attributes(element, departures)?;
    check_children(element, departures)
}

fn check_attributes(element: Element<'_>, departures: &mut Vec<Remark>) -> ReadResult<()> {
    let known = vocabulary::attributes_of(element.name());
    for name in element.attribute_names() {
        if known.contains(&name) {
            continue;
        }
        let shown = clip(name, 60);
        if let Some(intended) = intended_name(name, known) {
            let is_also_present = element.attribute(intended).is_some();
            let cause = format!("the attribute `{shown}` is unknown: did you mean `{intended}`?");
            reject_or_record(element, intended, is_also_present, cause, departures)?;
        } else if intended_name(name, NAMES_WITH_DEFAULTS).is_some() {
            let cause = format!("MLP has no attribute `{shown}` here, so it is ignored");
            element.add_departure(departures, "Table 1", cause);
        }
    }
    Ok(())
}

fn check_children(parent: Element<'_>, departures: &mut Vec<Remark>) -> ReadResult<()> {
    let known = vocabulary::children_of(parent.name());
    // The children are searched only once, because there may be thousands of misspellings.
    let mut known_and_present: Option<Vec<&str>> = None;
    for child in parent.children() {
        if known.contains(&child.name()) {
            check(child, departures)?;
        } else if let Some(intended) = intended_name(child.name(), known) {
            let present = known_and_present.get_or_insert_with(|| {
                let names = known.iter().copied();
                names.filter(|name| parent.has_child(name)).collect()
            });
            let is_also_present = present.contains(&intended);
            let cause = format!("MLP has no such element: did you mean <{intended}>?");
            reject_or_record(child, intended, is_also_present, cause, departures)?;
        }
    }
    Ok(())
}

/// Rejects the report if skipping a misspelt name could change the subscriber, the time or the
/// location. Otherwise the misspelling is only a departure. `element` is the one that is misspelt,
/// or that has the misspelt attribute.
fn reject_or_record(
    element: Element<'_>,
    intended: &str,
    intended_is_also_present: bool,
    question: String,
    departures: &mut Vec<Remark>,
) -> ReadResult<()> {
    // If an element may repeat, a correct one does not make up for a misspelt one.
    let loses_value = !intended_is_also_present || vocabulary::may_repeat(intended);
    let remark = || Remark {
        is_question: true,
        ..*element.remark("Table 1", question)
    };
    if loses_value && vocabulary::affects_position(intended) {
        return Err(remark().into());
    }
    if departures.len() < MAX_DEPARTURES {
        departures.push(remark());
    }
    Ok(())
}

/// The closest of the `known` names, if `name` differs from it only in case, in `_` or `-`, or by
/// a letter or two. A name with a default also matches when it is reworded.
fn intended_name(name: &str, known: Names) -> Option<&'static str> {
    let written = normalise(name);
    let candidates = known.iter().filter_map(|candidate| {
        let correct = normalise(candidate);
        let edits = strsim::osa_distance(&written, &correct);
        let allowed_edits = (correct.len() / LETTERS_PER_EDIT).min(MAX_EDITS);
        let is_close = edits <= allowed_edits
            || (NAMES_WITH_DEFAULTS.contains(candidate) && is_rewording(&written, &correct));
        is_close.then_some((edits, *candidate))
    });
    candidates.min().map(|(_, candidate)| candidate)
}

fn normalise(name: &str) -> String {
    clip(name, 32).to_lowercase().replace(['_', '-'], "")
}

/// Whether `written` starts with the first three letters of `correct` and contains its last three,
/// as `utc_offset` does for `utc_off`, and `angleUnit` for `angularUnit`.
fn is_rewording(written: &str, correct: &str) -> bool {
    written.starts_with(&correct[..3]) && written.contains(&correct[correct.len() - 3..])
}
