//! Matches anonymous attempts with the calls that need one: a maximum bipartite matching, found by
//! augmenting paths.

use std::{
    collections::{BTreeMap, HashMap},
    ops::RangeInclusive,
};

use crate::{
    journal::{AttemptId, Failover},
    micros::Micros,
    pair::{Pair, Server},
    verdict::attempts::Attempt,
};

/// Where and when an attempt must have begun, to be the one that a call lacks.
#[derive(Clone)]
pub struct Need {
    servers: Pair<bool>,
    pub during: RangeInclusive<Micros>,
}

impl Need {
    pub fn anywhere(during: RangeInclusive<Micros>) -> Self {
        let servers = Pair::from_fn(|_| true);
        Self { servers, during }
    }

    pub fn at(server: Server, during: RangeInclusive<Micros>) -> Self {
        let servers = Pair::from_fn(|it| it == server);
        Self { servers, during }
    }

    /// For the other attempt of a call that made one at `server`, under that process.
    pub fn other_attempt(
        server: Server,
        process: Failover,
        during: RangeInclusive<Micros>,
    ) -> Self {
        let servers = Pair::from_fn(|it| process.allows(server, it));
        Self { servers, during }
    }
}

/// Attempts, indexed by server and start.
#[derive(Clone, Default)]
pub struct Pool<'a>(Pair<BTreeMap<(Micros, AttemptId), &'a Attempt>>);

impl<'a> Pool<'a> {
    pub fn len(&self) -> usize {
        self.0.primary.len() + self.0.secondary.len()
    }

    pub fn insert(&mut self, attempt: &'a Attempt) {
        self.0[attempt.server].insert((attempt.start, attempt.id), attempt);
    }

    pub fn remove(&mut self, attempt: &Attempt) {
        self.0[attempt.server].remove(&(attempt.start, attempt.id));
    }

    /// The earliest attempt that meets the need.
    pub fn earliest(&self, need: &Need) -> Option<&'a Attempt> {
        self.earliest_from((*need.during.start(), 0), need)
    }

    /// The earliest attempt that meets the need and follows `first`.
    pub fn earliest_after(&self, first: &Attempt, need: &Need) -> Option<&'a Attempt> {
        let after_first = (first.start, first.id.saturating_add(1));
        self.earliest_from(after_first.max((*need.during.start(), 0)), need)
    }

    fn earliest_from(&self, from: (Micros, AttemptId), need: &Need) -> Option<&'a Attempt> {
        let servers = Server::BOTH.into_iter().filter(|it| need.servers[*it]);
        let earliest_at_each = servers.filter_map(|it| self.0[it].range(from..).next());
        let (_, earliest) = earliest_at_each.min_by_key(|(key, _)| *key)?;
        need.during.contains(&earliest.start).then_some(*earliest)
    }

    /// How close to that time the nearest attempt that meets the need began.
    pub fn distance(&self, need: &Need, time: Micros) -> Micros {
        let servers = Server::BOTH.into_iter().filter(|it| need.servers[*it]);
        let neighbours = servers.flat_map(|server| {
            let before = self.0[server].range(..(time, 0)).next_back();
            before
                .into_iter()
                .chain(self.0[server].range((time, 0)..).next())
        });
        let starts = neighbours.map(|((start, _), _)| *start);
        let distances = starts
            .filter(|start| need.during.contains(start))
            .map(|start| Micros(start.0.abs_diff(time.0)));
        distances.min().unwrap_or(Micros::MAX)
    }

    pub fn take_earliest(&mut self, need: &Need) -> Option<&'a Attempt> {
        let attempt = self.earliest(need)?;
        self.remove(attempt);
        Some(attempt)
    }
}

impl<'a> FromIterator<&'a Attempt> for Pool<'a> {
    fn from_iter<I: IntoIterator<Item = &'a Attempt>>(attempts: I) -> Self {
        let attempts = Vec::from_iter(attempts);
        Self(Pair::from_fn(|server| {
            let at_server = attempts.iter().filter(|it| it.server == server);
            at_server.map(|it| ((it.start, it.id), *it)).collect()
        }))
    }
}

/// A need that has been met stays met, though perhaps by another attempt. So if needs are given in
/// order of importance, no matching meets more of the important ones.
pub struct Matching<'a> {
    pub free: Pool<'a>,
    /// The matched attempts that another need might yet be able to take over. An attempt leaves
    /// for good when a search through it fails, which keeps the total time near linear.
    movable: Pool<'a>,
    matched: HashMap<AttemptId, Match<'a>>,
}

struct Match<'a> {
    attempt: &'a Attempt,
    /// The index of the call that has the need.
    call: usize,
    need: Need,
}

/// A matched attempt that a search has reached.
struct Reached<'a> {
    attempt: &'a Attempt,
    /// Which need could use this attempt. It is the need of the attempt at this index in the
    /// search's list, or the new need if this is `None`.
    wanted_by: Option<usize>,
}

impl<'a> Matching<'a> {
    pub fn new(attempts: Pool<'a>) -> Self {
        Self {
            free: attempts,
            movable: Pool::default(),
            matched: HashMap::new(),
        }
    }

    /// Finds an attempt for one more need, moving earlier needs to other attempts if that helps.
    /// Returns false if no matching meets this need and all the earlier ones.
    pub fn meet(&mut self, call: usize, need: Need) -> bool {
        let mut reached: Vec<Reached<'a>> = Vec::new();
        let mut looking_for: Option<usize> = None;
        let mut attempt = loop {
            let wanted = match looking_for {
                None => &need,
                Some(index) => &self.matched[&reached[index].attempt.id].need,
            };
            if let Some(free) = self.free.take_earliest(wanted) {
                break free;
            }
            while let Some(attempt) = self.movable.take_earliest(wanted) {
                reached.push(Reached {
                    attempt,
                    wanted_by: looking_for,
                });
            }
            let next = looking_for.map_or(0, |index| index + 1);
            if next == reached.len() {
                return false;
            }
            looking_for = Some(next);
        };
        self.movable.insert(attempt);
        for step in &reached {
            self.movable.insert(step.attempt);
        }
        // Each need on the path moves to the attempt that has just become free for it.
        while let Some(step) = looking_for.map(|index| &reached[index]) {
            if let Some(moved) = self.matched.remove(&step.attempt.id) {
                self.matched.insert(attempt.id, Match { attempt, ..moved });
            }
            attempt = step.attempt;
            looking_for = step.wanted_by;
        }
        let new = Match {
            attempt,
            call,
            need,
        };
        self.matched.insert(attempt.id, new);
        true
    }

    /// Each matched attempt, with the index of its call, in no particular order.
    pub fn matches(&self) -> impl Iterator<Item = (usize, &'a Attempt)> {
        self.matched.values().map(|it| (it.call, it.attempt))
    }
}
