//! A service's part of the judge.

use std::{ops::Range, sync::Arc};

use super::{
    placing::{CallsInProgress, WaitProgress},
    planning::PlanningInput,
};
use crate::{
    journal::{Event, Header, ScenarioLoaded, Settings},
    micros::Micros,
    pair::Pair,
    scenario::{Scenario, ScenarioClock},
    verdict::{
        Entry, Results, Statement, Verdict,
        attempts::{CallId, Cutoff},
        location::Reading,
        network::{CertificateTrust, Network, SetUpNote},
    },
};

/// What the judge knows that belongs to no one service.
pub struct Facts {
    pub header: Header,
    pub now: Micros,
    /// The loaded scenario, without its source.
    pub loaded: Arc<ScenarioLoaded>,
    /// The same scenario, as read from its source. `None` if that cannot be read.
    pub scenario: Option<Arc<Scenario>>,
    pub clock: ScenarioClock,
    /// When each server was last kept down by hand, since the scenario was loaded.
    pub taken_down: Pair<Range<Micros>>,
    pub network: Network,
    pub trust: CertificateTrust,
    /// The latest period in which the simulator itself ran late or lost evidence.
    pub gap: Option<EvidenceGap>,
}

#[derive(Clone)]
pub struct EvidenceGap {
    pub since: Micros,
    pub until: Micros,
    pub cause: Arc<Statement>,
}

impl Facts {
    pub fn settings(&self) -> &Settings {
        &self.header.settings
    }

    /// See [`CertificateTrust::is_in_doubt`].
    pub fn is_certificate_in_doubt(&self) -> bool {
        self.trust.is_in_doubt(&self.header)
    }

    /// The cause of the latest gap in the evidence, unless that gap ended before `since`.
    pub fn gap_since(&self, since: Micros) -> Option<Arc<Statement>> {
        let gap = self.gap.as_ref()?;
        (gap.until >= since).then(|| gap.cause.clone())
    }
}

/// Which open calls are wanted.
#[derive(Clone, Copy)]
pub enum Wanted<'a> {
    /// Every one that counts in a verdict.
    All,
    /// At least the first `limit` of those with a higher id.
    After {
        id: CallId,
        limit: usize,
    },
    /// At least this many of the latest.
    Latest(usize),
    Id(CallId),
    /// Those that may hold a location of this subscriber.
    About(&'a str),
}

pub type Entries<'a> = Box<dyn Iterator<Item = Entry> + 'a>;

/// How many calls a correct sender would have finished with by now, and how many it would not.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct CallCounts {
    pub finished: u64,
    pub unfinished: u64,
}

impl CallCounts {
    pub fn add(&mut self, is_finished: bool) {
        if is_finished {
            self.finished += 1;
        } else {
            self.unfinished += 1;
        }
    }
}

/// What the open attempts show at this moment.
pub struct Activity {
    pub open_attempts: usize,
    /// Whether an attempt is open whose end could still change the verdict.
    pub is_waiting: bool,
    /// Whether the launch's call has begun to arrive.
    pub has_call: bool,
}

/// Turns one service's events into calls, and its calls into results. It has no I/O and no clock.
pub trait Checker: Send + Sync {
    /// Moves the time on to `facts.now`, and adds the calls that have gone quiet to the results.
    fn advance(&mut self, facts: &Facts, results: &mut Results);

    /// Judges every open call. It is called just before [`Self::observe`] gets the event that
    /// caused the cutoff.
    fn cut_off(&mut self, end: Cutoff<'_>, facts: &Facts, results: &mut Results);

    /// Acts on one event. `reading` is the report in the event, if that has been parsed already.
    fn observe(
        &mut self,
        event: &Event,
        reading: Option<&Arc<Reading>>,
        facts: &Facts,
        results: &mut Results,
    );

    /// Marks the open calls that the gap may have affected.
    fn note_gap(&mut self, gap: &EvidenceGap);

    /// The results of launches that have ended, which a late report could still change. Each comes
    /// with the index of its scenario, oldest first.
    fn pending(&self) -> Vec<(usize, &Entry)> {
        Vec::new()
    }

    /// Makes the pending results final.
    fn finalise(&mut self, _: &mut Results) {}

    /// The open calls, judged as they stand.
    fn open_calls<'a>(&'a self, wanted: Wanted<'a>, facts: &'a Facts) -> Entries<'a>;

    fn count_open_calls(&self, facts: &Facts) -> CallCounts;

    fn activity(&self) -> Activity;

    /// Whether the launch's attempts have been waited for long enough.
    fn is_launch_over(&self, wait: &WaitProgress, facts: &Facts, results: &Results) -> bool;

    /// In a scenario of many calls under `run`, the calls that are not over by `now`.
    fn calls_in_progress(&self, now: Micros, facts: &Facts) -> CallsInProgress;

    fn planning_input(&self, now: Micros) -> PlanningInput;

    /// What the user should know of the network and the set-up, whatever the verdict.
    fn set_up_notes(&self, facts: &Facts) -> Vec<SetUpNote>;

    /// Adds what only this service knows to a verdict that is otherwise complete.
    fn annotate(&self, verdict: &mut Verdict, facts: &Facts);
}
