//! What is kept of finished calls: exact totals for ever, and a bounded list.

use std::{collections::VecDeque, sync::Arc};

use serde::Serialize;

use super::{CallRecord, Finding, Grade, Rule, Summary, entry::Entry, tally::Tally};
use crate::{
    journal::{Armed, Roles, Settings},
    scenario::{Failover, Server, Service},
};

/// The latest this many calls are listed.
const KEPT_CALLS: usize = 10_000;
/// Of older calls, the first this many that failed are listed too, and as many inconclusive ones.
const KEPT_TROUBLES: usize = 1000;
const KEPT_SCENARIO_FINDINGS: usize = 20;

#[derive(Clone, Debug, PartialEq, Serialize)]
#[cfg_attr(test, derive(utoipa::ToSchema))]
pub struct ScenarioVerdict {
    pub name: String,
    pub title: Option<String>,
    /// Whether it is the built-in scenario of that name, unchanged.
    pub built_in: bool,
    #[serde(skip_serializing_if = "Service::is_push")]
    #[cfg_attr(test, schema(required = false))]
    pub service: Service,
    pub failover: Failover,
    pub seed: u64,
    pub verdict: Grade,
    pub findings: Vec<Finding>,
    /// Why it was played again, for each time that it was.
    pub played_again: Vec<String>,
    pub summary: Summary,
    pub calls: Vec<Arc<CallRecord>>,
    /// How many more there were than `calls` lists. The summary and the verdict count them all.
    pub calls_omitted: u64,
}

/// One scenario, from being armed to being replaced.
#[derive(Clone)]
struct ScenarioResults {
    failover: Failover,
    armed: Arc<Armed>,
    tally: Tally,
    worst: Grade,
    built_in: bool,
    launched: bool,
    skipped: bool,
    met_fault: bool,
    began_at_secondary: bool,
    used_https: bool,
    had_message: bool,
    certificate: Certificate,
    findings: Vec<Finding>,
    repeats: Vec<String>,
}

/// How far an SMPP link's bad certificate has come.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Certificate {
    NotDue,
    /// A link was dropped for it. Until its sender comes back, only redundancy has been tested.
    Due,
    Shown,
}

impl ScenarioResults {
    /// Whether nobody asked for it, and nothing happened under it.
    fn is_idle(&self) -> bool {
        let summary = &self.tally.summary;
        self.armed.standby
            && !self.launched
            && summary.calls + summary.notices == 0
            && self.findings.is_empty()
    }

    fn was_skipped(&self) -> bool {
        self.skipped && self.tally.summary.calls == 0
    }

    fn aml_not_exercised(&self, settings: &Settings) -> Option<&'static str> {
        Some(if !self.had_message {
            "No AML message came. Check that the sender binds to the two links, with the system id \
             and password that the simulator has."
        } else if self.certificate == Certificate::Due && self.worst != Grade::Fail {
            "A link was dropped for its bad certificate, and the sender did not come back to be shown \
             it. Shorten its delay before reconnecting, or raise --deliver-within."
        } else if self.met_fault || !self.armed.has_faults || self.worst == Grade::Fail {
            return None;
        } else if self.armed.needs_https && !self.used_https {
            "No message met the fault, which acts on the TLS port only. Use --https."
        } else if settings.roles == Roles::FirstContact {
            "No message met the fault, so redundancy was not tested. The sender never tried the link \
             that has it: have it bind both, or use --repeat."
        } else {
            "No message met the fault, so redundancy was not tested. If the sender may use either \
             link first, have it bind both, or use --repeat. For a fault that leaves the link bound, \
             --roles first-contact will do."
        })
    }

    fn not_exercised(&self, settings: &Settings) -> Option<Finding> {
        let reason = if self
            .findings
            .iter()
            .any(|finding| finding.rule == Rule::NotExercised)
        {
            return None;
        } else if self.armed.service == Service::Aml {
            self.aml_not_exercised(settings)?
        } else if self.tally.summary.calls == 0 {
            "No call came. Check that the GMLC POSTs its report to the URLs that the simulator \
             gave."
        } else if self.met_fault || !self.armed.has_faults || self.worst == Grade::Fail {
            return None;
        } else if self.armed.needs_https && !self.used_https {
            "No call met the fault, which acts on the HTTPS port only. Use --https."
        } else if self.armed.begin_at == Some(Server::Secondary) && !self.began_at_secondary {
            "No call met the fault: it is at the secondary, and the primary gave no reason to go \
             there."
        } else if self.armed.begin_at != Some(Server::Secondary)
            && self.began_at_secondary
            && settings.roles == Roles::Fixed
        {
            "No call met the fault, because calls began at the secondary. Check that the GMLC's \
             two addresses are not swapped. If it may start at either server (3.3.3 note 4), use \
             --roles first-contact."
        } else {
            "No call met the fault, so failover was not tested. `eclips-sim check` says which \
             attempts would meet it."
        };
        Some(Rule::NotExercised.finding(reason))
    }
}

