//! What has happened under one scenario, and its part of the verdict.

use std::{collections::BTreeSet, sync::Arc};

use serde::Serialize;

use super::{
    CallRecord, Finding, Grade, Statement,
    left_out::GroupsLeftOut,
    outage::{Outage, OutageLog},
    rules::Rule,
    tally::{Summary, Tally},
};
use crate::{
    journal::{Failover, LogExcerpt, ScenarioLoaded, ServiceId, Settings},
    micros::Micros,
    pair::{Pair, Server},
};

/// How many findings on a scenario as a whole are listed for each rule.
const KEPT_FINDINGS: usize = 20;
/// How many reasons for repeating a scenario are listed.
const KEPT_REPEATS: usize = 1000;

#[derive(Clone, Debug, PartialEq, Serialize)]
#[cfg_attr(test, derive(utoipa::ToSchema))]
pub struct ScenarioVerdict {
    pub name: String,
    pub title: Option<String>,
    /// Whether this is the built-in scenario of that name, unchanged.
    pub built_in: bool,
    #[serde(skip_serializing_if = "ServiceId::is_push")]
    #[cfg_attr(test, schema(required = false))]
    pub service: ServiceId,
    pub failover: Failover,
    pub seed: u64,
    pub verdict: Grade,
    /// Whether `--known-failing` lists the scenario. That changes the exit code and the JUnit file,
    /// but not the verdict.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    #[cfg_attr(test, schema(required = false))]
    pub known_failing: bool,
    pub findings: Vec<Finding>,
    /// The reason for each time that `run` repeated the scenario.
    pub played_again: Vec<String>,
    pub summary: Summary,
    pub calls: Vec<Arc<CallRecord>>,
    /// How many more calls there were than `calls` lists. The summary and the verdict count them
    /// all.
    pub calls_omitted: u64,
    /// The timeline of the outage. Present for a scenario that has the key `calls`. Under `serve`
    /// it is also present, from the second call on, if the scenario has `phases` or a server was
    /// taken down by hand.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub outage: Option<Outage>,
    /// The time from when it was loaded until its last attempt, or the last wait for attempts,
    /// ended.
    #[serde(skip)]
    pub duration: Micros,
    /// What the user's command printed, if that was kept.
    #[serde(skip)]
    pub output: Arc<str>,
    #[serde(skip)]
    pub logs: Vec<Arc<LogExcerpt>>,
    /// Whether it stands for all the histories of a search.
    #[serde(skip)]
    pub is_search: bool,
}

impl ScenarioVerdict {
    /// What the GMLC added to each of its logs while the call was open, if the call failed.
    pub fn logged_during(&self, call: &CallRecord) -> Vec<&LogExcerpt> {
        if call.verdict != Grade::Fail {
            return Vec::new();
        }
        let logs = self.logs.iter().map(Arc::as_ref);
        logs.filter(|it| it.placed == call.placed).collect()
    }

    pub fn has_groups(&self) -> bool {
        self.is_search || self.outage.as_ref().is_some_and(|it| !it.groups.is_empty())
    }

    /// The grade that counts for the exit code and JUnit, which allows for a known failure.
    pub fn exit_grade(&self) -> Grade {
        // Such a finding says that the journal is incomplete, which `--known-failing` does not
        // excuse.
        let is_record_in_doubt = self
            .findings
            .iter()
            .any(|finding| finding.rule == Rule::Ambiguous && !finding.sums_up_calls());
        match self.verdict {
            grade if !self.known_failing => grade,
            Grade::Pass => Grade::Fail,
            Grade::Fail if !is_record_in_doubt => Grade::Pass,
            Grade::Fail | Grade::Inconclusive => Grade::Inconclusive,
        }
    }
}

/// How a scenario counts in the verdict.
#[derive(Clone, Copy, Default, PartialEq)]
pub enum Standing {
    #[default]
    OwnItem,
    /// It is one of a search's histories, which are all one item.
    PartOfSearch,
    /// It is a trial of `shrink`, which counts for nothing.
    Trial,
}

