//! One line of JSON to its event.

use std::fmt;

use serde::{
    Deserialize, Deserializer,
    de::{self, MapAccess, value::MapAccessDeserializer},
};

use super::{Event, EventKind};

/// The derived reader takes fields in any order, and so copies each line twice before it looks at
/// it. The two kinds of line that make up most of a journal are first tried in the order written.
pub fn parse(line: &[u8]) -> serde_json::Result<Event> {
    let quick = || {
        let mut json = serde_json::Deserializer::from_str(str::from_utf8(line).ok()?);
        let event = json.deserialize_map(AsWritten).ok()?;
        json.end().ok().map(|()| event)
    };
    quick().map_or_else(|| serde_json::from_slice(line), Ok)
}

struct AsWritten;

impl<'de> de::Visitor<'de> for AsWritten {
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
        let [written, sorted] =
            [line, &sorted].map(|it| format!("{:?}", parse(it.as_bytes()).unwrap()));
        assert_eq!(written, sorted);
    }
}
