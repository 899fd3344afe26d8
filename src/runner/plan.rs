//! Whether to play a launch again, how, and when. No I/O and no clock.

use rand::RngExt;

use crate::{
    journal::Play,
    micros::Micros,
    pair::Server,
    scenario::Scenario,
    service::{Doubt, PlanningInput},
    verdict::{Grade, ScenarioVerdict},
};

/// The most times that one launch is played, the first included.
pub const MAX_PLAYS: usize = 8;
/// The same where a person has to place every call.
pub const MAX_MANUAL_PLAYS: usize = 3;
/// The most plays of one launch that the network may spoil. More would be no accident.
const MAX_BLOCKED_PLAYS: usize = 3;
/// A run ends if this many scenarios at its start have had no call.
const MAX_EMPTY_SCENARIOS: usize = 2;
/// How long the servers stay healthy after a fault, for a GMLC that shuns one that has failed. The
/// first that is long enough is kept. nginx shuns one for 10 s, and Envoy for 30.
const RESTS: [Micros; 4] = [
    Micros::ZERO,
    Micros::secs(6),
    Micros::secs(12),
    Micros::secs(31),
];

pub struct Planner {
    pub max_plays: usize,
    /// An index into [`RESTS`], and the latest with which a scenario passed.
    rest: usize,
    proven_rest: usize,
    /// A whole series began at the secondary, so another would too.
    stays_at_secondary: bool,
    /// How many plays of the current launch the network has spoiled.
    blocked_plays: usize,
}

impl Planner {
    pub fn new(max_plays: usize) -> Self {
        Self {
            max_plays,
            rest: 0,
            proven_rest: 0,
            stays_at_secondary: false,
            blocked_plays: 0,
        }
    }

    /// Whether the GMLC can be expected to think both servers up.
    pub fn is_rested(&self, planning_input: &PlanningInput) -> bool {
        !planning_input.recovering && planning_input.since_fault >= RESTS[self.rest]
    }

    /// How to set up a launch of which there have been `played` plays.
    pub fn play(&self, scenario: &Scenario, played: usize, planning_input: &PlanningInput) -> Play {
        let begins_anywhere =
            planning_input.begins_at.primary && planning_input.begins_at.secondary;
        Play {
            again: played > 0,
            first_contact: begins_anywhere && scenario.begin_at() == Some(Server::Primary),
            last_resort: played + 1 == self.max_plays
                && scenario.hides_subscriber()
                && planning_input.has_background,
            ..Play::default()
        }
    }

    /// Whether another play could settle what the latest left open.
    pub fn plays_again(&mut self, played: usize, planning_input: &PlanningInput) -> bool {
        if played == 1 {
            self.blocked_plays = 0;
        }
        match planning_input.doubt {
            None => return false,
            Some(Doubt::Network) => {
                self.blocked_plays += 1;
                if self.blocked_plays == MAX_BLOCKED_PLAYS {
                    return false;
                }
            }
            Some(Doubt::BeganElsewhere) if !planning_input.begins_at.primary => {
                self.stays_at_secondary |= played == self.max_plays;
                return !self.stays_at_secondary;
            }
            Some(Doubt::NoCall | Doubt::BelievedDown) if planning_input.avoids => {
                self.rest = (self.rest + 1).min(RESTS.len() - 1);
            }
            Some(_) => {}
        }
        played < self.max_plays
    }

    /// A longer rest that did not help is not taken again.
    pub fn end_scenario(&mut self, passed: bool) {
        self.proven_rest = if passed { self.rest } else { self.proven_rest };
        self.rest = self.proven_rest;
    }
}

/// Stops a run whose first scenarios have had no call get through. Something is wrong with COMMAND
/// or with the set-up, and the rest would only say so again.
#[derive(Default)]
pub struct EarlyStop {
    played: usize,
    empty: usize,
}

impl EarlyStop {
    /// `is_cut_off` is whether SYNs have come and no handshake has ended.
    pub fn note(&mut self, result: &ScenarioVerdict, is_cut_off: bool) {
        self.played += 1;
        if result.verdict == Grade::Inconclusive && (result.summary.calls == 0 || is_cut_off) {
            self.empty += 1;
        }
    }

    pub fn is_due(&self, planned: usize) -> bool {
        self.played == MAX_EMPTY_SCENARIOS && self.empty == self.played && self.played < planned
    }
}

/// The pauses before a launch. They are random where the GMLC has a background, so that no play
/// falls at the same point of that as the one before.
pub struct Pauses {
    pub before: Micros,
    /// The longest that its pool is kept empty.
    drain: Micros,
    /// Whether to launch as soon as the pool has tried to refill.
    between_refills: bool,
}

impl Pauses {
    /// How long the GMLC gets to notice that its idle connections have been closed, besides the
    /// round trip.
    const NOTICE: Micros = Micros::millis(100);

    pub fn draw(play: &Play, planning_input: &PlanningInput, random: &mut impl RngExt) -> Self {
        let mut up_to = |ms| {
            Micros::millis(if planning_input.has_background {
                random.random_range(0..ms)
            } else {
                0
            })
        };
        let (before, drain) = (up_to(1000), Self::NOTICE + up_to(400));
        let between_refills = !play.again || random.random_ratio(2, 3);
        Self {
            before: if play.again { before } else { Micros::ZERO },
            drain,
            between_refills,
        }
    }

    pub fn is_drained(&self, elapsed: Micros, planning_input: &PlanningInput) -> bool {
        let elapsed = elapsed - planning_input.round_trip;
        elapsed >= self.drain
            || (self.between_refills && elapsed >= Self::NOTICE && planning_input.just_turned_away)
    }
}
