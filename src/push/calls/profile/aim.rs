//! Which connections a fault takes during an experiment.

use super::GmlcProfile;
use crate::{
    calls::Launch,
    micros::Micros,
    pair::Server,
    push::calls::{awaited::Awaited, call::Call},
};

/// How long before an attempt is due that a pool is emptied, so that the attempt has to connect.
/// It varies with the launch, so that a pool's back-off does not end at the same point in each.
fn notice(launch: &Launch) -> Micros {
    Micros::millis(100 + launch.began.0 / 1000 % 300)
}

impl GmlcProfile {
    /// Since when a new connection to the server has been taken for the awaited attempt. `None`
    /// if one that comes now is to be let in, and show what it is.
    pub fn aimed_since(&self, awaited: Awaited<'_>, server: Server, now: Micros) -> Option<Micros> {
        let (since, first) = (awaited.since(), awaited.call.map(Call::first));
        if !self.background.exists() {
            return Some(since);
        }
        let timing = self.timings.after(first);
        if self.background.is_due(server, now)
            || !awaited.may_come_to(server)
            || self.background.checks_between(server, since, Micros::MAX)
                < timing.checks_first(server)
        {
            return None;
        }
        // Where every probe can be foreseen, there is no need to foresee the call.
        match self.background.keeps_a_beat(server, now) && !self.background.has_pool(server) {
            true => Some(since),
            false => Some(since + timing.soonest()?).filter(|opens| now >= *opens),
        }
    }

    /// Whether the call's retry is about to come to the server, whose pool has had the time to
    /// refill since the launch. Only a retry, which is on a timer, can be foreseen so closely.
    pub fn is_imminent(&self, awaited: Awaited<'_>, server: Server, now: Micros) -> bool {
        // The GMLC learns of a closed connection a round trip late.
        let round_trip = awaited
            .call
            .map_or(Micros::ZERO, |call| call.first().round_trip);
        let notice = notice(awaited.launch) + round_trip;
        let soonest = awaited
            .call
            .and_then(|call| self.timings.after(Some(call.first())).soonest());
        let due = soonest
            .filter(|after| *after > notice)
            .map(|after| awaited.since() + after);
        self.background.has_pool(server)
            && awaited.may_come_to(server)
            && due.is_some_and(|due| (due - notice..due).contains(&now))
    }

    /// Whether a handshake that failed by itself was a health check's, though an attempt is awaited.
    pub fn expects_failed_check(&self, server: Server, now: Micros) -> bool {
        self.background.fails_handshakes
            && (self.has_delivered || self.background.is_due(server, now))
    }
}
