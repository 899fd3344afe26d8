//! Which connections a fault is applied to, in a launch that can be played again.

use super::GmlcProfile;
use crate::{
    micros::Micros,
    pair::Server,
    services::push::calls::{awaited::AwaitedAttempt, call::Call},
    verdict::attempts::Launch,
};

/// How long before an attempt is due the pool is drained, so that the attempt has to connect. This
/// is 100 to 400 ms. It varies with the launch, so that a pool's back-off does not end at the same
/// point in each.
fn drain_lead_time(launch: &Launch) -> Micros {
    const SHORTEST_MS: u64 = 100;
    const SPREAD_MS: u64 = 300;
    let began_ms = launch.began.0 / 1000;
    Micros::millis(SHORTEST_MS + began_ms % SPREAD_MS)
}

impl GmlcProfile {
    /// Since when a new connection to the server has been taken for the awaited attempt, and so
    /// has met the fault. `None` if a connection that comes now may be a probe, and is let in.
    pub fn fault_applies_since(
        &self,
        awaited: AwaitedAttempt<'_>,
        server: Server,
        now: Micros,
    ) -> Option<Micros> {
        let since = awaited.since();
        if !self.probes.any_seen() {
            return Some(since);
        }
        let timing = self.timings.after(awaited.call.map(Call::first));
        let checks_so_far = self.probes.checks_between(server, since, Micros::MAX);
        if self.probes.is_check_due(server, now)
            || !awaited.may_come_to(server)
            || checks_so_far < timing.checks_before(server)
        {
            return None;
        }
        // If every probe can be predicted, any other connection is the call's, whenever it comes.
        if self.probes.has_check_schedule(server, now) && !self.probes.has_pool(server) {
            return Some(since);
        }
        let earliest = since + timing.soonest()?;
        (now >= earliest).then_some(earliest)
    }

    /// Whether the call's retry is about to come to a server whose pool has had time to refill
    /// since the launch. Only a retry can be predicted so closely, because it is on a timer.
    pub fn is_retry_imminent(
        &self,
        awaited: AwaitedAttempt<'_>,
        server: Server,
        now: Micros,
    ) -> bool {
        let Some(first) = awaited.call.map(Call::first) else {
            return false;
        };
        let Some(delay) = self.timings.after(Some(first)).soonest() else {
            return false;
        };
        // The GMLC learns of a closed connection a round trip late.
        let lead_time = drain_lead_time(awaited.launch) + first.round_trip;
        let due = awaited.since() + delay;
        delay > lead_time
            && self.probes.has_pool(server)
            && awaited.may_come_to(server)
            && (due - lead_time..due).contains(&now)
    }

    /// Whether a TLS handshake that fails with no fault scripted should be taken for a health
    /// check's, even though an attempt is awaited.
    pub fn expects_failed_check(&self, server: Server, now: Micros) -> bool {
        self.probes.fails_handshakes && (self.has_sent() || self.probes.is_check_due(server, now))
    }
}
