//! A call that `run` or the live page placed, and that got no attempt.

use std::sync::Arc;

use crate::{
    calls::{CallId, PlaceInScenario},
    journal::{Armed, ServiceId, Settings},
    micros::Micros,
    pair::Server,
    push::calls::Criteria,
    service::Facts,
    verdict::{CallRecord, Delivery, Finding, Grade, Rule, RuleSet},
};

/// What the user's command has to do. It completes the sentence "Your command must ...".
pub const PLACE_A_CALL: &str = "make the GMLC POST a location report for a new call (EME_ORG) to \
    $ECLIPS_PRIMARY_URL. Check that the GMLC has that URL.";

/// A server that would have let in the first attempt of a call placed at that time, whatever it
/// then answered.
pub fn server_that_would_take(facts: &Facts, placed_at: Micros) -> Option<Server> {
    let scenario = facts.scenario.as_ref()?;
    Server::BOTH.into_iter().find(|server| {
        let script = facts
            .clock
            .script(scenario, facts.clock.group(), *server, placed_at);
        !script.may_hide_subscriber(0)
    })
}

pub fn no_attempt(would_take: Server) -> Finding {
    Rule::NoAttempt.finding(format!(
        "The GMLC made no attempt for this call, although it delivered earlier calls and the \
         {would_take} would have accepted the connection. It must make an attempt for every call, \
         whatever happened to earlier calls. Check whether it dropped this call or has stopped \
         sending."
    ))
}

/// The finding for a call that the live page's GMLC dropped. `reason` is that GMLC's own account.
pub fn dropped(reason: &str) -> Finding {
    Rule::NoAttempt.finding(format!(
        "The GMLC made no attempt for this call, because {reason}. It must make an attempt for \
         every call, whatever happened to earlier calls."
    ))
}

#[derive(Clone)]
pub struct UnsentCall {
    pub id: CallId,
    pub subscriber: Arc<str>,
    pub place: Option<PlaceInScenario>,
    pub placed_at: Micros,
}

impl UnsentCall {
    pub fn record(
        &self,
        findings: Vec<Finding>,
        armed: &Armed,
        criteria: Criteria,
        settings: &Settings,
    ) -> CallRecord {
        CallRecord {
            service: ServiceId::Push,
            id: self.id,
            scenario: armed.name.clone(),
            place: self.place,
            began: self.placed_at,
            msid: Some(self.subscriber.clone()).filter(|number| !number.is_empty()),
            trigger: None,
            verdict: Grade::of(&findings, settings.strict),
            finished: criteria.complete,
            delivered: false,
            delivery: Delivery::Lost,
            played_again: None,
            roles_swapped: false,
            failover_ms: None,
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
        }
    }
}
