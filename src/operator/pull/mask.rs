//! Hides the password in a GMLC's own words, because a GMLC may quote the request in its answer.

use crate::{services::push::mlp::PullAnswer, verdict::location::Remark};

const MASK: &str = "***";
/// A password with fewer characters than this turns up by chance in other words.
const MIN_DISTINCTIVE_LENGTH: usize = 4;

#[derive(Clone, Copy)]
pub struct PasswordMask<'a>(pub &'a str);

impl PasswordMask<'_> {
    pub fn hide_in_answer(self, answer: &mut PullAnswer) {
        for position in &mut answer.positions {
            for (_, value) in &mut position.details {
                // A number is a measurement, even if it has the password's digits.
                if value.parse::<f64>().is_err() {
                    *value = self.hide_in(value);
                }
            }
        }
        for breach in &mut answer.breaches {
            self.hide_in_remark(breach);
        }
        if let Some((_, text)) = &mut answer.result {
            *text = self.hide_in(text);
        }
    }

    /// A short password could match our own words or a number by chance, so it is hidden only if it
    /// is the whole of the quoted value.
    fn hide_in_remark(self, remark: &mut Remark) {
        if self.is_short() {
            if remark.value.as_deref() == Some(self.0) {
                remark.value = Some(MASK.into());
            }
            return;
        }
        remark.cause = self.hide_in(&remark.cause);
        remark.element = remark.element.as_ref().map(|name| self.hide_in(name));
        remark.value = remark.value.as_ref().map(|value| self.hide_in(value));
    }

    /// A password that is short or all digits is hidden only where it stands by itself.
    pub fn hide_in(self, text: &str) -> String {
        let password = self.0;
        if password.is_empty() {
            return text.to_owned();
        }
        let is_number = password.bytes().all(|byte| byte.is_ascii_digit());
        if !self.is_short() && !is_number {
            return text.replace(password, MASK);
        }
        let mut masked = String::new();
        let mut copied_to = 0;
        for (start, _) in text.match_indices(password) {
            let end = start + password.len();
            if !continues_word(text[..start].chars().rev()) && !continues_word(text[end..].chars())
            {
                masked.extend([&text[copied_to..start], MASK]);
                copied_to = end;
            }
        }
        masked + &text[copied_to..]
    }

    fn is_short(self) -> bool {
        self.0.chars().count() < MIN_DISTINCTIVE_LENGTH
    }
}

/// Whether a match is part of a longer word or number. `neighbours` are the characters on one side
/// of it, the nearest first.
fn continues_word(mut neighbours: impl Iterator<Item = char>) -> bool {
    match neighbours.next() {
        Some('.') => neighbours.next().is_some_and(|c| c.is_ascii_digit()),
        Some(c) => c.is_alphanumeric(),
        None => false,
    }
}
