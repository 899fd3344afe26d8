//! What `run` and `demo` share: starting the pair, and saying how the programme is going.

use std::{
    cell::{Cell, RefCell},
    collections::HashSet,
    path::Path,
    time::{Duration, Instant},
};

use super::console::{self, Console};
use crate::{
    Error,
    micros::Micros,
    pair::Server,
    report::terminal::{self, DIM, paint},
    runner::RunEvent,
    scenario::Scenario,
    simulator::{Options, Servers},
    text::escape_controls,
    verdict::{ScenarioVerdict, Verdict},
};

pub fn start(options: Options, scenario: &Scenario) -> Result<Servers, Error> {
    let servers = Servers::start(options, scenario)?;
    servers
        .notices
        .iter()
        .for_each(|notice| console::note(notice));
    Ok(servers)
}

pub fn journal_line(journal: &Path) -> String {
    format!(
        "Journal: {}\n",
        escape_controls(&journal.display().to_string())
    )
}

/// The notes on the network that have been shown.
#[derive(Default)]
pub struct Notes(HashSet<String>);

impl Notes {
    /// Those of `notes` that are new, ready to print.
    pub fn unsaid<'a>(&mut self, notes: impl Iterator<Item = &'a String>) -> String {
        let unsaid = notes.filter(|note| self.0.insert(note.to_string()));
        unsaid
            .map(|note| terminal::wrap(&format!("Note: {note}"), 2))
            .collect()
    }
}

/// Who places the calls, which decides what is worth saying.
#[derive(Clone, Copy, PartialEq)]
pub enum Audience {
    /// COMMAND's launches take about this long each, besides the call.
    Pipeline {
        each: Micros,
        jobs: usize,
    },
    Person,
    Demo,
}

pub struct Narrator<'a> {
    console: Console,
    programme: &'a [Scenario],
    audience: Audience,
    began: Instant,
    /// Each scenario's result, as it was shown.
    shown: RefCell<Vec<ScenarioVerdict>>,
    /// Whether the latest of those is the scenario in play's.
    judged: Cell<bool>,
    notes: RefCell<Notes>,
}

impl<'a> Narrator<'a> {
    pub fn new(console: Console, programme: &'a [Scenario], audience: Audience) -> Self {
        let (shown, judged) = Default::default();
        Self {
            console,
            programme,
            audience,
            began: Instant::now(),
            shown,
            judged,
            notes: RefCell::default(),
        }
    }

    pub fn tell(&self, news: RunEvent<'_>) {
        let aside = |words: &str| paint(DIM, terminal::wrap(words, 2).trim_end()) + "\n";
        self.console.print(&match (news, self.audience) {
            (RunEvent::Begun(index), audience) => {
                self.judged.set(false);
                let scenario = &self.programme[index];
                let count = paint(DIM, format!("[{}/{}]", index + 1, self.programme.len()));
                let title = terminal::title(&scenario.name, scenario.title.as_deref());
                let scripts = Server::BOTH
                    .map(|server| format!("The {server} {}.", scenario.scripts[server]));
                let more = match audience {
                    Audience::Pipeline { each, jobs } => self.time_left(index, each, jobs),
                    _ => Some(scripts.join(" ")),
                };
                format!(
                    "\n{count} {title}{}",
                    more.as_deref().map(aside).unwrap_or_default()
                )
            }
            (RunEvent::Recovering, _) => {
                aside("Both servers are healthy, while the GMLC comes to see them so...")
            }
            (RunEvent::Binding, _) => aside("Waiting for the SMPP links to be bound..."),
            (RunEvent::Placed(ending), Audience::Pipeline { .. }) => {
                aside(&format!("COMMAND ended ({})", ending.command))
            }
            (RunEvent::Placed(ending), Audience::Person) if ending.skipped => aside("Skipped."),
            (RunEvent::Placed(_), Audience::Person) => {
                aside("A call has come. Watching it to its end; do not place another yet.")
            }
            (RunEvent::Placed(_), Audience::Demo) => return,
            (RunEvent::Again(play, most, doubt), _) => aside(&format!(
                "Playing it again ({play} of {most} at most), because {}.",
                doubt.reason()
            )),
            (RunEvent::Notes(notes), _) => {
                let shown = self.shown.borrow();
                let findings = || shown.iter().flat_map(|scenario| &scenario.findings);
                let is_new = |note: &&String| !findings().any(|it| it.message.contains(*note));
                self.notes.borrow_mut().unsaid(notes.iter().filter(is_new))
            }
            (RunEvent::NoCalls, _) => {
                let words = "No call got through in the first two scenarios, so the rest are not played. \
                             The findings above say what to check.";
                format!("\n{}", terminal::wrap(words, 0))
            }
            (RunEvent::Judged(result), _) => {
                let mut shown = self.shown.borrow_mut();
                if self.judged.replace(true) {
                    shown.pop();
                }
                shown.push(result.clone());
                terminal::scenario(result)
            }
        });
    }

    /// What the scripts should take, at the pace so far.
    fn time_left(&self, index: usize, each: Micros, jobs: usize) -> Option<String> {
        let usual = |scenarios: &[Scenario]| {
            scenarios
                .iter()
                .map(|it| Duration::from(it.usual_length() + each))
                .sum::<Duration>()
                .as_secs_f64()
                / jobs as f64
        };
        // Jobs tell of a scenario only when it is over.
        let (done, left) = self
            .programme
            .split_at(if jobs > 1 { index + 1 } else { index });
        let pace = if done.len() > 2 * jobs {
            self.began.elapsed().as_secs_f64() / usual(done).max(0.1)
        } else {
            1.0
        };
        let seconds = (usual(left) * pace).ceil() as u64;
        let time = match seconds {
            0..90 => format!("{seconds} s"),
            _ => format!("{} min", (seconds + 30) / 60),
        };
        (self.programme.len() > 1 && !left.is_empty())
            .then(|| format!("{} left, about {time}", left.len()))
    }

    /// Shows again each scenario whose calls have changed since, and then the summary.
    pub fn conclude(&self, verdict: &Verdict) {
        let attempts = |it: &ScenarioVerdict| it.summary.http_attempts + it.summary.https_attempts;
        for (then, now) in self.shown.borrow().iter().zip(&verdict.scenarios) {
            if attempts(then) != attempts(now) {
                let title = terminal::title(&now.name, now.title.as_deref());
                self.console.print(&format!(
                    "\nA late report was added to: {title}{}",
                    terminal::scenario(now)
                ));
            }
        }
        self.console.print(&terminal::summary(verdict));
    }
}
