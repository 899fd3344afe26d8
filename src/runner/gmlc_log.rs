//! `--gmlc-log`: follows the GMLC's own logs, and picks out the lines of each call that failed.

use std::{
    collections::BTreeMap,
    fs::File,
    io::{self, Read, Seek, SeekFrom},
    path::PathBuf,
    sync::Arc,
    time::Instant,
};

use super::placing::wait::POLL_INTERVAL;
use crate::{
    files,
    journal::LogExcerpt,
    micros::Micros,
    text::{clip, decode_lossily},
    verdict::{CallRecord, Grade},
};

/// If a log has grown by more than this since the last look, only its end is read.
const MAX_READ: u64 = 16 << 10;
/// A log is no longer followed once this much of it is held for one scenario.
const MAX_HELD: usize = 8 << 20;
const MAX_LINES: usize = 40;
const MAX_LINE_CHARS: usize = 500;
/// How many of a scenario's calls get their lines, for each rule that was broken.
const MAX_CALLS_PER_RULE: usize = 20;
/// How many of the latest bytes are compared, to tell whether a file is still the same log.
const COMPARED_BYTES: u64 = 256;
/// A line about an attempt's end has been written and read within this long.
const TIME_TO_LOG: Micros = Micros::millis(50);
/// How long a call that got no attempt counts as open, at least.
const TIME_TO_ATTEMPT: Micros = Micros::secs(3);

pub struct GmlcLogs {
    logs: Vec<FollowedLog>,
    /// One moment, on the journal's clock and on this process's.
    opened: (Micros, Instant),
}

impl GmlcLogs {
    /// Starts at the end of each log. `now` is on the journal's clock.
    pub fn open(paths: &[PathBuf], now: Micros) -> Self {
        Self {
            opened: (now, Instant::now()),
            logs: paths.iter().cloned().map(FollowedLog::open).collect(),
        }
    }

    pub async fn follow(&mut self) -> ! {
        loop {
            tokio::time::sleep(POLL_INTERVAL).await;
            self.poll();
        }
    }

    fn poll(&mut self) {
        let now = self.opened.0 + self.opened.1.elapsed().into();
        for log in &mut self.logs {
            log.poll(now);
        }
    }

    /// What each log gained during each of these calls that failed.
    pub fn excerpts(mut self, calls: &[Arc<CallRecord>]) -> Vec<LogExcerpt> {
        self.poll();
        let mut calls = Vec::from_iter(calls.iter().filter(|it| it.placed >= self.opened.0));
        calls.sort_by_key(|call| call.placed);
        let mut calls_by_rule = BTreeMap::new();
        let mut excerpts = Vec::new();
        // Calls that were placed at once share their lines.
        let mut batches = calls.chunk_by(|a, b| a.placed == b.placed).peekable();
        while let Some(batch) = batches.next() {
            let mut is_wanted = false;
            let failed = batch.iter().filter(|call| call.verdict == Grade::Fail);
            for finding in failed.flat_map(|call| &call.findings) {
                let seen = calls_by_rule.entry(finding.rule).or_insert(0);
                *seen += 1;
                is_wanted |= *seen <= MAX_CALLS_PER_RULE;
            }
            if is_wanted {
                let next_placed = batches.peek().map_or(Micros::MAX, |next| next[0].placed);
                let until = batch
                    .iter()
                    .map(|it| ended(it))
                    .fold(next_placed, Micros::max);
                let logs = self.logs.iter();
                excerpts.extend(logs.filter_map(|log| log.excerpt(batch[0].placed, until)));
            }
        }
        excerpts
    }
}

/// When the GMLC should have logged the end of the call.
fn ended(call: &CallRecord) -> Micros {
    let attempts = call.attempts.iter();
    match attempts
        .map(|it| it.ended_ms.map_or(Micros::MAX, Micros::from_ms))
        .max()
    {
        Some(last) => call.began + last + TIME_TO_LOG,
        None => call.placed + TIME_TO_ATTEMPT,
    }
}

#[derive(Default)]
struct FollowedLog {
    path: PathBuf,
    /// This is kept open, so that the last lines before a rotation can still be read.
    file: Option<File>,
    /// How far the file has been read, and the bytes just before that.
    offset: u64,
    latest_bytes: Vec<u8>,
    additions: Vec<Addition>,
    bytes_held: usize,
}

/// What one look at a log found.
struct Addition {
    at: Micros,
    bytes: Vec<u8>,
    /// Whether earlier bytes were skipped.
    follows_gap: bool,
}

impl FollowedLog {
    fn open(path: PathBuf) -> Self {
        let mut log = Self {
            path,
            ..Self::default()
        };
        log.poll(Micros::ZERO);
        log.additions.clear();
        log
    }

