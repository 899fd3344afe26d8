//! Appends to a new journal.

use std::{
    fs::File,
    io::{self, Write},
    path::{Path, PathBuf},
};

use super::{Event, EventKind, setup::Header};
use crate::{Error, files, micros::Micros};

/// Buffers lines until [`Writer::flush`], so that one system call can write many of them.
pub struct Writer {
    file: File,
    path: PathBuf,
    pending: Vec<u8>,
    written: u64,
    lines: u64,
    /// The first failure. Nothing is written after it, so the file never has a gap.
    failure: Option<String>,
}

impl Writer {
    /// Creates a journal and appends its first line. `place` is the file to create, or a folder in
    /// which to create one. The default is the temporary folder.
    pub fn create(place: Option<&Path>, header: &Header) -> Result<Self, Error> {
        let place = place.map_or_else(files::temp_dir, Path::to_owned);
        let path = if place.is_dir() {
            let now = jiff::Timestamp::now().strftime("%Y%m%d-%H%M%S");
            let six_hex_digits = rand::random::<u32>() >> 8;
            place.join(format!("eclips-sim-{now}-{six_hex_digits:06x}.jsonl"))
        } else {
            place
        };
        let file = files::create_private(&path).map_err(|error| {
            let remedy = match error.kind() {
                io::ErrorKind::AlreadyExists => {
                    "a journal is never overwritten. Move the old one, or give --journal a new \
                     file name or a folder"
                }
                _ => "make the folder first, and check that you can write to it",
            };
            Error::io(
                format!("cannot create the journal {}", path.display()),
                &error,
                remedy,
            )
        })?;
        let mut writer = Self {
            file,
            path,
            pending: Vec::new(),
            written: 0,
            lines: 0,
            failure: None,
        };
        let started = EventKind::Started(header.clone().into());
        writer.append(&mut Event::new(Micros::ZERO, started));
        Ok(writer)
    }

    pub fn path(&self) -> &Path {
        &self.path
    }

    /// How many bytes are in the file.
    pub fn written(&self) -> u64 {
        self.written
    }

    /// Appends the event, and gives it its line number and its offset.
    pub fn append(&mut self, event: &mut Event) {
        self.lines += 1;
        event.seq = self.lines;
        event.offset = self.written + self.pending.len() as u64;
        if let Err(error) = serde_json::to_writer(&mut self.pending, event) {
            self.failure.get_or_insert_with(|| error.to_string());
        }
        self.pending.push(b'\n');
    }

    /// Hands every appended line to the kernel, where it survives the death of this process.
    pub fn flush(&mut self) -> Result<(), Error> {
        if self.failure.is_none() && !self.pending.is_empty() {
            match self.file.write_all(&self.pending) {
                Ok(()) => self.written += self.pending.len() as u64,
                Err(error) => self.failure = Some(error.to_string()),
            }
        }
        self.pending.clear();
        let Some(failure) = &self.failure else {
            return Ok(());
        };
        Err(Error::new(
            format!(
                "cannot write the journal {}: {failure}",
                self.path.display()
            ),
            "events were lost, so there is no verdict. Free some space, or choose another place \
             with --journal, and run the test again",
        ))
    }
}
