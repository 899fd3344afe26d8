//! Judges a saved journal.

use std::{
    io::BufRead,
    sync::{
        Arc,
        mpsc::{self, SyncSender, TrySendError},
    },
    thread,
};

use crate::{
    Error,
    journal::{Reader, Settings},
    services::{self, state::Recorded},
    simulator::judge::Judge,
    verdict::CallRecord,
};

/// About how many bytes of the journal go from the reading thread to the judge at a time.
const BATCH_BYTES: u64 = 128 << 10;
/// How many batches may wait for the judge.
const QUEUED_BATCHES: usize = 4;

type Batch = Vec<Recorded>;

/// Feeds the whole journal to a new judge. The judge uses the journal's settings, after `adjust`
/// has changed them. `on_call` gets every call, including those that the judge does not keep.
pub fn replay(
    mut journal: Reader<impl BufRead + Send>,
    adjust: impl FnOnce(&mut Settings),
    mut on_call: impl FnMut(&CallRecord) -> Result<(), Error>,
) -> Result<Judge, Error> {
    let mut header = journal.header()?;
    adjust(&mut header.settings);
    let mut judge = Judge::new(header);
    let mut export_calls =
        |judge: &mut Judge| judge.export().iter().try_for_each(|call| on_call(call));
    export_calls(&mut judge)?;
    thread::scope(|scope| {
        let (sender, batches) = mpsc::sync_channel(QUEUED_BATCHES);
        let journal = &mut journal;
        thread::Builder::new()
            .spawn_scoped(scope, move || send_batches(journal, &sender))
            .map_err(Error::system)?;
        batches.into_iter().try_for_each(|batch| {
            for (event, reading) in batch? {
                judge.observe_read(&event, reading);
            }
            export_calls(&mut judge)
        })
    })?;
    judge.conclude();
    if let Some(line) = journal.torn_line() {
        judge.note_torn_line(line);
    }
    export_calls(&mut judge)?;
    Ok(judge)
}

/// Sends the journal's events to the judge. Parsing the reports is half of the work, so the thread
/// that is ahead does it: this one while the judge's queue is full, and otherwise the judge's.
fn send_batches(journal: &mut Reader<impl BufRead>, judge: &SyncSender<Result<Batch, Error>>) {
    while let Some(batch) = next_batch(journal).transpose() {
        let judge_is_listening = match judge.try_send(batch) {
            Err(TrySendError::Full(batch)) => judge.send(batch.map(read_reports)).is_ok(),
            sent => sent.is_ok(),
        };
        if !judge_is_listening {
            break;
        }
    }
}

fn read_reports(mut batch: Batch) -> Batch {
    for (event, reading) in &mut batch {
        let mut services = services::ALL.iter();
        *reading = services
            .find_map(|service| (service.read_ahead)(&event.kind))
            .map(Arc::new);
    }
    batch
}

fn next_batch(journal: &mut Reader<impl BufRead>) -> Result<Option<Batch>, Error> {
    let mut batch = Batch::new();
    while let Some(event) = journal.next_event()? {
        let is_full = batch
            .first()
            .is_some_and(|(first, _)| event.offset - first.offset > BATCH_BYTES);
        batch.push((event, None));
        if is_full {
            break;
        }
    }
    if batch.is_empty() {
        Ok(None)
    } else {
        Ok(Some(batch))
    }
}
