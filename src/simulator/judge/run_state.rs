//! How far the run as a whole has come.

use crate::{
    journal::{EventKind, Exploration, Header, SearchEvent},
    verdict::{Results, Rule, Standing},
};

#[derive(Default)]
pub struct RunState {
    pub resets: u64,
    /// What the latest reset said is under test.
    subject: Option<String>,
    /// Whether the journal says that the simulator stopped.
    pub has_stopped: bool,
    /// How many launches have ended, repeats aside.
    settled_launches: u64,
    /// Whether the launch in progress repeats the one before it.
    is_repeat: bool,
    /// How the next scenario will count, which a search decides.
    pub standing: Standing,
    pub exploration: Option<Exploration>,
}

impl RunState {
    pub fn observe(&mut self, event: &EventKind) {
        match event {
            EventKind::Started(_) => {
                self.settled_launches = 0;
                self.is_repeat = false;
                self.has_stopped = false;
            }
            EventKind::Launched { play, .. } => {
                self.is_repeat = play.as_ref().is_some_and(|options| options.again);
            }
            EventKind::Group(reached) => self.is_repeat |= reached.again,
            EventKind::Settled { .. } => {
                if !self.is_repeat {
                    self.settled_launches += 1;
                }
                self.is_repeat = false;
            }
            EventKind::Reset { subject, .. } => {
                self.subject.clone_from(subject);
                self.resets += 1;
                self.settled_launches = 0;
                self.has_stopped = false;
            }
            EventKind::Stopped { .. } => self.has_stopped = true,
            EventKind::Search(SearchEvent::Exploring) => self.standing = Standing::PartOfSearch,
            EventKind::Search(SearchEvent::Shrinking) => self.standing = Standing::Trial,
            EventKind::Search(SearchEvent::Ended(outcome)) => {
                self.exploration = Some(*outcome.clone())
            }
            _ => {}
        }
    }

    /// What is under test.
    pub fn subject<'a>(&'a self, header: &'a Header) -> Option<&'a str> {
        self.subject.as_deref().or(header.subject.as_deref())
    }

    pub fn note_missing_launches(&self, header: &Header, results: &mut Results) {
        let settled = self.settled_launches;
        let planned = header.planned_launches;
        if self.standing == Standing::PartOfSearch {
            results.remark(
                Rule::Ambiguous
                    .finding("The search could not go on to its end")
                    .advice(
                        "Check that your command still works, and that the GMLC is still running.",
                    ),
            );
        } else if settled < planned {
            results.remark(
                Rule::Ambiguous
                    .finding("The run stopped early")
                    .because(format!(
                        "It finished {settled} of its {planned} planned scenarios."
                    ))
                    .advice("Run it again and let it finish."),
            );
        }
    }
}
