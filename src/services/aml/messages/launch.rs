//! What one run of the user's command was asked to forward.

use super::digests::digest;
use crate::{
    services::aml::sms::{self, Aml},
    verdict::attempts::Launch,
};

#[derive(Debug)]
pub struct AmlLaunch {
    pub launch: Launch,
    /// Whether a message was attributed to an earlier launch by its number alone.
    pub matched_earlier_by_number: bool,
    /// Whether a message that came may be one that the previous launch left undelivered.
    pub may_have_earlier_message: bool,
    /// The texts that the launch was given, and whose fix has not come.
    pub missing_texts: Vec<String>,
}

impl AmlLaunch {
    pub fn new(launch: Launch) -> Self {
        Self {
            matched_earlier_by_number: false,
            may_have_earlier_message: false,
            missing_texts: launch
                .options
                .iter()
                .flat_map(|it| it.texts.clone())
                .collect(),
            launch,
        }
    }

    pub(super) fn texts(&self) -> &[String] {
        self.launch.options.as_ref().map_or(&[], |it| &it.texts)
    }

    /// The text that the launch was given for this message's fix.
    pub fn original_of(&self, aml: &Aml) -> Option<&String> {
        self.texts().iter().find(|text| aml.is_same_fix(text))
    }

    /// Whether a message has a text or a number that this launch was given.
    pub(super) fn is_own(&self, aml: &Aml) -> bool {
        let from = aml.reading.subscriber.as_ref();
        self.original_of(aml).is_some()
            || from.is_some_and(|number| self.launch.given.contains(number))
    }

    /// Digests of the text, number and fix that the launch was given, by which its message can be
    /// recognised. This is for a launch of one message.
    pub(super) fn identifiers(&self) -> impl Iterator<Item = u64> + use<> {
        let number = self.launch.given.first().filter(|it| !it.is_empty());
        identifiers(
            self.texts().first().map(String::as_str),
            number.map(AsRef::as_ref),
        )
    }
}

/// A message's digests, to compare with [`AmlLaunch::identifiers`]. The most reliable comes first.
pub(super) fn identifiers_of(aml: &Aml) -> impl Iterator<Item = u64> + use<> {
    identifiers(Some(&aml.text), aml.reading.subscriber.as_deref())
}

/// The fix comes last, because two of the many texts that are made in one second can share an IMEI.
fn identifiers(text: Option<&str>, number: Option<&str>) -> impl Iterator<Item = u64> + use<> {
    let by_text = text.map(|text| digest(&("text", text)));
    let by_number = number.map(|number| digest(&("number", number)));
    let by_fix = text
        .and_then(sms::imei_and_time)
        .map(|fix| digest(&("fix", fix)));
    [by_text, by_number, by_fix].into_iter().flatten()
}
