//! Prints the progress of `run` and `demo`, scenario by scenario.

use std::{
    cell::{Cell, RefCell},
    path::Path,
    time::{Duration, Instant},
};

use super::{
    console::{Console, printable_path},
    summary,
};
use crate::{
    micros::Micros,
    report::terminal::{self, DIM, paint},
    runner::RunEvent,
    scenario::Scenario,
    text::count,
    verdict::{Grade, ScenarioVerdict, Verdict, network::SetUpNote},
};

pub fn journal_line(journal: &Path) -> String {
    format!("Journal: {}\n", printable_path(journal))
}

/// The notes about the network that have been printed already.
#[derive(Default)]
pub struct ShownNotes(Vec<SetUpNote>);

impl ShownNotes {
    /// Formats those of `notes` that have not been shown yet, and remembers them as shown.
    pub fn format_new<'a>(&mut self, notes: impl Iterator<Item = &'a SetUpNote>) -> String {
        let mut text = String::new();
        for note in notes {
            if !self.0.contains(note) {
                self.0.push(note.clone());
                text += &terminal::wrap(&format!("Note: {note}"), 2);
            }
        }
        text
    }
}

/// Who places the calls, which decides what is worth saying.
#[derive(Clone, Copy, PartialEq)]
pub enum Audience {
    /// The user's command places the calls.
    Command(Pace),
    /// The user's command places the calls, and only what does not pass is shown.
    Quiet,
    Person,
    Demo,
}

/// What the length of a run is estimated from.
#[derive(Clone, Copy, PartialEq)]
pub struct Pace {
    /// About how long a scenario takes, in addition to the time that its steps take.
    pub each: Micros,
    pub jobs: usize,
    pub sessions: u32,
}

fn dimmed(words: &str) -> String {
    paint(DIM, terminal::wrap(words, 2).trim_end()) + "\n"
}

/// Prints the progress of a run.
pub struct Narrator<'a> {
    console: Console,
    scenarios: &'a [Scenario],
    audience: Audience,
    began: Instant,
    /// Each scenario's result, as it was shown.
    shown: RefCell<Vec<ScenarioVerdict>>,
    /// Whether the last result in `shown` belongs to the current scenario.
    has_shown_current: Cell<bool>,
    notes: RefCell<ShownNotes>,
}

impl<'a> Narrator<'a> {
    pub fn new(console: Console, scenarios: &'a [Scenario], audience: Audience) -> Self {
        Self {
            console,
            scenarios,
            audience,
            began: Instant::now(),
            shown: RefCell::default(),
            has_shown_current: Cell::new(false),
            notes: RefCell::default(),
        }
    }

    pub fn tell(&self, event: RunEvent<'_>) {
        let is_quiet = self.audience == Audience::Quiet;
        let text = match event {
            RunEvent::Begun(index) => {
                self.has_shown_current.set(false);
                if is_quiet {
                    return;
                }
                self.introduction(index)
            }
            RunEvent::Judged(result) if is_quiet => {
                self.remember(result);
                if result.verdict == Grade::Pass {
                    return;
                }
                summary::scenario_with_title(result)
            }
            RunEvent::NoCalls => {
                let words = "No call got through in the first two scenarios, so the run stops \
                    here. The findings above say what to check.";
                format!("\n{}", terminal::wrap(words, 0))
            }
            _ if is_quiet => return,
            RunEvent::Recovering => dimmed(
                "Keeping both servers healthy, to give the GMLC time to notice that they are \
                     back...",
            ),
            RunEvent::Binding => dimmed("Waiting for the SMPP links to be bound..."),
            RunEvent::Placed(ending) => match self.audience {
                Audience::Command(_) => dimmed(&format!("Your command ended ({})", ending.command)),
                Audience::Person if ending.skipped => dimmed("Skipped."),
                Audience::Person => dimmed(
                    "A call has arrived. Waiting for it to finish, so do not place another \
                         yet.",
                ),
                Audience::Demo | Audience::Quiet => return,
            },
            RunEvent::Progress {
                placed,
                calls,
                group,
                groups,
            } => dimmed(&format!(
                "Placed {placed} of {calls} calls, in group {group} of {groups}..."
            )),
            RunEvent::Again {
                play,
                max_launches,
                doubt,
            } => dimmed(&format!(
                "Repeating the call (call {play} of at most {max_launches}), because {}.",
                doubt.reason()
            )),
            RunEvent::Notes(notes) => {
                let notes = notes.iter().filter(|note| !self.is_in_shown_finding(note));
                self.notes.borrow_mut().format_new(notes)
            }
            RunEvent::Judged(result) if self.repeats_a_failure(result) => {
                self.remember(result);
                terminal::repeated_failure(result)
            }
            RunEvent::Judged(result) => {
                self.remember(result);
                terminal::scenario(result)
            }
        };
        self.console.print(&text);
    }

