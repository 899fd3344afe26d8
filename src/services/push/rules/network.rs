//! Puts in doubt the findings on a call that the network, and not the GMLC, may have caused.
//!
//! An answer counts as arriving one round trip after it was written, or at its acknowledgement if
//! that is overdue. If a 200 is never acknowledged, the GMLC may retry or stop. A pass is in doubt
//! if the refusal, reset or error never reached the GMLC.

use super::loss::{LossHistory, LossStreaks, MAY_BE_LOSS};
use crate::{
    journal::{Failover, ServiceId},
    services::push::calls::{Call, Calls, Criteria, SESSION_LIMIT},
    verdict::{
        Finding, Level, Rule, RuleSet, Statement,
        attempts::Attempt,
        network::{Network, Obstacle, SetUpNote},
    },
};

/// What was known of the network when a call was judged.
#[derive(Clone, Default)]
pub struct NetworkContext {
    /// What got in the sender's way during the call.
    obstacle: Option<Obstacle>,
    /// Whether a handshake has ever been completed at the server that `obstacle` is about.
    has_got_through: bool,
    /// What to say if nothing has ever come to the server that the call did not begin at.
    unreached_note: Option<SetUpNote>,
    /// Why the server that the call did not begin at cannot be reached, if it listens on loopback.
    unreachable: Option<Obstacle>,
    history: LossHistory,
    /// Under `serve`, the rules that the calls before this one have also broken.
    repeated: RuleSet,
    strict: bool,
}

impl NetworkContext {
    pub fn of(call: &Call, calls: &Calls, network: &Network, streaks: &LossStreaks) -> Self {
        if !call.is_remote() {
            return Self::default();
        }
        let reach = network.reach(ServiceId::Push);
        let first = call.first();
        let during = match &call.launch {
            Some(launch) if call.is_placed() => launch.began..=first.start + SESSION_LIMIT,
            Some(launch) => launch.began..=calls.now,
            None => first.start - SESSION_LIMIT..=first.start + SESSION_LIMIT,
        };
        // A connection that sends nothing may be a retry whose data is blocked. A pool's
        // connections send nothing either, so one counts only if it came when a retry was due.
        let silent_retry = || match call.attempts.as_slice() {
            [only] if only.has_failed(calls.settings().tolerance) => {
                let failed = only.waiting_until(calls.now) - calls.settings().tolerance;
                let earliest = failed.max(only.start + only.round_trip / 2);
                reach.silence(earliest..=only.clock + calls.criteria(true).attempt_limit())
            }
            _ => None,
        };
        // Every connection during a launch is taken to be the GMLC's, whichever address a NAT gives
        // it.
        let is_sender = |peer| call.launch.is_some() || calls.senders.sender(peer) == call.sender;
        let obstacle = reach.obstacle(during, is_sender).or_else(silent_retry);
        let history = LossHistory::of(network);
        Self {
            obstacle,
            has_got_through: obstacle
                .is_some_and(|obstacle| reach.has_had_handshake(obstacle.server())),
            unreached_note: reach.unreached_note(first.server.other()),
            unreachable: reach.on_loopback(first.server.other()),
            history,
            repeated: streaks.repeated(history),
            strict: calls.settings().strict,
        }
    }

    pub fn weigh(&self, call: &Call, criteria: Criteria, findings: &mut Vec<Finding>) {
        if !call.is_remote() {
            return;
        }
        let was_clean = findings.iter().all(|finding| finding.level == Level::Warn);
        let mut is_explained = false;
        for finding in findings.iter_mut() {
            is_explained |= self.weigh_finding(finding, call, criteria);
        }
        if is_explained
            || findings.iter().any(|finding| finding.level == Level::Fail)
            || !call.is_call()
        {
            return;
        }
        // A call that looks right may have made an unseen first attempt, at a server that it can
        // never get through to.
        let may_lack_an_attempt = call.can_be_repeated() && !self.has_got_through;
        if let Some(attempt) = unreceived_failure(call, criteria) {
            findings.push(Finding {
                // Among many calls, the others can make up for this one.
                may_be_loss: call.is_placed().then_some(Rule::Ambiguous),
                ..unreceived_failure_finding(attempt)
            });
        } else if let Some(obstacle) = self.obstacle
            && (!was_clean || may_lack_an_attempt)
        {
            let note = SetUpNote::Obstacle(obstacle);
            let mut finding = Rule::Ambiguous.finding(note.statement());
            finding.quoted_note = Some(note);
            findings.push(finding);
        }
    }

