//! What is kept of finished calls: exact totals for ever, and a bounded list.

use std::{
    collections::{BTreeMap, VecDeque},
    sync::Arc,
};

use super::{CallRecord, Delivery, Entry, Finding, Grade, Rule, ScenarioVerdict, Spread, Summary};
use crate::{
    journal::{Armed, Roles, Settings},
    micros::Micros,
    scenario::{Failover, Server},
};

/// The latest this many calls are listed.
const KEPT_CALLS: usize = 10_000;
/// Of older calls, the first this many that failed are listed too, and as many inconclusive ones.
const KEPT_TROUBLES: usize = 1000;
const KEPT_SCENARIO_FINDINGS: usize = 20;

#[derive(Clone, Default)]
pub struct Tally {
    summary: Summary,
    /// How many calls had each failover time, to four significant digits.
    failovers: BTreeMap<Micros, u64>,
    slowest: Micros,
}

impl Tally {
    pub fn add(&mut self, call: &CallRecord) {
        let summary = &mut self.summary;
        for rule in
            call.findings.iter().map(|finding| finding.rule).collect::<super::RuleSet>().iter()
        {
            *summary.rules.entry(rule).or_default() += 1;
        }
        summary.substituted +=
            call.attempts.iter().filter(|attempt| attempt.scripted.is_some()).count() as u64;
        for attempt in &call.attempts {
            *(if attempt.https {
                &mut summary.https_attempts
            } else {
                &mut summary.http_attempts
            }) += 1;
        }
        if call.is_notice() {
            summary.notices += 1;
            return;
        }
        summary.calls += 1;
        summary.passed += u64::from(call.verdict == Grade::Pass);
        summary.failed += u64::from(call.verdict == Grade::Fail);
        summary.inconclusive += u64::from(call.verdict == Grade::Inconclusive);
        summary.delivered += u64::from(call.delivered);
        summary.delivered_on_second_attempt += u64::from(call.delivery == Delivery::SecondAttempt);
        summary.stored_late += u64::from(call.delivery == Delivery::StoredLate);
        summary.found_in_time += u64::from(call.found_in_time);
        summary.tested = summary.tested.union(call.tested);
        if let Some(time) = call.failover_ms.map(Micros::from_ms) {
            let step = 10_u64.pow(time.0.checked_ilog10().unwrap_or(0).saturating_sub(3));
            *self.failovers.entry(Micros(time.0 / step * step)).or_default() += 1;
            self.slowest = self.slowest.max(time);
        }
    }

    pub fn calls(&self) -> u64 {
        self.summary.calls
    }

    pub fn summary(&self) -> Summary {
        let total: u64 = self.failovers.values().sum();
        let percentile = |percent: u64| {
            let mut seen = 0;
            let reached = self.failovers.iter().find(|(_, count)| {
                seen += **count;
                seen * 100 >= total * percent
            });
            reached.map(|(time, _)| time.as_ms())
        };
        let spread = percentile(50).zip(percentile(99)).map(|(p50, p99)| Spread {
            p50,
            p99,
            max: self.slowest.as_ms(),
        });
        Summary { failover_ms: spread, ..self.summary.clone() }
    }
}

/// One scenario, from being armed to being replaced.
#[derive(Clone)]
struct Sheet {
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
    findings: Vec<Finding>,
    repeats: Vec<String>,
}

impl Sheet {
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

    fn not_exercised(&self, settings: &Settings) -> Option<Finding> {
        let reason = if self.findings.iter().any(|finding| finding.rule == Rule::NotExercised) {
            return None;
        } else if self.tally.summary.calls == 0 {
            "No call came. Check that the GMLC POSTs its report to the URLs that the simulator gave."
        } else if self.met_fault || !self.armed.has_faults || self.worst == Grade::Fail {
            return None;
        } else if self.armed.needs_https && !self.used_https {
            "No call met the fault, which acts on the HTTPS port only. Use --https."
        } else if self.armed.begin_at == Some(Server::Secondary) && !self.began_at_secondary {
            "No call met the fault: it is at the secondary, and the primary gave no reason to go there."
        } else if self.armed.begin_at != Some(Server::Secondary)
            && self.began_at_secondary
            && settings.roles == Roles::Fixed
        {
            "No call met the fault, because calls began at the secondary. Check that the GMLC's two addresses are not swapped. If it may start at either server (3.3.3 note 4), use --roles first-contact."
        } else {
            "No call met the fault, so failover was not tested. `eclips-sim check` says which attempts would meet it."
        };
        Some(Rule::NotExercised.finding(reason))
    }
}