/// One scenario, from being loaded to being replaced.
#[derive(Clone)]
pub struct ScenarioResults {
    pub standing: Standing,
    pub(super) failover: Failover,
    /// Without its YAML, to save memory.
    pub loaded: Arc<ScenarioLoaded>,
    /// Where the event that loaded it starts in the journal.
    pub loaded_offset: u64,
    tally: Tally,
    worst: Grade,
    built_in: bool,
    why_not_exercised: WhyNotExercised,
    pub launches: Launches,
    /// How many of its calls were of the service that it is for.
    pub own_calls: u64,
    met_fault: bool,
    pub began_at_secondary: bool,
    /// The services whose sender has begun a call at the primary, in this scenario or an earlier
    /// one.
    pub(super) begun_at_primary: BTreeSet<ServiceId>,
    pub certificate: Certificate,
    pub outage: Option<OutageLog>,
    pub left_out: GroupsLeftOut,
    loaded_at: Micros,
    /// When an attempt, or a wait for attempts, last ended.
    pub active_until: Micros,
    pub output: Arc<str>,
    pub logs: Vec<Arc<LogExcerpt>>,
    findings: Vec<Finding>,
    repeats: Vec<String>,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Launches {
    None,
    Made,
    /// The person who was to place a call chose not to.
    Skipped,
}

/// Says why a scenario did not test what it set out to, if it did not.
pub type WhyNotExercised = fn(&ScenarioResults, &Settings) -> Option<Statement>;

/// Whether a sender that keeps its links bound has been shown the scenario's bad certificate.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Certificate {
    NotDue,
    /// A link was dropped so that the sender would be shown the certificate. Until the sender comes
    /// back, only redundancy has been tested.
    Due,
    Shown,
}

impl ScenarioResults {
    pub fn new(
        loaded: Arc<ScenarioLoaded>,
        loaded_offset: u64,
        failover: Failover,
        built_in: bool,
        why_not_exercised: WhyNotExercised,
        now: Micros,
    ) -> Self {
        Self {
            standing: Standing::OwnItem,
            why_not_exercised,
            failover,
            loaded,
            loaded_offset,
            tally: Tally::default(),
            worst: Grade::Pass,
            built_in,
            launches: Launches::None,
            own_calls: 0,
            met_fault: false,
            began_at_secondary: false,
            begun_at_primary: BTreeSet::new(),
            certificate: Certificate::NotDue,
            outage: None,
            left_out: GroupsLeftOut::default(),
            loaded_at: now,
            active_until: now,
            output: Arc::default(),
            logs: Vec::new(),
            findings: Vec::new(),
            repeats: Vec::new(),
        }
    }

    pub fn add_call(&mut self, call: &CallRecord) {
        self.tally.add(call);
        if !call.is_superseded() {
            self.worst = self.worst.max(call.verdict);
            self.met_fault |= call.met_fault;
        }
        if !call.is_notice() {
            let first_server = call.attempts.first().map(|attempt| attempt.server);

            self.began_at_secondary |= first_server == Some(Server::Secondary);
            if call.service == self.loaded.service {
                self.own_calls += 1;
                if let Some(outage) = &mut self.outage {
                    outage.add_call(call);
                }
            }
        }
    }

    pub fn add_finding(&mut self, finding: Finding) {
        *self.tally.summary.rules.entry(finding.rule).or_default() += 1;
        let same_rule = self
            .findings
            .iter()
            .filter(|kept| kept.rule == finding.rule);
        if same_rule.count() < KEPT_FINDINGS && !self.findings.contains(&finding) {
            self.findings.push(finding);
        }
    }

    pub fn add_repeat(&mut self, reason: String) {
        self.tally.summary.played_again += 1;
        if self.repeats.len() < KEPT_REPEATS {
            self.repeats.push(reason);
        }
    }

