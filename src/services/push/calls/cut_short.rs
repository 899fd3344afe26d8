//! Whether the end of the user's command, and not the GMLC, is why a call went no further.

use super::attempt::ATTEMPT_LIMIT;
use crate::{
    journal::Party,
    micros::Micros,
    verdict::attempts::{Attempt, CommandFailure},
};

impl CommandFailure {
    /// Whether it may be why the attempt was given up early.
    pub(in crate::services::push) fn interrupted(
        &self,
        attempt: &Attempt,
        tolerance: Micros,
    ) -> bool {
        let was_answered = attempt.ending().is_some_and(|it| it.by == Party::Server);
        !was_answered
            && self.at - attempt.start < ATTEMPT_LIMIT - tolerance
            && attempt.waiting_until(Micros::MAX) <= self.at + tolerance
    }

    /// Whether it may be why that first attempt was not retried. A command that is the GMLC itself
    /// may exit with an error just because the attempt failed, which excuses nothing.
    pub(in crate::services::push) fn prevented_retry(
        &self,
        first: &Attempt,
        tolerance: Micros,
    ) -> bool {
        if self.timed_out {
            !first.is_retry_overdue(self.at, tolerance)
        } else {
            self.interrupted(first, tolerance)
        }
    }
}
