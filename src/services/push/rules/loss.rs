//! Findings that packet loss would explain.
//!
//! No server sees a lost SYN. The next comes 1 s later, so the attempt seems to start 1 s late, or
//! is never seen if the GMLC's connect timeout is shorter. A timer that is wrong by 1 s looks the
//! same, but it is wrong every time. So such a finding stands only if it happens again.
//!
//! A miss of up to one retransmission must happen twice. Once packets are known to have been lost,
//! a miss of up to 3 s must happen three times. In a group of calls, a second call must have the
//! finding, or three calls and a quarter of the group if the network is known to lose packets. If
//! the round trip is under 1 ms and no loss has been seen, `serve` makes no such allowance, and
//! `run` makes none for `no-failover` or for warnings.

use std::collections::BTreeMap;

use crate::{
    micros::Micros,
    services::{
        common::Doubt,
        push::calls::{ATTEMPT_LIMIT, Call, SYN_TIMEOUT},
    },
    verdict::{CallRecord, Finding, Level, Rule, RuleSet, network::Network},
};

/// What Linux adds to its estimate of the round trip, to time any retransmission after the SYN's.
const MIN_RETRANSMISSION_TIMEOUT: Micros = Micros::millis(200);

/// The sentence added to a finding that packet loss would explain, if it stands without a repeat.
pub const MAY_BE_LOSS: &str = "If this happened only once, the cause may be a lost packet.";

/// Whether the network loses packets.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub enum Loss {
    /// The sender is close by, as in another container.
    #[default]
    Unlikely,
    Possible,
    Seen,
}

/// What earlier connections have shown of packet loss.
#[derive(Clone, Copy, Default)]
pub struct LossHistory {
    pub loss: Loss,
    /// The sender waits long enough for a connection to send its SYN again.
    pub repeats_syns: bool,
}

impl LossHistory {
    pub fn of(network: &Network) -> Self {
        let loss = if network.connections_with_loss > 0 {
            Loss::Seen
        } else if network.is_nearby() {
            Loss::Unlikely
        } else {
            Loss::Possible
        };
        Self {
            loss,
            repeats_syns: network.repeats_syns,
        }
    }

    /// How many times a finding must be made before it stands. On a network that is known to lose
    /// packets, twice is too likely to be chance somewhere in a suite.
    pub fn times_needed(self) -> usize {
        if self.loss == Loss::Seen { 3 } else { 2 }
    }

    /// Whether packet loss would explain a finding on that call.
    ///
    /// Under `run`, a doubt only leads to a repeat. If the call cannot be repeated, a doubt makes
    /// the verdict inconclusive, so stronger signs of loss are needed.
    pub fn explains(self, finding: &Finding, call: &Call, affects_verdict: bool) -> bool {
        let can_repeat = call.can_be_repeated();
        match finding.rule {
            Rule::NoFailover if can_repeat => !self.repeats_syns && self.loss >= Loss::Possible,
            Rule::NoFailover => !self.repeats_syns && self.loss == Loss::Seen,
            // A slow command gets this warning in every scenario, so every call would be repeated.
            Rule::LateFirstAttempt if !affects_verdict => false,
            _ => {
                let is_worth_doubting =
                    self.loss >= Loss::Possible || (can_repeat && affects_verdict);
                let delay = self.longest_delay(call.first().round_trip);
                is_worth_doubting && finding.margin.is_some_and(|margin| margin <= delay)
            }
        }
    }

    /// The longest delay that packet loss would explain: normally one retransmission. Where packets
    /// are known to be lost, several may be lost in a row and use up all of an attempt's time.
    fn longest_delay(self, round_trip: Micros) -> Micros {
        if self.loss == Loss::Seen {
            ATTEMPT_LIMIT
        } else {
            SYN_TIMEOUT.max(MIN_RETRANSMISSION_TIMEOUT + round_trip * 3)
        }
    }
}

/// Under `serve`, for each rule, how many calls in a row have broken it in a way that packet loss
/// would explain. A call that did not test the rule does not end the streak.
#[derive(Default)]
pub struct LossStreaks(BTreeMap<Rule, usize>);

impl LossStreaks {
    pub fn add(&mut self, call: &CallRecord) {
        let broken: RuleSet = call
            .findings
            .iter()
            .filter_map(|finding| finding.may_be_loss)
            .collect();
        self.0
            .retain(|rule, _| broken.contains(*rule) || !call.tested.contains(*rule));
        for rule in broken.iter() {
            *self.0.entry(rule).or_default() += 1;
        }
    }

    /// The rules that have been broken so often in a row that packet loss will not explain the next
    /// time.
    pub fn repeated(&self, history: LossHistory) -> RuleSet {
        let repeated = self
            .0
            .iter()
            .filter(|(_, times)| **times + 1 >= history.times_needed());
        repeated.map(|(rule, _)| *rule).collect()
    }
}

/// For each rule, how many of a group's calls have broken it in a way that packet loss would
/// explain. In a scenario of many calls, the other calls serve as the repeats.
#[derive(Clone, Default)]
pub struct LossInGroup {
    calls: usize,
    broken: BTreeMap<Rule, usize>,
}

impl LossInGroup {
    /// Packet loss is taken to affect fewer than one call in this many.
    const ONE_IN: usize = 4;
    /// How many calls it takes to show that a timing fault is not the GMLC's habit.
    const CALLS_TO_EXCUSE: usize = 10;

    pub fn add(&mut self, findings: &[Finding]) {
        self.calls += 1;
        let broken: RuleSet = findings.iter().filter_map(|it| it.may_be_loss).collect();
        for rule in broken.iter() {
            *self.broken.entry(rule).or_default() += 1;
        }
    }

    /// Lets each finding stand, makes it a warning or leaves it undecided, by how often it was made.
    pub fn weigh(&self, findings: &mut Vec<Finding>, history: LossHistory, strict: bool) {
        findings.retain_mut(|finding| {
            let Some(rule) = finding.may_be_loss else {
                return true;
            };
            let times = self.broken.get(&rule).copied().unwrap_or(1);
            let is_rare = times * Self::ONE_IN < self.calls;
            let is_excused =
                is_rare && self.calls >= Self::CALLS_TO_EXCUSE && rule != Rule::NoFailover;
            if rule == Rule::Ambiguous {
                // The call missed its fault, which the rest of the group has tested.
                return !is_excused;
            }
            if times >= history.times_needed() && !(is_rare && history.loss == Loss::Seen) {
                return true;
            }
            if strict || (finding.level == Level::Fail && !is_excused) {
                *finding = finding.as_ambiguous(Doubt::LostPacket.reason());
            } else {
                finding.level = Level::Warn;
                finding.text.add_explanation(
                    "Only a few calls in this group did this, so the cause may be lost packets.",
                );
            }
            true
        });
    }
}
