//! Decides whether, how and when to repeat a launch. It does no I/O and reads no clock.

use rand::RngExt;

use crate::{
    journal::LaunchOptions,
    micros::Micros,
    pair::Server,
    scenario::Scenario,
    services::common::{Doubt, PlanningInput},
};

/// The most launches for one call, the first included.
pub const MAX_LAUNCHES: usize = 8;
/// The most launches for one call when a person has to place each of them.
pub const MAX_MANUAL_LAUNCHES: usize = 3;
/// The most launches for one call that the network may spoil. That many are not chance, so
/// another launch would not help.
const MAX_BLOCKED_LAUNCHES: usize = 3;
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
    pub max_launches: usize,
    /// The index in [`RECOVERY_TIMES`] of the time in use.
    recovery_index: usize,
    /// The `recovery_index` with which a scenario last passed.
    proven_recovery_index: usize,
    /// Whether every launch for some call began at the secondary, so that repeating is of no use.
    stays_at_secondary: bool,
    /// How many launches for the current call the network has spoiled.
    blocked_launches: usize,
}

impl Planner {
    pub fn new(max_launches: usize) -> Self {
        Self {
            max_launches,
            recovery_index: 0,
            proven_recovery_index: 0,
            stays_at_secondary: false,
            blocked_launches: 0,
        }
    }

    /// Whether the GMLC can be expected to see both servers as up.
    pub fn has_recovered(&self, input: &PlanningInput) -> bool {
        !input.recovering && input.since_fault >= RECOVERY_TIMES[self.recovery_index]
    }

    /// The options for a call's next launch. `launches` is how many it has had so far.
    pub fn next_launch(
        &self,
        scenario: &Scenario,
        launches: usize,
        input: &PlanningInput,
    ) -> LaunchOptions {
        let begins_anywhere = input.begins_at.primary && input.begins_at.secondary;
        LaunchOptions {
            again: launches > 0,
            first_contact: begins_anywhere && scenario.begin_at() == Some(Server::Primary),
            last_resort: launches + 1 == self.max_launches
                && scenario.hides_subscriber()
                && input.has_probes,
            ..LaunchOptions::default()
        }
    }

    /// Whether another launch could resolve the doubt that the latest one left.
    pub fn repeats(&mut self, launches: usize, input: &PlanningInput) -> bool {
        if launches == 1 {
            self.blocked_launches = 0;
        }
        match input.doubt {
            None => return false,
            Some(Doubt::Network) => {
                self.blocked_launches += 1;
                if self.blocked_launches == MAX_BLOCKED_LAUNCHES {
                    return false;
                }
            }
            Some(Doubt::BeganElsewhere) if !input.begins_at.primary => {
                if launches == self.max_launches {
                    self.stays_at_secondary = true;
                }
                return !self.stays_at_secondary;
            }
            Some(Doubt::NoCall | Doubt::BelievedDown) if input.avoids_failed_servers => {
                self.recovery_index = (self.recovery_index + 1).min(RECOVERY_TIMES.len() - 1);
            }
            Some(_) => {}
        }
        launches < self.max_launches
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

/// The pauses before a launch. They are random if the GMLC has background traffic, such as health
/// checks, so that successive launches fall at different points in that traffic's cycle.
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

    pub fn draw(launch: &LaunchOptions, input: &PlanningInput, random: &mut impl RngExt) -> Self {
        let mut random_up_to = |ms| {
            Micros::millis(if input.has_probes {
                random.random_range(0..ms)
            } else {
                0
            })
        };
        let before = random_up_to(Self::MAX_PAUSE_MS);
        let drain = Self::TIME_TO_NOTICE + random_up_to(Self::MAX_EXTRA_DRAIN_MS);
        let between_refills = !launch.again || random.random_ratio(2, 3);
        Self {
            before: if launch.again { before } else { Micros::ZERO },
            drain,
            between_refills,
        }
    }

    pub fn is_drained(&self, elapsed: Micros, input: &PlanningInput) -> bool {
        let elapsed = elapsed - input.round_trip;
        elapsed >= self.drain
            || (self.between_refills && elapsed >= Self::TIME_TO_NOTICE && input.just_turned_away)
    }
}
