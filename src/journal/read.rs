//! Reads a journal back, a line at a time.

use std::{
    fs::File,
    io::{self, BufRead, BufReader, Read, Seek, SeekFrom},
    path::Path,
};

use super::{Event, EventKind, FORMAT, Header, line};
use crate::{Error, micros::Micros, text::clip};

/// The limit on a line's length. It leaves room for a body of the largest size in which every byte
/// is escaped as six characters.
const MAX_LINE: u64 = 8 << 20;
const READ_BUFFER: usize = 64 << 10;
/// The most characters of a JSON error that are shown.
const MAX_JSON_ERROR: usize = 160;
const BYTE_ORDER_MARK: &[u8] = b"\xef\xbb\xbf";

/// The events of a journal, checked for order and for gaps.
pub struct Reader<R> {
    input: R,
    name: String,
    line: Vec<u8>,
    events_read: u64,
    /// Where `line` starts in the input.
    offset: u64,
    last_event_time: Micros,
    /// Whether the input ended in the middle of a line.
    is_torn: bool,
}

impl Reader<BufReader<File>> {
    pub fn open(path: &Path) -> Result<Self, Error> {
        let file = File::open(path).map_err(|error| Error::unreadable(path, &error))?;
        Ok(Self::new(
            BufReader::with_capacity(READ_BUFFER, file),
            &path.display().to_string(),
        ))
    }
}

impl<R: BufRead> Reader<R> {
    pub fn new(input: R, name: &str) -> Self {
        Self {
            input,
            name: name.to_owned(),
            line: Vec::new(),
            events_read: 0,
            offset: 0,
            last_event_time: Micros::ZERO,
            is_torn: false,
        }
    }

    /// The number of the last line, if its writer was cut off in the middle of it.
    pub fn torn_line(&self) -> Option<u64> {
        self.is_torn.then_some(self.events_read + 1)
    }

    /// Reads the first line.
    pub fn header(&mut self) -> Result<Header, Error> {
        const REMEDY: &str =
            "give the .jsonl file whose path `run` or `serve` printed. It must be in UTF-8";
        self.read_line()?;
        let first: serde_json::Value = serde_json::from_slice(self.text()).unwrap_or_default();
        match first["format"].as_u64() {
            Some(format) if format > FORMAT.into() => {
                let cause = format!(
                    "journal format {format} is newer than this release, which reads up to \
                     {FORMAT}"
                );
                Err(self.error(&cause, "upgrade eclips-sim"))
            }
            Some(1) if first["event"] == "started" => match self.parse()?.kind {
                EventKind::Started(header) => Ok(*header),
                _ => Err(self.damaged("it is not a `started` event")),
            },
            _ => Err(self.error("this is not the start of an eclips-sim journal", REMEDY)),
        }
    }

    /// The next event after the header.
    pub fn next_event(&mut self) -> Result<Option<Event>, Error> {
        loop {
            if self.read_line()? == 0 {
                return Ok(None);
            }
            if self.text().is_empty() {
                continue;
            }
            let is_incomplete_json =
                || serde_json::from_slice::<serde::de::IgnoredAny>(self.text()).is_err();
            if !self.line.ends_with(b"\n") && is_incomplete_json() {
                self.is_torn = true;
                return Ok(None);
            }
            return self.parse().map(Some);
        }
    }

    fn read_line(&mut self) -> Result<usize, Error> {
        self.offset += self.line.len() as u64;
        self.line.clear();
        match (&mut self.input)
            .take(MAX_LINE)
            .read_until(b'\n', &mut self.line)
        {
            Ok(length) if length as u64 == MAX_LINE => {
                Err(self.damaged("it is over the limit of 8 MiB"))
            }
            Ok(length) => Ok(length),
            Err(error) => Err(Error::unreadable(Path::new(&self.name), &error)),
        }
    }

    fn text(&self) -> &[u8] {
        self.line
            .strip_prefix(BYTE_ORDER_MARK)
            .unwrap_or(&self.line)
            .trim_ascii()
    }

    fn parse(&mut self) -> Result<Event, Error> {
        let event = line::parse(self.text()).map_err(|error| {
            // serde_json sees one line at a time, so the line number in its message is always 1.
            let cause = error.to_string().replace("line 1 ", "");
            self.damaged(&clip(&cause, MAX_JSON_ERROR))
        })?;
        if event.seq != self.events_read + 1 {
            return Err(self.damaged(&format!(
                "it holds event {}, so lines are missing, repeated or moved",
                event.seq
            )));
        }
        if event.t < self.last_event_time {
            return Err(self.damaged("its time is before that of the line above"));
        }
        self.events_read = event.seq;
        self.last_event_time = event.t;
        Ok(Event {
            offset: self.offset,
            ..event
        })
    }

    fn damaged(&self, cause: &str) -> Error {
        self.error(
            &format!("the journal is damaged: {cause}"),
            "use an unchanged copy, because a damaged journal cannot be judged",
        )
    }

    fn error(&self, cause: &str, remedy: &str) -> Error {
        Error::new(
            format!("{}, line {}: {cause}", self.name, self.events_read + 1),
            remedy,
        )
    }
}

/// Reads about `wanted` bytes of whole lines, starting at `offset`. It returns at least one line if
/// the file has one there.
pub fn lines_from(path: &Path, offset: u64, wanted: u64) -> io::Result<Vec<u8>> {
    let mut file = BufReader::new(File::open(path)?);
    file.seek(SeekFrom::Start(offset))?;
    let mut lines = Vec::new();
    (&mut file).take(wanted).read_to_end(&mut lines)?;
    if !lines.ends_with(b"\n") {
        file.take(MAX_LINE).read_until(b'\n', &mut lines)?;
    }
    let last_newline = lines.iter().rposition(|byte| *byte == b'\n');
    lines.truncate(last_newline.map_or(0, |index| index + 1));
    Ok(lines)
}

/// The event whose line starts at `offset`.
pub fn event_at(path: &Path, offset: u64) -> Option<Event> {
    serde_json::from_slice(&lines_from(path, offset, 1).ok()?).ok()
}
