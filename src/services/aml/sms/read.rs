//! An AML text as the Emergency Call Person (ECP) reads it, and how two texts compare.

use std::sync::Arc;

use super::{address, fields::Fields, position};
use crate::{
    journal::ShortMessage,
    text::clip,
    verdict::location::{Reading, Remark, Trigger},
};

/// The key of the handset's IMEI, in both versions.
const IMEI: &str = "ei";

/// An AML text, and the result of reading it.
#[derive(Debug)]
pub struct Aml {
    /// The text, without any line ending at its end.
    pub text: String,
    pub reading: Arc<Reading>,
    /// An oddity in the text that is no reason to reject it.
    pub note: Option<String>,
}

/// Whether `text` is meant to be an AML text and not XML, even if it is malformed.
pub fn is_aml(text: &str) -> bool {
    let start: String = text.trim_start().chars().take(8).collect();
    !start.starts_with('<') && start.contains("ML=")
}

/// The `ei` and `top` of a version 1 text, which together identify its fix.
pub fn imei_and_time(text: &str) -> Option<(&str, &str)> {
    let fields = Fields::new(text);
    fields.first(IMEI).zip(fields.first("top"))
}

impl Aml {
    /// Reads a text that did not come in a message, and so has no caller.
    pub fn read(text: &str) -> Self {
        Self::new(text, None, None)
    }

    /// Reads the text of a message, whose source address is the caller.
    pub fn received(message: &ShortMessage) -> Self {
        let caller = address::caller(&message.source).map(Arc::from);
        let mut problem = message.problem.clone();
        if problem.is_none() && caller.is_none() {
            problem = Some(explain_bad_source(&message.source));
        }
        Self::new(&message.text, caller, problem)
    }

    /// If the message that carried the text has a `problem`, the text is rejected for that cause.
    fn new(text: &str, caller: Option<Arc<str>>, problem: Option<String>) -> Self {
        let text = text.trim_end_matches(['\r', '\n']);
        let mut note = None;
        let result = match problem {
            Some(problem) => Err(problem),
            None => position::read(text, &mut note),
        };
        let mut reading = Reading {
            trigger: Some(Trigger::Aml),
            subscriber: caller.clone(),
            ..Reading::default()
        };
        match result {
            Ok(mut position) => {
                position.has_number = caller.is_some();
                position.msid = caller.unwrap_or_default();
                reading.positions = vec![position];
            }
            Err(cause) => reading.rejection = Some(Remark::new("3.2.2", cause).into()),
        }
        Self {
            text: text.into(),
            reading: reading.into(),
            note,
        }
    }

    /// Whether both texts come from the same handset and have the same time of positioning,
    /// whatever else they say.
    pub fn is_same_fix(&self, other: &str) -> bool {
        let same = |key| have_same_value(&self.text, other, key);
        // Version 1 has the time in `top`. Version 2 has it in `et` and `lt` together.
        same(IMEI) && (same("top") || (same("et") && same("lt")))
    }

    /// Whether both texts come from the same handset, or have the same latitude and longitude
    /// apart from their signs.
    pub fn resembles(&self, other: &str) -> bool {
        have_same_value(&self.text, other, IMEI) || have_same_unsigned_coordinate(&self.text, other)
    }
}

fn explain_bad_source(source: &str) -> String {
    if source.is_empty() {
        return "it has no source address, so nothing shows whose location it is".into();
    }
    let source = clip(source, 40);
    format!("its source address, `{source}`, is not a phone number")
}

/// Whether both texts have `key`, with the same value.
fn have_same_value(text: &str, other: &str, key: &'static str) -> bool {
    let value = Fields::new(text).first(key);
    value.is_some() && value == Fields::new(other).first(key)
}

fn have_same_unsigned_coordinate(text: &str, other: &str) -> bool {
    let unsigned = |text| position::stated_coordinate(text).map(|it| (it.lat.abs(), it.lon.abs()));
    let coordinate = unsigned(text);
    coordinate.is_some() && coordinate == unsigned(other)
}
