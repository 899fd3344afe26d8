//! The calls that have been placed, and the attempts that showed no subscriber.

use std::{collections::BTreeMap, sync::Arc};

use super::{
    call::{PlacedCall, Share, Shortage, Terms},
    sharing::{self, Sharing},
};
use crate::{
    journal::{AttemptId, Ending, Failover, Outcome, Party, Probe},
    micros::Micros,
    services::{
        common::{CallStage, CallsInProgress},
        push::calls::attempt::SESSION_LIMIT,
    },
    verdict::{
        Statement,
        attempts::{Attempt, CallId},
    },
};

/// How many closed calls are kept for late reports.
pub const REMEMBERED_CALLS: usize = 2000;
/// How many anonymous attempts are kept while their calls are open.
const MAX_ANONYMOUS: usize = 20_000;

/// In a long group, a call that has had no attempt stays open for this long.
const LONGEST_OPEN: Micros = Micros::secs(60);

/// A call is open until its group ends. It is then closed: it is given its anonymous attempts and
/// judged, and any report that still comes for it is a late one.
#[derive(Default)]
pub struct PlacedCalls {
    /// Whether a scenario of many calls is being played.
    pub is_playing: bool,
    open: BTreeMap<CallId, PlacedCall>,
    closed: BTreeMap<CallId, PlacedCall>,
    by_subscriber: BTreeMap<Arc<str>, CallId>,
    by_attempt: BTreeMap<AttemptId, CallId>,
    anonymous: BTreeMap<AttemptId, Attempt>,
    /// How many leftover attempts to excuse because a long group was closed in parts. Each part
    /// keeps attempts back for the calls that are still open, and those calls may turn out not to
    /// need them.
    leeway: usize,
    /// The start of the first anonymous attempt.
    pub first_anonymous: Option<Micros>,
    /// The start of the latest anonymous attempt that there was no room to keep.
    forgotten_until: Option<Micros>,
    /// When a long group was last closed in part, the closed calls may have been given attempts that
    /// open calls made. A shortage in a call that was placed before this time is then not certain.
    disputed_until: Micros,
}

/// Which call an attempt belongs to, as far as its report shows.
#[derive(Clone, Copy)]
pub enum Owner {
    Call(CallId),
    /// It shows no subscriber, so it may be any open call's.
    Unknown,
    /// It is from a number that the user's command was not given, or was given too long ago.
    Stranger,
}

/// Why open calls are closed.
#[derive(Clone, Copy, PartialEq)]
pub enum CloseReason {
    /// The group has ended.
    Ended,
    /// The group was stopped before its calls had had all of their time.
    CutShort,
    /// The group goes on, but is too long to keep whole. Only the calls that are over are closed.
    TooLong,
}

#[derive(Default)]
pub struct Closed {
    pub calls: Vec<CallId>,
    /// The anonymous attempts that no call was given.
    pub unused: Vec<Attempt>,
    /// How many of those belong to no call in any assignment.
    pub spare: usize,
    /// Whether the wait for the calls' attempts is over.
    pub complete: bool,
}

impl PlacedCalls {
    pub fn insert(&mut self, call: PlacedCall) {
        for subscriber in &call.launch.given {
            self.by_subscriber.insert(subscriber.clone(), call.id);
        }
        self.open.insert(call.id, call);
    }

    /// The open calls, in the order in which they were placed.
    pub fn open(&self) -> impl DoubleEndedIterator<Item = &PlacedCall> {
        self.open.values()
    }

    pub fn open_mut(&mut self) -> impl Iterator<Item = &mut PlacedCall> {
        self.open.values_mut()
    }

    pub fn is_open(&self, id: CallId) -> bool {
        self.open.contains_key(&id)
    }

    pub fn get(&self, id: CallId) -> Option<&PlacedCall> {
        self.open.get(&id).or_else(|| self.closed.get(&id))
    }

    pub fn get_mut(&mut self, id: CallId) -> Option<&mut PlacedCall> {
        self.open.get_mut(&id).or_else(|| self.closed.get_mut(&id))
    }

    pub fn with_subscriber(&self, subscriber: &str) -> Option<CallId> {
        self.by_subscriber.get(subscriber).copied()
    }

    /// How many attempts of the open calls, or of no known call, have yet to end.
    pub fn open_attempts(&self) -> usize {
        let identified = self.open().flat_map(|call| &call.attempts);
        let attempts = identified.chain(self.anonymous.values());
        attempts.filter(|attempt| attempt.end.is_none()).count()
    }

