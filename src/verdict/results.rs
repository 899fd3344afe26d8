//! What is kept of finished calls and scenarios. The totals count them all, but the lists are
//! bounded.

use std::{
    collections::{BTreeMap, HashMap, VecDeque},
    sync::Arc,
};

use super::{
    CallRecord, Finding, Grade, Standing,
    entry::Entry,
    outage::OutageLog,
    rules::Rule,
    scenario_results::{Certificate, Launches, ScenarioResults, ScenarioVerdict},
    tally::Tally,
};
use crate::{
    journal::{EventKind, LogExcerpt, Settings},
    micros::Micros,
    pair::Server,
    verdict::attempts::CallId,
};

/// How many of the latest calls are listed.
const KEPT_CALLS: usize = 10_000;
/// How many of the latest scenarios are listed under `serve`.
const KEPT_SCENARIOS: usize = 1000;
/// How many older calls that failed are listed too, and how many inconclusive ones. The earliest
/// are kept. Older scenarios have the same limits, so a failure is never left out of the verdict.
const KEPT_NOT_PASSED: usize = 1000;

/// The results so far. A clone shares each scenario's results until one of the two changes them.
#[derive(Clone, Default)]
pub struct Results {
    /// Keyed by index, which is the number of scenarios that were loaded earlier.
    scenarios: BTreeMap<usize, Arc<ScenarioResults>>,
    old: OldScenarios,
    pub total: Tally,
    /// How many calls are counted but no longer listed.
    pub omitted: u64,
    /// How many attempts belonged to no launch, or to an earlier scenario.
    pub left_over: u64,
    /// Every call as it becomes final, once [`Self::export`] has been called.
    exported: Option<Vec<Arc<CallRecord>>>,
    /// The latest calls, oldest first.
    latest: VecDeque<KeptCall>,
    /// Older calls that failed.
    failed: Vec<KeptCall>,
    /// Older calls that were inconclusive.
    inconclusive: Vec<KeptCall>,
}

#[derive(Clone)]
struct KeptCall {
    scenario_index: usize,
    record: Arc<CallRecord>,
}

/// What has become of the scenarios that are no longer among the latest.
#[derive(Clone, Default)]
pub struct OldScenarios {
    /// How many that failed are still listed.
    failed: usize,
    /// How many that were inconclusive are still listed.
    inconclusive: usize,
    /// How many are no longer listed.
    pub omitted: u64,
    /// How often those that are no longer listed raised `not-exercised`.
    pub not_exercised: u64,
}

