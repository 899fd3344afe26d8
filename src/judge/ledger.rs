//! What is kept of finished calls: exact totals for ever, and a bounded list.

use std::{
    collections::{BTreeMap, VecDeque},
    sync::Arc,
};

use super::{CallRecord, Finding, Grade, Rule, ScenarioVerdict, Spread, Summary};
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
    fn add(&mut self, call: &CallRecord) {
        let summary = &mut self.summary;
        for rule in
            call.findings.iter().map(|finding| finding.rule).collect::<super::RuleSet>().iter()
        {
            *summary.rules.entry(rule).or_default() += 1;
        }
        summary.substituted +=
            call.attempts.iter().filter(|attempt| attempt.scripted.is_some()).count() as u64;
        if call.is_notice() {
            summary.notices += 1;
            return;
        }
        summary.calls += 1;
        summary.passed += u64::from(call.verdict == Grade::Pass);
        summary.failed += u64::from(call.verdict == Grade::Fail);
        summary.inconclusive += u64::from(call.verdict == Grade::Inconclusive);
        summary.delivered += u64::from(call.delivered);
        summary.delivered_on_second_attempt += u64::from(call.delivered_on_retry);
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
pub struct Play {
    pub name: Arc<str>,
    failover: Failover,
    armed: Arc<Armed>,
    tally: Tally,
    worst: Grade,
    met_fault: bool,
    began_at_secondary: bool,
    used_https: bool,
    findings: Vec<Finding>,
}

impl Play {
    fn is_empty(&self) -> bool {
        self.tally.summary.calls + self.tally.summary.notices == 0 && self.findings.is_empty()
    }

    fn not_exercised(&self, settings: &Settings) -> Option<Finding> {
        let reason = if self.tally.summary.calls == 0 {
            if self.findings.iter().any(|finding| finding.rule == Rule::NotExercised) {
                return None;
            }
            "No call came. Check that the GMLC POSTs its report to the URLs that the simulator gave."
        } else if self.met_fault || !self.armed.has_faults || self.worst == Grade::Fail {
            return None;
        } else if self.armed.needs_https && !self.used_https {
            "No call met the fault, which acts on the HTTPS port only. Use --https."
        } else if self.began_at_secondary && settings.roles == Roles::Fixed {
            "No call met the fault, because calls began at the secondary. If the GMLC may start at either server (3.3.3 note 4), use --roles first-contact."
        } else {
            "No call met the fault, so failover was not tested. Timed and random faults need many calls, under `serve`; `eclips-sim check` says what the scenario does."
        };
        Some(Rule::NotExercised.finding(reason))
    }
}

#[derive(Clone, Default)]
pub struct Ledger {
    plays: Vec<Play>,
    pub total: Tally,
    /// How many calls are counted but no longer listed.
    pub omitted: u64,
    /// Each call with the index of its play, oldest first.
    latest: VecDeque<(usize, Arc<CallRecord>)>,
    failed: Vec<(usize, Arc<CallRecord>)>,
    inconclusive: Vec<(usize, Arc<CallRecord>)>,
}

impl Ledger {
    pub fn begin(&mut self, armed: &Armed, failover: Failover) {
        self.plays.pop_if(|play| play.armed.standby && play.is_empty());
        self.plays.push(Play {
            name: armed.name.as_str().into(),
            failover,
            armed: Arc::new(Armed { source: String::new(), ..armed.clone() }),
            tally: Tally::default(),
            worst: Grade::Pass,
            met_fault: false,
            began_at_secondary: false,
            used_https: false,
            findings: Vec::new(),
        });
    }

    pub fn play(&self) -> Option<&Play> {
        self.plays.last()
    }

    pub fn add(&mut self, call: Arc<CallRecord>) {
        let Some(play) = self.plays.last_mut() else { return };
        play.tally.add(&call);
        self.total.add(&call);
        play.worst = play.worst.max(call.verdict);
        if !call.is_notice() {
            play.met_fault |= call.attempts.iter().any(|attempt| attempt.fault.is_some());
            play.used_https |= call.attempts.iter().any(|attempt| attempt.https);
            play.began_at_secondary |= call.attempts[0].server == Server::Secondary;
        }
        self.latest.push_back((self.plays.len() - 1, call));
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
        let Some(play) = self.plays.last_mut() else { return };
        for tally in [&mut play.tally, &mut self.total] {
            *tally.summary.rules.entry(finding.rule).or_default() += 1;
        }
        let alike = play.findings.iter().filter(|kept| kept.rule == finding.rule).count();
        if alike < KEPT_SCENARIO_FINDINGS && !play.findings.contains(&finding) {
            play.findings.push(finding);
        }
    }

    /// The calls that are kept, the latest to finish last.
    pub fn calls(&self) -> impl DoubleEndedIterator<Item = &Arc<CallRecord>> {
        self.kept().map(|(_, call)| call)
    }

    fn kept(&self) -> impl DoubleEndedIterator<Item = &(usize, Arc<CallRecord>)> {
        self.inconclusive.iter().chain(&self.failed).chain(&self.latest)
    }

    pub fn scenarios(&self, settings: &Settings) -> Vec<ScenarioVerdict> {
        let mut listed = vec![Vec::new(); self.plays.len()];
        for (play, call) in self.kept() {
            listed[*play].push(call.clone());
        }
        let judge = |(play, mut calls): (&Play, Vec<Arc<CallRecord>>)| {
            calls.sort_by_key(|call| call.id);
            let unexercised = play.not_exercised(settings);
            let mut summary = play.tally.summary();
            summary.rules.extend(unexercised.iter().map(|finding| (finding.rule, 1)));
            let findings: Vec<_> = play.findings.iter().cloned().chain(unexercised).collect();
            ScenarioVerdict {
                name: play.armed.name.clone(),
                title: play.armed.title.clone(),
                failover: play.failover,
                seed: play.armed.seed,
                verdict: play.worst.max(Grade::of(&findings, settings.strict)),
                findings,
                calls_omitted: summary.calls + summary.notices - calls.len() as u64,
                summary,
                calls,
            }
        };
        self.plays.iter().zip(listed).map(judge).collect()
    }
}
