//! Reads the subscriber of a report (Table 1).

use std::sync::Arc;

use super::{element::Element, error::Read};
use crate::{
    location::{Remark, subscriber_key},
    text::clip,
};

pub struct Subscriber {
    pub key: Arc<str>,
    /// False for an IMSI, or any other identity that is not a plain phone number.
    pub has_number: bool,
}

/// The subscriber of an `eme_pos`: its first MSISDN, or else its first identity of any type.
pub fn read(position: Element<'_>, departures: &mut Vec<Remark>) -> Read<Subscriber> {
    let is = |msid: &Element<'_>, attribute, default: &str| {
        msid.attribute(attribute)
            .is_none_or(|value| value.trim().eq_ignore_ascii_case(default))
    };
    let identities = || position.all("msid").filter(|msid| !msid.text().is_empty());
    let Some(msid) = identities().find(|msid| is(msid, "type", "MSISDN") && is(msid, "enc", "ASC"))
    else {
        let other = identities()
            .next()
            .ok_or_else(|| position.remark("Table 1", "<msid> is missing or empty"))?;
        other.departs(
            departures,
            "Table 1",
            "there is no plain MSISDN, which is what the operator queries by",
        );
        return Ok(Subscriber {
            key: clip(&other.text(), 64).into(),
            has_number: false,
        });
    };
    let text = msid.text();
    // With no `+`, so few digits are a national number with some missing, not a foreign one.
    if let Some(key) = subscriber_key(&text).filter(|_| text.starts_with('+') || text.len() >= 9) {
        return Ok(Subscriber {
            key: key.into(),
            has_number: true,
        });
    }
    const FORMS: &str = "expected 9 digits, 10 digits with a leading zero, or an E.164 number";
    let bare: String = text
        .chars()
        .filter(|c| !c.is_whitespace() && !"-()".contains(*c))
        .collect();
    let digits = bare.strip_prefix('+').unwrap_or(&bare);
    if !(1..=20).contains(&digits.len()) || !digits.bytes().all(|byte| byte.is_ascii_digit()) {
        return Err(msid.remark("Table 1", format!("not a phone number: {FORMS}")));
    }
    msid.departs(departures, "Table 1", FORMS);
    Ok(Subscriber {
        key: subscriber_key(&bare).as_deref().unwrap_or(digits).into(),
        has_number: true,
    })
}
