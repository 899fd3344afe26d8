//! The message around the shape: `svc_result` down to `pd`.

use jiff::{Timestamp, civil::DateTime, tz::Offset};

use super::{
    Read, document,
    element::Element,
    encoding,
    number::{self, Subscriber},
    shape, spelling,
};
use crate::{
    location::{Position, Reading, Remark, Trigger},
    text::clip,
};

pub const MAX_POSITIONS: usize = 64;
/// Kept for display; G557.5 judges nothing by them (C.5.1 note 2).
const DETAILS: [&str; 12] = [
    "alt",
    "alt_unc",
    "speed",
    "direction",
    "lev_conf",
    "qos_not_met",
    "esrd",
    "esrk",
    "trans_id",
    "serving_cell",
    "target_serving_node",
    "poserr",
];

/// MLP 3.4's list, which holds that of 3.2.
const METHODS: [&str; 13] = [
    "CELL", "OTDOA", "GPS", "A-GPS", "GNSS", "A-GNSS", "E-OTD", "U-TDOA", "AFLT", "EFLT", "E-CID",
    "UNKNOWN", "OTHER",
];

/// Reads a report. `charset` is the HTTP header's, used only where the document names none.
pub fn read(bytes: &[u8], charset: Option<&str>) -> Reading {
    let mut reading = Reading::default();
    let read = encoding::decode(bytes, charset, &mut reading.departures)
        .and_then(|text| document::read(&text, |root| checked(root, &mut reading)));
    if let Err(rejection) = read {
        reading.positions.clear();
        reading.rejection = Some(rejection);
    }
    reading
}

fn checked(root: Element<'_>, reading: &mut Reading) -> Read<()> {
    // Read first, so that the subscriber is known; but a misspelling explains more.
    let message = message(root, reading);
    spelling::check(root, &mut reading.departures).and(message)
}

fn message(root: Element<'_>, reading: &mut Reading) -> Read<()> {
    let report = emergency_report(root, &mut reading.departures)?;
    let event = report.required("eme_event", "Table 8")?;
    let trigger = trigger(event)?;
    reading.trigger = Some(trigger);
    if trigger == Trigger::Handover {
        event.departs(
            &mut reading.departures,
            "Table 8",
            "EME_HO belongs to MLP 3.4; G557.5 uses MLP 3.2",
        );
    }
    for element in event.all("eme_pos") {
        if reading.positions.len() == MAX_POSITIONS {
            return Err(element.remark(
                "Table 8",
                format!("over the limit of {MAX_POSITIONS} positions"),
            ));
        }
        let subscriber = number::read(element, &mut reading.departures)?;
        reading
            .subscriber
            .get_or_insert_with(|| subscriber.key.clone());
        let position = position(element, subscriber, trigger, &mut reading.departures)?;
        reading.positions.reserve_exact(1);
        reading.positions.push(position);
    }
    if reading.positions.is_empty() {
        return Err(event.remark("Table 8", "<eme_pos> is missing"));
    }
    let lines = report
        .all("caller_location")
        .flat_map(Element::children)
        .take(16);
    reading
        .address
        .extend(lines.map(|line| (clip(line.name(), 60), clip(&line.text(), 200))));
    Ok(())
}

fn emergency_report<'a>(root: Element<'a>, departures: &mut Vec<Remark>) -> Read<Element<'a>> {
    let other = |element: Element<'_>| {
        element.remark("Table 8", "expected an emergency location report, <emerep>")
    };
    match root.name() {
        "svc_result" => root.optional("emerep", "Table 8")?.ok_or_else(|| {
            other(
                root.children()
                    .find(|child| child.name() != "hdr")
                    .unwrap_or(root),
            )
        }),
        "emerep" => {
            root.departs(departures, "Table 8", "it should stand inside <svc_result>");
            Ok(root)
        }
        _ => Err(other(root)),
    }
}

fn trigger(event: Element<'_>) -> Read<Trigger> {
    let value = event.attribute("eme_trigger").unwrap_or_default();
    [Trigger::Origination, Trigger::Release, Trigger::Handover]
        .into_iter()
        .find(|trigger| trigger.name() == value.trim())
        .ok_or_else(|| {
            event.remark_on(
                value,
                "Table 8",
                "eme_trigger must be EME_ORG, EME_REL or EME_HO",
            )
        })
}

/// An `eme_pos` without its time and shape.
pub fn unplaced(element: Element<'_>, subscriber: &Subscriber) -> Position {
    Position {
        msid: subscriber.key.clone(),
        has_number: subscriber.has_number,
        time: None,
        datum: None,
        shape: None,
        details: details(element),
    }
}

