//! Prints each attempt as it happens. The printing has a thread of its own, so that a pipe that is
//! not being read holds up nothing else.

use std::{
    collections::{BTreeSet, HashMap},
    sync::{
        Arc,
        mpsc::{self, Receiver, RecvTimeoutError, Sender},
    },
    thread,
    time::Duration,
};

use crate::{
    Error,
    cli::print::{console::Console, progress::ShownNotes},
    pair::Server,
    report::{
        sequence::arrows,
        terminal::{self, BOLD, DIM, paint},
    },
    simulator::Simulation,
    text::count,
    verdict::{ArrowKind, CallRecord, Grade, Rule, attempts::CallId},
};

const REFRESH_INTERVAL: Duration = Duration::from_millis(100);
/// The refresh interval while calls come too fast to show one by one.
const BUSY_REFRESH_INTERVAL: Duration = Duration::from_secs(1);
/// How many of the latest calls are followed.
const MAX_FOLLOWED_CALLS: usize = 20;
/// How long `finish` waits for the final text to be printed.
const FINISH_TIMEOUT: Duration = Duration::from_secs(3);

pub struct CallLog {
    /// The thread prints the text that is sent here, and then ends.
    final_text: Sender<String>,
    /// Disconnects when the thread ends.
    done: Receiver<()>,
}

impl CallLog {
    pub fn start(
        simulation: Arc<Simulation>,
        console: Console,
        banner: String,
    ) -> Result<Self, Error> {
        let (final_text, final_text_receiver) = mpsc::channel::<String>();
        let (done_sender, done) = mpsc::channel();
        let mut shown = ShownLog {
            scenario: simulation.lock().scenario().name.clone(),
            ..ShownLog::default()
        };
        let show = move || {
            let _dropped_when_done = done_sender;
            console.print(&banner);
            loop {
                let interval = if shown.busy {
                    BUSY_REFRESH_INTERVAL
                } else {
                    REFRESH_INTERVAL
                };
                match final_text_receiver.recv_timeout(interval) {
                    Ok(text) => return console.print(&text),
                    Err(RecvTimeoutError::Disconnected) => return,
                    Err(RecvTimeoutError::Timeout) => console.print(&shown.update(&simulation)),
                }
            }
        };
        thread::Builder::new()
            .name("console".into())
            .spawn(show)
            .map_err(Error::system)?;
        Ok(Self { final_text, done })
    }

    pub fn finish(self, text: String) {
        if self.final_text.send(text).is_ok() {
            let _ = self.done.recv_timeout(FINISH_TIMEOUT);
        }
    }
}

/// What has been printed so far.
#[derive(Default)]
struct ShownLog {
    calls: HashMap<CallId, ShownCall>,
    latest_call: CallId,
    /// The scenario that was last named.
    scenario: String,
    /// Whether calls are coming too fast to show one by one.
    busy: bool,
    notes: ShownNotes,
    /// The group of the latest call that was shown.
    group: Option<usize>,
    /// The rules whose finding has been printed in this scenario.
    explained: BTreeSet<Rule>,
}

#[derive(Default)]
struct ShownCall {
    arrows: Vec<ArrowKey>,
    /// The grade and the number of findings last shown.
    verdict: Option<(Grade, usize)>,
}

/// What identifies an arrow from one refresh to the next. Its time may be corrected meanwhile.
#[derive(PartialEq)]
struct ArrowKey {
    attempt: Option<usize>,
    server: Server,
    kind: ArrowKind,
    label: String,
}

