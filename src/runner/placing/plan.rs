//! Decides whether, how and when to play a launch again. It does no I/O and reads no clock.

use rand::RngExt;

use crate::{
    journal::LaunchOptions,
    micros::Micros,
    pair::Server,
    scenario::Scenario,
    services::common::{Doubt, PlanningInput},
    verdict::{Grade, ScenarioVerdict},
};

/// The most times that one launch is played, the first included.
pub const MAX_PLAYS: usize = 8;
/// The most times that one launch is played when a person has to place every call.
pub const MAX_MANUAL_PLAYS: usize = 3;
/// The most plays of one launch that the network may spoil. More than this is not bad luck, so
/// playing again would not help.
const MAX_BLOCKED_PLAYS: usize = 3;
/// A run ends if this many scenarios at its start have had no call.
const MAX_EMPTY_SCENARIOS: usize = 2;
/// How long the servers stay healthy after a fault, for a GMLC that avoids a server that has
/// failed. The planner moves down this list, and keeps the first time that is long enough. nginx
/// avoids a failed server for 10 s, and Envoy for 30 s.
const RECOVERY_TIMES: [Micros; 4] = [
    Micros::ZERO,
    Micros::secs(6),
    Micros::secs(12),
    Micros::secs(31),
];

pub struct Planner {
    pub max_plays: usize,
    /// The index in [`RECOVERY_TIMES`] of the time in use.
    recovery_index: usize,
    /// The `recovery_index` with which a scenario last passed.
    proven_recovery_index: usize,
    /// Whether every play of some launch began at the secondary, so that more plays would too.
    stays_at_secondary: bool,
    /// How many plays of the current launch the network has spoiled.
    blocked_plays: usize,
}

impl Planner {
    pub fn new(max_plays: usize) -> Self {
        Self {
            max_plays,
            recovery_index: 0,
            proven_recovery_index: 0,
            stays_at_secondary: false,
            blocked_plays: 0,
        }
    }

    /// Whether the GMLC can be expected to see both servers as up.
    pub fn has_recovered(&self, planning_input: &PlanningInput) -> bool {
        !planning_input.recovering
            && planning_input.since_fault >= RECOVERY_TIMES[self.recovery_index]
    }

    /// Sets up the next play of a launch that has been played `played` times.
    pub fn play(
        &self,
        scenario: &Scenario,
        played: usize,
        planning_input: &PlanningInput,
    ) -> LaunchOptions {
        let begins_anywhere =
            planning_input.begins_at.primary && planning_input.begins_at.secondary;
        LaunchOptions {
            again: played > 0,
            first_contact: begins_anywhere && scenario.begin_at() == Some(Server::Primary),
            last_resort: played + 1 == self.max_plays
                && scenario.hides_subscriber()
                && planning_input.has_probes,
            ..LaunchOptions::default()
        }
    }

    /// Whether another play could resolve the doubt that the latest play left.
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
            Some(Doubt::NoCall | Doubt::BelievedDown) if planning_input.avoids_failed_servers => {
                self.recovery_index = (self.recovery_index + 1).min(RECOVERY_TIMES.len() - 1);
            }
            Some(_) => {}
        }
        played < self.max_plays
    }

    /// Keeps a longer recovery time only if the scenario passed with it.
    pub fn end_scenario(&mut self, passed: bool) {
        if passed {
            self.proven_recovery_index = self.recovery_index;
        } else {
            self.recovery_index = self.proven_recovery_index;
        }
    }
}

/// Stops a run whose first scenarios have had no call get through. Something is wrong with the command
/// or with the set-up, and the rest would only say so again.
#[derive(Default)]
pub struct EarlyStop {
    played: usize,
    empty: usize,
}

impl EarlyStop {
    /// Counts a scenario. `is_cut_off` says that SYNs have arrived but no handshake has completed.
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

/// The pauses before a launch. They are random if the GMLC has background traffic, such as health
/// checks, so that successive plays fall at different points in that traffic's cycle.
pub struct Pauses {
    /// The pause before the GMLC's idle connections are closed.
    pub before: Micros,
    /// The longest that the GMLC's pool is kept empty.
    drain: Micros,
    /// Whether to launch as soon as the pool has tried to refill.
    between_refills: bool,
}

impl Pauses {
    /// How long the GMLC gets to notice that its idle connections have been closed, besides the
    /// round trip.
    pub const TIME_TO_NOTICE: Micros = Micros::millis(100);
    const MAX_PAUSE_MS: u64 = 1000;
    const MAX_EXTRA_DRAIN_MS: u64 = 400;

    pub fn draw(
        play: &LaunchOptions,
        planning_input: &PlanningInput,
        random: &mut impl RngExt,
    ) -> Self {
        let mut random_up_to = |ms| {
            Micros::millis(if planning_input.has_probes {
                random.random_range(0..ms)
            } else {
                0
            })
        };
        let before = random_up_to(Self::MAX_PAUSE_MS);
        let drain = Self::TIME_TO_NOTICE + random_up_to(Self::MAX_EXTRA_DRAIN_MS);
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
            || (self.between_refills
                && elapsed >= Self::TIME_TO_NOTICE
                && planning_input.just_turned_away)
    }
}
