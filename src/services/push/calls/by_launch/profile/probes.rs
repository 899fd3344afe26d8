//! The probes that a GMLC has made: its health checks, and the connections that fill its pool.

use super::schedule::CheckSchedule;
use crate::{
    journal::ProbeKind,
    micros::Micros,
    pair::{Pair, Server},
};

/// How many probes of a server are remembered: those of a whole launch, at one every 50 ms.
const MAX_PROBES: usize = 256;
/// How many steady intervals make a health-check schedule likely.
const INTERVALS_IF_LIKELY: usize = 2;
/// How many steady intervals make a health-check schedule certain.
const INTERVALS_IF_CERTAIN: usize = 4;
/// The probes within this long of a moment, on either side, give the rate of probing at it.
const RATE_WINDOW: Micros = Micros::secs(10);
/// About how long a drain turns connections away for, before an attempt.
const DRAIN_TIME: Micros = Micros::millis(300);
/// A pool refills only after a drain, and is assumed to do so at least this often.
const SLOWEST_REFILL: Micros = Micros::secs(1);
/// A pool's connections that are this close together are one refill.
const ONE_REFILL: Micros = Micros::millis(20);
/// How many of a pool's latest connections show how often it refills.
const REFILL_SAMPLES: usize = 16;

/// How many health checks before and after a moment are searched for a schedule.
struct SearchWindow {
    before: usize,
    after: usize,
}

/// The long window can show several checkers. The short one shows a schedule that began recently.
const SEARCH_WINDOWS: [SearchWindow; 2] = [
    SearchWindow {
        before: 13,
        after: 4,
    },
    SearchWindow {
        before: 5,
        after: 2,
    },
];

#[derive(Default)]
pub struct ProbeHistory {
    servers: Pair<ServerProbes>,
    /// Whether some health checks begin a TLS handshake that they cannot finish.
    pub fails_handshakes: bool,
}

/// When the probes of one server began. Each list is sorted.
#[derive(Default)]
struct ServerProbes {
    checks: Vec<Micros>,
    /// A pool's connections, and the connections that a drain turned away.
    others: Vec<Micros>,
    /// The connections that a drain turned away, which are in `others` too.
    turned_away: Vec<Micros>,
    has_pool: bool,
}

impl ProbeHistory {
    pub fn note(&mut self, server: Server, at: Micros, kind: ProbeKind) {
        let probes = &mut self.servers[server];
        match kind {
            ProbeKind::Check | ProbeKind::Stale => remember(&mut probes.checks, at),
            ProbeKind::FailedHandshake => {
                remember(&mut probes.checks, at);
                self.fails_handshakes = true;
            }
            ProbeKind::Pooled => {
                remember(&mut probes.others, at);
                probes.has_pool = true;
            }
            ProbeKind::TurnedAway => {
                remember(&mut probes.others, at);
                remember(&mut probes.turned_away, at);
            }
        }
    }

    /// Notes that a report came on a connection that had been opened ahead of need.
    pub fn note_pool(&mut self, server: Server) {
        self.servers[server].has_pool = true;
    }

    /// Whether the GMLC has been seen to probe either server, or to keep a pool.
    pub fn any_seen(&self) -> bool {
        Server::BOTH.into_iter().any(|server| {
            let probes = &self.servers[server];
            probes.has_pool || !probes.checks.is_empty() || !probes.others.is_empty()
        })
    }

    pub fn has_pool(&self, server: Server) -> bool {
        self.servers[server].has_pool
    }

    /// Whether a probe began between those times and was not turned away.
    pub fn was_probed(&self, server: Server, from: Micros, to: Micros) -> bool {
        let probes = &self.servers[server];
        let all = count_between(&probes.checks, from, to) + count_between(&probes.others, from, to);
        all > count_between(&probes.turned_away, from, to)
    }

    pub fn checks_between(&self, server: Server, from: Micros, to: Micros) -> usize {
        count_between(&self.servers[server].checks, from, to)
    }

    /// The earliest time at which the next health check may come. `None` if the checks have
    /// stopped, or show fewer than `intervals_needed` steady intervals.
    fn next_check(&self, server: Server, now: Micros, intervals_needed: usize) -> Option<Micros> {
        let checks = &self.servers[server].checks;
        let schedule = SEARCH_WINDOWS.iter().find_map(|window| {
            CheckSchedule::of(latest(checks, window.before), intervals_needed)
        })?;
        let next = schedule.next_check(checks)?;
        let has_stopped = now >= next + schedule.min_interval;
        if has_stopped { None } else { Some(next) }
    }

