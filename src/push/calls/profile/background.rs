//! The connections that a GMLC makes without a call: health checks, and a pool's.

use crate::{
    journal::ProbeKind,
    micros::Micros,
    pair::{Pair, Server},
};

/// How many probes of a server are remembered: those of a whole launch, at one every 50 ms.
const REMEMBERED: usize = 256;
/// How many checkers with one interval can be told apart, such as the nodes of one GMLC.
const CHECKERS: usize = 4;
/// How many even intervals make a beat likely, and how many make it sure.
const LIKELY: usize = 2;
const SURE: usize = 4;
/// How long before and after a moment the probes count towards its rate.
const AROUND: Micros = Micros::secs(10);
/// About how long connections are turned away for, before an attempt.
const DRAIN: Micros = Micros::millis(300);
/// A pool refills only when we have emptied it, and is taken to do so at least this often.
const SLOWEST_REFILL: Micros = Micros::secs(1);
/// A pool's connections that are this close together are one refill.
const ONE_REFILL: Micros = Micros::millis(20);

#[derive(Default)]
pub struct Background {
    servers: Pair<Probes>,
    /// Some checks begin a TLS handshake that they cannot finish.
    pub fails_handshakes: bool,
}

/// When they began, in order.
#[derive(Default)]
struct Probes {
    checks: Vec<Micros>,
    /// A pool's connections, and those that were turned away.
    others: Vec<Micros>,
    turned_away: Vec<Micros>,
    pool: bool,
}

/// Each check is followed by its checker's next, `checkers` places on, after `earliest` or more.
struct Beat {
    checkers: usize,
    earliest: Micros,
}

impl Beat {
    /// The beat that these checks keep, if it shows in at least `least` intervals.
    fn of(checks: &[Micros], least: usize) -> Option<Self> {
        (1..=CHECKERS).find_map(|checkers| {
            let intervals = || {
                checks
                    .windows(checkers + 1)
                    .map(move |run| run[checkers] - run[0])
            };
            let (shortest, longest) = (intervals().min()?, intervals().max()?);
            let jitter = longest - shortest;
            let earliest = shortest - jitter - Micros(shortest.0 / 100) - Micros::millis(10);
            let allowed =
                Micros(shortest.0 / 8).max(Micros(shortest.0 / 4).min(Micros::millis(50)));
            (intervals().count() >= least * checkers && jitter <= allowed)
                .then_some(Self { checkers, earliest })
        })
    }

    /// From when the check after these may come.
    fn next(&self, checks: &[Micros]) -> Option<Micros> {
        Some(*checks.get(checks.len().checked_sub(self.checkers)?)? + self.earliest)
    }
}

fn last(times: &[Micros], count: usize) -> &[Micros] {
    &times[times.len().saturating_sub(count)..]
}

fn between(times: &[Micros], from: Micros, to: Micros) -> usize {
    times.iter().filter(|at| (from..to).contains(at)).count()
}

impl Background {
    pub fn note(&mut self, server: Server, at: Micros, kind: ProbeKind) {
        let probes = &mut self.servers[server];
        let remember = |times: &mut Vec<Micros>| {
            if let Err(index) = times.binary_search(&at) {
                times.insert(index, at);
            }
            times.drain(..times.len().saturating_sub(REMEMBERED));
        };
        match kind {
            ProbeKind::Check | ProbeKind::FailedHandshake => remember(&mut probes.checks),
            ProbeKind::Pooled => remember(&mut probes.others),
            ProbeKind::TurnedAway => {
                remember(&mut probes.others);
                remember(&mut probes.turned_away);
            }
        }
        probes.pool |= kind == ProbeKind::Pooled;
        self.fails_handshakes |= kind == ProbeKind::FailedHandshake;
    }

    /// A report came on a connection that had been opened ahead of need.
    pub fn note_pool(&mut self, server: Server) {
        self.servers[server].pool = true;
    }

