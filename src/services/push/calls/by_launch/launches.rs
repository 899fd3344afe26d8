//! Calls under `run`: which launch a report is from, and what a connection meets.

use std::{collections::BTreeSet, net::Ipv4Addr, sync::Arc};

use super::{
    Attribution, Calls,
    attempt::ReportSeen,
    awaited::AwaitedAttempt,
    call::{Call, Criteria},
    pairing::{FaultScope, ScriptPosition},
    placed::{Closed, Closing},
};
use crate::{
    micros::Micros,
    pair::{Pair, Server},
    verdict::{
        attempts::{Attempt, Launch},
        location::Trigger,
    },
};

/// A report that comes at least this long after a manual launch ended is taken for a new call.
const MANUAL_CALL_GAP: Micros = Micros::secs(5);

/// How many launches are kept for late reports, each with its repeats. The subscriber numbers that
/// a launch was given are reused before it is forgotten.
pub const REMEMBERED_LAUNCHES: usize = 64;
/// How many plays are kept for late reports, counting both first plays and repeats.
const REMEMBERED_PLAYS: usize = 1024;

/// What came during a launch that has ended.
pub struct LaunchCalls {
    pub own: Vec<Call>,
    /// The calls that belong to earlier launches.
    pub late: Vec<(Arc<Launch>, Call)>,
}

impl Calls {
    pub(super) fn is_between_launches(&self) -> bool {
        (self.has_plan || self.loaded.on_launch)
            && !self.pairing.in_launch()
            && !self.placed.is_playing
    }

