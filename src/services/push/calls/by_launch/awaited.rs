//! The attempt that a launch is waiting for, and which connections are taken to be that attempt.

use super::profile::GmlcProfile;
use crate::{
    journal::Failover, micros::Micros, pair::Server, services::push::calls::call::Call,
    verdict::attempts::Launch,
};

/// The next attempt of a launch's call, which has not come yet.
#[derive(Clone, Copy)]
pub struct AwaitedAttempt<'a> {
    pub launch: &'a Launch,
    /// The call, if its first attempt has come.
    pub call: Option<&'a Call>,
    pub failover: Failover,
    pub profile: &'a GmlcProfile,
}

impl AwaitedAttempt<'_> {
    /// When the wait for the attempt began.
    pub fn since(&self) -> Micros {
        self.call
            .map_or(self.launch.began, |call| call.first().start)
    }

    /// Whether a connection to the server could be taken for the attempt.
    fn may_come_to(&self, server: Server) -> bool {
        let is_last_resort = self
            .launch
            .options
            .as_ref()
            .is_some_and(|it| it.last_resort);
        let is_allowed = |call: &Call| self.failover.allows(call.first().server, server);
        !is_last_resort && self.call.is_none_or(is_allowed)
    }

    /// The time from which any new connection to the server counts as this attempt, and so gets the
    /// fault. `None` if a connection that comes now may be a probe, and must be let in.
    pub fn fault_applies_since(&self, server: Server, now: Micros) -> Option<Micros> {
        let since = self.since();
        if !self.profile.probes.any_seen() {
            return Some(since);
        }
        let timing = self.profile.timings.after(self.call.map(Call::first));
        let checks_so_far = self
            .profile
            .probes
            .checks_between(server, since, Micros::MAX);
        if self.profile.probes.is_check_due(server, now)
            || !self.may_come_to(server)
            || checks_so_far < timing.checks_before(server)
        {
            return None;
        }
        // If every probe can be predicted, any other connection is the call's, whenever it comes.
        if self.profile.probes.has_check_schedule(server, now)
            && !self.profile.probes.has_pool(server)
        {
            return Some(since);
        }
        let earliest = since + timing.soonest()?;
        (now >= earliest).then_some(earliest)
    }

    /// Whether the call's retry is about to come to a server whose pool has had time to refill
    /// since the launch. Only a retry can be predicted so closely, because it is on a timer.
    pub fn is_retry_imminent(&self, server: Server, now: Micros) -> bool {
        let Some(first) = self.call.map(Call::first) else {
            return false;
        };
        let Some(delay) = self.profile.timings.after(Some(first)).soonest() else {
            return false;
        };
        // The GMLC learns of a closed connection a round trip late.
        let lead_time = drain_lead_time(self.launch) + first.round_trip;
        let due = self.since() + delay;
        delay > lead_time
            && self.profile.probes.has_pool(server)
            && self.may_come_to(server)
            && (due - lead_time..due).contains(&now)
    }
}

/// How long before an attempt is due the pool is drained, so that the attempt has to connect. This
/// is 100 to 400 ms. It varies with the launch, so that a pool's back-off does not end at the same
/// point in every launch.
fn drain_lead_time(launch: &Launch) -> Micros {
    const SHORTEST_MS: u64 = 100;
    const SPREAD_MS: u64 = 300;
    let began_ms = launch.began.0 / 1000;
    Micros::millis(SHORTEST_MS + began_ms % SPREAD_MS)
}