    /// The verdict on this scenario. `calls` are those of its calls that are still kept.
    pub fn verdict(&self, mut calls: Vec<Arc<CallRecord>>, settings: &Settings) -> ScenarioVerdict {
        calls.sort_by_key(|call| call.id);
        let mut summary = self.tally.summary();
        let mut findings = self.findings.clone();
        let is_explained = findings.iter().any(|it| it.rule == Rule::NotExercised);
        if !is_explained && let Some(reason) = self.why_not_exercised(settings) {
            let finding = Rule::NotExercised.finding(reason);
            summary.rules.insert(finding.rule, 1);
            findings.push(finding);
        }
        let is_search = self.standing == Standing::PartOfSearch;
        // A search's calls were not chosen one by one, so it can do without some of them.
        let worst = match self.worst {
            Grade::Inconclusive if is_search && summary.inconclusive < summary.passed => {
                Grade::Pass
            }
            worst => worst,
        };
        ScenarioVerdict {
            is_search,
            name: self.loaded.name.to_string(),
            title: self.loaded.title.clone(),
            built_in: self.built_in,
            service: self.loaded.service,
            failover: self.failover,
            seed: self.loaded.seed,
            verdict: worst.max(Grade::of(&findings, settings.strict)),
            known_failing: false,
            findings,
            played_again: self.repeats.clone(),
            calls_omitted: summary.calls + summary.notices - calls.len() as u64,
            summary,
            calls,
            outage: self.outage.as_ref().and_then(OutageLog::picture),
            duration: self.active_until - self.loaded_at,
            output: self.output.clone(),
            logs: self.logs.clone(),
        }
    }

    fn why_not_exercised(&self, settings: &Settings) -> Option<Statement> {
        match self.left_out.why_not_exercised(self.own_calls > 0) {
            Some(reason) if !self.has_failed() => Some(reason),
            _ => (self.why_not_exercised)(self, settings),
        }
    }

    /// Whether it has the picture of an outage, or will have one after more calls.
    pub fn may_have_outage(&self) -> bool {
        self.outage.as_ref().is_some_and(OutageLog::has_changes)
    }

    /// Which servers had been taken down by hand when the call began or tried them.
    pub fn down_for(&self, call: &CallRecord) -> Pair<bool> {
        let Some(log) = &self.outage else {
            return Pair::default();
        };
        let mut down = log.down_at(call.began);
        for attempt in &call.attempts {
            let at = call.began + Micros::from_ms(attempt.at_ms);
            down[attempt.server] |= log.down_at(at)[attempt.server];
        }
        down
    }

    /// Whether nobody asked for this scenario, and nothing happened under it.
    pub fn is_idle(&self) -> bool {
        let summary = &self.tally.summary;
        self.loaded.standby
            && self.launches == Launches::None
            && summary.calls + summary.notices == 0
            && self.findings.is_empty()
    }

    pub fn was_skipped(&self) -> bool {
        self.launches == Launches::Skipped && self.tally.summary.calls == 0
    }

    /// Whether a call met the fault, or there was no need for one to.
    pub fn has_tested_its_faults(&self) -> bool {
        self.met_fault || !self.loaded.has_faults || self.has_failed()
    }

    /// Whether its sender has begun a call at the primary, in this scenario or an earlier one.
    pub fn has_begun_at_primary(&self) -> bool {
        self.begun_at_primary.contains(&self.loaded.service)
    }

    pub fn has_failed(&self) -> bool {
        self.worst == Grade::Fail
    }

    /// Whether the scenario's fault is on the TLS port, and every attempt came to the plain one.
    pub fn missed_the_tls_port(&self) -> bool {
        self.loaded.needs_https && self.tally.summary.https_attempts == 0
    }

    /// How many calls the scenario has had, of any service.
    pub fn calls(&self) -> u64 {
        self.tally.calls()
    }
}
