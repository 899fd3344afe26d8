//! Prints the progress of `explore` and `shrink`.

use std::{
    cell::Cell,
    time::{Duration, Instant},
};

use super::console::Console;
use crate::{
    journal::Failover,
    micros::Micros,
    report::terminal::{DIM, paint, wrap},
    runner::search::SearchProgress,
    text::count,
};

const INTERVAL: Duration = Duration::from_secs(10);

pub struct SearchNarrator {
    console: Console,
    last_shown: Cell<Instant>,
}

impl SearchNarrator {
    pub fn new(console: Console) -> Self {
        Self {
            console,
            last_shown: Cell::new(Instant::now()),
        }
    }

    pub fn tell(&self, progress: SearchProgress<'_>) {
        let is_due = self.last_shown.get().elapsed() >= INTERVAL;
        let dimmed = |text: String| paint(DIM, wrap(&text, 2).trim_end()) + "\n";
        let text = match progress {
            SearchProgress::Learnt(Failover::Either) => dimmed(
                "The first calls followed no one failover process, so either is accepted.".into(),
            ),
            SearchProgress::Learnt(process) => dimmed(format!(
                "The first calls followed the {} process, so the rest must too.",
                process.name()
            )),
            SearchProgress::NoOverlaps => dimmed(
                "Your command does not call from the number in ECLIPS_MSID, so no calls will overlap.".into(),
            ),
            SearchProgress::Exploring { left, covered } if is_due => {
                paint(DIM, format!("  {} left: {covered}", clock_time(left))) + "\n"
            }
            SearchProgress::Shrinking { left, trials } if is_due => dimmed(format!(
                "At most {} left, after {}",
                clock_time(left),
                count(trials, "trial")
            )),
            SearchProgress::Exploring { .. } | SearchProgress::Shrinking { .. } => return,
            SearchProgress::Saved { found, is_first: true } => {
                let calls = count(found.calls, "call");
                let file = &found.file;
                wrap(&format!("Found {}, and saved {calls} as {file}. Shrinking...", found.rule), 0)
            }
            SearchProgress::Saved { found, .. } => {
                dimmed(format!("It still fails with {}", count(found.calls, "call")))
            }
            SearchProgress::Replaying => dimmed("Replaying it...".into()),
        };
        self.last_shown.set(Instant::now());
        self.console.print(&text);
    }
}

/// As "40 s" or "4 min 20 s".
pub fn clock_time(time: Micros) -> String {
    let seconds = Duration::from(time).as_secs_f64().ceil() as u64;
    match (seconds / 60, seconds % 60) {
        (0, seconds) => format!("{seconds} s"),
        (minutes, 0) => format!("{minutes} min"),
        (minutes, seconds) => format!("{minutes} min {seconds} s"),
    }
}