    /// The attempt that the launch in progress is waiting for, unless its call is over.
    pub fn awaited(&self) -> Option<AwaitedAttempt<'_>> {
        let launch = self.pairing.launch.as_deref()?;
        let call = self.pairing.main_call();
        if call.is_some_and(|call| call.is_over(self.settings().tolerance)) {
            return None;
        }
        Some(AwaitedAttempt {
            launch,
            call,
            failover: self.pairing.failover,
        })
    }

    /// How much of its step an attempt would meet.
    pub(super) fn scope(&self, server: Server, report: ReportSeen<'_>) -> FaultScope {
        let Some(launch) = &self.pairing.launch else {
            let is_notice = report.identity().is_some_and(|it| it.key.1.is_notice());
            return if self.placed.is_playing && is_notice {
                FaultScope::ReplyOnly
            } else if self.loaded.on_launch {
                FaultScope::Healthy
            } else {
                FaultScope::WholeStep
            };
        };
        let is_targeted = |awaited| {
            launch.play.is_none()
                || self
                    .profile
                    .fault_applies_since(awaited, server, self.now)
                    .is_some()
        };
        match report {
            ReportSeen::Identified(identity)
                if self.earlier_launch_of(&identity.key.0).is_some() =>
            {
                FaultScope::Healthy
            }
            ReportSeen::Identified(identity) if identity.key.1 != Trigger::Origination => {
                FaultScope::ReplyOnly
            }
            ReportSeen::Identified(_) | ReportSeen::Anonymous => FaultScope::WholeStep,
            ReportSeen::NotYet if self.awaited().is_some_and(is_targeted) => FaultScope::WholeStep,
            // Only its report can tell a third attempt from a release notice or a health check.
            ReportSeen::NotYet => FaultScope::Healthy,
        }
    }

    /// For how long any new connection to the server would have met the fault.
    pub(super) fn fault_active_for(&self, server: Server) -> Micros {
        let Some(launch) = &self.pairing.launch else {
            return Micros::ZERO;
        };
        let since = match self.awaited() {
            Some(awaited) => self
                .profile
                .fault_applies_since(awaited, server, self.now)
                .unwrap_or(awaited.since()),
            None => launch.began,
        };
        self.now - since
    }

    /// Whether the server's next connection should be a health check's.
    pub fn is_check_due(&self, server: Server) -> bool {
        self.profile.probes.is_check_due(server, self.now)
    }

    pub fn has_pool(&self, server: Server) -> bool {
        self.profile.probes.has_pool(server)
    }

    /// Whether a TLS handshake that failed with no fault scripted was a health check's.
    pub fn was_failed_check(&self, server: Server) -> bool {
        let may_be_attempt = if self.placed.is_playing {
            !self.profile.has_sent()
        } else {
            self.awaited().is_some()
        };
        self.loaded.on_launch
            && (!may_be_attempt || self.profile.expects_failed_check(server, self.now))
    }

    /// The script and step of the launch's next attempt, if that is about to come to the server and
    /// should find no connection open.
    pub fn imminent_position(&self, server: Server) -> Option<ScriptPosition> {
        if !self.loaded.on_launch || !self.loaded.hides_subscriber {
            return None;
        }
        if !self
            .profile
            .is_retry_imminent(self.awaited()?, server, self.now)
        {
            return None;
        }
        let any_peer = (Ipv4Addr::UNSPECIFIED, 0).into();
        Some(self.position(any_peer, server, ReportSeen::NotYet))
    }

    /// Whether the launch's call has begun to arrive.
    pub fn has_call(&self) -> bool {
        self.pairing.in_launch() && self.pairing.main_call().is_some()
    }

    pub fn in_launch(&self) -> bool {
        self.pairing.in_launch()
    }

    /// The latest ended launch that was given this number, if COMMAND is known to call from the
    /// numbers that it is given.
    pub(super) fn launch_identified_by(&self, subscriber: &Arc<str>) -> Option<&Arc<Launch>> {
        if self.profile.numbers.identifies_launch(subscriber) {
            self.latest_launch_given(subscriber)
        } else {
            None
        }
    }

    fn latest_launch_given(&self, subscriber: &Arc<str>) -> Option<&Arc<Launch>> {
        let mut launches = self.ended.iter().map(|(launch, _)| launch);
        launches.rfind(|launch| launch.given.contains(subscriber))
    }

    /// The earlier launch that a report from this subscriber belongs to.
    fn earlier_launch_of(&self, subscriber: &Arc<str>) -> Option<&Arc<Launch>> {
        match &self.pairing.launch {
            Some(current) if current.given.contains(subscriber) => None,
            Some(_) => self.launch_identified_by(subscriber),
            None if self.placed.is_playing => self.launch_identified_by(subscriber),
            None if self.is_between_launches() => self
                .launch_identified_by(subscriber)
                .or_else(|| self.launch_just_ended()),
            None => None,
        }
    }

    /// The latest launch to have ended, unless a person has had time to place another call since.
    fn launch_just_ended(&self) -> Option<&Arc<Launch>> {
        let (latest, ended) = self.ended.back()?;
        let may_be_new_call = latest.is_manual() && self.now - *ended >= MANUAL_CALL_GAP;
        if may_be_new_call { None } else { Some(latest) }
    }

    /// Puts a request in its call, which may be that of a launch that has ended.
    pub(super) fn place_request(&mut self, attempt: Attempt) -> Attribution {
        let key = attempt.identity().map(|identity| identity.key.clone());
        if let Some((subscriber, _)) = &key
            && let Some(launch) = &self.pairing.launch
        {
            if launch.given.contains(subscriber) {
                self.profile.numbers.note_given(subscriber);
            } else if self.latest_launch_given(subscriber).is_none() {
                self.profile.numbers.note_own(subscriber);
            }
        }
        let sender = self.senders.sender(attempt.peer);
        match key
            .as_ref()
            .and_then(|key| self.earlier_launch_of(&key.0))
            .cloned()
        {
            None if self.is_between_launches() => Attribution::LeftOver,
            None if self.pairing.is_over_limit(&attempt) => {
                self.pairing.leave_out(&attempt, self.now);
                Attribution::OverLimit
            }
            None => self.add(sender, attempt),
            Some(launch) => {
                self.pairing.withdraw(attempt.id, self.now);
                let call = Call::new(self.pairing.ids.next(), sender, vec![attempt], self.now);
                Attribution::Late(launch, Box::new(Call { key, ..call }))
            }
        }
    }

    /// Sorts out the calls that came during a launch, and remembers it for late reports.
    pub fn end_launch(
        &mut self,
        launch: &Arc<Launch>,
        calls: Vec<Call>,
        criteria: Criteria,
    ) -> LaunchCalls {
        let mut own = Vec::new();
        let mut late = Vec::new();
        for call in calls {
            // An earlier launch's report is still among these calls if it came before COMMAND was
            // known to use the numbers that it is given.
            match call
                .number_not_given_by(launch)
                .and_then(|number| self.launch_identified_by(number))
            {
                Some(earlier) => late.push((earlier.clone(), call)),
                None => own.push(call),
            }
        }
        self.remember(launch);
        LaunchCalls {
            own: join_retries_from_other_numbers(own, launch, criteria),
            late,
        }
    }

    /// Keeps a launch for late reports, and forgets the oldest if there are too many.
    fn remember(&mut self, launch: &Arc<Launch>) {
        self.ended.push_back((launch.clone(), self.now));
        let first_plays = self
            .ended
            .iter()
            .filter(|(launch, _)| !launch.is_repeat())
            .count();
        if first_plays > REMEMBERED_LAUNCHES || self.ended.len() > REMEMBERED_PLAYS {
            self.ended.pop_front();
            while self
                .ended
                .pop_front_if(|(launch, _)| launch.is_repeat())
                .is_some()
            {}
        }
    }

    /// Closes placed calls, and updates the GMLC's profile from them. `complete` is whether they
    /// were watched to their end.
    pub fn close_placed(&mut self, which: Closing, complete: bool) -> Closed {
        let closed = self.placed.close(which, self.terms(complete));
        let is_whole_group = closed.calls.len() as u64 == self.pairing.groups.calls_in_group;
        let first = closed.calls.first().and_then(|id| self.placed.get(*id));
        if is_whole_group && let Some(call) = first.and_then(|it| it.with(&it.share)) {
            self.profile.note_lone_wait(&call);
        }
        closed
    }

    /// Updates the GMLC's profile from the calls of a launch that has ended.
    pub fn learn_from(&mut self, calls: &[Call]) {
        for call in calls.iter().filter(|call| call.is_call()) {
            self.profile.learn(call);
        }
    }
}

