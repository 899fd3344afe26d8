//! Joins the journals of scenarios that were played side by side, each on servers of its own.
//!
//! They are joined in the order of the programme, so the result reads, and is judged, as if the
//! scenarios had been played in turn.

use std::{sync::Arc, time::Instant};

use super::{lingering::Lingering, transcript::Transcript};
use crate::{
    Error,
    journal::{EventKind, Reader},
    simulator::Servers,
};

/// How many connection and attempt ids are reserved for each scenario in the joined journal.
const IDS_PER_SCENARIO: u64 = 1_000_000;

pub struct JoinedJobs {
    pub transcript: Transcript,
    /// The servers of the finished scenarios whose journals have yet to be copied.
    lingering: Lingering<Arc<Servers>>,
    /// How many scenarios' journals have been copied into the transcript.
    copied: u64,
    /// Whether the last of those scenarios had finished.
    last_was_finished: bool,
}

impl JoinedJobs {
    pub fn new(transcript: Transcript) -> Self {
        Self {
            transcript,
            lingering: Lingering::new(),
            copied: 0,
            last_was_finished: true,
        }
    }

    /// Takes a finished scenario's servers, which go on listening for late reports for a while.
    pub fn add(&mut self, servers: Arc<Servers>) {
        self.lingering.add(servers, Instant::now());
    }

    /// Copies the journals of the servers that have listened for long enough.
    pub fn copy_due(&mut self) -> Result<(), Error> {
        while let Some(servers) = self.lingering.take_due(Instant::now()) {
            self.copy(&servers, true)?;
        }
        Ok(())
    }

    /// Copies the journals of all the servers that are still listening.
    pub fn copy_rest(&mut self) -> Result<(), Error> {
        while let Some(servers) = self.lingering.take_oldest() {
            self.copy(&servers, true)?;
        }
        Ok(())
    }

    /// Stops a scenario's servers, and appends their events from the point where it was loaded.
    pub fn copy(&mut self, servers: &Servers, is_finished: bool) -> Result<(), Error> {
        servers.finish(true)?;
        let mut journal = Reader::open(&servers.journal)?;
        journal.header()?;
        if !self.last_was_finished {
            // Otherwise the previous scenario's open calls would seem to have been observed during
            // the gap between the two journals.
            self.transcript.start_afresh("");
        }
        let mut begun = false;
        let ids = self.copied * IDS_PER_SCENARIO;
        self.transcript.append(&mut journal, ids, |event| {
            match &mut event.kind {
                EventKind::ScenarioLoaded(loaded) => {
                    begun = !loaded.standby;
                    loaded.alone = true;
                }
                EventKind::Stopped { .. } if is_finished => return false,
                EventKind::Stopped { .. } => {
                    event.kind = EventKind::Lost {
                        since_us: event.t,
                        cause: "the run was interrupted".to_owned(),
                    };
                }
                _ => {}
            }
            begun
        })?;
        self.copied += 1;
        self.last_was_finished = is_finished;
        Ok(())
    }
}
