//! When the delayed answers are due, so that one which is late goes ahead of other work.

use std::{
    collections::BTreeSet,
    sync::{Mutex, MutexGuard, PoisonError},
    time::Duration,
};

use super::Clock;
use crate::{journal::AttemptId, micros::Micros};

/// The longest that a request is left unread for the sake of others.
const LONGEST_WAIT: Micros = Micros::millis(40);

#[derive(Default)]
pub struct Timetable(Mutex<BTreeSet<(Micros, AttemptId)>>);

/// An answer's place in the timetable, until this is dropped.
pub struct Slot<'a>(&'a Timetable, (Micros, AttemptId));

impl Timetable {
    fn lock(&self) -> MutexGuard<'_, BTreeSet<(Micros, AttemptId)>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn book(&self, due: Micros, attempt: AttemptId) -> Slot<'_> {
        self.lock().insert((due, attempt));
        Slot(self, (due, attempt))
    }

    /// Waits while an answer is late. That shifts no time in the record, which is the kernel's.
    pub async fn give_way(&self, clock: Clock, arrived: Micros) {
        let is_late =
            |(due, _): &(Micros, _)| (*due..arrived + LONGEST_WAIT).contains(&clock.now());
        while self.lock().first().is_some_and(is_late) {
            tokio::time::sleep(Duration::from_micros(1)).await;
        }
    }
}

impl Drop for Slot<'_> {
    fn drop(&mut self) {
        self.0.lock().remove(&self.1);
    }
}
