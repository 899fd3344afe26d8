//! The events that are in the journal, and that the judge has yet to see.

use std::sync::{Condvar, Mutex, PoisonError};

use super::locked::Recorded;
use crate::{lock::lock, micros::Micros};

/// With more than this many waiting, the servers wait for the judge, so that memory stays bounded.
const MAX_WAITING: usize = 32_768;

#[derive(Default)]
pub struct Backlog {
    unjudged: Mutex<Unjudged>,
    emptied: Condvar,
}

#[derive(Default)]
pub struct Unjudged {
    pub events: Vec<Recorded>,
    /// Every event before this time has been added.
    pub complete_until: Micros,
}

impl Backlog {
    pub(super) fn add(&self, events: &mut Vec<Recorded>, complete_until: Micros) {
        let mut unjudged = lock(&self.unjudged);
        unjudged.events.append(events);
        unjudged.complete_until = complete_until;
    }

    /// Blocks while the judge is far behind.
    pub(super) fn wait_for_room(&self) {
        let is_full = |unjudged: &mut Unjudged| unjudged.events.len() > MAX_WAITING;
        let unjudged = self.emptied.wait_while(lock(&self.unjudged), is_full);
        drop(unjudged.unwrap_or_else(PoisonError::into_inner));
    }

    pub fn take(&self) -> Unjudged {
        let unjudged = std::mem::take(&mut *lock(&self.unjudged));
        self.emptied.notify_all();
        unjudged
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::journal::{Event, EventKind};

    #[test]
    fn a_full_backlog_holds_the_servers_until_it_is_taken() {
        let backlog = Backlog::default();
        let event = Event::new(Micros::ZERO, EventKind::Stopped { early: false });
        backlog.add(&mut vec![(event, None); MAX_WAITING + 1], Micros::ZERO);
        std::thread::scope(|scope| {
            let servers = scope.spawn(|| {
                backlog.wait_for_room();
                lock(&backlog.unjudged).events.len()
            });
            assert_eq!(backlog.take().events.len(), MAX_WAITING + 1);
            assert_eq!(servers.join().unwrap(), 0);
        });
    }
}
