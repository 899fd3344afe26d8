//! The checks on a call that `run` placed as part of a group. A failure counts only if it holds
//! however the anonymous attempts are shared out among the calls.

use super::{checks::findings, context::CallContext, unsent::no_attempt};
use crate::{
    services::push::calls::{Call, Criteria, PlacedCall, Share, Shortage},
    verdict::{Finding, Rule, Statement},
};

const MAY_BE_ANOTHER_CALL: &str = "the group had too few attempts, but a failed connection does not \
    show whose it is, so the call at fault may be another";

/// What is known about a placed call besides its attempts.
#[derive(Clone, Default)]
pub struct PlacedContext {
    pub call: CallContext,
    /// Whether the faults of its group can stop an attempt before it shows its number.
    pub hides_subscriber: bool,
    pub too_few_sessions: Option<Finding>,
    /// Why an attempt may have been made and not seen, if it may.
    pub reason_for_absence: Option<Statement>,
    /// Whether the GMLC is known to accept made-up numbers, so that the call's number cannot be why
    /// no report came.
    pub number_is_no_excuse: bool,
}

impl PlacedContext {
    /// `call` is the placed call together with its `share` of the anonymous attempts, or `None` if
    /// it has no attempt.
    pub fn findings(
        &self,
        placed: &PlacedCall,
        share: &Share,
        call: Option<&Call>,
        criteria: Criteria,
    ) -> Vec<Finding> {
        let Some(call) = call else {
            return vec![self.finding_without_attempts(placed, share, criteria)];
        };
        let found = findings(call, criteria, &self.call).into_iter();
        let mut found = Vec::from_iter(found.filter_map(|finding| match finding.rule {
            Rule::LateFirstAttempt => self.weigh_late_start(finding, share, call),
            Rule::NoFailover if share.shortage.is_some() => weigh_shortage(finding, placed, share),
            _ if finding.rests_on_pairing => self.weigh_guess(finding, placed, share, criteria),
            _ => Some(finding),
        }));
        if call.uncertainty.evidence_gap.is_none()
            && let Some(finding) = &self.too_few_sessions
        {
            found.retain(|finding| finding.rule != Rule::LateFirstAttempt);
            found.push(finding.clone());
        }
        if placed.attempts.is_empty() {
            if share.shortage == Some(Shortage::UnlessAlternate) {
                found.push(Rule::Ambiguous.finding(right_if_alternate()));
            } else if self.call.has_probes
                && !self.number_is_no_excuse
                && !placed.launch.is_manual()
            {
                found.retain(|finding| finding.rule.is_about_content());
                found.push(Rule::Ambiguous.finding(may_all_be_probes()));
            }
        }
        found
    }

    fn weigh_late_start(&self, finding: Finding, share: &Share, call: &Call) -> Option<Finding> {
        if share.may_have_begun_in_time {
            None
        } else if self.hides_subscriber && call.attempts.len() == 1 && call.key.is_some() {
            Some(Finding {
                text: late_report(),
                ..finding
            })
        } else {
            Some(finding)
        }
    }

    /// Weighs a finding that holds only if an anonymous attempt was this call's.
    fn weigh_guess(
        &self,
        finding: Finding,
        placed: &PlacedCall,
        share: &Share,
        criteria: Criteria,
    ) -> Option<Finding> {
        let is_too_long = share.attempts.iter().any(|it| criteria.is_too_long(it));
        let mut reports = placed.attempts.iter();
        let needs_no_retry = reports.any(|it| !it.has_failed(criteria.tolerance));
        match finding.rule {
            // The report may have been the call's first attempt, and the connection a probe.
            _ if needs_no_retry && self.call.has_probes => None,
            Rule::SessionTooLong if is_too_long => weigh_shortage(finding, placed, share),
            Rule::LateFailover | Rule::WrongServer if share.shortage.is_some() => {
                weigh_shortage(finding, placed, share)
            }
            // The matching does not add up the lengths of two attempts, or see a report that comes
            // after its group has ended.
            Rule::SessionTooLong | Rule::LateFailover | Rule::WrongServer if !needs_no_retry => {
                Some(finding.as_ambiguous(may_be_shared_wrongly()))
            }
            _ => None,
        }
    }

    fn finding_without_attempts(
        &self,
        placed: &PlacedCall,
        share: &Share,
        criteria: Criteria,
    ) -> Finding {
        let finding = no_attempt(&placed.launch);
        if finding.rule == Rule::Ambiguous {
            finding
        } else if !criteria.complete {
            Rule::Ambiguous.finding(not_begun())
        } else if let Some(reason) = &self.reason_for_absence {
            finding.as_ambiguous(reason.clone())
        } else if !self.number_is_no_excuse {
            finding.as_ambiguous(may_reject_numbers())
        } else {
            weigh_shortage(finding.clone(), placed, share).unwrap_or(finding)
        }
    }
}

/// Weighs a finding that the call lacks a timely attempt at the right server.
fn weigh_shortage(mut finding: Finding, placed: &PlacedCall, share: &Share) -> Option<Finding> {
    match (share.shortage?, placed.launch.command_failure()) {
        (Shortage::UnlessAlternate, _) => return None,
        (Shortage::Possible, Some(failure)) => finding = finding.as_ambiguous(failure.reason()),
        (Shortage::Possible, None) => finding = finding.as_ambiguous(may_be_shared_wrongly()),
        (Shortage::OneOfSeveral, _) => finding.qualify(MAY_BE_ANOTHER_CALL),
        (Shortage::Certain, _) => {}
    }
    Some(finding)
}

fn late_report() -> Statement {
    Statement::new(
        "The call's first location report arrived more than 3 s after the call was placed",
    )
    .because(
        "Either the first attempt was late, or this was a late retry after a failed connection \
         that could not be told from a health check.",
    )
    .advice("Each attempt should start within 3 s, so look for the delay in the GMLC's log.")
}

fn not_begun() -> Statement {
    Statement::new("The GMLC had made no attempt for this call when the simulator stopped waiting")
        .advice("Let the run finish.")
}

fn may_reject_numbers() -> Statement {
    Statement::new(
        "this call was given a test number that begins 01, and no call from such a number has \
         arrived yet",
    )
    .advice(
        "Check that the GMLC accepts those numbers, or make your command call from a number of its \
         own.",
    )
}

fn may_all_be_probes() -> Statement {
    Statement::new(
        "No location report has arrived for this call or any like it",
    )
    .because(
        "The connections that failed may have been the GMLC's health checks, so they do not show \
         that the call was placed.",
    )
    .advice("Add a call that a server accepts to the scenario.")
}

fn right_if_alternate() -> Statement {
    Statement::new("The call's location report never arrived")
        .because(
            "That is right if both attempts went to one server and failed before they showed the \
             caller's number, as the alternate failover process allows. Under the recommended \
             process an attempt is missing.",
        )
        .advice("Use --failover to say which process the GMLC follows.")
}

fn may_be_shared_wrongly() -> Statement {
    Statement::new(
        "a failed connection does not show whose it is, and this call's may have been counted for \
         another",
    )
    .advice("Run the same steps in a scenario of one call.")
}
