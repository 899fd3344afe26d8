//! The time limits that a call's diagram draws. An overrun is taken from the call's findings, so the
//! diagram cannot disagree with the verdict.

use super::calls::{ATTEMPT_LIMIT, SESSION_LIMIT};
use crate::{
    micros::Micros,
    verdict::{AttemptRecord, CallRecord, Overrun, Rule, TimeLimit},
};

/// If connecting took no longer than this, the diagram leaves out the limits that run from sending.
const NOTICEABLE: Micros = Micros::millis(20);

/// The limits to draw for a call whose last arrow is at `last`.
pub fn limits(call: Option<&CallRecord>, last: Micros, tolerance: Micros) -> Vec<TimeLimit> {
    let Some(call) = call else {
        return vec![
            TimeLimit::new(ATTEMPT_LIMIT, "3 s limit"),
            TimeLimit::new(SESSION_LIMIT, "6 s limit"),
        ];
    };
    let timing = CallTiming {
        call,
        last,
        tolerance,
    };
    let mut limits = timing.first_attempt();
    limits.extend(timing.second_attempt());
    limits.extend(timing.session());
    limits
}

struct CallTiming<'a> {
    call: &'a CallRecord,
    last: Micros,
    tolerance: Micros,
}

impl CallTiming<'_> {
    /// The limit on the wait for the first answer, and on the start of the retry. If connecting took
    /// time, the limit that decides runs from sending, and falls later.
    fn first_attempt(&self) -> Vec<TimeLimit> {
        let over = match self.call.attempts.as_slice() {
            [] => Micros::ZERO,
            [only] => self.end_of(only),
            [_, retry, ..] => Micros::from_ms(retry.at_ms),
        };
        let overrun = self
            .overrun(Rule::LateFailover, over)
            .or(self.overrun(Rule::NoFailover, over));
        let connecting = self.connecting(0);
        let from_sending = ATTEMPT_LIMIT + connecting;
        // If this attempt ran on for longer, the call's warning is about its second attempt.
        let warning = if over <= from_sending + self.tolerance {
            self.overrun(Rule::ConnectNotCounted, over)
        } else {
            None
        };
        let matters = connecting > NOTICEABLE || warning.is_some();
        if !matters || over <= ATTEMPT_LIMIT + self.tolerance {
            return vec![self.limit(ATTEMPT_LIMIT, "3 s limit", overrun)];
        }
        vec![
            TimeLimit {
                decides: false,
                ..self.limit(ATTEMPT_LIMIT, "3 s from connecting", warning)
            },
            self.limit(from_sending, "3 s from sending", overrun),
        ]
    }

    /// The second attempt's own limit, if it broke that.
    fn second_attempt(&self) -> Option<TimeLimit> {
        let second = self.call.attempts.get(1)?;
        let overrun = self.overrun(Rule::LongSecondAttempt, self.end_of(second))?;
        let at = Micros::from_ms(second.at_ms) + self.connecting(1) + ATTEMPT_LIMIT;
        Some(self.limit(at, "3 s for the retry", Some(overrun)))
    }

    /// The limit on the whole call, which does not count the time to connect.
    fn session(&self) -> Option<TimeLimit> {
        let ends = self.call.attempts.iter().map(|it| self.end_of(it));
        let line = SESSION_LIMIT + self.tolerance;
        let first_past = ends.filter(|end| *end > line).min();
        let overrun = first_past.and_then(|end| self.overrun(Rule::SessionTooLong, end));
        if self.last <= ATTEMPT_LIMIT + self.tolerance && overrun.is_none() {
            return None;
        }
        let connecting = self.connecting(0) + self.connecting(1);
        let passed_by_it = first_past.is_some() && overrun.is_none() && connecting > Micros::ZERO;
        Some(if connecting > NOTICEABLE || passed_by_it {
            self.limit(SESSION_LIMIT + connecting, "6 s from sending", overrun)
        } else {
            self.limit(SESSION_LIMIT, "6 s limit", overrun)
        })
    }

    fn limit(&self, at: Micros, label: &'static str, overrun: Option<Overrun>) -> TimeLimit {
        TimeLimit {
            overrun: overrun.filter(|it| it.until > at + self.tolerance),
            ..TimeLimit::new(at, label)
        }
    }

    /// An overrun that lasts until then, if the call broke the rule.
    fn overrun(&self, rule: Rule, until: Micros) -> Option<Overrun> {
        let finding = self.call.findings.iter().find(|it| it.rule == rule)?;
        let level = finding.level;
        Some(Overrun { until, level })
    }

    /// When the attempt ended, or the present if it is still open.
    fn end_of(&self, attempt: &AttemptRecord) -> Micros {
        attempt.ended_ms.map_or(self.call.watched, Micros::from_ms)
    }

    /// How much of an attempt's time went on connecting, and so does not count.
    fn connecting(&self, index: usize) -> Micros {
        let attempt = self.call.attempts.get(index);
        let time = attempt.and_then(|it| Some(Micros::from_ms(it.sent_ms? - it.at_ms)));
        time.filter(|time| *time <= ATTEMPT_LIMIT + self.tolerance)
            .unwrap_or_default()
    }
}
