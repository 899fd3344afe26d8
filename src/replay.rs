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
    journal::{Event, Reader, Settings},
    judge::Judge,
    location::Reading,
    services,
    verdict::CallRecord,
};

/// About how many bytes of the journal go from the reading thread to the judge at a time.
const BATCH: u64 = 128 << 10;

/// Events, each with its report if that has been read.
type Batch = Vec<(Event, Option<Arc<Reading>>)>;

/// Feeds the whole journal to a new judge, under its own settings as `adjust` changes them.
/// `each` gets every call, however many the judge keeps.
pub fn replay(
    mut journal: Reader<impl BufRead + Send>,
    adjust: impl FnOnce(&mut Settings),
    mut each: impl FnMut(&CallRecord) -> Result<(), Error>,
) -> Result<Judge, Error> {
    let mut header = journal.header()?;
    adjust(&mut header.settings);
    let mut judge = Judge::new(header);
    let mut hand_over = |judge: &mut Judge| judge.export().iter().try_for_each(|call| each(call));
    hand_over(&mut judge)?;
    thread::scope(|scope| {
        let (sender, batches) = mpsc::sync_channel(4);
        let journal = &mut journal;
        thread::Builder::new()
            .spawn_scoped(scope, move || feed(journal, &sender))
            .map_err(Error::system)?;
        batches.into_iter().try_for_each(|batch| {
            for (event, reading) in batch? {
                judge.observe_read(&event, reading);
            }
            hand_over(&mut judge)
        })
    })?;
    judge.conclude();
    journal
        .torn_line()
        .inspect(|line| judge.note_torn_line(*line));
    hand_over(&mut judge)?;
    Ok(judge)
}

/// Reading reports is half of the work, so it falls to whichever thread is ahead: to this one
/// while the judge has a queue, and otherwise to the judge.
fn feed(journal: &mut Reader<impl BufRead>, judge: &SyncSender<Result<Batch, Error>>) {
    while let Some(batch) = next_batch(journal).transpose() {
        let is_wanted = match judge.try_send(batch) {
            Err(TrySendError::Full(batch)) => judge.send(batch.map(read_reports)).is_ok(),
            sent => sent.is_ok(),
        };
        if !is_wanted {
            break;
        }
    }
}

fn read_reports(mut batch: Batch) -> Batch {
    for (event, reading) in &mut batch {
        let mut services = services::ALL.iter();
        *reading = services
            .find_map(|service| service.read_ahead(&event.kind))
            .map(Arc::new);
    }
    batch
}

fn next_batch(journal: &mut Reader<impl BufRead>) -> Result<Option<Batch>, Error> {
    let mut batch = Batch::new();
    while let Some(event) = journal.next_event()? {
        let is_full = batch
            .first()
            .is_some_and(|(first, _)| event.offset - first.offset > BATCH);
        batch.push((event, None));
        if is_full {
            break;
        }
    }
    Ok((!batch.is_empty()).then_some(batch))
}
