//! Shows attempts as they happen. It has a thread of its own, so a pipe that stops reading holds up
//! nothing else.

use std::{
    collections::HashMap,
    sync::{
        Arc,
        mpsc::{self, Receiver, RecvTimeoutError, Sender},
    },
    thread,
    time::Duration,
};

use super::{console::Console, play::Notes};
use crate::{
    Error,
    calls::CallId,
    pair::Server,
    report::{
        sequence::arrows,
        terminal::{self, DIM, paint},
    },
    simulator::Simulation,
    text::count,
    verdict::{ArrowKind, Grade},
};

const REFRESH: Duration = Duration::from_millis(100);
/// How many of the latest calls are followed.
const FOLLOWED: usize = 20;
/// How long the last words may take to be read.
const PART_TIMEOUT: Duration = Duration::from_secs(3);

pub struct Live {
    last_words: Sender<String>,
    /// Disconnects when the thread ends.
    done: Receiver<()>,
}

impl Live {
    pub fn start(
        simulation: Arc<Simulation>,
        console: Console,
        banner: String,
    ) -> Result<Self, Error> {
        let ((last_words, inbox), (alive, done)) = (mpsc::channel::<String>(), mpsc::channel());
        let scenario = simulation.lock().scenario().name.clone();
        let show = move || {
            let (_alive, mut shown) = (
                alive,
                Shown {
                    scenario,
                    ..Shown::default()
                },
            );
            console.print(&banner);
            loop {
                match inbox.recv_timeout(if shown.busy { 10 * REFRESH } else { REFRESH }) {
                    Err(RecvTimeoutError::Timeout) => console.print(&shown.news(&simulation)),
                    last => return console.print(&last.unwrap_or_default()),
                }
            }
        };
        thread::Builder::new()
            .name("console".into())
            .spawn(show)
            .map_err(Error::system)?;
        Ok(Self { last_words, done })
    }

    pub fn finish(self, text: String) {
        if self.last_words.send(text).is_ok() {
            let _ = self.done.recv_timeout(PART_TIMEOUT);
        }
    }
}

#[derive(Default)]
struct Shown {
    calls: HashMap<CallId, Progress>,
    latest: CallId,
    /// The scenario that was last named.
    scenario: String,
    /// Calls are coming too fast to show one by one.
    busy: bool,
    notes: Notes,
}

#[derive(Default)]
struct Progress {
    arrows: Vec<(Option<usize>, Server, ArrowKind, usize)>,
    /// The grade and the number of findings last shown.
    verdict: Option<(Grade, usize)>,
}

impl Shown {
    /// Names a scenario, unless it was the last to be named.
    fn heading(&mut self, name: &str) -> String {
        if self.scenario == name {
            return String::new();
        }
        name.clone_into(&mut self.scenario);
        format!("\nArmed: {}", terminal::title(name, None))
    }

    fn news(&mut self, simulation: &Simulation) -> String {
        let scenario = simulation.lock().scenario().clone();
        let judge = simulation.judge();
        let calls = judge.latest_calls(FOLLOWED);
        let notes = judge.network_notes();
        drop(judge);
        let mut text = String::new();
        let newest = calls.first().map_or(0, |call| call.id).max(self.latest);
        let fresh = newest - std::mem::replace(&mut self.latest, newest);
        self.busy = fresh > FOLLOWED as u64 / 2;
        let mut followed = HashMap::new();
        for call in calls.iter().rev() {
            let known = self.calls.remove(&call.id);
            let Some(mut progress) =
                known.or_else(|| (!self.busy && call.id > newest - fresh).then(Progress::default))
            else {
                continue;
            };
            if progress.arrows.is_empty() {
                text += &self.heading(&call.scenario);
            }
            for beat in arrows(call) {
                let identity = (beat.attempt, beat.server, beat.mark, beat.label.len());
                if !progress.arrows.contains(&identity) {
                    progress.arrows.push(identity);
                    text += &terminal::live_arrow(call, &beat);
                }
            }
            let verdict = (call.finished || call.verdict == Grade::Fail)
                .then_some((call.verdict, call.findings.len()));
            if verdict.is_some() && std::mem::replace(&mut progress.verdict, verdict) != verdict {
                text += &terminal::call_verdict(call);
            }
            followed.insert(call.id, progress);
        }
        self.calls = followed;
        text += &self.heading(&scenario.name);
        text += &self.notes.unsaid(notes.iter());
        if self.busy {
            text += &format!(
                "  {}\n",
                paint(
                    DIM,
                    format!(
                        "{} more, too fast to show; all are judged",
                        count(fresh, "call")
                    )
                )
            );
        }
        text
    }
}