pub fn position(
    element: Element<'_>,
    subscriber: Subscriber,
    trigger: Trigger,
    departures: &mut Vec<Remark>,
) -> Read<Position> {
    let mut position = unplaced(element, &subscriber);
    if let Some(method) = element
        .attribute("pos_method")
        .filter(|it| !METHODS.contains(&it.trim()))
    {
        let (method, known) = (clip(method, 40), METHODS.join(", "));
        element.departs(
            departures,
            "Table 1",
            format!("pos_method `{method}` is none of {known}"),
        );
    }
    let failure = element.optional("poserr", "Table 1")?;
    if let Some(data) = element.optional("pd", "Table 1")? {
        position.time = Some(time(data.required("time", "Table 1")?, departures)?);
        let address_only =
            data.all("civicloc").next().is_some() && data.all("shape").next().is_none();
        if !address_only {
            let (datum, shape) = shape::read(data.required("shape", "Table 1")?, departures)?;
            (position.datum, position.shape) = (Some(datum), Some(shape));
        }
    } else if let Some(stamp) = failure.and_then(|failure| failure.all("time").next()) {
        position.time = Some(time(stamp, departures)?);
    }
    if trigger == Trigger::Origination {
        if let Some(failure) = failure {
            failure.departs(
                departures,
                "Table 1",
                "it reports a positioning error, where the operator needs a shape",
            );
        } else if position.shape.is_none() {
            element.departs(
                departures,
                "Table 1",
                "there is no shape, so the operator would see no location",
            );
        }
    }
    Ok(position)
}

fn details(position: Element<'_>) -> Vec<(&'static str, String)> {
    let method = position.attribute("pos_method");
    let mut details: Vec<_> = method
        .map(|method| ("pos_method", clip(method, 40)))
        .into_iter()
        .collect();
    for element in position
        .children()
        .chain(position.all("pd").flat_map(Element::children))
    {
        // The change request for MLP 3.4 spells this element both ways.
        let name = if element.name() == "servingcell" {
            "serving_cell"
        } else {
            element.name()
        };
        let Some(name) = DETAILS.into_iter().find(|known| *known == name) else {
            continue;
        };
        if details.iter().all(|(seen, _)| *seen != name) {
            let leaves = element.descendants().filter(|leaf| !leaf.text().is_empty());
            let parts: Vec<_> = leaves
                .take(8)
                .map(|leaf| format!("{} {}", leaf.name(), leaf.text()))
                .collect();
            let value = if parts.is_empty() {
                clip(&element.text(), 200)
            } else {
                clip(&parts.join(", "), 200)
            };
            details.push((name, value));
        }
    }
    details.shrink_to_fit();
    details
}

fn time(element: Element<'_>, departures: &mut Vec<Remark>) -> Read<Timestamp> {
    let zone = element.attribute("utc_off").unwrap_or("0000");
    let offset = offset(zone.trim()).ok_or_else(|| {
        element.remark_on(zone, "Table 1", "utc_off must be [+-]HHMM, such as +1000")
    })?;
    if zone.contains(':') {
        element.departs(
            departures,
            "Table 1",
            "utc_off should be [+-]HHMM, with no colon",
        );
    }
    civil(&element.text())
        .and_then(|local| offset.to_timestamp(local).ok())
        .ok_or_else(|| {
            element.remark(
                "Table 1",
                "expected a real date and time, as yyyyMMddHHmmss",
            )
        })
}

fn civil(text: &str) -> Option<DateTime> {
    if text.len() != 14 || !text.bytes().all(|byte| byte.is_ascii_digit()) {
        return None;
    }
    let part = |at: usize| text[at..at + 2].parse().ok();
    DateTime::new(
        text[..4].parse().ok()?,
        part(4)?,
        part(6)?,
        part(8)?,
        part(10)?,
        part(12)?,
        0,
    )
    .ok()
}

fn offset(text: &str) -> Option<Offset> {
    let sign = if text.starts_with('-') { -1 } else { 1 };
    let (hours, minutes) = text
        .strip_prefix(['+', '-'])
        .unwrap_or(text)
        .split_at_checked(2)?;
    let two_digits = |text: &str| match text.as_bytes() {
        [b'0'..=b'9', b'0'..=b'9'] => text.parse::<i32>().ok(),
        _ => None,
    };
    let (hours, minutes) = (
        two_digits(hours)?,
        two_digits(minutes.strip_prefix(':').unwrap_or(minutes))?,
    );
    Offset::from_seconds(sign * (hours * 3600 + minutes * 60))
        .ok()
        .filter(|_| hours <= 14 && minutes < 60)
}
