//! A call that `run` or the live page placed, and that got no attempt.
//!
//! If none of the made-up numbers that begin 01 has ever arrived, the result is `ambiguous`,
//! because the GMLC may reject such numbers.

use std::sync::Arc;

use crate::{
    journal::{ScenarioLoaded, ServiceId, Settings},
    micros::Micros,
    pair::Pair,
    services::push::calls::Criteria,
    verdict::{
        CallRecord, Delivery, Finding, Grade, Rule, RuleSet,
        attempts::{CallId, Launch, PlaceInScenario},
    },
};

/// The finding for a call of that launch that got no attempt. The servers see an attempt even if
/// they refuse it, so it makes no difference what the call would have met.
pub fn no_attempt(launch: &Launch) -> Finding {
    match launch.command_failure() {
        Some(failure) => Rule::NoAttempt
            .finding("No attempt came for this call")
            .as_ambiguous(failure.reason()),
        None => Rule::NoAttempt
            .finding(
                "The GMLC made no attempt for this call, although it had made attempts for earlier \
                 calls",
            )
            .because("It must make an attempt for every call, whatever happened to earlier calls.")
            .advice("Check whether it dropped this call or has stopped sending."),
    }
}

/// The finding for a call that the live page's GMLC dropped. `reason` is that GMLC's own account.
pub fn dropped(reason: &str) -> Finding {
    Rule::NoAttempt
        .finding(format!(
            "The GMLC made no attempt for this call, because {reason}"
        ))
        .because("It must make an attempt for every call, whatever happened to earlier calls.")
}

#[derive(Clone)]
pub struct UnsentCall {
    pub id: CallId,
    pub subscriber: Arc<str>,
    pub place: Option<PlaceInScenario>,
    pub placed_at: Micros,
    pub placed_time: Option<jiff::Timestamp>,
}

impl UnsentCall {
    pub fn record(
        &self,
        findings: Vec<Finding>,
        loaded: &ScenarioLoaded,
        criteria: Criteria,
        settings: &Settings,
    ) -> CallRecord {
        CallRecord {
            service: ServiceId::Push,
            id: self.id,
            scenario: loaded.name.clone(),
            place: self.place,
            began: self.placed_at,
            placed: self.placed_at,
            msid: Some(self.subscriber.clone()).filter(|number| !number.is_empty()),
            trigger: None,
            verdict: Grade::of(&findings, settings.strict),
            finished: criteria.complete,
            delivered: false,
            delivery: Delivery::Lost,
            played_again: None,
            roles_swapped: false,
            failover_ms: None,
            delivery_ms: None,
            placed_time: self.placed_time,
            send_time: None,
            received_time: None,
            found_in_time: false,
            stored: None,
            attempts: Vec::new(),
            attempts_omitted: 0,
            findings,
            aml: None,
            failover: criteria.failover,
            watched: Micros::ZERO,
            stored_at: self.placed_at,
            met_fault: false,
            missed_a_chance: false,
            other_number: None,
            tested: RuleSet::from_iter([Rule::NoAttempt]),
            steps: Pair::default(),
        }
    }
}