    pub fn exists(&self) -> bool {
        Server::BOTH.into_iter().any(|server| {
            let probes = &self.servers[server];
            probes.pool || probes.checks.len() + probes.others.len() > 0
        })
    }

    pub fn has_pool(&self, server: Server) -> bool {
        self.servers[server].pool
    }

    pub fn was_probed(&self, server: Server, from: Micros, to: Micros) -> bool {
        let Probes {
            checks,
            others,
            turned_away,
            ..
        } = &self.servers[server];
        between(checks, from, to) + between(others, from, to) > between(turned_away, from, to)
    }

    pub fn checks_between(&self, server: Server, from: Micros, to: Micros) -> usize {
        between(&self.servers[server].checks, from, to)
    }

    /// From when the next check may come, if they have not stopped and keep a beat that shows in
    /// at least `least` intervals.
    fn next_check(&self, server: Server, now: Micros, least: usize) -> Option<Micros> {
        let checks = &self.servers[server].checks;
        let (beat, recent) = [13, 5]
            .into_iter()
            .map(|count| last(checks, count))
            .find_map(|recent| Some((Beat::of(recent, least)?, recent)))?;
        beat.next(recent).filter(|next| now < *next + beat.earliest)
    }

    /// Whether the next connection should be a health check's. It stays so until one has come.
    pub fn is_due(&self, server: Server, now: Micros) -> bool {
        let intervals = self.servers[server]
            .checks
            .len()
            .saturating_sub(1)
            .clamp(LIKELY, SURE);
        self.next_check(server, now, intervals)
            .is_some_and(|next| now >= next)
    }

    pub fn keeps_a_beat(&self, server: Server, now: Micros) -> bool {
        self.next_check(server, now, SURE).is_some()
    }

    pub fn turned_away_since(&self, since: Micros) -> bool {
        Server::BOTH
            .into_iter()
            .any(|server| self.servers[server].turned_away.last() > Some(&since))
    }

    /// Whether the checks kept their beat across that moment, with none due at it.
    fn kept_beat(&self, server: Server, at: Micros) -> bool {
        let checks = &self.servers[server].checks;
        let split = checks.partition_point(|check| *check < at);
        [(13, 4), (5, 2)].into_iter().any(|(before, after)| {
            let around = &checks[split.saturating_sub(before)..checks.len().min(split + after)];
            let next = Beat::of(around, SURE).and_then(|beat| beat.next(&checks[..split]));
            split < checks.len() && next.is_some_and(|next| at < next)
        })
    }

    /// How many probes a second could have come unforeseen at that moment of a launch.
    pub fn rate_at(&self, server: Server, at: Micros, launched: Micros) -> f64 {
        let Probes {
            checks,
            others,
            turned_away,
            pool,
        } = &self.servers[server];
        let per_second =
            |count: usize, span: Micros| count as f64 * 1000.0 / span.max(ONE_REFILL).as_ms();
        let in_drain = |end: Micros| between(turned_away, end - DRAIN, end);
        let burst = per_second(in_drain(launched).max(in_drain(at)), DRAIN);
        let unforeseen = if !self.exists() || self.kept_beat(server, at) {
            0.0
        } else {
            let near = || {
                checks
                    .iter()
                    .chain(others)
                    .filter(|t| (at - AROUND..at + AROUND).contains(t))
            };
            let span =
                near().max().map_or(at, |t| at.max(*t)) - near().min().map_or(at, |t| at.min(*t));
            per_second(
                near().count() + 1,
                if near().count() < 2 { AROUND } else { span },
            )
        };
        let gaps = last(others, 16).windows(2).map(|pair| pair[1] - pair[0]);
        let refill = gaps
            .filter(|gap| *gap > ONE_REFILL)
            .fold(SLOWEST_REFILL, Micros::min);
        unforeseen
            .max(burst)
            .max(if *pool { per_second(1, refill) } else { 0.0 })
    }
}