#[derive(Clone, Default)]
pub struct Results {
    scenarios: Vec<ScenarioResults>,
    pub total: Tally,
    /// How many calls are counted but no longer listed.
    pub omitted: u64,
    /// Each call with the index of its scenario, oldest first.
    latest: VecDeque<(usize, Arc<CallRecord>)>,
    failed: Vec<(usize, Arc<CallRecord>)>,
    inconclusive: Vec<(usize, Arc<CallRecord>)>,
}

impl Results {
    pub fn begin(&mut self, armed: Arc<Armed>, failover: Failover, built_in: bool) {
        self.scenarios.pop_if(|scenario| scenario.is_idle());
        self.scenarios.push(ScenarioResults {
            failover,
            armed,
            tally: Tally::default(),
            worst: Grade::Pass,
            built_in,
            launched: false,
            skipped: false,
            met_fault: false,
            began_at_secondary: false,
            used_https: false,
            had_message: false,
            certificate: Certificate::NotDue,
            findings: Vec::new(),
            repeats: Vec::new(),
        });
    }

    /// The index of the scenario in play.
    pub fn in_play(&self) -> usize {
        self.scenarios.len().saturating_sub(1)
    }

    pub fn note_launch(&mut self) {
        self.scenarios
            .last_mut()
            .into_iter()
            .for_each(|scenario| scenario.launched = true);
    }

    pub fn note_certificate(&mut self, stage: Certificate) {
        if let Some(scenario) = self.scenarios.last_mut() {
            scenario.certificate = scenario.certificate.max(stage);
        }
    }

    pub fn is_certificate_due(&self) -> bool {
        self.scenarios
            .last()
            .is_some_and(|it| it.certificate == Certificate::Due)
    }

    pub fn note_skipped(&mut self) {
        self.scenarios
            .last_mut()
            .into_iter()
            .for_each(|scenario| scenario.skipped = true);
    }

    /// The names of the scenarios that were skipped.
    pub fn skipped(&self) -> Vec<&str> {
        self.scenarios
            .iter()
            .filter(|scenario| scenario.was_skipped())
            .map(|scenario| &*scenario.armed.name)
            .collect()
    }

    pub fn enter(&mut self, index: usize, entry: Entry) {
        let Some(scenario) = self.scenarios.get_mut(index) else {
            return;
        };
        match entry {
            Entry::Call(call) => self.add(index, call),
            Entry::Remark(finding) => {
                for tally in [&mut scenario.tally, &mut self.total] {
                    *tally.summary.rules.entry(finding.rule).or_default() += 1;
                }
                let alike = scenario
                    .findings
                    .iter()
                    .filter(|kept| kept.rule == finding.rule)
                    .count();
                if alike < KEPT_SCENARIO_FINDINGS && !scenario.findings.contains(&finding) {
                    scenario.findings.push(finding);
                }
            }
            Entry::Repeat(why) => {
                scenario.tally.summary.played_again += 1;
                self.total.summary.played_again += 1;
                scenario
                    .repeats
                    .extend((scenario.repeats.len() < KEPT_TROUBLES).then_some(why));
            }
            Entry::LeftOver => {}
        }
    }

    fn add(&mut self, index: usize, call: Arc<CallRecord>) {
        let scenario = &mut self.scenarios[index];
        scenario.tally.add(&call);
        self.total.add(&call);
        if call.played_again.is_none() || call.verdict == Grade::Fail {
            scenario.worst = scenario.worst.max(call.verdict);
            scenario.met_fault |= call.met_fault;
        }
        if !call.is_notice() {
            scenario.used_https |= call.attempts.iter().any(|attempt| attempt.https);
            scenario.began_at_secondary |= call
                .attempts
                .first()
                .is_some_and(|it| it.server == Server::Secondary);
            scenario.had_message |= call.aml.is_some();
        }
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
        let mut listed = vec![Vec::new(); self.scenarios.len()];
        for (scenario, call) in self.kept() {
            listed[*scenario].push(call.clone());
        }
        let judge = |(scenario, mut calls): (&ScenarioResults, Vec<Arc<CallRecord>>)| {
            calls.sort_by_key(|call| call.id);
            let unexercised = scenario.not_exercised(settings);
            let mut summary = scenario.tally.summary();
            summary
                .rules
                .extend(unexercised.iter().map(|finding| (finding.rule, 1)));
            let findings: Vec<_> = scenario
                .findings
                .iter()
                .cloned()
                .chain(unexercised)
                .collect();
            ScenarioVerdict {
                name: scenario.armed.name.to_string(),
                title: scenario.armed.title.clone(),
                built_in: scenario.built_in,
                service: scenario.armed.service,
                failover: scenario.failover,
                seed: scenario.armed.seed,
                verdict: scenario.worst.max(Grade::of(&findings, settings.strict)),
                findings,
                played_again: scenario.repeats.clone(),
                calls_omitted: summary.calls + summary.notices - calls.len() as u64,
                summary,
                calls,
            }
        };
        let shown = |(scenario, _): &(&ScenarioResults, _)| {
            !scenario.was_skipped() && (!scenario.is_idle() || self.scenarios.len() == 1)
        };
        self.scenarios
            .iter()
            .zip(listed)
            .filter(shown)
            .map(judge)
            .collect()
    }
}
