//! Turns a failure into an `ambiguous` finding if the evidence does not prove it, and tells the
//! user how to settle the doubt.

use super::context::{CallContext, LaunchSharing, Probing};
use crate::{
    journal::Party,
    services::push::calls::{Call, CallKind, Criteria},
    verdict::{Finding, Level, Rule, Statement},
};

/// Rules that cannot be made to look broken by the simulator running late.
const RULES_INDEPENDENT_OF_TIMING: [Rule; 10] = [
    Rule::RejectedRenewal,
    Rule::CleartextReport,
    Rule::WrongSubscriber,
    Rule::InvalidReport,
    Rule::OffProfile,
    Rule::ChangedReport,
    Rule::TlsRejected,
    Rule::AcceptedBadCertificate,
    Rule::WrongServer,
    Rule::TooManyAttempts,
];

pub fn weigh(call: &Call, criteria: Criteria, context: &CallContext, findings: &mut Vec<Finding>) {
    allow_for_failed_command(call, criteria, context, findings);
    for finding in findings
        .iter_mut()
        .filter(|finding| finding.level == Level::Fail)
    {
        if let Some(reason) = reason_to_doubt(finding, call, context) {
            *finding = finding.as_ambiguous(reason);
        }
    }
    if let Some(cause) = &call.uncertainty.evidence_gap {
        findings.retain(|finding| RULES_INDEPENDENT_OF_TIMING.contains(&finding.rule));
        let seen = Statement::clone(cause)
            .introduced_by("The timing of this call could not be judged, because ");
        findings.push(Rule::Ambiguous.finding(seen));
    }
    context.network.weigh(call, criteria, findings);
    if findings.iter().any(|finding| finding.level != Level::Warn) || call.is_notice() {
        return;
    }
    let mut endings = call.attempts.iter().filter_map(|attempt| attempt.ending());
    if let Some(reason) = &context.inexact_reason
        && endings.any(|ending| ending.scripted.is_some())
    {
        findings.push(
            Rule::Ambiguous
                .finding("The call got a substitute instead of the real connection fault")
                .because(format!("--exact allows no substitute, but {reason}.")),
        );
    } else if call.uncertainty.may_have_third_attempt {
        findings.push(
            Rule::Ambiguous
                .finding(
                    "A location report reached the secondary after two attempts that showed no \
                     caller's number",
                )
                .because(
                    "It may be a third attempt, which is not allowed, or it may be another call.",
                )
                .advice("Use `run`, which knows how many calls were placed."),
        );
    } else if context.probing == Probing::NearCall && probe_may_have_met_the_fault(call) {
        findings.push(
            Rule::Ambiguous
                .finding(
                    "The connection that hit the fault carried no location report, so it may have \
                     been one of this GMLC's health checks",
                )
                .because(
                    "If it was, the report that followed was a first attempt, and failover was not \
                     tested.",
                )
                .advice("Use `run`, which tells calls and health checks apart."),
        );
    } else if !criteria.complete && !call.is_finished(criteria.now, criteria.tolerance) {
        let remedy = match call.launch {
            Some(_) if context.command_timed_out => {
                "Raise --timeout, so that your command is not stopped before the call has had its \
                 6 s."
            }
            Some(_) => "Let the run finish.",
            None => {
                "Wait 6 s after each call before you fetch the verdict, stop the simulator or \
                 change the scenario."
            }
        };
        findings.push(
            Rule::Ambiguous
                .finding("The call was still in progress when the simulator stopped waiting for it")
                .advice(remedy),
        );
    }
}

/// Replaces the findings that the end of the user's command would explain.
fn allow_for_failed_command(
    call: &Call,
    criteria: Criteria,
    context: &CallContext,
    findings: &mut Vec<Finding>,
) {
    let Some(failure) = call.launch.as_ref().and_then(|it| it.command_failure()) else {
        return;
    };
    let tolerance = criteria.tolerance;
    let has_no_report = call.attempts.iter().all(|it| it.report.is_none());
    let may_be_probes = has_no_report && context.has_probes;
    // A command that is the GMLC itself makes its attempts before it ends, so later connections do
    // not show that the call was placed. In a group no connection shows that, because probes meet
    // the fault too.
    let came_later = call.attempts.iter().any(|it| it.start > failure.at);
    if (has_no_report && came_later) || (may_be_probes && call.is_placed()) {
        let finding = Rule::NoAttempt.finding("No location report came for this call");
        findings.retain(|it| it.rule.is_about_content());
        return findings.push(finding.as_ambiguous(failure.reason()));
    }
    let lacks_retry = call.attempts.len() == 1 && failure.prevented_retry(call.first(), tolerance);
    let was_stopped = failure.timed_out
        && call.attempts.last().is_some_and(|last| {
            failure.interrupted(last, tolerance) && last.waiting_until(criteria.now) >= failure.at
        });
    let is_explained = |finding: &mut Finding| match finding.rule {
        Rule::NoFailover => lacks_retry || may_be_probes,
        Rule::AbandonedAttempt | Rule::EarlyFailover => lacks_retry || was_stopped,
        _ => finding.rests_on_pairing && may_be_probes,
    };
    let explained = Vec::from_iter(findings.extract_if(.., is_explained));
    findings.extend(
        explained
            .first()
            .map(|it| it.as_ambiguous(failure.reason())),
    );
}