    pub fn add(&mut self, id: CallId, attempt: Attempt) {
        let attempt_id = attempt.id;
        if let Some(call) = self.get_mut(id) {
            call.push(attempt);
            if call.omitted_attempts == 0 {
                self.by_attempt.insert(attempt_id, id);
            }
        }
    }

    pub fn add_anonymous(&mut self, attempt: Attempt) {
        self.first_anonymous.get_or_insert(attempt.start);
        self.anonymous.insert(attempt.id, attempt);
        if self.anonymous.len() > MAX_ANONYMOUS
            && let Some((_, forgotten)) = self.anonymous.pop_first()
        {
            self.forgotten_until = Some(forgotten.start);
        }
    }

    /// Takes out an anonymous attempt that has turned out to be a probe, or has shown its report.
    pub fn withdraw(&mut self, attempt: AttemptId) -> Option<Attempt> {
        self.anonymous.remove(&attempt)
    }

    /// Acts on a probe that was first taken for that attempt. A connection that is closed as soon
    /// as a slow accept lets it in stays an attempt, since the GMLC may just have given up on it.
    pub fn note_probe(
        &mut self,
        attempt: AttemptId,
        probe: &Probe,
        now: Micros,
        tolerance: Micros,
    ) {
        if let Some(held) = self.anonymous.get_mut(&attempt)
            && probe.request.is_none()
            && held.admitted.is_some_and(|at| now - at <= tolerance)
        {
            held.end = Some((now, Ending::new(Outcome::Dropped, Party::Sender)));
        } else {
            self.withdraw(attempt);
        }
    }

    /// An attempt that is kept here, and its call if that is known.
    pub fn attempt_mut(&mut self, attempt: AttemptId) -> Option<(&mut Attempt, Option<CallId>)> {
        let Some(&id) = self.by_attempt.get(&attempt) else {
            return Some((self.anonymous.get_mut(&attempt)?, None));
        };
        let mut attempts = self.get_mut(id)?.attempts.iter_mut();
        Some((attempts.find(|it| it.id == attempt)?, Some(id)))
    }

    /// Shares the anonymous attempts out among some of the latest open calls, which are in the
    /// order in which they were placed.
    pub fn share(&self, calls: &[&PlacedCall], terms: Terms) -> Sharing {
        sharing::share(calls, &self.anonymous_since(calls), terms)
    }

    /// The anonymous attempts that may belong to those calls.
    fn anonymous_since(&self, calls: &[&PlacedCall]) -> Vec<&Attempt> {
        let since = calls.first().map_or(Micros::MAX, |call| call.placed_at());
        let attempts = self.anonymous.values();
        attempts.filter(|it| it.start >= since).collect()
    }

    pub fn in_progress(&self, terms: Terms) -> CallsInProgress {
        let calls = Vec::from_iter(self.open());
        let criteria = terms.criteria;
        let mut in_progress = CallsInProgress::default();
        for (call, share) in calls.iter().zip(self.share(&calls, terms).shares) {
            let stage = call.stage(&share, criteria);
            in_progress.add(&call.msid, stage);
            in_progress.may_go_on |= stage == CallStage::NotBegun && call.is_awaited(terms);
            // Only another SYN can show that the GMLC is waiting for too long.
            let mut attempts = share.attempts.iter();
            let is_delivered = call
                .attempts
                .iter()
                .any(|it| !it.has_failed(criteria.tolerance));
            in_progress.may_go_on |=
                !is_delivered && attempts.any(|it| it.end.is_none() && !criteria.is_too_long(it));
        }
        if !in_progress.may_go_on {
            let anonymous = self.anonymous_since(&calls);
            in_progress.may_go_on = sharing::may_get_more_attempts(&calls, &anonymous, terms);
        }
        in_progress
    }

