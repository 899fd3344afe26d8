//! Reads an AML text, version 1 or 2. A location that could be read in two ways is not read.

use std::sync::Arc;

use jiff::{Timestamp, civil::DateTime, tz::Offset};

use crate::{
    journal::ShortMessage,
    location::{Coordinate, Datum, Position, Reading, Remark, Shape, Trigger, subscriber_key},
    text::clip,
};

const MARK: &str = "A\"ML=";
/// Real ones have under 200.
const MAX_CHARACTERS: usize = 2000;
/// Kept for display. They decide nothing.
const DETAILS: [&[&str]; 2] = [
    &["lc", "pm", "si", "ei", "mcc", "mnc"],
    &["en", "lc", "ls", "lz", "ei", "nc", "hc", "lg"],
];

/// What the ECP makes of one text.
#[derive(Debug)]
pub struct Aml {
    /// Without a final line end.
    pub text: String,
    pub reading: Arc<Reading>,
    /// What is odd about it, but is no fault.
    pub note: Option<String>,
}

/// Whether a file is meant for an AML text, however well it is written.
pub fn is_aml(text: &str) -> bool {
    let start: String = text.trim_start().chars().take(8).collect();
    !start.starts_with('<') && start.contains("ML=")
}

impl Aml {
    /// A text by itself, which names no caller.
    pub fn read(text: &str) -> Self {
        Self::from_caller(text, None, None)
    }

    pub fn received(message: &ShortMessage) -> Self {
        let caller = subscriber_key(&message.source).map(Arc::from);
        let nobody = match &*message.source {
            "" => "it has no source address, which is all that says whose location it is".into(),
            other => format!(
                "its source address, `{}`, is not a phone number",
                clip(other, 40)
            ),
        };
        let problem = message
            .problem
            .clone()
            .or(caller.is_none().then_some(nobody));
        Self::from_caller(&message.text, caller, problem)
    }

    fn from_caller(text: &str, caller: Option<Arc<str>>, problem: Option<String>) -> Self {
        let (text, mut note) = (text.trim_end_matches(['\r', '\n']), None);
        let read = problem.map_or_else(|| position(text, &mut note), Err);
        let mut reading = Reading {
            trigger: Some(Trigger::Aml),
            subscriber: caller.clone(),
            ..Reading::default()
        };
        match read {
            Ok(position) => {
                let (has_number, msid) = (caller.is_some(), caller.unwrap_or_default());
                reading.positions = vec![Position {
                    msid,
                    has_number,
                    ..position
                }];
            }
            Err(cause) => {
                reading.rejection = Some(Box::new(Remark {
                    clause: "3.2.2",
                    cause,
                    ..Remark::default()
                }))
            }
        }
        Self {
            text: text.into(),
            reading: reading.into(),
            note,
        }
    }

    /// Whether both are about one fix of one handset, whatever else they say.
    pub fn is_same_fix(&self, other: &str) -> bool {
        let is_same = |key| self.agrees(other, key, Some);
        is_same("ei") && (is_same("top") || (is_same("et") && is_same("lt")))
    }

    /// Whether both have one handset, or the digits of one position.
    pub fn resembles(&self, other: &str) -> bool {
        let digits = |it: &str| it.parse().ok().map(f64::abs);
        self.agrees(other, "ei", Some)
            || (self.agrees(other, "lt", digits) && self.agrees(other, "lg", digits))
    }

    fn agrees<'a, T: PartialEq>(
        &'a self,
        other: &'a str,
        key: &'static str,
        read: impl Fn(&'a str) -> Option<T>,
    ) -> bool {
        let [ours, theirs] = [&self.text, other].map(|it| read(Fields(it).all(key).next()?));
        ours.is_some() && ours == theirs
    }
}

#[derive(Clone, Copy)]
struct Fields<'a>(&'a str);

