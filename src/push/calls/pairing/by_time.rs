//! Placing attempts under `serve`, where one that shows no subscriber is paired by sender and time.
//!
//! Each attempt goes to the oldest call that it could be a timely retry of. If any pairing shows a
//! correct GMLC, that one does; where a call still looks wrong, its `uncertainty` says how far to
//! believe it.

use std::net::{IpAddr, Ipv4Addr};

use super::{
    Pairing,
    placement::{Arrival, Placement},
    sender::{MAX_SEARCH, SenderCalls},
};
use crate::{
    calls::{Attempt, CallId},
    journal::{Failover, Roles},
    micros::Micros,
    pair::Server,
    push::calls::{
        attempt::{ATTEMPT_LIMIT, SESSION_LIMIT},
        call::{Call, Group},
    },
};

/// Senders past this many in one scenario are treated as one.
const MAX_SENDERS: usize = 4096;

/// No health check repeats sooner than this.
const FASTEST_PROBE: Micros = Micros::millis(100);

impl Pairing {
    /// How soon after a first attempt its retry must start.
    pub(super) fn window(&self) -> Micros {
        ATTEMPT_LIMIT + self.settings.tolerance
    }

    fn name_of(&self, sender: IpAddr) -> IpAddr {
        let known = self.senders.len() < MAX_SENDERS || self.senders.contains_key(&sender);
        if known {
            sender
        } else {
            Ipv4Addr::UNSPECIFIED.into()
        }
    }

    pub(super) fn enrol(&mut self, sender: IpAddr) -> IpAddr {
        let sender = self.name_of(sender);
        self.senders.entry(sender).or_default();
        sender
    }

    pub(super) fn pair(&self, arrival: Arrival<'_>) -> Placement {
        let Some(sender) = self.senders.get(&self.name_of(arrival.sender)) else {
            return Placement::New(Group::Call);
        };
        let (anonymous, since) = (arrival.identity.is_none(), arrival.start - self.window());
        let allowed = |first| self.failover.allows(first, arrival.server);
        // An attempt that has ended is owed its retry sooner than one that is still waiting.
        let timely = sender
            .waiting(anonymous, since, allowed)
            .min_by_key(|call| (self.calls[call.1].has_open_attempt(), *call));
        if let Some((_, id)) = timely {
            return Placement::Join(id);
        }
        let unlikely_first = self.is_unlikely_first(anonymous, arrival.server);
        if unlikely_first
            && self.failover == Failover::Either
            && let Some(pair) = self
                .anonymous_pair(sender, since)
                .filter(|pair| pair.attempts[1].server != arrival.server)
        {
            return Placement::Split(pair.id, 1);
        }
        let faulty = sender
            .waiting(anonymous, Micros::ZERO, |first| {
                unlikely_first || allowed(first)
            })
            .max();
        faulty.map_or(Placement::New(Group::Call), |(_, id)| Placement::Join(id))
    }

    /// With fixed roles, a report at the secondary is more likely a retry than a call's first attempt.
    fn is_unlikely_first(&self, anonymous: bool, server: Server) -> bool {
        !anonymous && server == Server::Secondary && self.settings.roles == Roles::Fixed
    }

    fn anonymous_pair(&self, sender: &SenderCalls, since: Micros) -> Option<&Call> {
        let call = self.calls.get(sender.latest_anonymous_pair?)?;
        (call.key.is_none() && call.attempts.len() == 2 && call.attempts[1].start >= since)
            .then_some(call)
    }

    /// With `--probes`, an anonymous attempt that repeats a call's only one takes its place. One
    /// that is hard on its heels is a retry, and an experiment has better ways to tell.
    pub(super) fn fold_probe(
        &mut self,
        sender: IpAddr,
        attempt: &Attempt,
        now: Micros,
    ) -> Option<CallId> {
        let experiment = self
            .launch
            .as_ref()
            .is_some_and(|launch| launch.play.is_some());
        if !self.settings.probes || experiment || attempt.report.is_some() {
            return None;
        }
        let call = match self.in_launch() {
            true => self.main_call()?,
            false => {
                &self.calls[self.senders.get(&sender)?.anonymous[attempt.server]
                    .last()?
                    .1]
            }
        };
        let ([only], id) = (call.attempts.as_slice(), call.id) else {
            return None;
        };
        let repeats = only.report.is_none()
            && only.server == attempt.server
            && attempt.start - only.start >= FASTEST_PROBE + attempt.round_trip;
        repeats
            .then(|| self.edit(id, now, |call| call.attempts[0] = attempt.clone()))
            .map(|()| id)
    }

