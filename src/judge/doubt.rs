//! Where the evidence does not decide, a failure becomes `ambiguous`, and says what would decide.

use super::{
    Finding, Level, Rule,
    call::{Call, Standing},
    failover::Terms,
};

/// What else is known of the sender of a call.
#[derive(Clone, Copy, Default)]
pub struct Background {
    pub probes: bool,
    /// It probed at about the time of the call.
    pub probed_near: bool,
    /// It has made a timely retry at the right server in this scenario.
    pub failed_over: bool,
    /// It made an anonymous attempt at about the time of the call.
    pub anonymous_near: bool,
    /// The launch that the call belongs to placed others too.
    pub shared_launch: bool,
}

/// Rules that no lateness of the simulator's could raise.
const TIMELESS: [Rule; 7] = [
    Rule::InvalidReport,
    Rule::OffProfile,
    Rule::ChangedReport,
    Rule::TlsRejected,
    Rule::AcceptedBadCertificate,
    Rule::WrongServer,
    Rule::TooManyAttempts,
];

pub fn weigh(call: &Call, terms: Terms, background: Background, findings: &mut Vec<Finding>) {
    for finding in findings.iter_mut().filter(|finding| finding.level == Level::Fail) {
        if let Some(reason) = reason_to_doubt(finding, call, background) {
            let seen = finding.message.split(". ").next().unwrap_or_default();
            *finding = Rule::Ambiguous
                .finding(format!("{seen}. That would be {}, but {reason}.", finding.rule.id()));
        }
    }
    if let Some(cause) = &call.clouds.spoiled {
        findings.retain(|finding| TIMELESS.contains(&finding.rule));
        findings.push(Rule::Ambiguous.finding(format!("During this call {cause}.")));
    }
    if findings.iter().any(|finding| finding.level != Level::Warn) || call.is_notice() {
        return;
    }
    if call.clouds.perhaps_third {
        findings.push(Rule::Ambiguous.finding(
            "Two attempts showed no subscriber, then a report came to the secondary: a third attempt, or another call. Use `run`, which knows.",
        ));
    } else if background.probed_near && probe_may_have_met_the_fault(call) {
        findings.push(Rule::Ambiguous.finding(
            "A connection without a report met the fault, and this sender was making health checks. If that was one, the report that followed was a first attempt and no retry was tested. Turn them off for this scenario.",
        ));
    } else if !terms.complete && !call.is_finished(terms.now, terms.tolerance) {
        let remedy = match call.launched {
            Some(_) => {
                "Let the run finish, and give COMMAND a --timeout that allows the call its 6 s."
            }
            None => {
                "Give each call 6 s before taking the verdict, stopping or changing the scenario."
            }
        };
        findings.push(
            Rule::Ambiguous
                .finding(format!("The call was not over when the watching stopped. {remedy}")),
        );
    }
}

/// Whether an anonymous attempt used up the step that the call's only report would have met.
fn probe_may_have_met_the_fault(call: &Call) -> bool {
    matches!(call.attempts.as_slice(), [first, second] if first.is_anonymous() && first.server == second.server && second.fault.is_none())
}

fn reason_to_doubt(finding: &Finding, call: &Call, background: Background) -> Option<&'static str> {
    let (paired, missing) = (finding.rests_on_pairing, finding.rule == Rule::NoFailover);
    let about_attempts = paired || missing;
    if call.standing == Standing::PerhapsStraggler
        && !matches!(
            finding.rule,
            Rule::InvalidReport | Rule::TlsRejected | Rule::AcceptedBadCertificate
        )
    {
        Some(
            "one attempt may be left from a call that the change of scenario cut short: let calls finish first",
        )
    } else if paired && background.probes {
        Some(
            "this sender also opens connections that carry no report (health checks, or a pool's), and those look the same when they meet a fault: turn them off, use --probes, or play this scenario by itself",
        )
    } else if call.launched.is_some() {
        let mixed = background.shared_launch && (paired || (missing && background.anonymous_near));
        mixed.then_some("COMMAND placed several calls, and a connection without a report could be any of them: place one, or use `serve`")
    } else if about_attempts && call.clouds.other_node {
        Some(
            "an attempt from another address may belong to this call: send from one address, or use `run`",
        )
    } else if paired && missing && background.failed_over {
        Some(
            "this sender has failed over in this scenario, and a connection without a report may not be a call: use `run`, which knows",
        )
    } else {
        (about_attempts && background.failed_over && background.anonymous_near && call.clouds.crowded)
            .then_some("calls overlapped, and a connection without a report could be any of them: leave 7 s of quiet between calls, or use `run`")
    }
}