    /// Reads the open file, and then whichever file has the log's name now. An error is ignored,
    /// because a log must never stop a run.
    fn poll(&mut self, now: Micros) {
        if self.bytes_held >= MAX_HELD {
            return;
        }
        let named = files::open_regular(&self.path).ok();
        for file in [self.file.take(), named].into_iter().flatten() {
            let _ = self.read_from(&file, now);
            self.file = Some(file);
        }
    }

    fn read_from(&mut self, file: &File, now: Micros) -> io::Result<()> {
        if bytes_before(file, self.offset, COMPARED_BYTES)? != self.latest_bytes {
            self.offset = 0;
            self.latest_bytes.clear();
        }
        let length = file.metadata()?.len();
        if length > self.offset {
            let added = length - self.offset;
            let bytes = bytes_before(file, length, added.min(MAX_READ))?;
            self.latest_bytes = bytes_before(file, length, COMPARED_BYTES)?;
            self.offset = length;
            self.bytes_held += bytes.len();
            self.additions.push(Addition {
                at: now,
                bytes,
                follows_gap: added > MAX_READ,
            });
        }
        Ok(())
    }

    /// The last lines that were added between two times, if any were.
    fn excerpt(&self, placed: Micros, until: Micros) -> Option<LogExcerpt> {
        let mut bytes = Vec::new();
        let mut is_cut = false;
        for addition in &self.additions {
            if (placed..=until).contains(&addition.at) {
                if addition.follows_gap {
                    bytes.clear();
                    is_cut = true;
                }
                bytes.extend_from_slice(&addition.bytes);
            }
        }
        let text = decode_lossily(&bytes);
        let mut latest_first = text
            .rsplit(['\n', '\r'])
            .filter(|line| !line.trim().is_empty());
        let kept = latest_first.by_ref().take(MAX_LINES);
        let mut lines = Vec::from_iter(kept.map(|line| clip(line, MAX_LINE_CHARS)));
        if lines.is_empty() {
            return None;
        }
        if is_cut || latest_first.next().is_some() {
            lines.push("(earlier lines are left out)".to_owned());
        }
        lines.reverse();
        Some(LogExcerpt {
            placed,
            file: self.path.display().to_string(),
            lines,
        })
    }
}

/// Up to `count` bytes that end at the offset `end`.
fn bytes_before(mut file: &File, end: u64, count: u64) -> io::Result<Vec<u8>> {
    let start = file.seek(SeekFrom::Start(end.saturating_sub(count)))?;
    let mut bytes = Vec::new();
    file.take(end - start).read_to_end(&mut bytes)?;
    Ok(bytes)
}

#[cfg(test)]
mod tests {
    use std::{fs, io::Write};

    use super::*;

    fn append(log: &FollowedLog, text: &str) {
        let file = File::options().create(true).append(true).open(&log.path);
        file.unwrap().write_all(text.as_bytes()).unwrap();
    }

    fn lines_at(log: &mut FollowedLog, now: u64) -> Vec<String> {
        log.poll(Micros(now));
        log.excerpt(Micros(now), Micros(now))
            .map_or(Vec::new(), |it| it.lines)
    }

    #[test]
    fn a_log_is_followed_as_it_appears_is_rotated_and_is_overwritten() {
        let folder = tempfile::tempdir().unwrap();
        let log = &mut FollowedLog::open(folder.path().join("log"));
        assert!(lines_at(log, 1).is_empty());
        append(log, "one\r\n\r\ntwo\r\n");
        assert_eq!(lines_at(log, 2), ["one", "two"]);
        append(log, "three\n");
        fs::rename(&log.path, folder.path().join("log.1")).unwrap();
        append(log, "four\n");
        assert_eq!(lines_at(log, 3), ["three", "four"]);
        fs::write(&log.path, "a longer line\n").unwrap();
        assert_eq!(lines_at(log, 4), ["a longer line"]);
        assert!(lines_at(log, 5).is_empty());
    }

    #[test]
    fn only_the_end_of_a_flood_is_read() {
        let folder = tempfile::tempdir().unwrap();
        let log = &mut FollowedLog::open(folder.path().join("log"));
        append(log, &("line\n".repeat(100_000) + &"x".repeat(2000)));
        let lines = lines_at(log, 1);
        assert_eq!(lines.len(), MAX_LINES + 1);
        assert_eq!(lines[0], "(earlier lines are left out)");
        assert_eq!(lines[MAX_LINES], "x".repeat(MAX_LINE_CHARS) + "…");
        assert_eq!(log.bytes_held as u64, MAX_READ);
    }
}
