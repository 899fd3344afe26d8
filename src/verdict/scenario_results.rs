//! What has happened under one scenario, and its part of the verdict.

use std::sync::Arc;

use serde::Serialize;

use super::{
    CallRecord, Grade,
    rules::{Finding, Rule},
    tally::{Summary, Tally},
};
use crate::{
    journal::{Armed, Failover, Roles, ServiceId, Settings},
    pair::Server,
};

const KEPT_FINDINGS: usize = 20;
const KEPT_REPEATS: usize = 1000;

#[derive(Clone, Debug, PartialEq, Serialize)]
#[cfg_attr(test, derive(utoipa::ToSchema))]
pub struct ScenarioVerdict {
    pub name: String,
    pub title: Option<String>,
    /// Whether it is the built-in scenario of that name, unchanged.
    pub built_in: bool,
    #[serde(skip_serializing_if = "ServiceId::is_push")]
    #[cfg_attr(test, schema(required = false))]
    pub service: ServiceId,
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
pub struct ScenarioResults {
    failover: Failover,
    pub armed: Arc<Armed>,
    tally: Tally,
    worst: Grade,
    built_in: bool,
    pub launched: bool,
    pub skipped: bool,
    met_fault: bool,
    began_at_secondary: bool,
    used_https: bool,
    had_message: bool,
    pub certificate: Certificate,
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
    pub fn new(armed: Arc<Armed>, failover: Failover, built_in: bool) -> Self {
        Self {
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
        }
    }

    pub fn add_call(&mut self, call: &CallRecord) {
        self.tally.add(call);
        if call.played_again.is_none() || call.verdict == Grade::Fail {
            self.worst = self.worst.max(call.verdict);
            self.met_fault |= call.met_fault;
        }
        if !call.is_notice() {
            let first_server = call.attempts.first().map(|attempt| attempt.server);
            self.used_https |= call.attempts.iter().any(|attempt| attempt.https);
            self.began_at_secondary |= first_server == Some(Server::Secondary);
            self.had_message |= call.aml.is_some();
        }
    }

    pub fn add_finding(&mut self, finding: Finding) {
        *self.tally.summary.rules.entry(finding.rule).or_default() += 1;
        let alike = self
            .findings
            .iter()
            .filter(|kept| kept.rule == finding.rule);
        if alike.count() < KEPT_FINDINGS && !self.findings.contains(&finding) {
            self.findings.push(finding);
        }
    }

    pub fn add_repeat(&mut self, reason: String) {
        self.tally.summary.played_again += 1;
        if self.repeats.len() < KEPT_REPEATS {
            self.repeats.push(reason);
        }
    }

    /// `calls` are those of its calls that are still kept.
    pub fn verdict(&self, mut calls: Vec<Arc<CallRecord>>, settings: &Settings) -> ScenarioVerdict {
        calls.sort_by_key(|call| call.id);
        let mut summary = self.tally.summary();
        let mut findings = self.findings.clone();
        if let Some(finding) = self.not_exercised(settings) {
            summary.rules.insert(finding.rule, 1);
            findings.push(finding);
        }
        ScenarioVerdict {
            name: self.armed.name.to_string(),
            title: self.armed.title.clone(),
            built_in: self.built_in,
            service: self.armed.service,
            failover: self.failover,
            seed: self.armed.seed,
            verdict: self.worst.max(Grade::of(&findings, settings.strict)),
            findings,
            played_again: self.repeats.clone(),
            calls_omitted: summary.calls + summary.notices - calls.len() as u64,
            summary,
            calls,
        }
    }

    /// Whether nobody asked for it, and nothing happened under it.
    pub fn is_idle(&self) -> bool {
        let summary = &self.tally.summary;
        self.armed.standby
            && !self.launched
            && summary.calls + summary.notices == 0
            && self.findings.is_empty()
    }

    pub fn was_skipped(&self) -> bool {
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
        } else if self.armed.service == ServiceId::Aml {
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