impl Results {
    /// Starts the results of a newly loaded scenario. It replaces the last one if that was idle.
    pub fn begin(&mut self, mut scenario: ScenarioResults) {
        if let Some(last) = self.scenarios.values().next_back() {
            scenario.begun_at_primary.clone_from(&last.begun_at_primary);
        }
        let in_play = self.scenarios.last_key_value();
        match (
            in_play.map(|(index, it)| (*index, it.standing)),
            scenario.standing,
        ) {
            (Some((_, Standing::PartOfSearch)), Standing::PartOfSearch) => {
                return self.change_in_play(|search| {
                    search.failover = scenario.failover;
                    search.loaded = scenario.loaded;
                });
            }
            (Some((index, Standing::Trial)), _) => {
                self.scenarios.remove(&index);
                self.scenarios.insert(index + 1, Arc::new(scenario));
                return;
            }
            _ => {}
        }
        // The last scenario's servers can no longer be taken down. If they never changed, its log
        // will never give a picture.
        self.change_in_play(|last| last.outage = last.outage.take().filter(OutageLog::has_changes));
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

    /// The index of the scenario to retire before the next is loaded, if the list is full.
    pub fn scenario_to_retire(&self) -> Option<usize> {
        let (index, scenario) = self.scenarios.last_key_value()?;
        if scenario.is_idle() {
            return None;
        }
        (index + 1).checked_sub(KEPT_SCENARIOS)
    }

    /// Takes a scenario off the list. The first [`KEPT_NOT_PASSED`] that failed stay on it, and so
    /// do as many that were inconclusive.
    pub fn retire(&mut self, index: usize, settings: &Settings) {
        let Some(scenario) = self.scenarios.get(&index) else {
            return;
        };
        let result = scenario.verdict(Vec::new(), settings);
        let old = &mut self.old;
        match result.verdict {
            _ if scenario.was_skipped() => {
                self.scenarios.remove(&index);
            }
            Grade::Fail if old.failed < KEPT_NOT_PASSED => old.failed += 1,
            Grade::Inconclusive if old.inconclusive < KEPT_NOT_PASSED => old.inconclusive += 1,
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

    /// Follows the groups, the servers that are taken down by hand, and the live page's sender.
    pub fn note_conditions(&mut self, event: &EventKind, now: Micros) {
        if matches!(
            event,
            EventKind::Group(_)
                | EventKind::Switched { .. }
                | EventKind::Settled { .. }
                | EventKind::PageCall { .. }
        ) {
            self.change_in_play(|scenario| {
                scenario.left_out.observe(event);
                if let Some(outage) = &mut scenario.outage {
                    outage.observe(event, now);
                }
            });
        }
    }

    /// Notes that the scenario in play has lasted until `now`.
    pub fn note_activity(&mut self, now: Micros) {
        self.change_in_play(|scenario| scenario.active_until = now);
    }

    pub fn note_output(&mut self, text: &str) {
        self.change_in_play(|scenario| scenario.output = text.into());
    }

    pub fn note_log(&mut self, excerpt: &LogExcerpt) {
        self.change_in_play(|scenario| scenario.logs.push(Arc::new(excerpt.clone())));
    }

    /// Makes the scenario in play count, if it is a trial.
    pub fn keep_trial(&mut self) {
        self.change_in_play(|scenario| {
            if scenario.standing == Standing::Trial {
                scenario.standing = Standing::OwnItem;
            }
        });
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
            .map(|scenario| &*scenario.loaded.name)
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
    pub fn enter(&mut self, index: usize, mut entry: Entry) {
        match (self.get(index), &mut entry) {
            (None, _) => return,
            (Some(trial), _) if trial.standing == Standing::Trial => return,
            // Each history numbers its calls from 1, but the search has one count.
            (Some(search), Entry::Call(call)) if search.standing == Standing::PartOfSearch => {
                if let Some(place) = &mut Arc::make_mut(call).place {
                    place.number = search.calls() + 1;
                }
            }
            _ => {}
        }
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
                self.note_first_server(index, &call);
                self.keep(index, call);
            }
            Entry::ScenarioFinding(finding) => {
                *self.total.summary.rules.entry(finding.rule).or_default() += 1;
                scenario.add_finding(finding);
            }
            Entry::Repeated(reason) => {
                self.total.summary.played_again += 1;
                scenario.add_repeat(reason);
            }
            Entry::LeftOver => {}
        }
    }

    /// A call may become final after later scenarios have begun, so they are told of it too.
    fn note_first_server(&mut self, index: usize, call: &CallRecord) {
        let Some(first) = call.attempts.first() else {
            return;
        };
        let may_be_probe = first.sent_ms.is_none() && call.is_superseded();
        if first.server != Server::Primary || may_be_probe || call.is_notice() {
            return;
        }
        for (_, scenario) in self.scenarios.range_mut(index..) {
            if !scenario.begun_at_primary.contains(&call.service) {
                Arc::make_mut(scenario)
                    .begun_at_primary
                    .insert(call.service);
            }
        }
    }

    fn keep(&mut self, index: usize, call: Arc<CallRecord>) {
        self.latest.push_back(KeptCall {
            scenario_index: index,
            record: call,
        });
        if self.latest.len() > KEPT_CALLS
            && let Some(oldest) = self.latest.pop_front()
        {
            match oldest.record.verdict {
                Grade::Fail if self.failed.len() < KEPT_NOT_PASSED => self.failed.push(oldest),
                Grade::Inconclusive if self.inconclusive.len() < KEPT_NOT_PASSED => {
                    self.inconclusive.push(oldest)
                }
                _ => self.omitted += 1,
            }
        }
    }

    /// Adds a finding on the scenario in play as a whole.
    pub fn remark(&mut self, finding: Finding) {
        self.enter(self.in_play(), Entry::ScenarioFinding(finding));
    }

    /// The calls that are kept, the latest to finish last.
    pub fn calls(&self) -> impl DoubleEndedIterator<Item = &Arc<CallRecord>> {
        self.kept().map(|kept| &kept.record)
    }

    fn kept(&self) -> impl DoubleEndedIterator<Item = &KeptCall> {
        self.inconclusive
            .iter()
            .chain(&self.failed)
            .chain(&self.latest)
    }

    /// The index of the scenario that a call is kept under.
    pub fn scenario_of(&self, call: CallId) -> Option<usize> {
        let kept = self.kept().rfind(|kept| kept.record.id == call)?;
        Some(kept.scenario_index)
    }

    pub fn get(&self, index: usize) -> Option<&ScenarioResults> {
        self.scenarios.get(&index).map(Arc::as_ref)
    }

    /// The scenarios that a verdict lists, each with its index.
    pub fn listed(&self) -> impl Iterator<Item = (&usize, &Arc<ScenarioResults>)> {
        self.scenarios.iter().filter(|(_, scenario)| {
            scenario.standing != Standing::Trial
                && !scenario.was_skipped()
                && (!scenario.is_idle() || self.scenarios.len() == 1)
        })
    }

    /// The verdict on the scenario with that index.
    pub fn scenario(&self, index: usize, settings: &Settings) -> Option<ScenarioVerdict> {
        let own = self.kept().filter(|kept| kept.scenario_index == index);
        let calls = own.map(|kept| kept.record.clone()).collect();
        Some(self.scenarios.get(&index)?.verdict(calls, settings))
    }

    pub fn scenarios(&self, settings: &Settings) -> Vec<ScenarioVerdict> {
        let mut calls: HashMap<usize, Vec<Arc<CallRecord>>> = HashMap::new();
        for kept in self.kept() {
            calls
                .entry(kept.scenario_index)
                .or_default()
                .push(kept.record.clone());
        }
        self.listed()
            .map(|(index, scenario)| {
                scenario.verdict(calls.remove(index).unwrap_or_default(), settings)
            })
            .collect()
    }
}