    /// Returns whether an obstacle explains the finding.
    fn weigh_finding(&self, finding: &mut Finding, call: &Call, criteria: Criteria) -> bool {
        let needs_other_server =
            criteria.failover != Failover::Alternate && finding.is_about_failing_over();
        // An attempt that is unseen or held up cannot make others seem too many or misdirected.
        let rests_on_arrival = finding.rule == Rule::NoFailover || finding.margin.is_some();
        let obstacle = match (self.unreachable, self.obstacle) {
            (Some(obstacle), _) if needs_other_server => Some(obstacle),
            (_, Some(obstacle)) if rests_on_arrival && finding.level == Level::Fail => {
                Some(obstacle)
            }
            _ => None,
        };
        if let Some(obstacle) = obstacle {
            *finding = finding.as_ambiguous(obstacle.reason());
            return true;
        }
        let affects_verdict = finding.level == Level::Fail || self.strict;
        if self.history.explains(finding, call, affects_verdict) {
            let rule = finding.rule;
            if !call.can_be_repeated() && !self.repeated.contains(rule) {
                defer_to_later_calls(finding, affects_verdict);
            }
            finding.may_be_loss = Some(rule);
        }
        if let Some(note) = &self.unreached_note
            && needs_other_server
        {
            finding.add_note(note.clone());
        }
        false
    }

    /// Whether the network may be why the call is inconclusive, so that a repeat could decide it.
    pub fn may_have_interfered(&self, call: &Call, criteria: Criteria) -> bool {
        let broke_off = |attempt: &Attempt| {
            attempt.fault.is_none()
                && attempt.report.is_none()
                && attempt.ending().is_none_or(|ending| !ending.rejected)
        };
        call.is_remote()
            && (self.obstacle.is_some()
                || unreceived_failure(call, criteria).is_some()
                || call.attempts.iter().any(broke_off))
    }
}

/// Leaves undecided a finding that packet loss would explain, on a call that cannot be repeated.
fn defer_to_later_calls(finding: &mut Finding, affects_verdict: bool) {
    if affects_verdict {
        *finding = finding.as_ambiguous(
            Statement::new("a packet may have been lost between the two hosts")
                .advice("Place the call again, or use `run`."),
        );
    } else {
        finding.text.add_explanation(MAY_BE_LOSS);
    }
}

/// The first attempt whose refusal or error seems never to have reached the GMLC.
fn unreceived_failure(call: &Call, criteria: Criteria) -> Option<&Attempt> {
    call.attempts
        .iter()
        .enumerate()
        .find_map(|(index, attempt)| {
            let retry = call.attempts.get(index + 1);
            attempt
                .failure_was_not_received(retry, criteria.tolerance)
                .then_some(attempt)
        })
}

fn unreceived_failure_finding(attempt: &Attempt) -> Finding {
    let server = attempt.server;
    let sender = attempt.peer.ip();
    let seen = match attempt.ending().and_then(|ending| ending.cause.as_ref()) {
        Some(cause) if attempt.report.is_none() => {
            Statement::from(cause).introduced_by(&format!("At the {server}, "))
        }
        _ if attempt.report.is_none() => Statement::new(format!(
            "The {server} refused the connection, but the refusal does not seem to have reached \
             the GMLC, which sent its SYN again and retried only later"
        )),
        _ => Statement::new(format!(
            "The {server}'s answer or TCP reset does not seem to have reached the GMLC, which \
             retried only later"
        )),
    };
    Rule::Ambiguous
        .finding(seen)
        .because("The call therefore tested only the GMLC's timeout.")
        .advice(format!(
            "Check this host's route from the {server}'s address to {sender}, and check that the \
             firewalls along it let replies and TCP resets through."
        ))
}
