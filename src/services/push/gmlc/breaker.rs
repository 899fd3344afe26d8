//! A circuit breaker for one server.

use std::time::{Duration, Instant};

const FAILURES_TO_OPEN: u32 = 3;
const OPEN_FOR: Duration = Duration::from_secs(5);

/// Opens after some failures in a row. Once it has been open for a while it lets attempts through
/// again: one success then closes it, and one failure opens it anew.
#[derive(Default)]
pub struct Breaker {
    failures_in_a_row: u32,
    open_until: Option<Instant>,
}

impl Breaker {
    pub fn is_open(&self, now: Instant) -> bool {
        self.open_until.is_some_and(|until| now < until)
    }

    pub fn note_success(&mut self) {
        *self = Self::default();
    }

    pub fn note_failure(&mut self, now: Instant) {
        self.failures_in_a_row = self.failures_in_a_row.saturating_add(1);
        if self.failures_in_a_row >= FAILURES_TO_OPEN {
            self.open_until = Some(now + OPEN_FOR);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_failures_in_a_row_open_it() {
        let now = Instant::now();
        let mut breaker = Breaker::default();
        breaker.note_failure(now);
        breaker.note_success();
        breaker.note_failure(now);
        breaker.note_failure(now);
        assert!(!breaker.is_open(now));
        breaker.note_failure(now);
        assert!(breaker.is_open(now));
    }

    #[test]
    fn one_failure_after_the_wait_opens_it_again() {
        let began = Instant::now();
        let mut breaker = Breaker::default();
        for _ in 0..FAILURES_TO_OPEN {
            breaker.note_failure(began);
        }
        let later = began + OPEN_FOR;
        assert!(!breaker.is_open(later));
        breaker.note_failure(later);
        assert!(breaker.is_open(later));
    }
}
