//! A report that does not carry the number that its call was to come from.

use std::sync::Arc;

use crate::{
    text::escape_controls,
    verdict::{
        attempts::{Attempt, Launch},
        location::{e164, subscriber_key},
    },
};

#[derive(Clone, Debug, PartialEq)]
pub struct OtherNumber {
    /// The number in the report.
    sent: Arc<str>,
    /// The number that the command was given, unless the tester named another for the call.
    given: Option<Arc<str>>,
}

impl OtherNumber {
    /// `None` if the attempt showed the caller's number or no number, or if the caller's number is
    /// not known.
    pub fn of(attempt: &Attempt, launch: &Launch) -> Option<Self> {
        let reading = &attempt.report.as_ref()?.reading;
        let sent = reading.subscriber.as_ref()?;
        let callers = if launch.expected.is_empty() {
            &launch.given
        } else {
            &launch.expected
        };
        // A person who calls from their own handset is given an empty number.
        let is_caller_unknown = callers.iter().all(|it| it.is_empty());
        let is_no_phone_number = reading.positions.first().is_some_and(|it| !it.has_number);
        if is_caller_unknown || is_no_phone_number || callers.contains(sent) {
            return None;
        }
        // If the tester named another number, `ECLIPS_MSID` is not worth mentioning.
        let given = launch.given.intersection(callers).next();
        Some(Self {
            sent: sent.clone(),
            given: given.cloned(),
        })
    }

    /// The note for the whole run, if the number was to be the one in `ECLIPS_MSID`.
    pub fn note(&self) -> Option<String> {
        let given = escape_controls(&e164(self.given.as_ref()?));
        let sent = match subscriber_key(&self.sent) {
            Some(key) => e164(&key),
            None => escape_controls(&self.sent),
        };
        Some(format!(
            "A location report carried the number {sent}, but ECLIPS_MSID was {given}. That \
             variable holds E.164 digits: 61, then the number without its leading 0. No call \
             from another number counts as found by the emergency operator, and the rule \
             `wrong-subscriber` does not count as met. Make your command call from ECLIPS_MSID, \
             or name the number that it does use with --expect-msid."
        ))
    }
}
