//! Parses one line of a journal.

use std::fmt;

use serde::{
    Deserialize, Deserializer,
    de::{self, MapAccess, value::MapAccessDeserializer},
};

use super::{Event, EventKind};

/// The derived `Deserialize` accepts fields in any order, and so copies each line twice before it
/// looks at it. Most lines are `request` or `ended` events, so a faster parser tries those first.
pub fn parse(line: &[u8]) -> serde_json::Result<Event> {
    match parse_in_written_order(line) {
        Some(event) => Ok(event),
        None => serde_json::from_slice(line),
    }
}

/// Parses a `request` or `ended` line that starts with `seq`, `t_us` and `event`, in that order.
fn parse_in_written_order(line: &[u8]) -> Option<Event> {
    let mut json = serde_json::Deserializer::from_str(str::from_utf8(line).ok()?);
    let event = json.deserialize_map(WrittenOrderVisitor).ok()?;
    json.end().ok()?;
    Some(event)
}

struct WrittenOrderVisitor;

impl<'de> de::Visitor<'de> for WrittenOrderVisitor {
    type Value = Event;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("an event")
    }

    fn visit_map<M: MapAccess<'de>>(self, mut map: M) -> Result<Event, M::Error> {
        let (Some(("seq", seq)), Some(("t_us", t)), Some(("event", name))) =
            (map.next_entry()?, map.next_entry()?, map.next_entry()?)
        else {
            return Err(de::Error::custom("another order"));
        };
        let rest = MapAccessDeserializer::new(map);
        let kind = match name {
            "request" => EventKind::Request(Deserialize::deserialize(rest)?),
            "ended" => EventKind::Ended(Deserialize::deserialize(rest)?),
            _ => return Err(de::Error::custom("another kind")),
        };
        Ok(Event {
            seq,
            t,
            kind,
            offset: 0,
        })
    }
}

#[test]
fn the_order_of_fields_makes_no_difference() {
    for line in include_str!("../../tests/fixtures/v1/journal.jsonl").lines() {
        let sorted = serde_json::from_str::<serde_json::Value>(line)
            .unwrap()
            .to_string();
        let parsed = |text: &str| format!("{:?}", parse(text.as_bytes()).unwrap());
        assert_eq!(parsed(line), parsed(&sorted));
    }
}
