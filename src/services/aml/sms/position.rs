//! Reads the position in an AML text of version 1 or 2. A location that could be read in two ways
//! is rejected.
//!
//! Version 1 gives a circle at the UTC time in `top`. Version 2 gives the circle in `lo`, at `et`
//! plus `lt` seconds. The position 0, 0, the method `pm=N` or a missing `lo` means that the handset
//! has no location, which is still a valid message.

use std::sync::Arc;

use jiff::{Timestamp, civil::DateTime, tz::Offset};

use super::fields::{Fields, quote};
use crate::{
    text::clip,
    verdict::location::{Coordinate, Datum, MAX_LENGTH_M, Position, Shape, parse_plain_decimal},
};

/// Every AML text begins with this, and then its version.
const PREFIX: &str = "A\"ML=";
/// The key of the first field, whose value is the version.
const VERSION_KEY: &str = "A\"ML";
/// The length of the longest text that is read. Real ones have under 200 characters.
const MAX_CHARACTERS: usize = 2000;
/// A handset gives a radius of 0 when it does not know the radius.
const UNKNOWN_RADIUS: f64 = 0.0;

/// The keys of version 1 that are kept for display.
const VERSION_1_DETAILS: &[&str] = &["lc", "pm", "si", "ei", "mcc", "mnc"];
/// The keys of version 2 that are kept for display.
const VERSION_2_DETAILS: &[&str] = &["en", "lc", "ls", "lz", "ei", "nc", "hc", "lg"];

/// Returns a position with no subscriber, because the text does not name one. Sets `note` if the
/// text has an oddity that is no reason to reject it.
pub fn read(text: &str, note: &mut Option<String>) -> Result<Position, String> {
    let fields = Fields::new(text);
    if fields.character_count() > MAX_CHARACTERS {
        return Err(format!(
            "its text is over the limit of {MAX_CHARACTERS} characters"
        ));
    }
    let Some(after_prefix) = text.strip_prefix(PREFIX) else {
        let start = quote(text, 12);
        return Err(format!(
            "it begins `{start}`, but an AML text must begin `{PREFIX}`"
        ));
    };
    match after_prefix.split(';').next().unwrap_or_default() {
        "1" => read_version_1(fields, note),
        "2" => read_version_2(fields),
        version => Err(format!(
            "it is AML version `{}`, and the simulator reads only versions 1 and 2",
            quote(version, 20)
        )),
    }
}

fn read_version_1(fields: Fields<'_>, note: &mut Option<String>) -> Result<Position, String> {
    let lat = fields.required("lt", "a latitude, from -90 to 90", parse_latitude)?;
    let lon = fields.required("lg", "a longitude, from -180 to 180", parse_longitude)?;
    let radius_m = fields.required("rd", "a radius in metres, or N", |radius| match radius {
        "N" => Some(UNKNOWN_RADIUS),
        _ => parse_unsigned(radius, MAX_LENGTH_M),
    })?;
    let time = fields.required(
        "top",
        "a valid time in the form yyyyMMddHHmmss",
        parse_utc_time,
    )?;
    let stated_length: usize = fields.required("ml", "a length", |text| text.parse().ok())?;
    let length = fields.character_count();
    if stated_length != length {
        *note = Some(format!(
            "The text has {length} characters, but its length field, `ml`, says {stated_length}."
        ));
    }
    let shape = match fields.optional("pm", "a method", Some)? {
        // The positioning method `N` means that the handset has no fix.
        Some("N") => None,
        _ => Fix { lat, lon, radius_m }.shape(),
    };
    Ok(position(Some(time), shape, fields, VERSION_1_DETAILS))
}

