//! Joins the journals of a run's shards into one, which is judged as the whole run.

use std::{
    fs::File,
    io::BufReader,
    path::{Path, PathBuf},
};

use tempfile::TempDir;

use super::transcript::Transcript;
use crate::{
    Error, files,
    journal::{EventKind, Header, Programme, Reader, Settings, Shard},
    verdict::{Grade, Verdict},
};

/// How many connection and attempt ids are reserved for each shard in the joined journal.
const IDS_PER_SHARD: u64 = 1_000_000_000_000;

/// One shard's journal, read as far as its header.
struct ShardJournal<'a> {
    path: &'a Path,
    header: Header,
    programme: Programme,
    shard: Shard,
    events: Reader<BufReader<File>>,
}

impl<'a> ShardJournal<'a> {
    fn open(path: &'a Path, adjust: impl Fn(&mut Settings)) -> Result<Self, Error> {
        let mut events = Reader::open(path)?;
        let mut header = events.header()?;
        adjust(&mut header.settings);
        let mut programme = header.programme.take().unwrap_or_default();
        let Some(shard) = programme.shard.take() else {
            return Err(Error::new(
                format!("{} is not the journal of a shard", path.display()),
                "verify it by itself, because only journals from `run --shard` can be judged \
                 together",
            ));
        };
        Ok(Self {
            path,
            header,
            programme,
            shard,
            events,
        })
    }

    /// What shows that the two are not parts of one run, if anything does.
    fn difference(&self, other: &Self) -> Option<String> {
        let number = self.shard.number;
        let other_number = other.shard.number;
        let difference = if number.count() != other_number.count() {
            &format!("they are shards {number} and {other_number}")
        } else if number.number() == other_number.number() {
            &format!("both are shard {number}")
        } else if self.header.version != other.header.version {
            "they are from different releases of eclips-sim"
        } else if self.header.https != other.header.https {
            "only one was run with --https"
        } else if self.shard.whole_run != other.shard.whole_run
            || self.shard.checksum != other.shard.checksum
        {
            "they come from runs of different scenarios or suites"
        } else if self.header.subject != other.header.subject {
            "they have different subjects (--subject)"
        } else if self.header.settings != other.header.settings {
            "they differ in a setting, such as --failover, --tolerance or --sessions"
        } else if self.header.substitution.is_some() != other.header.substitution.is_some() {
            "only one had its connection faults substituted"
        } else {
            return None;
        };
        Some(difference.to_owned())
    }

    /// Appends the shard's events. They begin with its header and end with a `stopped` event, so a
    /// shard that was cut short is judged as it is by itself.
    fn copy_to(mut self, transcript: &mut Transcript) -> Result<(), Error> {
        transcript.record_now(EventKind::Started(self.header.into()));
        transcript.start_afresh(self.programme.planned.first().map_or("", String::as_str));
        let mut has_stopped = false;
        let ids = (self.shard.number.number() as u64 - 1) * IDS_PER_SHARD;
        transcript.append(&mut self.events, ids, |event| {
            has_stopped |= matches!(event.kind, EventKind::Stopped { .. });
            true
        })?;
        if !has_stopped {
            transcript.record_now(EventKind::Stopped { early: false });
        }
        if let Some(line) = self.events.torn_line() {
            transcript.record_now(EventKind::Lost {
                since_us: transcript.judge.now(),
                cause: format!(
                    "the last line of {} (line {line}) is incomplete",
                    self.path.display()
                ),
            });
        }
        transcript.flush()
    }
}

/// A temporary journal that holds the shards end to end.
pub struct JoinedShards {
    pub journal: PathBuf,
    /// How many shards the run was cut into.
    count: usize,
    /// The number and the path of each journal that was given, in the order of the run.
    given: Vec<(usize, PathBuf)>,
    _scratch: TempDir,
}

impl JoinedShards {
    /// The journals may come in any order. Their settings must agree once `adjust` has changed them.
    pub fn join(paths: &[PathBuf], adjust: impl Fn(&mut Settings)) -> Result<Self, Error> {
        let mut shards: Vec<ShardJournal<'_>> = Vec::new();
        for path in paths {
            let shard = ShardJournal::open(path, &adjust)?;
            for earlier in &shards {
                check_same_run(earlier, &shard)?;
            }
            shards.push(shard);
        }
        shards.sort_by_key(|journal| journal.shard.number.number());
        let Some(first) = shards.first() else {
            return Err(Error::new(
                "there is no journal",
                "give one journal for each shard",
            ));
        };
        let scratch = files::scratch("eclips-sim-shards-")?;
        let joined = Self {
            journal: scratch.path().join("joined-shards.jsonl"),
            count: first.shard.number.count(),
            given: shards
                .iter()
                .map(|it| (it.shard.number.number(), it.path.to_owned()))
                .collect(),
            _scratch: scratch,
        };
        let header = header_of_whole_run(first, &shards);
        let mut transcript = Transcript::create(Some(&joined.journal), header)?;
        for shard in shards {
            shard.copy_to(&mut transcript)?;
        }
        Ok(joined)
    }

    /// Says where the verdict came from. With a shard missing, it is inconclusive at best.
    pub fn annotate(&self, verdict: &mut Verdict) {
        let paths: Vec<_> = self
            .given
            .iter()
            .map(|(_, path)| path.display().to_string())
            .collect();
        verdict.notes.push(format!(
            "The run was split into {} shards, and is judged from the journals {}.",
            self.count,
            paths.join(", ")
        ));
        for number in 1..=self.count {
            if self.given.iter().all(|(given, _)| *given != number) {
                verdict.notes.push(format!(
                    "Shard {number}/{} is missing, so its scenarios are not judged and the run \
                     cannot pass.",
                    self.count
                ));
                verdict.missing_shards.push(number);
                verdict.verdict = verdict.verdict.max(Grade::Inconclusive);
            }
        }
    }
}

fn check_same_run(one: &ShardJournal<'_>, other: &ShardJournal<'_>) -> Result<(), Error> {
    let Some(difference) = one.difference(other) else {
        return Ok(());
    };
    Err(Error::new(
        format!(
            "{} and {} do not belong together: {difference}",
            one.path.display(),
            other.path.display()
        ),
        "give one journal for each shard, from commands that differ only in --shard and their files",
    ))
}

fn header_of_whole_run(first: &ShardJournal<'_>, shards: &[ShardJournal<'_>]) -> Header {
    let known_failing = shards
        .iter()
        .flat_map(|shard| shard.programme.known_failing.clone());
    let earliest_start = shards.iter().map(|shard| shard.header.wall).min();
    Header {
        wall: earliest_start.unwrap_or(first.header.wall),
        programme: Some(Programme {
            planned: first.shard.whole_run.clone(),
            known_failing: known_failing.collect(),
            ..first.programme.clone()
        }),
        ..first.header.clone()
    }
}
