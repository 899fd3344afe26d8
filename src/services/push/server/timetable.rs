//! Tracks when delayed answers are due, so that a late answer is sent before new requests are read.

use std::{collections::BTreeSet, sync::Mutex, time::Duration};

use crate::{journal::AttemptId, lock::lock, micros::Micros, net::server::Clock};

/// The longest that a request is left unread while late answers are sent.
const LONGEST_WAIT: Micros = Micros::millis(40);

#[derive(Default)]
pub struct Timetable(Mutex<BTreeSet<(Micros, AttemptId)>>);

/// A delayed answer's entry in the timetable. Dropping it removes the entry.
pub struct Slot<'a> {
    timetable: &'a Timetable,
    due: Micros,
    attempt: AttemptId,
}

impl Timetable {
    /// Notes that the answer to `attempt` is to be sent at `due`.
    pub fn book(&self, due: Micros, attempt: AttemptId) -> Slot<'_> {
        lock(&self.0).insert((due, attempt));
        Slot {
            timetable: self,
            due,
            attempt,
        }
    }

    /// Delays reading a request that came at `arrived` while any answer is late. The times in the
    /// journal are not affected, because they come from the kernel's timestamps.
    pub async fn wait_for_late_answers(&self, clock: Clock, arrived: Micros) {
        let must_wait = || {
            let Some(&(earliest_due, _)) = lock(&self.0).first() else {
                return false;
            };
            let now = clock.now();
            earliest_due <= now && now < arrived + LONGEST_WAIT
        };
        while must_wait() {
            tokio::time::sleep(Duration::from_micros(1)).await;
        }
    }
}

impl Drop for Slot<'_> {
    fn drop(&mut self) {
        lock(&self.timetable.0).remove(&(self.due, self.attempt));
    }
}
