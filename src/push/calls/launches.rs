//! Calls under `run`: which launch a report is from, and what a connection meets.

use std::{net::Ipv4Addr, sync::Arc};

use super::{
    Attribution, Calls,
    attempt::ReportSeen,
    awaited::Awaited,
    call::{Call, Criteria},
    pairing::{FaultScope, ScriptPosition},
};
use crate::{
    calls::{Attempt, Launch},
    location::Trigger,
    micros::Micros,
    pair::Server,
};

/// A report that comes this long after a person's call was judged is taken for another of theirs.
const PERSONS_PAUSE: Micros = Micros::secs(5);

/// How many launches are kept for late reports, each with its repeats. Their numbers are given out
/// again sooner.
pub const REMEMBERED_LAUNCHES: usize = 64;
/// The limit on those launches and repeats together.
const REMEMBERED_PLAYS: usize = 1024;

/// What came during a launch that has ended.
pub struct LaunchCalls {
    pub own: Vec<Call>,
    /// Those that belong to earlier launches.
    pub late: Vec<(Arc<Launch>, Call)>,
}

impl Calls {
    pub(super) fn is_between_launches(&self) -> bool {
        (self.has_plan || self.armed.on_launch) && !self.pairing.in_launch()
    }

    /// The launch in progress, unless its call is over.
    pub fn awaited(&self) -> Option<Awaited<'_>> {
        let (launch, call) = (self.pairing.launch.as_deref()?, self.pairing.main_call());
        let over = call.is_some_and(|call| call.is_over(self.settings().tolerance));
        (!over).then_some(Awaited {
            launch,
            call,
            failover: self.pairing.failover,
        })
    }

    /// How much of its step an attempt would meet.
    pub(super) fn scope(&self, server: Server, report: ReportSeen<'_>) -> FaultScope {
        let Some(launch) = &self.pairing.launch else {
            return if self.armed.on_launch {
                FaultScope::Nothing
            } else {
                FaultScope::Whole
            };
        };
        let aimed = |awaited| {
            self.profile
                .aimed_since(awaited, server, self.now)
                .is_some()
        };
        match report {
            ReportSeen::Identified(identity) if self.owner(&identity.key.0).is_some() => {
                FaultScope::Nothing
            }
            ReportSeen::Identified(identity) if identity.key.1 != Trigger::Origination => {
                FaultScope::Reply
            }
            ReportSeen::Identified(_) | ReportSeen::Anonymous => FaultScope::Whole,
            ReportSeen::NotYet
                if self
                    .awaited()
                    .is_some_and(|it| launch.play.is_none() || aimed(it)) =>
            {
                FaultScope::Whole
            }
            // Only its report can tell a third attempt from a release notice or a health check.
            ReportSeen::NotYet => FaultScope::Nothing,
        }
    }

    /// For how long a fault at the server has lain in wait for whichever connection came next.
    pub(super) fn exposure(&self, server: Server) -> Micros {
        let Some(launch) = &self.pairing.launch else {
            return Micros::ZERO;
        };
        let aimed = |it| {
            self.profile
                .aimed_since(it, server, self.now)
                .unwrap_or(it.since())
        };
        self.now - self.awaited().map_or(launch.began, aimed)
    }

    /// Whether the server's next connection should be a health check's.
    pub fn is_check_due(&self, server: Server) -> bool {
        self.profile.background.is_due(server, self.now)
    }

    pub fn has_pool(&self, server: Server) -> bool {
        self.profile.background.has_pool(server)
    }

    /// Whether a TLS handshake that has failed by itself was a health check's.
    pub fn was_failed_check(&self, server: Server) -> bool {
        self.armed.on_launch
            && (self.awaited().is_none() || self.profile.expects_failed_check(server, self.now))
    }

    /// The script and step of the launch's next attempt, if that is about to come to the server and
    /// should find no connection open.
    pub fn imminent_position(&self, server: Server) -> Option<ScriptPosition> {
        let awaited = self
            .awaited()
            .filter(|_| self.armed.on_launch && self.armed.hides_subscriber)?;
        let anyone = (Ipv4Addr::UNSPECIFIED, 0).into();
        self.profile
            .is_imminent(awaited, server, self.now)
            .then(|| self.position(anyone, server, ReportSeen::NotYet))
    }

    /// Whether the launch's call has begun to arrive.
    pub fn has_call(&self) -> bool {
        self.pairing.in_launch() && self.pairing.main_call().is_some()
    }

    pub fn in_launch(&self) -> bool {
        self.pairing.in_launch()
    }

    /// The latest launch to have ended that was given this number, if numbers mark launches.
    fn marked_by(&self, subscriber: &Arc<str>) -> Option<&Arc<Launch>> {
        self.given(subscriber)
            .filter(|_| self.profile.numbers.marks_its_launch(subscriber))
    }

    fn given(&self, subscriber: &Arc<str>) -> Option<&Arc<Launch>> {
        let mut launches = self.ended.iter().map(|(launch, _)| launch);
        launches.rfind(|launch| launch.given.contains(subscriber))
    }

    /// The earlier launch that a report from this subscriber belongs to.
    fn owner(&self, subscriber: &Arc<str>) -> Option<&Arc<Launch>> {
        let launch = self.pairing.launch.as_ref();
        if launch.map_or(!self.is_between_launches(), |launch| {
            launch.given.contains(subscriber)
        }) {
            return None;
        }
        self.marked_by(subscriber).or_else(|| {
            let (latest, ended) = self.ended.back().filter(|_| launch.is_none())?;
            (!latest.is_manual() || self.now - *ended < PERSONS_PAUSE).then_some(latest)
        })
    }

    /// Puts a request in its call, which may be that of a launch that has ended.
    pub(super) fn place_request(&mut self, attempt: Attempt) -> Attribution {
        let key = attempt.identity().map(|identity| identity.key.clone());
        if let Some(((subscriber, _), launch)) = key.as_ref().zip(self.pairing.launch.as_ref()) {
            if launch.given.contains(subscriber) {
                self.profile.numbers.note_given(subscriber);
            } else if self.given(subscriber).is_none() {
                self.profile.numbers.note_own(subscriber);
            }
        }
        let sender = self.senders.sender(attempt.peer);
        match key.as_ref().and_then(|key| self.owner(&key.0)).cloned() {
            None if self.is_between_launches() => Attribution::LeftOver,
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
        let (mut own, mut late) = (Vec::new(), Vec::new());
        for call in calls {
            // It may have come before COMMAND was known to use the numbers that it is given.
            let unasked = call
                .key
                .as_ref()
                .filter(|key| !launch.given.contains(&key.0));
            match unasked.and_then(|key| self.marked_by(&key.0)) {
                Some(earlier) => late.push((earlier.clone(), call)),
                None => own.push(call),
            }
        }
        self.remember(launch);
        LaunchCalls {
            own: with_renamed_retries(own, launch, criteria),
            late,
        }
    }

    /// Keeps a launch for late reports, and forgets the oldest if there are too many.
    fn remember(&mut self, launch: &Arc<Launch>) {
        self.ended.push_back((launch.clone(), self.now));
        let first_plays = self.ended.iter().filter(|(it, _)| !it.is_repeat()).count();
        if first_plays > REMEMBERED_LAUNCHES || self.ended.len() > REMEMBERED_PLAYS {
            self.ended.pop_front();
            while self.ended.pop_front_if(|(it, _)| it.is_repeat()).is_some() {}
        }
    }

    /// Learns the GMLC's habits from the calls of a launch that has ended.
    pub fn learn_from(&mut self, calls: &[Call]) {
        let tolerance = self.settings().tolerance;
        for call in calls.iter().filter(|call| call.is_call()) {
            self.profile.learn(call, tolerance);
        }
    }
}

/// Where a failed attempt got no retry, and a lone attempt from a number that nobody asked for came
/// just when its retry should have, those are one call.
fn with_renamed_retries(calls: Vec<Call>, launch: &Launch, criteria: Criteria) -> Vec<Call> {
    /// We may see one connection close and the next open in either order.
    const SAME_MOMENT: Micros = Micros::millis(50);
    let mut joined: Vec<Call> = Vec::new();
    for call in calls {
        let is_lone = |call: &Call| call.is_call() && call.attempts.len() == 1;
        let retry = call.first();
        let unasked = call
            .key
            .as_ref()
            .is_some_and(|key| !launch.given.contains(&key.0));
        let is_retried = |earlier: &&mut Call| {
            let first = earlier.first();
            is_lone(earlier)
                && first.has_failed(criteria.tolerance)
                && criteria.failover.allows(first.server, retry.server)
                && retry.start + SAME_MOMENT >= first.waiting_until(criteria.now)
                && retry.start - first.clock <= criteria.attempt_limit()
        };
        match joined
            .iter_mut()
            .filter(|_| unasked && is_lone(&call))
            .find(is_retried)
        {
            Some(earlier) => earlier.attempts.extend(call.attempts),
            None => joined.push(call),
        }
    }
    joined
}
