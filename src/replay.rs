//! Judges a saved journal.

use std::{
    io::BufRead,
    sync::{Arc, mpsc},
    thread,
};

use crate::{
    Error,
    journal::{Event, Kind, Reader, Settings},
    judge::{CallRecord, Judge},
    mlp::{self, Reading},
};

/// About how many bytes of the journal go from the reading thread to the judge at a time.
const BATCH: u64 = 128 << 10;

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
        let read = move || {
            while let Some(batch) = next_batch(journal).transpose() {
                if sender.send(batch).is_err() {
                    break;
                }
            }
        };
        thread::Builder::new()
            .spawn_scoped(scope, read)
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

fn next_batch(journal: &mut Reader<impl BufRead>) -> Result<Option<Batch>, Error> {
    let mut batch = Batch::new();
    while let Some(event) = journal.next_event()? {
        let is_full = batch
            .first()
            .is_some_and(|(first, _)| event.offset - first.offset > BATCH);
        let reading = match &event.kind {
            Kind::Request(request) => Some(mlp::read_posted(&request.message).into()),
            _ => None,
        };
        batch.push((event, reading));
        if is_full {
            break;
        }
    }
    Ok((!batch.is_empty()).then_some(batch))
}