#[derive(Clone, Default)]
pub struct Ledger {
    sheets: Vec<Sheet>,
    pub total: Tally,
    /// How many calls are counted but no longer listed.
    pub omitted: u64,
    /// Each call with the index of its sheet, oldest first.
    latest: VecDeque<(usize, Arc<CallRecord>)>,
    failed: Vec<(usize, Arc<CallRecord>)>,
    inconclusive: Vec<(usize, Arc<CallRecord>)>,
}

impl Ledger {
    pub fn begin(&mut self, armed: Arc<Armed>, failover: Failover, built_in: bool) {
        self.sheets.pop_if(|sheet| sheet.is_idle());
        self.sheets.push(Sheet {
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
            findings: Vec::new(),
            repeats: Vec::new(),
        });
    }

    /// The index of the scenario in play.
    pub fn sheet(&self) -> usize {
        self.sheets.len().saturating_sub(1)
    }

    pub fn note_launch(&mut self) {
        self.sheets.last_mut().into_iter().for_each(|sheet| sheet.launched = true);
    }

    pub fn note_skipped(&mut self) {
        self.sheets.last_mut().into_iter().for_each(|sheet| sheet.skipped = true);
    }

    /// The names of the scenarios that were skipped.
    pub fn skipped(&self) -> Vec<&str> {
        self.sheets
            .iter()
            .filter(|sheet| sheet.was_skipped())
            .map(|sheet| &*sheet.armed.name)
            .collect()
    }

    pub fn enter(&mut self, index: usize, entry: Entry) {
        let Some(sheet) = self.sheets.get_mut(index) else { return };
        match entry {
            Entry::Call(call) => self.add(index, call),
            Entry::Remark(finding) => {
                for tally in [&mut sheet.tally, &mut self.total] {
                    *tally.summary.rules.entry(finding.rule).or_default() += 1;
                }
                let alike = sheet.findings.iter().filter(|kept| kept.rule == finding.rule).count();
                if alike < KEPT_SCENARIO_FINDINGS && !sheet.findings.contains(&finding) {
                    sheet.findings.push(finding);
                }
            }
            Entry::Repeat(why) => {
                sheet.tally.summary.played_again += 1;
                self.total.summary.played_again += 1;
                sheet.repeats.extend((sheet.repeats.len() < KEPT_TROUBLES).then_some(why));
            }
            Entry::Straggler => {}
        }
    }

    fn add(&mut self, index: usize, call: Arc<CallRecord>) {
        let sheet = &mut self.sheets[index];
        sheet.tally.add(&call);
        self.total.add(&call);
        if call.played_again.is_none() || call.verdict == Grade::Fail {
            sheet.worst = sheet.worst.max(call.verdict);
            sheet.met_fault |= call.met_fault;
        }
        if !call.is_notice() {
            sheet.used_https |= call.attempts.iter().any(|attempt| attempt.https);
            sheet.began_at_secondary |= call.attempts[0].server == Server::Secondary;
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
        self.enter(self.sheet(), Entry::Remark(finding));
    }

    /// The calls that are kept, the latest to finish last.
    pub fn calls(&self) -> impl DoubleEndedIterator<Item = &Arc<CallRecord>> {
        self.kept().map(|(_, call)| call)
    }

    fn kept(&self) -> impl DoubleEndedIterator<Item = &(usize, Arc<CallRecord>)> {
        self.inconclusive.iter().chain(&self.failed).chain(&self.latest)
    }

    pub fn scenarios(&self, settings: &Settings) -> Vec<ScenarioVerdict> {
        let mut listed = vec![Vec::new(); self.sheets.len()];
        for (sheet, call) in self.kept() {
            listed[*sheet].push(call.clone());
        }
        let judge = |(sheet, mut calls): (&Sheet, Vec<Arc<CallRecord>>)| {
            calls.sort_by_key(|call| call.id);
            let unexercised = sheet.not_exercised(settings);
            let mut summary = sheet.tally.summary();
            summary.rules.extend(unexercised.iter().map(|finding| (finding.rule, 1)));
            let findings: Vec<_> = sheet.findings.iter().cloned().chain(unexercised).collect();
            ScenarioVerdict {
                name: sheet.armed.name.to_string(),
                title: sheet.armed.title.clone(),
                built_in: sheet.built_in,
                failover: sheet.failover,
                seed: sheet.armed.seed,
                verdict: sheet.worst.max(Grade::of(&findings, settings.strict)),
                findings,
                played_again: sheet.repeats.clone(),
                calls_omitted: summary.calls + summary.notices - calls.len() as u64,
                summary,
                calls,
            }
        };
        let shown = |(sheet, _): &(&Sheet, _)| {
            !sheet.was_skipped() && (!sheet.is_idle() || self.sheets.len() == 1)
        };
        self.sheets.iter().zip(listed).filter(shown).map(judge).collect()
    }
}