/// Whether an anonymous attempt used up the step that the call's only report would have met.
fn probe_may_have_met_the_fault(call: &Call) -> bool {
    let [first, second] = call.attempts.as_slice() else {
        return false;
    };
    first.is_anonymous() && first.server == second.server && second.fault.is_none()
}

fn reason_to_doubt(finding: &Finding, call: &Call, context: &CallContext) -> Option<Statement> {
    let mut endings = call.attempts.iter().filter_map(|attempt| attempt.ending());
    let is_unrelated_to_certificate = match finding.rule {
        Rule::TlsRejected => endings.any(|ending| ending.rejected && ending.by == Party::Server),
        rule => [Rule::InvalidReport, Rule::AcceptedBadCertificate].contains(&rule),
    };
    if context.certificate_in_doubt && !is_unrelated_to_certificate {
        return Some(
            Statement::new("the simulator's own certificate may be the cause")
                .advice("See the note about that certificate."),
        );
    }
    let rests_on_pairing = finding.rests_on_pairing;
    let is_retry_missing = finding.rule == Rule::NoFailover;
    let sender_probes = context.probing != Probing::NotSeen;
    let about_attempts = rests_on_pairing || is_retry_missing;
    if finding.rule.is_about_content() {
        None
    } else if call.kind == CallKind::PerhapsLeftOver {
        Some(
            Statement::new(
                "one of the attempts may belong to an earlier call, which was cut short when the \
                 scenario changed",
            )
            .advice("Let calls finish before you change the scenario."),
        )
    } else if context.launch_sharing == LaunchSharing::SharedNumber {
        Some(
            Statement::new(
                "several calls were placed at once from the same number, so their attempts cannot \
                 be told apart",
            )
            .advice("Make your command call from the number in ECLIPS_MSID."),
        )
    } else if rests_on_pairing && sender_probes && context.probes_flag_would_help {
        Some(
            Statement::new(
                "this GMLC also opens connections that carry no location report (health checks or \
                 pool connections)",
            )
            .because("When one of those hits a fault, it looks the same as an attempt.")
            .advice(
                "Use `run`, which tells them apart, or add --probes to say that the GMLC makes \
                 them.",
            ),
        )
    } else if rests_on_pairing && sender_probes {
        Some(
            Statement::new(
                "this GMLC also opens connections that carry no location report (health checks or \
                 pool connections)",
            )
            .because("When one of those hits a fault, it looks the same as an attempt.")
            .advice("Use `run`, which tells them apart."),
        )
    } else if call.launch.is_some() {
        let may_be_mixed_up = context.launch_sharing == LaunchSharing::SeveralCalls
            && (rests_on_pairing || (is_retry_missing && context.anonymous_attempt_nearby));
        may_be_mixed_up.then(|| {
            Statement::new(
                "your command placed several calls, and a connection that carried no location \
                 report could belong to any of them",
            )
            .advice("Make your command place one call, or use `serve`.")
        })
    } else if about_attempts && call.uncertainty.other_address {
        Some(
            Statement::new("an attempt that came from another IP address may belong to this call")
                .advice("Send every attempt from one address, or use `run`."),
        )
    } else if rests_on_pairing && is_retry_missing && context.sender_has_failed_over {
        Some(
            Statement::new(
                "this GMLC has failed over correctly on another call in this scenario, and a \
                 connection that carried no location report may not be a call at all",
            )
            .advice("Use `run`, which knows when a call was placed."),
        )
    } else if about_attempts
        && context.sender_has_failed_over
        && context.anonymous_attempt_nearby
        && call.uncertainty.overlapped
    {
        Some(
            Statement::new(
                "several calls overlapped, and a connection that carried no location report could \
                 belong to any of them",
            )
            .advice("Leave 7 s with no attempts between calls, or use `run`."),
        )
    } else {
        None
    }
}
