//! Judges a saved journal.

use std::io::BufRead;

use crate::{
    Error,
    journal::{Reader, Settings},
    judge::{CallRecord, Judge},
};

/// Feeds the whole journal to a new judge, under its own settings as `adjust` changes them.
/// `each` gets every call, however many the judge keeps.
pub fn replay(
    mut journal: Reader<impl BufRead>,
    adjust: impl FnOnce(&mut Settings),
    mut each: impl FnMut(&CallRecord) -> Result<(), Error>,
) -> Result<Judge, Error> {
    let mut header = journal.header()?;
    adjust(&mut header.settings);
    let mut judge = Judge::new(header);
    let mut hand_over = |judge: &mut Judge| judge.export().iter().try_for_each(|call| each(call));
    loop {
        hand_over(&mut judge)?;
        match journal.next_event()? {
            Some(event) => judge.observe(&event),
            None => break,
        }
    }
    judge.conclude();
    journal.torn_line().inspect(|line| judge.note_torn_line(*line));
    hand_over(&mut judge)?;
    Ok(judge)
}