/// Joins each retry that changed its subscriber number to its first attempt. A lone attempt is
/// taken for such a retry if the launch was not given its number, and it came just when the retry
/// of another lone attempt was due.
fn join_retries_from_other_numbers(
    calls: Vec<Call>,
    launch: &Launch,
    criteria: Criteria,
) -> Vec<Call> {
    /// The closing of one connection and the opening of the next may be seen in either order.
    const SAME_MOMENT: Micros = Micros::millis(50);
    let mut joined: Vec<Call> = Vec::new();
    // For each server, the indexes of the lone attempts that failed there, by when their retry is due.
    let mut failed: Pair<BTreeSet<(Micros, usize)>> = Pair::default();
    for call in calls {
        let attempt = call.first();
        if !call.is_call() || call.attempts.len() != 1 {
            joined.push(call);
            continue;
        }
        let due = (attempt.start - criteria.attempt_limit(), 0)
            ..=(attempt.start + SAME_MOMENT, usize::MAX);
        let first_in_time = |server| {
            let is_in_time = |(_, index): &(Micros, usize)| {
                attempt.start - joined[*index].first().clock <= criteria.attempt_limit()
            };
            failed[server].range(due.clone()).copied().find(is_in_time)
        };
        let retried = Server::BOTH
            .into_iter()
            .filter(|server| criteria.failover.allows(*server, attempt.server))
            .filter_map(first_in_time)
            .min();
        if let Some((at, index)) = retried
            && call.number_not_given_by(launch).is_some()
        {
            failed[joined[index].first().server].remove(&(at, index));
            joined[index].attempts.extend(call.attempts);
            continue;
        }
        if attempt.has_failed(criteria.tolerance) {
            failed[attempt.server].insert((attempt.waiting_until(criteria.now), joined.len()));
        }
        joined.push(call);
    }
    joined
}
