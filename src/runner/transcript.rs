//! This run's journal, for when its events are copied from the journals of other servers.

use std::{collections::HashMap, path::Path};

use crate::{
    Error,
    journal::{ConnectionId, Event, EventKind, Header, Writer},
    judge::Judge,
    micros::Micros,
    verdict::Verdict,
};

pub struct Transcript {
    journal: Writer,
    pub judge: Judge,
    /// The offset of each connection's handshake event in this journal.
    handshakes: HashMap<ConnectionId, u64>,
}

impl Transcript {
    pub fn create(path: Option<&Path>, header: Header) -> Result<Self, Error> {
        let mut journal = Writer::create(path, &header)?;
        journal.flush()?;
        Ok(Self {
            journal,
            judge: Judge::new(header),
            handshakes: HashMap::new(),
        })
    }

    pub fn path(&self) -> &Path {
        self.journal.path()
    }

    pub fn record(&mut self, t: Micros, mut kind: EventKind) {
        if let EventKind::Request(request) = &mut kind {
            request.handshake_at = self.handshakes.get(&request.origin.connection).copied();
        }
        let mut event = Event::new(t, kind);
        self.journal.append(&mut event);
        if let EventKind::Handshake(handshake) = &event.kind {
            self.handshakes.insert(handshake.connection, event.offset);
        }
        self.judge.observe(&event);
    }

    pub fn flush(&mut self) -> Result<(), Error> {
        self.journal.flush()
    }

    pub fn finish(&mut self, early: bool) -> Result<Verdict, Error> {
        self.record(self.judge.now(), EventKind::Stopped { early });
        self.flush()?;
        Ok(self.judge.verdict())
    }
}
