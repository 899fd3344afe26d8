//! Where a report came from: its journals, and who placed its calls. None of this is in the verdict,
//! which is the same wherever a journal is kept.

use std::{
    fs::File,
    io::{self, Read},
    path::{Path, PathBuf},
};

use aws_lc_rs::digest::{Context, SHA256};

use crate::{
    journal::{self, Invocation, Reader},
    services::{self, common::AttemptDetails},
    verdict::{AttemptRecord, CallRecord, Verdict},
};

const READ_BUFFER: usize = 64 << 10;

#[derive(Default)]
pub struct Provenance {
    pub journals: Vec<JournalFile>,
    /// The file that the offsets of the verdict's attempts point into.
    events: Option<PathBuf>,
}

pub struct JournalFile {
    /// The file's name, without its folder.
    pub name: String,
    /// `None` if the journal cannot be read a second time, as when it came through a pipe.
    pub digest: Option<Digest>,
    pub invocation: Option<Invocation>,
}

pub struct Digest {
    /// In hexadecimal.
    pub sha256: String,
    /// How much was hashed. The journal of a simulator that is still running grows beyond this.
    pub bytes: u64,
}

impl Provenance {
    /// The provenance of a verdict on one journal.
    pub fn of(journal: &Path) -> Self {
        Self::of_joined(journal, &[journal])
    }

    /// The provenance of a verdict on several journals, whose events were copied into `joined`.
    pub fn of_joined(joined: &Path, journals: &[&Path]) -> Self {
        Self {
            journals: journals.iter().copied().map(JournalFile::read).collect(),
            events: joined.is_file().then(|| joined.to_owned()),
        }
    }

    /// What an attempt sent, as far as the journal shows it.
    pub fn attempt_details(&self, call: &CallRecord, attempt: &AttemptRecord) -> AttemptDetails {
        let event_at = |offset| Some(journal::event_at(self.events.as_ref()?, offset)?.kind);
        (services::wording(call.service).attempt_details)(attempt, &event_at)
    }
}

impl JournalFile {
    fn read(path: &Path) -> Self {
        let name = path.file_name().unwrap_or(path.as_os_str());
        let mut journal = Self {
            name: name.to_string_lossy().into_owned(),
            digest: None,
            invocation: None,
        };
        // Opening a named pipe again would wait for ever.
        if path.is_file() {
            journal.digest = Digest::of(path).ok();
            let header = Reader::open(path).and_then(|mut reader| reader.header());
            journal.invocation = header.ok().and_then(|header| header.invocation);
        }
        journal
    }
}

impl Digest {
    fn of(path: &Path) -> io::Result<Self> {
        let file = File::open(path)?;
        let length = file.metadata()?.len();
        let mut file = file.take(length);
        let mut context = Context::new(&SHA256);
        let mut buffer = vec![0; READ_BUFFER];
        loop {
            match file.read(&mut buffer)? {
                0 => break,
                read => context.update(&buffer[..read]),
            }
        }
        let hash = context.finish();
        Ok(Self {
            sha256: hash.as_ref().iter().map(|it| format!("{it:02x}")).collect(),
            bytes: length - file.limit(),
        })
    }
}

/// Whether the reference sender placed the calls. If it did, the report tests no other product.
#[derive(Clone, Copy, PartialEq)]
pub enum PlacedBy {
    BuiltIn,
    PartlyBuiltIn,
    Another,
    Unknown,
}

impl PlacedBy {
    /// The commands that the journals record decide this if they can. Otherwise the requests decide
    /// it, because a script or the live page can start the reference sender too.
    pub fn of(verdict: &Verdict, provenance: &Provenance) -> Self {
        let invocations = provenance.journals.iter().map(|it| it.invocation.as_ref());
        let is_recorded = invocations.clone().all(|it| it.is_some());
        let by_command: Vec<_> = invocations.flatten().map(|it| it.built_in_sender).collect();
        if is_recorded && by_command.contains(&true) && !by_command.contains(&false) {
            return Self::BuiltIn;
        }
        let calls = verdict.scenarios.iter().flat_map(|it| &it.calls);
        let by_request: Vec<_> = calls
            .filter_map(|call| {
                let attempt = call.attempts.iter().find(|it| it.sent_ms.is_some())?;
                let details = provenance.attempt_details(call, attempt);
                details.is_from_built_in_sender
            })
            .collect();
        let has_built_in = by_command.contains(&true) || by_request.contains(&true);
        match (has_built_in, by_request.contains(&false)) {
            (true, false) => Self::BuiltIn,
            (true, true) => Self::PartlyBuiltIn,
            // The reference sender did not name itself in the releases that recorded no command.
            (false, true) if is_recorded => Self::Another,
            (false, _) => Self::Unknown,
        }
    }

    pub fn words(self, sender: &str) -> String {
        match self {
            Self::BuiltIn => format!("The simulator's reference {sender}"),
            Self::PartlyBuiltIn => {
                format!("The simulator's reference {sender}, and another {sender}")
            }
            Self::Another => {
                format!("The {sender} under test, not the simulator's reference {sender}")
            }
            Self::Unknown => "Not recorded in the journal".to_owned(),
        }
    }

    /// A warning for the top of the first page.
    pub fn caution(self, sender: &str) -> Option<String> {
        match self {
            Self::BuiltIn => Some(format!(
                "The simulator's own reference {sender} placed these calls. This test report \
                 shows how the test works, and says nothing about any other product."
            )),
            Self::PartlyBuiltIn => Some(format!(
                "The simulator's own reference {sender} placed some of these calls. Those calls \
                 say nothing about any other product."
            )),
            Self::Another | Self::Unknown => None,
        }
    }
}
