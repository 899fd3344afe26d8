//! Reads a `time` element, which holds a local time and its offset from UTC (Table 1).

use jiff::{Timestamp, civil::DateTime, tz::Offset};

use super::element::{Element, ReadResult};
use crate::verdict::location::Remark;

/// No time zone is more whole hours from UTC than this.
const MAX_OFFSET_HOURS: i32 = 14;

pub fn read(element: Element<'_>, departures: &mut Vec<Remark>) -> ReadResult<Timestamp> {
    let utc_off = element.attribute("utc_off").unwrap_or("0000");
    let Some(offset) = parse_offset(utc_off.trim()) else {
        let cause = "utc_off must be [+-]HHMM, such as +1000";
        return Err(element.remark_quoting(utc_off, "Table 1", cause));
    };
    if utc_off.contains(':') {
        let cause = "utc_off should be [+-]HHMM, with no colon";
        element.add_departure(departures, "Table 1", cause);
    }
    parse_local_time(&element.text())
        .and_then(|local| offset.to_timestamp(local).ok())
        .ok_or_else(|| {
            let cause = "expected a real date and time, as yyyyMMddHHmmss";
            element.remark("Table 1", cause)
        })
}

fn parse_local_time(text: &str) -> Option<DateTime> {
    if text.len() != "yyyyMMddHHmmss".len() || !text.bytes().all(|byte| byte.is_ascii_digit()) {
        return None;
    }
    let year = text[0..4].parse().ok()?;
    let month = text[4..6].parse().ok()?;
    let day = text[6..8].parse().ok()?;
    let hour = text[8..10].parse().ok()?;
    let minute = text[10..12].parse().ok()?;
    let second = text[12..14].parse().ok()?;
    DateTime::new(year, month, day, hour, minute, second, 0).ok()
}

/// Parses `HHMM` or `HH:MM`, with or without a sign.
fn parse_offset(text: &str) -> Option<Offset> {
    let sign = if text.starts_with('-') { -1 } else { 1 };
    let unsigned = text.strip_prefix(['+', '-']).unwrap_or(text);
    let (hours, minutes) = unsigned.split_at_checked(2)?;
    let hours = parse_two_digits(hours)?;
    let minutes = parse_two_digits(minutes.strip_prefix(':').unwrap_or(minutes))?;
    if hours > MAX_OFFSET_HOURS || minutes >= 60 {
        return None;
    }
    Offset::from_seconds(sign * (hours * 3600 + minutes * 60)).ok()
}

fn parse_two_digits(text: &str) -> Option<i32> {
    match text.as_bytes() {
        [b'0'..=b'9', b'0'..=b'9'] => text.parse().ok(),
        _ => None,
    }
}
