//! Placing attempts under `serve`, where one that shows no subscriber is paired by sender and time.
//!
//! Each attempt goes to the oldest call that it could be a timely retry of. If any way of pairing
//! the attempts would show a correct GMLC, this way does. Where a call still looks wrong, its
//! `uncertainty` says how far to believe that.

use std::net::{IpAddr, Ipv4Addr};

use super::{
    Pairing,
    placement::{Arrival, Placement},
    sender::{MAX_SEARCH, SenderCalls},
};
use crate::{
    journal::{Failover, Roles},
    micros::Micros,
    pair::Server,
    services::push::calls::{
        attempt::{ATTEMPT_LIMIT, SESSION_LIMIT},
        call::{Call, CallKind},
    },
    verdict::attempts::{Attempt, CallId},
};

/// Senders past this many in one scenario are treated as one.
const MAX_SENDERS: usize = 4096;

/// No health check repeats sooner than this.
const MIN_PROBE_INTERVAL: Micros = Micros::millis(100);

impl Pairing {
    /// How soon after a first attempt its retry must start.
    pub(super) fn retry_window(&self) -> Micros {
        ATTEMPT_LIMIT + self.settings.tolerance
    }

    /// The address under which a sender's calls are kept.
    fn tracked_address(&self, sender: IpAddr) -> IpAddr {
        let known = self.senders.len() < MAX_SENDERS || self.senders.contains_key(&sender);
        if known {
            sender
        } else {
            Ipv4Addr::UNSPECIFIED.into()
        }
    }

    pub(super) fn register_sender(&mut self, sender: IpAddr) -> IpAddr {
        let sender = self.tracked_address(sender);
        self.senders.entry(sender).or_default();
        sender
    }

    pub(super) fn place_by_time(&self, arrival: Arrival<'_>) -> Placement {
        let Some(sender) = self.senders.get(&self.tracked_address(arrival.sender)) else {
            return Placement::New(CallKind::Call);
        };
        let anonymous = arrival.identity.is_none();
        let since = arrival.start - self.retry_window();
        let allowed = |first| self.failover.allows(first, arrival.server);
        // A retry is more likely to follow an attempt that has ended than one that is still open.
        let timely = sender
            .awaiting_retry(anonymous, since, allowed)
            .min_by_key(|&(start, id)| (self.calls[id].has_open_attempt(), start, id));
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
        // No call can take it as a timely retry, so it may be a late or misdirected one.
        let latest = sender
            .awaiting_retry(anonymous, Micros::ZERO, |first| {
                unlikely_first || allowed(first)
            })
            .max();
        latest.map_or(Placement::New(CallKind::Call), |(_, id)| {
            Placement::Join(id)
        })
    }

    /// With fixed roles, a report at the secondary is more likely a retry than a call's first
    /// attempt.
    fn is_unlikely_first(&self, anonymous: bool, server: Server) -> bool {
        !anonymous && server == Server::Secondary && self.settings.roles == Roles::Fixed
    }

    fn anonymous_pair(&self, sender: &SenderCalls, since: Micros) -> Option<&Call> {
        let call = self.calls.get(sender.latest_anonymous_pair?)?;
        (call.key.is_none() && call.attempts.len() == 2 && call.attempts[1].start >= since)
            .then_some(call)
    }

