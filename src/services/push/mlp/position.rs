//! Reads an `eme_pos`, which is one subscriber's position in a report or in an answer.

use super::{
    element::{Element, ReadResult},
    shape,
    subscriber::Subscriber,
    time,
    vocabulary::DETAILS,
};
use crate::{
    text::clip,
    verdict::location::{Position, Remark},
};

/// The most `eme_pos` elements that one document may have.
pub const MAX_POSITIONS: usize = 64;

/// The most nested values that are shown for one detail, such as `serving_cell`.
const MAX_NESTED_VALUES: usize = 8;

/// The values of `pos_method` in MLP 3.4, which include all those of MLP 3.2.
const POSITIONING_METHODS: [&str; 13] = [
    "CELL", "OTDOA", "GPS", "A-GPS", "GNSS", "A-GNSS", "E-OTD", "U-TDOA", "AFLT", "EFLT", "E-CID",
    "UNKNOWN", "OTHER",
];

pub fn read(
    eme_pos: Element<'_>,
    subscriber: &Subscriber,
    departures: &mut Vec<Remark>,
) -> ReadResult<Position> {
    let mut position = without_time_or_shape(eme_pos, subscriber);
    check_method(eme_pos, departures);
    let error = eme_pos.optional_child("poserr", "Table 1")?;
    if let Some(position_data) = eme_pos.optional_child("pd", "Table 1")? {
        let time_element = position_data.required_child("time", "Table 1")?;
        position.time = Some(time::read(time_element, departures)?);
        let is_address_only =
            position_data.has_child("civicloc") && !position_data.has_child("shape");
        if !is_address_only {
            let shape_element = position_data.required_child("shape", "Table 1")?;
            let (datum, shape) = shape::read(shape_element, departures)?;
            position.datum = Some(datum);
            position.shape = Some(shape);
        }
    } else if let Some(time_element) = error.and_then(|error| error.first_child("time")) {
        position.time = Some(time::read(time_element, departures)?);
    }
    Ok(position)
}

pub fn without_time_or_shape(eme_pos: Element<'_>, subscriber: &Subscriber) -> Position {
    Position {
        msid: subscriber.key.clone(),
        has_number: subscriber.has_number,
        time: None,
        datum: None,
        shape: None,
        details: read_details(eme_pos),
    }
}

fn check_method(eme_pos: Element<'_>, departures: &mut Vec<Remark>) {
    if let Some(method) = eme_pos.attribute("pos_method")
        && !POSITIONING_METHODS.contains(&method.trim())
    {
        let method = clip(method, 40);
        let known = POSITIONING_METHODS.join(", ");
        let cause = format!("pos_method is `{method}`, but should be one of {known}");
        eme_pos.add_departure(departures, "Table 1", cause);
    }
}

/// The names and values that are kept only for display. If a name is repeated, the first is kept.
fn read_details(eme_pos: Element<'_>) -> Vec<(&'static str, String)> {
    let mut details = Vec::new();
    if let Some(method) = eme_pos.attribute("pos_method") {
        details.push(("pos_method", clip(method, 40)));
    }
    let in_position_data = eme_pos.children_named("pd").flat_map(Element::children);
    for element in eme_pos.children().chain(in_position_data) {
        if let Some(name) = detail_name(element)
            && details.iter().all(|(seen, _)| *seen != name)
        {
            details.push((name, detail_value(element)));
        }
    }
    details.shrink_to_fit();
    details
}

/// The name that `element` is shown under, or `None` if it is not shown.
fn detail_name(element: Element<'_>) -> Option<&'static str> {
    match element.name() {
        // The change request for MLP 3.4 spells this element both ways.
        "servingcell" => Some("serving_cell"),
        // A positioning error is shown too, though it is judged and the other details are not.
        "poserr" => Some("poserr"),
        name => DETAILS.iter().copied().find(|detail| *detail == name),
    }
}

/// The values nested in `element`, such as `mcc 505, mnc 01`, or else its own text.
fn detail_value(element: Element<'_>) -> String {
    let nested_values: Vec<_> = element
        .descendants()
        .filter(|nested| !nested.text().is_empty())
        .take(MAX_NESTED_VALUES)
        .map(|nested| format!("{} {}", nested.name(), nested.text()))
        .collect();
    if nested_values.is_empty() {
        clip(&element.text(), 200)
    } else {
        clip(&nested_values.join(", "), 200)
    }
}
