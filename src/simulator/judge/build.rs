//! Builds the verdict from the results so far.

use super::{causes::OtherCalls, checkers::Checkers, like_findings, run_state::RunState};
use crate::{
    services::{
        self,
        common::{Facts, Wanted},
    },
    text::count,
    verdict::{Coverage, Entry, Finding, Grade, Results, Rule, ScenarioVerdict, Summary, Verdict},
};

pub struct VerdictBuilder<'a> {
    pub facts: &'a Facts,
    pub checkers: &'a Checkers,
    pub results: &'a Results,
    pub run: &'a RunState,
}

impl VerdictBuilder<'_> {
    /// `remark` is one more finding on the scenario in play.
    pub fn verdict(&self, remark: Option<Finding>) -> Verdict {
        let header = &self.facts.header;
        let settings = &header.settings;
        let mut results = self.provisional_results();
        if let Some(finding) = remark {
            results.remark(finding);
        }
        let mut scenarios = results.scenarios(settings);
        let other_calls = OtherCalls::of(&results, header);
        for scenario in &mut scenarios {
            self.complete_findings(scenario, &other_calls);
            scenario.known_failing = header
                .programme
                .as_ref()
                .is_some_and(|programme| programme.known_failing.contains(&scenario.name));
        }
        let worst = scenarios.iter().map(|scenario| scenario.verdict).max();
        let mut verdict = Verdict {
            format: 1,
            verdict: worst.unwrap_or(Grade::Inconclusive),
            subject: self.run.subject(header).map(str::to_owned),
            is_subject_added_afterwards: false,
            version: header.version.clone(),
            started: header.wall,
            tolerance_ms: settings.tolerance.as_ms(),
            query_after_ms: settings.query_after.as_ms(),
            deliver_within_ms: None,
            strict: settings.strict,
            probes: settings.probes,
            roles: settings.roles,
            substitution: header.substitution.clone(),
            notes: self.notes(&results),
            network: self.facts.network.summary(header),
            coverage: self.coverage(&scenarios, &results),
            missing_shards: Vec::new(),
            explore: self.run.exploration.clone(),
            summary: summary(&scenarios, &results),
            scenarios,
            services: Vec::new(),
        };
        for checker in self.checkers.iter() {
            checker.annotate(&mut verdict, self.facts);
        }
        verdict
    }

    pub fn scenario_verdict(&self, index: usize) -> Option<ScenarioVerdict> {
        let results = self.provisional_results();
        let mut verdict = results.scenario(index, self.facts.settings())?;
        self.complete_findings(&mut verdict, &OtherCalls::of(&results, &self.facts.header));
        Some(verdict)
    }

    /// The final results, together with those that could still change.
    fn provisional_results(&self) -> Results {
        let mut results = self.results.clone();
        for (scenario, entry) in self.checkers.pending() {
            results.enter(scenario, entry.clone());
        }
        for entry in self.checkers.open_entries(Wanted::All, self.facts) {
            // An open group of attempts may yet turn out to be a call.
            if !matches!(entry, Entry::LeftOver) {
                results.enter(results.in_play(), entry);
            }
        }
        results
    }

    fn complete_findings(&self, scenario: &mut ScenarioVerdict, other_calls: &OtherCalls<'_>) {
        self.explain_absence(scenario);
        other_calls.explain_failures(scenario);
        like_findings::add_to(scenario);
    }

    /// If no call exercised the scenario, adds a note on how the network may be the cause.
    fn explain_absence(&self, scenario: &mut ScenarioVerdict) {
        let mut findings = scenario.findings.iter_mut();
        if let Some(finding) = findings.find(|it| it.rule == Rule::NotExercised)
            && let Some(note) = self.facts.network.reach(scenario.service).absence_note()
        {
            finding.add_note(note);
        }
    }

    /// A verdict is measured against a suite of the main service, unless every scenario in it is
    /// for another service.
    fn coverage(&self, scenarios: &[ScenarioVerdict], results: &Results) -> Coverage {
        let service = match scenarios {
            [first, rest @ ..] if rest.iter().all(|it| it.service == first.service) => {
                services::get(first.service)
            }
            _ => services::MAIN,
        };
        let programme = self.facts.header.programme.as_ref();
        Coverage::of(service.id, scenarios, &results.skipped(), programme)
    }

    fn notes(&self, results: &Results) -> Vec<String> {
        let mut notes = Vec::new();
        if let Some(programme) = &self.facts.header.programme
            && let Some(shard) = &programme.shard
        {
            notes.push(format!(
                "These results are for shard {} only, which has {} of the run's {}.",
                shard.number,
                programme.planned.len(),
                count(shard.whole_run.len() as u64, "scenario")
            ));
        }
        if self.run.resets > 0 {
            notes.push(format!(
                "Calls from before the latest reset are left out. The journal records {}.",
                count(self.run.resets, "reset")
            ));
        }
        let omitted = results.old_scenarios().omitted;
        if omitted > 0 {
            notes.push(format!(
                "The totals include {} that had to be left out of the list to keep it short.",
                count(omitted, "earlier scenario")
            ));
        }
        if results.left_over > 0 {
            notes.push(format!(
                "The simulator did not judge {} that belonged to an earlier scenario, or to no \
                 call that `run` placed.",
                count(results.left_over, "attempt")
            ));
        }
        if self.facts.is_certificate_in_doubt()
            && let Some(doubt) = &self.facts.header.certificate_doubt
        {
            notes.push(format!(
                "One of the servers received no location report over HTTPS, perhaps because \
                 {doubt}."
            ));
        }
        if !self.run.has_stopped {
            notes.push(
                "The journal ends before the simulator stopped, so later calls may be missing."
                    .to_owned(),
            );
        }
        let set_up_notes = self.checkers.set_up_notes(self.facts);
        notes.extend(set_up_notes.iter().map(ToString::to_string));
        notes
    }
}

/// The totals. `not-exercised` is counted from the scenarios, since it is decided only for those.
fn summary(scenarios: &[ScenarioVerdict], results: &Results) -> Summary {
    let mut summary = results.total.summary();
    let listed = scenarios
        .iter()
        .filter_map(|scenario| scenario.summary.rules.get(&Rule::NotExercised));
    let unexercised = listed.sum::<u64>() + results.old_scenarios().not_exercised;
    if unexercised > 0 {
        summary.rules.insert(Rule::NotExercised, unexercised);
    }
    summary
}