    /// With `--probes`, a connection without a report that repeats a call's only attempt takes its
    /// place, because the earlier one was probably a health check. A repeat that comes sooner than
    /// any health check would is a retry. This is not done in a launch that can be played again,
    /// which has better ways to recognise a probe.
    pub(super) fn replace_repeated_probe(
        &mut self,
        sender: IpAddr,
        attempt: &Attempt,
        now: Micros,
    ) -> Option<CallId> {
        let can_be_replayed = self
            .launch
            .as_ref()
            .is_some_and(|launch| launch.play.is_some());
        if !self.settings.probes || can_be_replayed || attempt.report.is_some() {
            return None;
        }
        let call = if self.in_launch() {
            self.main_call()?
        } else {
            let (_, id) = self.senders.get(&sender)?.anonymous[attempt.server].last()?;
            &self.calls[*id]
        };
        let id = call.id;
        let [only] = call.attempts.as_slice() else {
            return None;
        };
        let repeats = only.report.is_none()
            && only.server == attempt.server
            && attempt.start - only.start >= MIN_PROBE_INTERVAL + attempt.round_trip;
        if !repeats {
            return None;
        }
        self.edit(id, now, |call| call.attempts[0] = attempt.clone());
        Some(id)
    }

    pub(super) fn note_retry(&mut self, id: CallId, retry: &Attempt) {
        let call = &self.calls[id];
        let window = self.retry_window();
        let Some(sender) = self.senders.get_mut(&call.sender) else {
            return;
        };
        if let [first] = call.attempts.as_slice() {
            sender.failed_over |= retry.start - first.clock <= window
                && self.failover.allows(first.server, retry.server);
        }
        self.note_overlap(id, retry.start);
    }

    /// Marks this call and the sender's previous one as overlapping, if the attempt at `start` came
    /// soon after that call's latest.
    pub(super) fn note_overlap(&mut self, id: CallId, start: Micros) {
        let Some(sender) = self.senders.get_mut(&self.calls[id].sender) else {
            return;
        };
        if let Some((earlier, other)) = sender.latest_attempt.replace((start, id))
            && other != id
            && start - earlier <= SESSION_LIMIT + self.settings.tolerance
        {
            for call in [id, other] {
                if let Some(uncertainty) = self.uncertainty(call) {
                    uncertainty.overlapped = true;
                }
            }
        }
    }

    /// Marks as uncertain the calls that a new call's first attempt could have belonged to. Where
    /// the other call is from another address, the new call is marked too.
    pub(super) fn note_confusable_calls(&mut self, call: &mut Call) {
        let first = &call.attempts[0];
        let anonymous = first.is_anonymous();
        let since = first.start - self.retry_window();
        let allowed = |server| self.failover.allows(server, first.server);
        let others = self
            .senders
            .iter()
            .filter(|(address, _)| **address != call.sender)
            .take(MAX_SEARCH);
        let mut candidates =
            others.flat_map(|(_, other)| other.awaiting_retry(anonymous, since, allowed));
        let other_address = candidates
            .find(|(_, id)| !self.calls[*id].uncertainty.other_address)
            .map(|(_, id)| id);
        drop(candidates);
        if let Some(uncertainty) = other_address.and_then(|id| self.uncertainty(id)) {
            uncertainty.other_address = true;
            call.uncertainty.other_address = true;
        }

        if self.is_unlikely_first(anonymous, first.server)
            && let Some(pair) = self.anonymous_pair(&self.senders[&call.sender], since)
            && let Some(uncertainty) = self.uncertainty(pair.id)
        {
            uncertainty.may_have_third_attempt = true;
        }
    }

    /// Joins two lone anonymous attempts in a row. They fail however they are grouped, but one call
    /// that was retried at the wrong server is likelier than two calls with no retry.
    pub(super) fn with_misdirected_retry(&mut self, mut call: Box<Call>) -> Box<Call> {
        if let [first] = call.attempts.as_slice()
            && call.key.is_none()
            && let Some(sender) = self.senders.get(&call.sender)
            && !sender.failed_over
            && !self.in_launch()
        {
            let wrong = |server| !self.failover.allows(first.server, server);
            let later: Vec<_> = sender
                .awaiting_retry(false, first.start, wrong)
                .take(2)
                .collect();
            if let [(start, id)] = later[..]
                && start - first.start <= self.retry_window()
                && !self.calls[id].has_open_attempt()
                && let Some(retry) = self.remove(id)
            {
                call.attempts.extend(retry.attempts);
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