    pub fn close(&mut self, reason: CloseReason, terms: Terms) -> Closed {
        let calls = Vec::from_iter(self.open());
        let sharing = sharing::share(&calls, &Vec::from_iter(self.anonymous.values()), terms);
        let closes = match reason {
            CloseReason::Ended | CloseReason::CutShort => vec![true; calls.len()],
            CloseReason::TooLong => can_be_closed(&calls, &sharing.shares, terms),
        };
        let ids = Vec::from_iter(calls.iter().map(|call| call.id));
        let mut if_recommended = sharing.if_recommended.into_iter().flatten();
        let mut closed = Closed {
            complete: reason != CloseReason::CutShort,
            ..Closed::default()
        };
        let mut latest_given = Micros::ZERO;
        for ((id, mut share), closes) in ids.into_iter().zip(sharing.shares).zip(closes) {
            let share_if_recommended = if_recommended.next();
            if closes && let Some(mut call) = self.open.remove(&id) {
                for attempt in &share.attempts {
                    self.withdraw(attempt.id);
                    latest_given = latest_given.max(attempt.start);
                }
                if call.placed_at() < self.disputed_until {
                    share.shortage = share.shortage.map(|it| it.min(Shortage::Possible));
                }
                if share.shortage.is_some()
                    && let Some(forgotten_until) = self.forgotten_until
                    && call.placed_at() <= forgotten_until
                {
                    call.evidence_gap = Some(too_many_anonymous().into());
                }
                call.share = share;
                call.share_if_recommended = share_if_recommended;
                self.closed.insert(id, call);
                closed.calls.push(id);
            }
        }
        let oldest_open = self.open().next();
        let needed_from = oldest_open.map_or(Micros::MAX, PlacedCall::placed_at);
        if latest_given >= needed_from {
            self.disputed_until = latest_given + SESSION_LIMIT;
        }
        let too_old = self
            .anonymous
            .extract_if(.., |_, it| it.start < needed_from);
        closed.unused = too_old.map(|(_, attempt)| attempt).collect();
        let spare = sharing.spare.min(closed.unused.len());
        closed.spare = spare.saturating_sub(self.leeway);
        self.leeway = match reason {
            CloseReason::Ended | CloseReason::CutShort => 0,
            CloseReason::TooLong => self.leeway.saturating_sub(spare) + self.open.len(),
        };
        closed
    }

    /// Settles the closed calls whose result depended on which process the GMLC follows, and
    /// returns them.
    pub fn settle_by(&mut self, process: Failover) -> Vec<CallId> {
        let mut settled = Vec::new();
        for call in self.closed.values_mut() {
            let Some(if_recommended) = call.share_if_recommended.take() else {
                continue;
            };
            if process == Failover::Recommended {
                call.share = if_recommended;
            } else if call.share.shortage == Some(Shortage::UnlessAlternate) {
                call.share.shortage = None;
            }
            settled.push(call.id);
        }
        settled
    }

    /// Forgets the oldest closed calls, if there are too many.
    pub fn forget_excess(&mut self) {
        while self.closed.len() > REMEMBERED_CALLS
            && let Some((id, call)) = self.closed.pop_first()
        {
            for subscriber in &call.launch.given {
                if self.with_subscriber(subscriber) == Some(id) {
                    self.by_subscriber.remove(subscriber);
                }
            }
            for attempt in &call.attempts {
                self.by_attempt.remove(&attempt.id);
            }
        }
    }
}

/// For each call of a group that has not ended, whether it can be closed now. A call that overlaps
/// one in progress stays open, since its share may hold an attempt that the other turns out to
/// need.
fn can_be_closed(calls: &[&PlacedCall], shares: &[Share], terms: Terms) -> Vec<bool> {
    let is_over = |call: &PlacedCall, share: &Share| {
        let is_decided = share.shortage.is_none() || call.is_due(terms);
        is_decided && call.stage(share, terms.criteria) == CallStage::Over
    };
    let shared = || calls.iter().zip(shares);
    let in_progress = shared().find(|(call, share)| !is_over(call, share) && !call.is_due(terms));
    let in_progress_since = in_progress.map_or(Micros::MAX, |(call, _)| call.placed_at());
    let can_be_closed = |(call, share): (&&PlacedCall, &Share)| {
        let mut attempts = call.attempts.iter().chain(&share.attempts);
        (is_over(call, share) && attempts.all(|it| it.start < in_progress_since))
            || terms.criteria.now - call.placed_at() > LONGEST_OPEN
    };
    shared().map(can_be_closed).collect()
}

fn too_many_anonymous() -> Statement {
    Statement::new(
        "over 20,000 connections failed without showing a caller's number, which is more than the \
         simulator keeps",
    )
    .advice("Use fewer --sessions, or fewer health checks.")
}