impl ShownCall {
    /// Returns the call's arrows that have not been shown, and its verdict if that has changed.
    /// In a scenario with groups, a rule that has been `explained` is only named.
    fn update(&mut self, call: &CallRecord, explained: &mut BTreeSet<Rule>) -> String {
        let mut text = String::new();
        for arrow in arrows(call) {
            let key = ArrowKey {
                attempt: arrow.attempt,
                server: arrow.server,
                kind: arrow.kind,
                label: arrow.label.clone(),
            };
            if !self.arrows.contains(&key) {
                self.arrows.push(key);
                text += &terminal::live_arrow(call, &arrow);
            }
        }
        let is_decided = call.finished || call.verdict == Grade::Fail;
        let verdict = Some((call.verdict, call.findings.len()));
        if is_decided && self.verdict != verdict {
            self.verdict = verdict;
            let rules = || call.findings.iter().map(|finding| finding.rule);
            if call.place.is_some() && rules().all(|rule| explained.contains(&rule)) {
                text += &terminal::brief_call_verdict(call);
            } else {
                text += &terminal::call_verdict(call);
                explained.extend(rules());
            }
        }
        text
    }
}

impl ShownLog {
    /// Names a scenario, unless it was the last to be named.
    fn heading(&mut self, name: &str) -> String {
        if self.scenario == name {
            return String::new();
        }
        name.clone_into(&mut self.scenario);
        self.group = None;
        self.explained.clear();
        format!("\nLoaded: {}", terminal::title(name, None))
    }

    /// Names the group of a new call, unless it was the last to be named.
    fn group_heading(&mut self, call: &CallRecord) -> String {
        match call.place {
            Some(place) if self.group.replace(place.group) != Some(place.group) => {
                let heading = format!("Group {}", place.group.saturating_add(1));
                format!("  {}\n", paint(BOLD, heading))
            }
            _ => String::new(),
        }
    }

    /// Returns the text for everything that has happened since the last refresh.
    fn update(&mut self, simulation: &Simulation) -> String {
        let scenario = simulation.lock().scenario().clone();
        let judge = simulation.judge();
        let calls = judge.latest_calls(MAX_FOLLOWED_CALLS);
        let notes = judge.set_up_notes();
        drop(judge);
        let mut text = String::new();
        let previous_latest = self.latest_call;
        if let Some(newest) = calls.first() {
            self.latest_call = newest.id.max(previous_latest);
        }
        let new_calls = self.latest_call - previous_latest;
        self.busy = new_calls > MAX_FOLLOWED_CALLS as u64 / 2;
        let mut followed = HashMap::new();
        for call in calls.iter().rev() {
            let mut shown_call = match self.calls.remove(&call.id) {
                Some(shown_call) => shown_call,
                None if !self.busy && call.id > previous_latest => ShownCall::default(),
                None => continue,
            };
            if shown_call.arrows.is_empty() {
                text += &self.heading(&call.scenario);
                text += &self.group_heading(call);
            }
            text += &shown_call.update(call, &mut self.explained);
            followed.insert(call.id, shown_call);
        }
        self.calls = followed;
        text += &self.heading(&scenario.name);
        text += &self.notes.format_new(notes.iter());
        if self.busy {
            let hidden = count(new_calls, "call");
            let remark = format!("{hidden} arrived too fast to show. Every call is still judged.");
            text += &format!("  {}\n", paint(DIM, remark));
        }
        text
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{journal::Reader, simulator::replay::replay};

    #[test]
    fn an_arrow_is_shown_once_and_another_with_a_label_as_long_is_shown_too() {
        let journal = include_bytes!("../../../../tests/fixtures/v1/journal.jsonl");
        let judge = replay(Reader::new(&journal[..], "v1"), |_| {}, |_| Ok(())).unwrap();
        let calls = judge.calls_after(0, 100);
        let was_answered = |call: &&Arc<CallRecord>| call.attempts[0].status.is_some();
        let mut call = CallRecord::clone(calls.iter().find(was_answered).unwrap());
        let mut shown = ShownCall::default();
        let mut show_with_status = |status| {
            call.attempts[0].status = Some(status);
            shown.update(&call, &mut BTreeSet::new())
        };
        assert!(show_with_status(502).contains("502 Bad Gateway"));
        assert_eq!(show_with_status(502), "");
        assert!(show_with_status(400).contains("400 Bad Request"));
    }
}
