//! The state behind its lock, and the journal that its events go to.

use std::sync::{Mutex, MutexGuard};

use tokio::sync::watch;

use super::{
    backlog::Backlog,
    locked::{Recorded, State},
};
use crate::{
    Error,
    journal::{EventKind, Writer},
    lock::lock,
    net::server::Clock,
};

/// Carries events from the state to the journal's file, and on to the judge's backlog.
///
/// Code that needs both locks takes the journal's first, so nothing may flush with the state locked.
pub struct Recorder {
    state: Mutex<State>,
    journal: Mutex<Journal>,
    pub backlog: Backlog,
    pub clock: Clock,
    failure: watch::Sender<Option<Error>>,
}

struct Journal {
    writer: Writer,
    /// This is swapped with the state's list of unwritten events, so that both keep their memory.
    events: Vec<Recorded>,
}

impl Recorder {
    pub fn new(state: State, writer: Writer, clock: Clock) -> Self {
        Self {
            state: Mutex::new(state),
            journal: Mutex::new(Journal {
                writer,
                events: Vec::new(),
            }),
            backlog: Backlog::default(),
            clock,
            failure: watch::Sender::new(None),
        }
    }

    /// Locks the state and brings it up to the present. Every server waits while it is held.
    pub fn lock(&self) -> MutexGuard<'_, State> {
        let mut state = self.lock_untimed();
        state.advance(self.clock.now());
        state
    }

    /// Locks the state for something that records no event, and so needs no clock.
    pub(super) fn lock_untimed(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(|poisoned| {
            let mut state = poisoned.into_inner();
            state.note_panic();
            state
        })
    }

    /// Ends the journal, and makes every flush fail from now on. The state must not be locked.
    pub fn stop_after_panic(&self) {
        self.lock_untimed().note_panic();
        // The error reaches whoever waits on `failure`.
        let _ = self.flush();
    }

    /// Writes every recorded event to the journal, where it survives the death of this process.
    /// Returns the journal's length. After a panic it fails, so that no client is answered.
    pub fn flush(&self) -> Result<u64, Error> {
        let mut journal = lock(&self.journal);
        let state = self.lock_untimed();
        let health = if state.has_panicked {
            Err(Error::panicked())
        } else {
            Ok(())
        };
        journal.take_events(state, &self.backlog);
        if let Err(error) = journal.writer.flush().and(health) {
            self.failure.send_replace(Some(error.clone()));
            return Err(error);
        }
        Ok(journal.writer.written())
    }

    /// Records an event, and returns where its line starts in the journal.
    pub(super) fn record_and_locate(&self, kind: EventKind) -> u64 {
        let mut journal = lock(&self.journal);
        let mut state = self.lock();
        state.record(kind);
        journal.take_events(state, &self.backlog)
    }

    /// Resolves if the journal can no longer be written, or the simulator has panicked.
    pub async fn failure(&self) -> Error {
        let mut failures = self.failure.subscribe();
        let failure = failures
            .wait_for(Option::is_some)
            .await
            .map(|it| it.clone());
        match failure {
            Ok(Some(error)) => error,
            _ => std::future::pending().await,
        }
    }
}

impl Journal {
    /// Takes the state's events and unlocks it. Then appends them, and passes them on to the judge.
    /// Returns where the last one's line starts.
    fn take_events(&mut self, mut state: MutexGuard<'_, State>, backlog: &Backlog) -> u64 {
        std::mem::swap(&mut self.events, &mut state.unwritten);
        let now = state.now();
        drop(state);
        for (event, _) in &mut self.events {
            self.writer.append(event);
        }
        let last_offset = self.events.last().map_or(0, |(event, _)| event.offset);
        backlog.add(&mut self.events, now);
        last_offset
    }
}