impl<'a> Fields<'a> {
    fn all(self, key: &'static str) -> impl Iterator<Item = &'a str> {
        let pairs = self.0.split(';').filter_map(|field| field.split_once('='));
        pairs
            .filter(move |(found, _)| found.trim() == key)
            .map(|(_, value)| value.trim())
    }

    /// The value of a key that decides something. `form` is what `parse` expects.
    fn optional<T>(
        self,
        key: &'static str,
        form: &str,
        parse: impl Fn(&'a str) -> Option<T>,
    ) -> Result<Option<T>, String> {
        let mut values = self.all(key);
        match (values.next(), values.next()) {
            (None, _) => Ok(None),
            (_, Some(_)) => Err(format!("`{key}` is given twice")),
            (Some(value), None) => parse(value)
                .map(Some)
                .ok_or_else(|| format!("`{key}={}` is not {form}", clip(value, 40))),
        }
    }

    fn required<T>(
        self,
        key: &'static str,
        form: &str,
        parse: impl Fn(&'a str) -> Option<T>,
    ) -> Result<T, String> {
        self.optional(key, form, parse)?.ok_or_else(|| {
            format!(
                "`{key}` is missing: the text ends after {} characters, and may have been cut",
                self.0.chars().count()
            )
        })
    }
}

fn position(text: &str, note: &mut Option<String>) -> Result<Position, String> {
    if text.chars().count() > MAX_CHARACTERS {
        return Err(format!(
            "it is over the limit of {MAX_CHARACTERS} characters"
        ));
    }
    let fields = Fields(text);
    let ((time, shape), details) = match text
        .strip_prefix(MARK)
        .and_then(|rest| rest.split(';').next())
    {
        Some("1") => (version_1(fields, note)?, DETAILS[0]),
        Some("2") => (version_2(fields)?, DETAILS[1]),
        Some(other) => {
            return Err(format!(
                "it is version `{}`, and only 1 and 2 are known",
                clip(other, 20)
            ));
        }
        None => {
            return Err(format!(
                "it begins `{}`, where an AML text has {MARK}",
                clip(text, 12)
            ));
        }
    };
    let detail = |key: &&'static str| Some((*key, clip(fields.all(key).next()?, 40)));
    Ok(Position {
        msid: Arc::default(),
        has_number: false,
        time: Some(time),
        datum: shape.as_ref().map(|_| Datum::Wgs84),
        shape,
        details: details.iter().filter_map(detail).collect(),
    })
}

fn version_1(
    fields: Fields<'_>,
    note: &mut Option<String>,
) -> Result<(Timestamp, Option<Shape>), String> {
    let lat = fields.required("lt", "a latitude, from -90 to 90", |it| degrees(it, 90.0))?;
    let lon = fields.required("lg", "a longitude, from -180 to 180", |it| {
        degrees(it, 180.0)
    })?;
    let radius = fields.required("rd", "metres, or N", |it| {
        if it == "N" { Some(0.0) } else { unsigned(it) }
    })?;
    let time = fields.required("top", "a real time, as yyyyMMddHHmmss", utc)?;
    let stated = fields.required("ml", "a length", |it| it.parse::<usize>().ok())?;
    let length = fields.0.chars().count();
    *note = (stated != length)
        .then(|| format!("Its `ml` says {stated}, and it has {length} characters."));
    let has_fix = fields.optional("pm", "a method", Some)? != Some("N");
    Ok((time, shape(lat, lon, radius).filter(|_| has_fix)))
}

/// Here `lt` is a time and `lg` a language.
fn version_2(fields: Fields<'_>) -> Result<(Timestamp, Option<Shape>), String> {
    let began = fields.required("et", "a time, in Unix seconds", |it| {
        Timestamp::from_second(it.parse::<u32>().ok()?.into()).ok()
    })?;
    let later = fields.optional("lt", "a whole number of seconds", |it| {
        it.parse::<i32>().ok()
    })?;
    let place = fields.optional("lo", "a latitude, a longitude and a radius", |it| match it
        .split(',')
        .map(str::trim)
        .collect::<Vec<_>>()[..]
    {
        [lat, lon, radius] => Some(shape(
            degrees(lat, 90.0)?,
            degrees(lon, 180.0)?,
            unsigned(radius)?,
        )),
        _ => None,
    })?;
    let time = Timestamp::from_second(began.as_second() + i64::from(later.unwrap_or(0)));
    Ok((time.unwrap_or(began), place.flatten()))
}

/// 0, 0 is how a handset says that it has no fix, and a radius of 0 that it does not know one.
fn shape(lat: f64, lon: f64, radius_m: f64) -> Option<Shape> {
    let centre = Coordinate { lat, lon };
    (lat != 0.0 || lon != 0.0).then_some(match radius_m > 0.0 {
        true => Shape::CircularArea { centre, radius_m },
        false => Shape::Point(centre),
    })
}

/// Digits, with or without a point, up to half of the Earth's circumference in metres.
fn unsigned(text: &str) -> Option<f64> {
    let is_plain = text
        .bytes()
        .all(|byte| byte.is_ascii_digit() || byte == b'.');
    text.parse()
        .ok()
        .filter(|number| is_plain && *number <= 20_040_000.0)
}

fn degrees(text: &str, limit: f64) -> Option<f64> {
    let size =
        unsigned(text.strip_prefix(['+', '-']).unwrap_or(text)).filter(|size| *size <= limit)?;
    Some(if text.starts_with('-') { -size } else { size })
}

fn utc(text: &str) -> Option<Timestamp> {
    let is_plain = text.len() == 14 && text.bytes().all(|byte| byte.is_ascii_digit());
    let time = DateTime::strptime("%Y%m%d%H%M%S", text)
        .ok()
        .filter(|_| is_plain)?;
    Offset::UTC.to_timestamp(time).ok()
}