/// Version 2 gives two keys new meanings: `lt` is a time, and `lg` is a language.
fn read_version_2(fields: Fields<'_>) -> Result<Position, String> {
    let call_time = fields.optional("et", "a time, in Unix seconds", parse_unix_time)?;
    let seconds_after_call: i32 = fields
        .optional("lt", "a whole number of seconds", |text| text.parse().ok())?
        .unwrap_or(0);
    let fix = fields.optional("lo", "a latitude, a longitude and a radius", Fix::parse)?;
    if call_time.is_none() && fix.is_none() {
        return Err(format!(
            "the keys `et` and `lo` are both missing: the text ends after {} characters, and may \
             have been cut short",
            fields.character_count()
        ));
    }
    let time = call_time.map(|call_time| {
        Timestamp::from_second(call_time.as_second() + i64::from(seconds_after_call))
            .unwrap_or(call_time)
    });
    let shape = fix.and_then(Fix::shape);
    Ok(position(time, shape, fields, VERSION_2_DETAILS))
}

/// The latitude and longitude that a text states, even if the rest of it cannot be read.
pub fn stated_coordinate(text: &str) -> Option<Coordinate> {
    let fields = Fields::new(text);
    let (lat, lon) = if fields.first(VERSION_KEY) == Some("2") {
        let mut values = fields.first("lo")?.split(',');
        (values.next()?, values.next()?)
    } else {
        (fields.first("lt")?, fields.first("lg")?)
    };
    Some(Coordinate {
        lat: lat.trim().parse().ok()?,
        lon: lon.trim().parse().ok()?,
    })
}

/// `detail_keys` are the keys whose values are kept for display.
fn position(
    time: Option<Timestamp>,
    shape: Option<Shape>,
    fields: Fields<'_>,
    detail_keys: &[&'static str],
) -> Position {
    let detail = |key: &&'static str| Some((*key, clip(fields.first(key)?, 40)));
    Position {
        msid: Arc::default(),
        has_number: false,
        time,
        datum: shape.is_some().then_some(Datum::Wgs84),
        shape,
        details: detail_keys.iter().filter_map(detail).collect(),
    }
}

/// A location as the handset states it.
struct Fix {
    lat: f64,
    lon: f64,
    radius_m: f64,
}

impl Fix {
    /// Parses version 2's `latitude,longitude,radius`.
    fn parse(text: &str) -> Option<Self> {
        let values: Vec<_> = text.split(',').map(str::trim).collect();
        let [lat, lon, radius] = values[..] else {
            return None;
        };
        Some(Self {
            lat: parse_latitude(lat)?,
            lon: parse_longitude(lon)?,
            radius_m: parse_unsigned(radius, MAX_LENGTH_M)?,
        })
    }

    /// Returns `None` for 0, 0, which is how a handset says that it has no fix.
    fn shape(self) -> Option<Shape> {
        let Self { lat, lon, radius_m } = self;
        let centre = Coordinate { lat, lon };
        if lat == 0.0 && lon == 0.0 {
            None
        } else if radius_m == UNKNOWN_RADIUS {
            Some(Shape::Point(centre))
        } else {
            Some(Shape::CircularArea { centre, radius_m })
        }
    }
}

fn parse_latitude(text: &str) -> Option<f64> {
    parse_signed(text, 90.0)
}

fn parse_longitude(text: &str) -> Option<f64> {
    parse_signed(text, 180.0)
}

fn parse_signed(text: &str, max_magnitude: f64) -> Option<f64> {
    let unsigned = text.strip_prefix(['+', '-']).unwrap_or(text);
    let magnitude = parse_unsigned(unsigned, max_magnitude)?;
    if text.starts_with('-') {
        Some(-magnitude)
    } else {
        Some(magnitude)
    }
}

fn parse_unsigned(text: &str, max: f64) -> Option<f64> {
    parse_plain_decimal(text).filter(|number| *number <= max)
}

fn parse_utc_time(text: &str) -> Option<Timestamp> {
    if text.len() != "yyyyMMddHHmmss".len() || !text.bytes().all(|byte| byte.is_ascii_digit()) {
        return None;
    }
    let time = DateTime::strptime("%Y%m%d%H%M%S", text).ok()?;
    Offset::UTC.to_timestamp(time).ok()
}

fn parse_unix_time(text: &str) -> Option<Timestamp> {
    let seconds: u32 = text.parse().ok()?;
    Timestamp::from_second(seconds.into()).ok()
}
