//! What is kept of finished calls and scenarios: exact totals for ever, and a bounded list of each.

use std::{
    collections::{BTreeMap, HashMap, VecDeque},
    sync::Arc,
};

use super::{
    CallRecord, Grade,
    entry::Entry,
    rules::{Finding, Rule},
    scenario_results::{Certificate, Launches, ScenarioResults, ScenarioVerdict},
    tally::Tally,
};
use crate::journal::Settings;

/// The latest this many calls are listed.
const KEPT_CALLS: usize = 10_000;
/// Under `serve`, the latest this many scenarios are listed.
const KEPT_SCENARIOS: usize = 1000;
/// Of older calls, the first this many that failed are listed too, and as many inconclusive ones.
/// The same goes for scenarios, so a failure is never left out of the verdict.
const KEPT_TROUBLES: usize = 1000;

/// Cloning this copies pointers, and a scenario's own results only when they then change.
#[derive(Clone, Default)]
pub struct Results {
    /// By their index, which counts the scenarios that were armed before.
    scenarios: BTreeMap<usize, Arc<ScenarioResults>>,
    old: OldScenarios,
    pub total: Tally,
    /// How many calls are counted but no longer listed.
    pub omitted: u64,
    /// How many attempts belonged to no launch, or to an earlier scenario.
    pub left_over: u64,
    /// Every call as it becomes final, once [`Self::export`] has been called.
    exported: Option<Vec<Arc<CallRecord>>>,
    /// Each call with the index of its scenario, oldest first.
    latest: VecDeque<(usize, Arc<CallRecord>)>,
    failed: Vec<(usize, Arc<CallRecord>)>,
    inconclusive: Vec<(usize, Arc<CallRecord>)>,
}

/// What has become of the scenarios that are no longer among the latest.
#[derive(Clone, Default)]
pub struct OldScenarios {
    /// How many are still listed.
    failed: usize,
    inconclusive: usize,
    /// How many are not, and how often those raised `not-exercised`.
    pub omitted: u64,
    pub not_exercised: u64,
}

impl Results {
    pub fn begin(&mut self, scenario: ScenarioResults) {
        let index = match self.scenarios.last_key_value() {
            Some((index, scenario)) if scenario.is_idle() => *index,
            Some((index, _)) => index + 1,
            None => 0,
        };

        self.scenarios.insert(index, Arc::new(scenario));
    }

    /// The index of the scenario in play.
    pub fn in_play(&self) -> usize {
        self.scenarios
            .last_key_value()
            .map_or(0, |(index, _)| *index)
    }

    /// The scenario that has to make way for the next to be armed, if one has to.
    pub fn oldest_of_the_latest(&self) -> Option<usize> {
        let (index, scenario) = self.scenarios.last_key_value()?;
        if scenario.is_idle() {
            return None;
        }
        (index + 1).checked_sub(KEPT_SCENARIOS)
    }

    /// Takes a scenario off the list, unless it is among the first not to have passed.
    pub fn retire(&mut self, index: usize, settings: &Settings) {
        let Some(scenario) = self.scenarios.get(&index) else {
            return;
        };
        let result = scenario.verdict(Vec::new(), settings);
        let old = &mut self.old;
        match result.verdict {
            _ if scenario.was_skipped() => drop(self.scenarios.remove(&index)),
            Grade::Fail if old.failed < KEPT_TROUBLES => old.failed += 1,
            Grade::Inconclusive if old.inconclusive < KEPT_TROUBLES => old.inconclusive += 1,
            _ => {
                old.omitted += 1;
                old.not_exercised += result.summary.rules.get(&Rule::NotExercised).unwrap_or(&0);
                self.scenarios.remove(&index);
            }
        }
    }

    pub fn old_scenarios(&self) -> &OldScenarios {
        &self.old
    }

    fn change_in_play(&mut self, change: impl FnOnce(&mut ScenarioResults)) {
        if let Some(scenario) = self.scenarios.values_mut().next_back() {
            change(Arc::make_mut(scenario));
        }
    }