    pub(super) fn note_retry(&mut self, id: CallId, retry: &Attempt) {
        let (call, window) = (&self.calls[id], self.window());
        let Some(sender) = self.senders.get_mut(&call.sender) else {
            return;
        };
        if let [first] = call.attempts.as_slice() {
            sender.failed_over |= retry.start - first.clock <= window
                && self.failover.allows(first.server, retry.server);
        }
        self.note_overlap(id, retry.start);
    }

    /// Marks a call that has an attempt at `start`, and the sender's call before it, if they are close.
    pub(super) fn note_overlap(&mut self, id: CallId, start: Micros) {
        let Some(sender) = self.senders.get_mut(&self.calls[id].sender) else {
            return;
        };
        if let Some((earlier, other)) = sender.latest_attempt.replace((start, id))
            && other != id
            && start - earlier <= SESSION_LIMIT + self.settings.tolerance
        {
            for call in [id, other] {
                self.uncertainty(call)
                    .into_iter()
                    .for_each(|uncertainty| uncertainty.overlapped = true);
            }
        }
    }

    /// Marks the calls, this new one among them, that its first attempt could be confused with.
    pub(super) fn note_neighbours(&mut self, call: &mut Call) {
        let first = &call.attempts[0];
        let (anonymous, since) = (first.is_anonymous(), first.start - self.window());
        let allowed = |server| self.failover.allows(server, first.server);
        let others = self
            .senders
            .iter()
            .filter(|(address, _)| **address != call.sender)
            .take(MAX_SEARCH);
        let mut candidates = others.flat_map(|(_, other)| other.waiting(anonymous, since, allowed));
        let other_node = candidates
            .find(|(_, id)| !self.calls[*id].uncertainty.other_node)
            .map(|(_, id)| id);
        drop(candidates);
        if let Some(uncertainty) = other_node.and_then(|id| self.uncertainty(id)) {
            (uncertainty.other_node, call.uncertainty.other_node) = (true, true);
        }

        let unlikely_first = self.is_unlikely_first(anonymous, first.server);
        let pair = self
            .anonymous_pair(&self.senders[&call.sender], since)
            .filter(|_| unlikely_first)
            .map(|pair| pair.id);
        if let Some(uncertainty) = pair.and_then(|id| self.uncertainty(id)) {
            uncertainty.perhaps_third = true;
        }
    }

    /// Two lone anonymous attempts in a row fail on any reading. The likelier is one call, retried
    /// at the wrong server.
    pub(super) fn with_misdirected_retry(&mut self, mut call: Box<Call>) -> Box<Call> {
        if let ([first], None, Some(sender)) = (
            call.attempts.as_slice(),
            &call.key,
            self.senders.get(&call.sender),
        ) && !sender.failed_over
            && !self.in_launch()
        {
            let wrong = |server| !self.failover.allows(first.server, server);
            let later: Vec<_> = sender.waiting(false, first.start, wrong).take(2).collect();
            if let [(start, id)] = later[..]
                && start - first.start <= self.window()
                && !self.calls[id].has_open_attempt()
            {
                call.attempts
                    .extend(self.remove(id).into_iter().flat_map(|retry| retry.attempts));
            }
        }
        call
    }

    pub fn has_failed_over(&self, sender: IpAddr) -> bool {
        self.senders
            .get(&sender)
            .is_some_and(|sender| sender.failed_over)
    }

    /// Whether the sender made an anonymous attempt that could have been one of this call's.
    pub fn was_anonymous_near(&self, call: &Call) -> bool {
        let latest = self
            .senders
            .get(&call.sender)
            .and_then(|sender| sender.latest_anonymous);
        latest.is_some_and(|latest| latest + SESSION_LIMIT >= call.first().start)
    }
}
