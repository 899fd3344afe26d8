//! Whether an attempt's answer or refusal reached a GMLC on another host.
//!
//! The GMLC's packets all arrive half a round trip after it sends them, so the intervals between
//! its own actions are measured correctly. On the same timeline, whatever a server does reaches the
//! GMLC one whole round trip later.

use super::attempt::ATTEMPT_LIMIT;
use crate::{
    journal::Outcome,
    micros::Micros,
    verdict::attempts::{Attempt, Reception},
};

/// TCP's timer never sends a SYN again sooner than this. A repeat that comes sooner is a reaction
/// to the refusal, which is how Windows behaves.
const SOONEST_SYN_TIMEOUT: Micros = Micros::millis(900);
/// How long Windows waits, after a refusal, before it sends the SYN again.
const WINDOWS_SYN_PAUSE: Micros = Micros::millis(500);
/// How far from `WINDOWS_SYN_PAUSE` a pause may be and still be taken for Windows.
const WINDOWS_SYN_JITTER: Micros = Micros::millis(100);

impl Attempt {
    pub(in crate::services::push) fn note_repeated_syn(&mut self, now: Micros) {
        if self.last_syn.is_some() {
            self.last_syn = Some(now);
        } else if self.outcome() == Outcome::Refused {
            let first = match self.reception {
                Reception::SynRepeated { first, .. } => first,
                _ => now,
            };
            self.reception = Reception::SynRepeated { first, last: now };
        }
    }

    /// When the GMLC had the answer, if it is known to have had it.
    pub(in crate::services::push) fn answer_reached(&self) -> Option<Micros> {
        let (written, _) = self.end.as_ref()?;
        match self.reception {
            Reception::Presumed => Some(*written + self.round_trip),
            Reception::Late(acknowledged) => Some(acknowledged),
            _ => None,
        }
    }

    /// Whether the GMLC seems never to have met this attempt's refusal or error, so that `retry`
    /// shows only that it has a timeout.
    pub(in crate::services::push) fn failure_was_not_received(
        &self,
        retry: Option<&Attempt>,
        tolerance: Micros,
    ) -> bool {
        let shortest_timeout = ATTEMPT_LIMIT - tolerance;
        let is_timeout = |last_sent: Micros| {
            retry.is_some_and(|retry| {
                retry.start - last_sent > self.round_trip + tolerance
                    || retry.start - self.start >= shortest_timeout
            })
        };
        let was_in_time =
            |written: Micros| written + self.round_trip - self.start < shortest_timeout;
        let is_error = self.fault.is_some()
            && self
                .report
                .as_ref()
                .is_some_and(|report| report.ok_at.is_none());
        match (self.reception, &self.end) {
            (Reception::NotSent, _) => true,
            (Reception::SynRepeated { first, last }, _) => {
                let gap = first - self.start;
                let windows_gap = WINDOWS_SYN_PAUSE + self.round_trip;
                let is_like_windows = gap.0.abs_diff(windows_gap.0) < WINDOWS_SYN_JITTER.0;
                self.remote && gap >= SOONEST_SYN_TIMEOUT && !is_like_windows && is_timeout(last)
            }
            (Reception::Missed { written }, _) => {
                is_error && was_in_time(written) && retry.is_some()
            }
            (Reception::Unacknowledged, Some((written, _))) => {
                is_error && was_in_time(*written) && is_timeout(*written)
            }
            _ => false,
        }
    }
}
