//! The journals that a report was made from. None of this is in the verdict, which is the same
//! wherever a journal is kept.

use std::{
    fs::File,
    io::{self, Read},
    path::{Path, PathBuf},
};

use aws_lc_rs::digest::{Context, SHA256};

use crate::{
    journal::{self, Invocation, Reader},
    services::{self, common::AttemptDetails},
    verdict::{AttemptRecord, CallRecord},
};

const READ_BUFFER: usize = 64 << 10;

#[derive(Default)]
pub struct Provenance {
    pub journals: Vec<JournalFile>,
    /// The file that the offsets of the verdict's attempts point into.
    events: Option<PathBuf>,
}

pub struct JournalFile {
    /// Without its folder.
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
            journals: journals
                .iter()
                .map(|path| JournalFile::read(path))
                .collect(),
            events: joined.is_file().then(|| joined.to_owned()),
        }
    }

    /// What an attempt sent, as far as the journal shows it.
    pub fn attempt_details(&self, call: &CallRecord, attempt: &AttemptRecord) -> AttemptDetails {
        let event_at = |offset| Some(journal::event_at(self.events.as_ref()?, offset)?.kind);
        services::wording(call.service).attempt_details(attempt, &event_at)
    }
}

impl JournalFile {
    pub fn read(path: &Path) -> Self {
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