    pub fn note_launch(&mut self) {
        self.change_in_play(|scenario| scenario.launches = scenario.launches.max(Launches::Made));
    }

    pub fn note_certificate(&mut self, stage: Certificate) {
        self.change_in_play(|scenario| scenario.certificate = scenario.certificate.max(stage));
    }

    pub fn is_certificate_due(&self) -> bool {
        let in_play = self.scenarios.values().next_back();
        in_play.is_some_and(|scenario| scenario.certificate == Certificate::Due)
    }

    pub fn note_skipped(&mut self) {
        self.change_in_play(|scenario| scenario.launches = Launches::Skipped);
    }

    /// The names of the scenarios that were skipped.
    pub fn skipped(&self) -> Vec<&str> {
        self.scenarios
            .values()
            .filter(|scenario| scenario.was_skipped())
            .map(|scenario| &*scenario.armed.name)
            .collect()
    }

    /// The calls that have become final since this was last asked.
    pub fn export(&mut self) -> Vec<Arc<CallRecord>> {
        self.exported.replace(Vec::new()).unwrap_or_default()
    }

    /// Starts afresh. Calls that have yet to be exported still will be.
    pub fn clear(&mut self) {
        *self = Self {
            exported: self.exported.take(),
            ..Self::default()
        };
    }

    /// Makes a result final, under the scenario with that index.
    pub fn enter(&mut self, index: usize, entry: Entry) {
        match (&entry, &mut self.exported) {
            (Entry::Call(record), Some(exported)) => exported.push(record.clone()),
            (Entry::LeftOver, _) => self.left_over += 1,
            _ => {}
        }
        let Some(scenario) = self.scenarios.get_mut(&index).map(Arc::make_mut) else {
            return;
        };
        match entry {
            Entry::Call(call) => {
                scenario.add_call(&call);
                self.total.add(&call);
                self.keep(index, call);
            }
            Entry::Remark(finding) => {
                *self.total.summary.rules.entry(finding.rule).or_default() += 1;
                scenario.add_finding(finding);
            }
            Entry::Repeat(reason) => {
                self.total.summary.played_again += 1;
                scenario.add_repeat(reason);
            }
            Entry::LeftOver => {}
        }
    }

    fn keep(&mut self, index: usize, call: Arc<CallRecord>) {
        self.latest.push_back((index, call));
        if self.latest.len() > KEPT_CALLS
            && let Some(oldest) = self.latest.pop_front()
        {
            match oldest.1.verdict {
                Grade::Fail if self.failed.len() < KEPT_TROUBLES => self.failed.push(oldest),
                Grade::Inconclusive if self.inconclusive.len() < KEPT_TROUBLES => {
                    self.inconclusive.push(oldest)
                }
                _ => self.omitted += 1,
            }
        }
    }

    /// Adds a finding on the scenario in play as a whole.
    pub fn remark(&mut self, finding: Finding) {
        self.enter(self.in_play(), Entry::Remark(finding));
    }

    /// The calls that are kept, the latest to finish last.
    pub fn calls(&self) -> impl DoubleEndedIterator<Item = &Arc<CallRecord>> {
        self.kept().map(|(_, call)| call)
    }

    fn kept(&self) -> impl DoubleEndedIterator<Item = &(usize, Arc<CallRecord>)> {
        self.inconclusive
            .iter()
            .chain(&self.failed)
            .chain(&self.latest)
    }

    pub fn scenarios(&self, settings: &Settings) -> Vec<ScenarioVerdict> {
        let mut calls: HashMap<usize, Vec<Arc<CallRecord>>> = HashMap::new();
        for (index, call) in self.kept() {
            calls.entry(*index).or_default().push(call.clone());
        }
        let is_shown = |scenario: &ScenarioResults| {
            !scenario.was_skipped() && (!scenario.is_idle() || self.scenarios.len() == 1)
        };
        self.scenarios
            .iter()
            .filter(|(_, scenario)| is_shown(scenario))
            .map(|(index, scenario)| {
                scenario.verdict(calls.remove(index).unwrap_or_default(), settings)
            })
            .collect()
    }
}
