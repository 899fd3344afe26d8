//! Reads the subscriber of a report (Table 1).

use std::sync::Arc;

use super::element::{Element, ReadResult};
use crate::{
    text::clip,
    verdict::location::{Remark, subscriber_key, without_punctuation},
};

const EXPECTED_FORMS: &str = "expected 9 digits, 10 digits with a leading zero, or an E.164 number";
/// The length of an Australian number without its leading zero.
const NATIONAL_DIGITS: usize = 9;
/// An `msid` with more digits than this is not taken for a phone number at all.
const MAX_DIGITS: usize = 20;

pub struct Subscriber {
    pub key: Arc<str>,
    /// False for an IMSI, or any other identity that is not a plain phone number.
    pub has_number: bool,
}

/// The subscriber of an `eme_pos`: its first MSISDN, or else its first identity of any type.
pub fn read(eme_pos: Element<'_>, departures: &mut Vec<Remark>) -> ReadResult<Subscriber> {
    let identities = || {
        eme_pos
            .children_named("msid")
            .filter(|msid| !msid.text().is_empty())
    };
    if let Some(msid) = identities().find(is_plain_msisdn) {
        return Ok(Subscriber {
            key: read_msisdn(msid, departures)?,
            has_number: true,
        });
    }
    let Some(msid) = identities().next() else {
        return Err(eme_pos.remark("Table 1", "<msid> is missing or empty"));
    };
    let cause = "this is not an unencrypted phone number (MSISDN), which the emergency operator \
        needs to look up the location";
    msid.add_departure(departures, "Table 1", cause);
    Ok(Subscriber {
        key: clip(&msid.text(), 64).into(),
        has_number: false,
    })
}

/// Whether an `msid` is an unencrypted phone number, which is the default for both attributes.
fn is_plain_msisdn(msid: &Element<'_>) -> bool {
    let has_default = |attribute, default: &str| {
        msid.attribute(attribute)
            .is_none_or(|value| value.trim().eq_ignore_ascii_case(default))
    };
    has_default("type", "MSISDN") && has_default("enc", "ASC")
}

/// The key that ECLIPS stores the number under.
fn read_msisdn(msid: Element<'_>, departures: &mut Vec<Remark>) -> ReadResult<Arc<str>> {
    let text = msid.text();
    // A short number with no `+` is a national number with digits missing, not a foreign number.
    let is_truncated = !text.starts_with('+') && text.len() < NATIONAL_DIGITS;
    if !is_truncated && let Some(key) = subscriber_key(&text) {
        return Ok(key.into());
    }
    let unpunctuated = without_punctuation(&text);
    let digits = unpunctuated.strip_prefix('+').unwrap_or(&unpunctuated);
    let is_number = (1..=MAX_DIGITS).contains(&digits.len())
        && digits.bytes().all(|byte| byte.is_ascii_digit());
    if !is_number {
        return Err(msid.remark(
            "Table 1",
            format!("this is not a phone number: {EXPECTED_FORMS}"),
        ));
    }
    msid.add_departure(departures, "Table 1", EXPECTED_FORMS);
    let key = subscriber_key(&unpunctuated);
    Ok(key.as_deref().unwrap_or(digits).into())
}
