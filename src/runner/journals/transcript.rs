//! This run's journal, for when its events are copied from the journals of other servers.

use std::{collections::BTreeMap, io::BufRead, path::Path};

use crate::{
    Error,
    journal::{ConnectionId, Event, EventKind, Header, Reader, ScenarioLoaded, Writer},
    micros::Micros,
    simulator::judge::Judge,
    verdict::Verdict,
};

/// The gap before the events of each journal that is appended. It is longer than any retry's time
/// limit.
const GAP_BETWEEN_JOURNALS: Micros = Micros::secs(10);

/// How many connections' handshakes are remembered, so that a long run does not grow.
const KEPT_HANDSHAKES: usize = 10_000;

pub struct Transcript {
    journal: Writer,
    pub judge: Judge,
    /// The offset of each connection's handshake event in this journal.
    handshakes: BTreeMap<ConnectionId, u64>,
}

impl Transcript {
    pub fn create(path: Option<&Path>, header: Header) -> Result<Self, Error> {
        let mut journal = Writer::create(path, &header)?;
        journal.flush()?;
        Ok(Self {
            journal,
            judge: Judge::new(header),
            handshakes: BTreeMap::new(),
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
            if self.handshakes.len() > KEPT_HANDSHAKES {
                self.handshakes.pop_first();
            }
        }
        self.judge.observe(&event);
    }

    /// Records an event at the same time as the latest one.
    pub fn record_now(&mut self, kind: EventKind) {
        self.record(self.judge.now(), kind);
    }

    /// Ends the wait for every call, and has the judge forget what it knows of the sender. It does so
    /// by loading a placeholder scenario called `name`, which the next scenario replaces.
    pub fn start_afresh(&mut self, name: &str) {
        self.record_now(EventKind::ScenarioLoaded(ScenarioLoaded {
            name: name.into(),
            standby: true,
            alone: true,
            ..ScenarioLoaded::default()
        }));
    }

    /// Appends the rest of another journal, with `ids` added to its connection and attempt ids.
    /// `keep` may edit each event, and says whether it is copied.
    pub fn append(
        &mut self,
        journal: &mut Reader<impl BufRead>,
        ids: u64,
        mut keep: impl FnMut(&mut Event) -> bool,
    ) -> Result<(), Error> {
        let start = self.judge.now() + GAP_BETWEEN_JOURNALS;
        while let Some(mut event) = journal.next_event()? {
            if keep(&mut event) {
                event.kind.shift(start, ids);
                self.record(event.t + start, event.kind);
            }
        }
        self.flush()
    }

    pub fn flush(&mut self) -> Result<(), Error> {
        self.journal.flush()
    }

    pub fn finish(&mut self, early: bool) -> Result<Verdict, Error> {
        self.record_now(EventKind::Stopped { early });
        self.flush()?;
        Ok(self.judge.verdict())
    }
}