    /// A scenario's number and title, followed by either the time left or its scripts.
    fn introduction(&self, index: usize) -> String {
        let scenario = &self.scenarios[index];
        let position = paint(DIM, format!("[{}/{}]", index + 1, self.scenarios.len()));
        let title = terminal::title(&scenario.name, scenario.title.as_deref());
        let detail = match self.audience {
            Audience::Command(pace) => self.time_left(index, pace),
            Audience::Quiet => None,
            Audience::Person | Audience::Demo if scenario.has_groups() => None,
            Audience::Person | Audience::Demo => Some(scenario.describe().join(" ")),
        };
        let detail = detail.as_deref().map(dimmed).unwrap_or_default();
        format!("\n{position} {title}{detail}")
    }

    /// Whether a finding that has been shown quotes this note, which then need not be repeated.
    fn is_in_shown_finding(&self, note: &SetUpNote) -> bool {
        let shown = self.shown.borrow();
        let mut findings = shown.iter().flat_map(|scenario| &scenario.findings);
        findings.any(|finding| finding.quoted_note.as_ref() == Some(note))
    }

    /// Whether one earlier scenario has failed with every rule that this one has failed with.
    fn repeats_a_failure(&self, result: &ScenarioVerdict) -> bool {
        let covers = |earlier: &ScenarioVerdict| {
            let mut rules = result.summary.rules.keys();
            earlier.verdict == Grade::Fail
                && earlier.has_groups() == result.has_groups()
                && rules.all(|rule| earlier.summary.rules.contains_key(rule))
        };
        matches!(self.audience, Audience::Command(_))
            && result.verdict == Grade::Fail
            && self.shown.borrow().iter().any(covers)
    }

    /// Keeps the result of the current scenario, in place of any earlier result for it.
    fn remember(&self, result: &ScenarioVerdict) {
        let mut shown = self.shown.borrow_mut();
        if self.has_shown_current.get() {
            shown.pop();
        }
        shown.push(result.clone());
        self.has_shown_current.set(true);
    }

    /// Says how many scenarios are left, and how long they should take at the pace so far.
    fn time_left(&self, index: usize, pace: Pace) -> Option<String> {
        let Pace {
            each,
            jobs,
            sessions,
        } = pace;
        // With several jobs, a scenario is announced only when it is already over.
        let done_count = if jobs > 1 { index + 1 } else { index };
        let (done, left) = self.scenarios.split_at(done_count);
        if self.scenarios.len() <= 1 || left.is_empty() {
            return None;
        }
        let usual_seconds = |scenarios: &[Scenario]| {
            let total: Duration = scenarios
                .iter()
                .map(|scenario| Duration::from(scenario.usual_duration(sessions) + each))
                .sum();
            total.as_secs_f64() / jobs as f64
        };
        let slowdown = if done.len() > 2 * jobs {
            self.began.elapsed().as_secs_f64() / usual_seconds(done).max(0.1)
        } else {
            1.0
        };
        let seconds = (usual_seconds(left) * slowdown).ceil() as u64;
        let time = match seconds {
            0..90 => format!("{seconds} s"),
            _ => format!("{} min", (seconds + 30) / 60),
        };
        Some(format!(
            "{} left, about {time}",
            count(left.len() as u64, "scenario")
        ))
    }

    /// Shows again each scenario that got more attempts after it was shown, and then the summary.
    pub fn conclude(&self, verdict: &Verdict) {
        let attempts =
            |result: &ScenarioVerdict| result.summary.http_attempts + result.summary.https_attempts;
        for (shown, now) in self.shown.borrow().iter().zip(&verdict.scenarios) {
            let is_worth_showing = self.audience != Audience::Quiet || now.verdict != Grade::Pass;
            if attempts(shown) != attempts(now) && is_worth_showing {
                let title = terminal::title(&now.name, now.title.as_deref());
                self.console.print(&format!(
                    "\nA location report arrived late, and was added to: {title}{}",
                    terminal::scenario(now)
                ));
            }
        }
        // The summary of one outage repeats its totals, and would push its picture off the screen.
        if self.audience == Audience::Demo
            && matches!(verdict.scenarios.as_slice(), [only] if only.has_groups())
            && verdict.summary.substituted == 0
            && verdict.notes.is_empty()
        {
            return;
        }
        self.console.print(&match self.audience {
            // With no table of scenarios, this is the only sign of those that were interrupted.
            Audience::Quiet => summary::what_did_not_pass(verdict, self.shown.borrow().len()),
            _ => terminal::summary(verdict),
        });
    }
}
