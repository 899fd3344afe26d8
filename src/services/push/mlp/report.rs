//! Reads a report, from its root element down to its list of positions.

use super::{
    document,
    element::{Element, ReadResult},
    encoding,
    position::{self, MAX_POSITIONS},
    spelling, subscriber,
};
use crate::{
    text::clip,
    verdict::location::{Position, Reading, Remark, Trigger},
};

/// Elements of `caller_location` past this many are not kept.
const MAX_ADDRESS_LINES: usize = 16;

/// Reads a report. `charset` comes from the HTTP header, and is used only if the document does not
/// give its own encoding.
pub fn read(bytes: &[u8], charset: Option<&str>) -> Reading {
    let mut reading = Reading::default();
    let result = encoding::decode(bytes, charset, &mut reading.departures)
        .and_then(|text| document::read(&text, |root| read_root(root, &mut reading)));
    if let Err(rejection) = result {
        reading.positions.clear();
        reading.rejection = Some(rejection);
    }
    reading
}

fn read_root(root: Element<'_>, reading: &mut Reading) -> ReadResult<()> {
    // The content is read first, so that the subscriber is known even if a name is misspelt. If
    // both steps fail, the misspelling is reported, because it explains more.
    let content_result = read_content(root, reading);
    spelling::check(root, &mut reading.departures)?;
    content_result
}

fn read_content(root: Element<'_>, reading: &mut Reading) -> ReadResult<()> {
    let emerep = find_emerep(root, &mut reading.departures)?;
    let event = emerep.required_child("eme_event", "Table 8")?;
    let trigger = read_trigger(event)?;
    reading.trigger = Some(trigger);
    if trigger == Trigger::Handover {
        let cause = "EME_HO was added in MLP 3.4, but G557.5 uses MLP 3.2";
        event.add_departure(&mut reading.departures, "Table 8", cause);
    }
    for eme_pos in event.children_named("eme_pos") {
        if reading.positions.len() == MAX_POSITIONS {
            let cause = format!("the report is over the limit of {MAX_POSITIONS} positions");
            return Err(eme_pos.remark("Table 8", cause));
        }
        let subscriber = subscriber::read(eme_pos, &mut reading.departures)?;
        if reading.subscriber.is_none() {
            reading.subscriber = Some(subscriber.key.clone());
        }
        let position = position::read(eme_pos, &subscriber, &mut reading.departures)?;
        if trigger == Trigger::Origination {
            check_has_location(eme_pos, &position, &mut reading.departures);
        }
        // Most reports have one position, and `push` alone would allocate room for four.
        reading.positions.reserve_exact(1);
        reading.positions.push(position);
    }
    if reading.positions.is_empty() {
        return Err(event.remark("Table 8", "<eme_pos> is missing"));
    }
    let address_lines = emerep
        .children_named("caller_location")
        .flat_map(Element::children);
    for line in address_lines.take(MAX_ADDRESS_LINES) {
        let name = clip(line.name(), 60);
        reading.address.insert(name, clip(&line.text(), 200));
    }
    Ok(())
}

fn find_emerep<'a>(root: Element<'a>, departures: &mut Vec<Remark>) -> ReadResult<Element<'a>> {
    const EXPECTED: &str = "expected an emergency location report, <emerep>";
    match root.name() {
        "svc_result" => root.optional_child("emerep", "Table 8")?.ok_or_else(|| {
            let unexpected = root.children().find(|child| child.name() != "hdr");
            unexpected.unwrap_or(root).remark("Table 8", EXPECTED)
        }),
        "emerep" => {
            let cause = "this element should be inside <svc_result>";
            root.add_departure(departures, "Table 8", cause);
            Ok(root)
        }
        _ => Err(root.remark("Table 8", EXPECTED)),
    }
}

fn read_trigger(event: Element<'_>) -> ReadResult<Trigger> {
    let value = event.attribute("eme_trigger").unwrap_or_default();
    [Trigger::Origination, Trigger::Release, Trigger::Handover]
        .into_iter()
        .find(|trigger| trigger.name() == value.trim())
        .ok_or_else(|| {
            let cause = "eme_trigger must be EME_ORG, EME_REL or EME_HO";
            event.remark_quoting(value, "Table 8", cause)
        })
}

/// Records a departure if a position would give the operator no location.
fn check_has_location(eme_pos: Element<'_>, position: &Position, departures: &mut Vec<Remark>) {
    if let Some(error) = eme_pos.first_child("poserr") {
        let cause = "this is a positioning error, so the emergency operator would see no location";
        error.add_departure(departures, "Table 1", cause);
    } else if position.shape.is_none() {
        let cause = "there is no shape, so the emergency operator would see no location";
        eme_pos.add_departure(departures, "Table 1", cause);
    }
}