    /// Whether the next connection should be a health check's. A check stays due until it comes.
    pub fn is_check_due(&self, server: Server, now: Micros) -> bool {
        let intervals_seen = self.servers[server].checks.len().saturating_sub(1);
        let intervals_needed = intervals_seen.clamp(INTERVALS_IF_LIKELY, INTERVALS_IF_CERTAIN);
        self.next_check(server, now, intervals_needed)
            .is_some_and(|next| now >= next)
    }

    /// Whether the server's health checks are certain to be following a schedule.
    pub fn has_check_schedule(&self, server: Server, now: Micros) -> bool {
        self.next_check(server, now, INTERVALS_IF_CERTAIN).is_some()
    }

    pub fn turned_away_since(&self, since: Micros) -> bool {
        Server::BOTH.into_iter().any(|server| {
            self.servers[server]
                .turned_away
                .last()
                .is_some_and(|at| *at > since)
        })
    }

    /// Whether the health checks kept to a schedule before and after `at`, and none was due then.
    fn was_between_scheduled_checks(&self, server: Server, at: Micros) -> bool {
        let checks = &self.servers[server].checks;
        let split = checks.partition_point(|check| *check < at);
        if split == checks.len() {
            return false;
        }
        SEARCH_WINDOWS.iter().any(|window| {
            let from = split.saturating_sub(window.before);
            let to = checks.len().min(split + window.after);
            CheckSchedule::of(&checks[from..to], INTERVALS_IF_CERTAIN)
                .and_then(|schedule| schedule.next_check(&checks[..split]))
                .is_some_and(|next| at < next)
        })
    }

    /// How many unpredicted probes a second could have come at that moment of a launch. This is
    /// the highest of three estimates.
    pub fn rate_at(&self, server: Server, at: Micros, launched: Micros) -> f64 {
        let probes = &self.servers[server];
        let unscheduled = if !self.any_seen() || self.was_between_scheduled_checks(server, at) {
            0.0
        } else {
            probes.rate_around(at)
        };
        unscheduled
            .max(probes.rate_during_drains(at, launched))
            .max(probes.refill_rate())
    }
}

impl ServerProbes {
    /// The rate of the probes near `at`, counting one more for the connection that came then.
    fn rate_around(&self, at: Micros) -> f64 {
        let window = at - RATE_WINDOW..at + RATE_WINDOW;
        let mut count = 0;
        let mut first = at;
        let mut last = at;
        for time in self.checks.iter().chain(&self.others) {
            if window.contains(time) {
                count += 1;
                first = first.min(*time);
                last = last.max(*time);
            }
        }
        let span = if count < 2 { RATE_WINDOW } else { last - first };
        per_second(count + 1, span)
    }

    /// The rate at which connections were turned away just before the launch, or just before
    /// `at`, whichever is higher.
    fn rate_during_drains(&self, at: Micros, launched: Micros) -> f64 {
        let count_before = |end: Micros| count_between(&self.turned_away, end - DRAIN_TIME, end);
        per_second(count_before(launched).max(count_before(at)), DRAIN_TIME)
    }

    /// The highest rate at which the pool has recently refilled.
    fn refill_rate(&self) -> f64 {
        if !self.has_pool {
            return 0.0;
        }
        let shortest_gap = latest(&self.others, REFILL_SAMPLES)
            .windows(2)
            .map(|pair| pair[1] - pair[0])
            .filter(|gap| *gap > ONE_REFILL)
            .fold(SLOWEST_REFILL, Micros::min);
        per_second(1, shortest_gap)
    }
}

/// Adds a time to a sorted list, and forgets the oldest if there are too many.
fn remember(times: &mut Vec<Micros>, at: Micros) {
    if let Err(index) = times.binary_search(&at) {
        times.insert(index, at);
    }
    times.drain(..times.len().saturating_sub(MAX_PROBES));
}

fn latest(times: &[Micros], count: usize) -> &[Micros] {
    &times[times.len().saturating_sub(count)..]
}

fn count_between(times: &[Micros], from: Micros, to: Micros) -> usize {
    times.iter().filter(|at| (from..to).contains(at)).count()
}

fn per_second(count: usize, span: Micros) -> f64 {
    count as f64 * 1000.0 / span.max(ONE_REFILL).as_ms()
}
