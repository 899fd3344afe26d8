//! Reads a journal back, a line at a time.

use std::{
    fs::File,
    io::{self, BufRead, BufReader, Read, Seek, SeekFrom},
    path::Path,
};

use super::{Event, EventKind, FORMAT, Header, line};
use crate::{Error, micros::Micros, text::clip};

/// Above the longest line that is ever written: a full-size body, each byte escaped to six.
const MAX_LINE: u64 = 8 << 20;

/// The events of a journal, checked for order and for gaps.
pub struct Reader<R> {
    input: R,
    name: String,
    line: Vec<u8>,
    lines: u64,
    offset: u64,
    last: Micros,
    torn: bool,
}

impl Reader<BufReader<File>> {
    pub fn open(path: &Path) -> Result<Self, Error> {
        let file = File::open(path).map_err(|error| Error::unreadable(path, &error))?;
        Ok(Self::new(
            BufReader::with_capacity(1 << 16, file),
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
            lines: 0,
            offset: 0,
            last: Micros::ZERO,
            torn: false,
        }
    }

    /// The number of the last line, if its writer was cut off in the middle of it.
    pub fn torn_line(&self) -> Option<u64> {
        self.torn.then_some(self.lines + 1)
    }

    /// Reads the first line.
    pub fn header(&mut self) -> Result<Header, Error> {
        const REMEDY: &str = "give the .jsonl file whose path `run` or `serve` printed, as UTF-8";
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
            let unfinished =
                || serde_json::from_slice::<serde::de::IgnoredAny>(self.text()).is_err();
            if !self.line.ends_with(b"\n") && unfinished() {
                self.torn = true;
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
            .strip_prefix(b"\xef\xbb\xbf")
            .unwrap_or(&self.line)
            .trim_ascii()
    }

    fn parse(&mut self) -> Result<Event, Error> {
        let event = line::parse(self.text())
            .map_err(|error| self.damaged(&clip(&error.to_string().replace("line 1 ", ""), 160)))?;
        if event.seq != self.lines + 1 {
            return Err(self.damaged(&format!(
                "it holds event {}, so lines are missing, repeated or moved",
                event.seq
            )));
        }
        if event.t < self.last {
            return Err(self.damaged("its time is before that of the line above"));
        }
        (self.lines, self.last) = (event.seq, event.t);
        Ok(Event {
            offset: self.offset,
            ..event
        })
    }

    fn damaged(&self, cause: &str) -> Error {
        self.error(
            &format!("the journal is damaged: {cause}"),
            "use an untouched copy; a damaged journal gets no verdict",
        )
    }

    fn error(&self, cause: &str, remedy: &str) -> Error {
        Error::new(
            format!("{}, line {}: {cause}", self.name, self.lines + 1),
            remedy,
        )
    }
}

/// Whole lines from `offset` on: about `wanted` bytes of them, and at least one if there is one.
pub fn lines_from(path: &Path, offset: u64, wanted: u64) -> io::Result<Vec<u8>> {
    let mut file = BufReader::new(File::open(path)?);
    file.seek(SeekFrom::Start(offset))?;
    let mut lines = Vec::new();
    (&mut file).take(wanted).read_to_end(&mut lines)?;
    if !lines.ends_with(b"\n") {
        file.take(MAX_LINE).read_until(b'\n', &mut lines)?;
    }
    lines.truncate(
        lines
            .iter()
            .rposition(|byte| *byte == b'\n')
            .map_or(0, |end| end + 1),
    );
    Ok(lines)
}

/// The event whose line starts at `offset`.
pub fn event_at(path: &Path, offset: u64) -> Option<Event> {
    serde_json::from_slice(&lines_from(path, offset, 1).ok()?).ok()
}
