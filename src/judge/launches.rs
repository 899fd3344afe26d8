//! The judge under `run`: which launch a report is from, what a connection meets, and the end of
//! a launch.

use std::{net::Ipv4Addr, sync::Arc};

use super::{
    Judge, Meets, Outlook,
    call::{ATTEMPT_LIMIT, Attempt, Call, Identity, Launch},
    doubt::Context,
    experiment::{Awaited, Place, Played},
    failover::Terms,
    roster::Turn,
};
use crate::{micros::Micros, mlp::Trigger, scenario::Server};

impl Judge {
    pub(super) fn is_between_launches(&self) -> bool {
        (self.header.planned_launches > 0 || self.armed.on_launch) && !self.roster.in_launch()
    }

    /// The launch in progress, unless its call is over.
    pub(super) fn awaited(&self) -> Option<Awaited<'_>> {
        let (launch, call) = (self.roster.launch.as_deref()?, self.roster.main_call());
        let over = call.is_some_and(|call| call.is_over(self.header.settings.tolerance));
        (!over).then_some(Awaited { launch, call, failover: self.roster.failover })
    }

    /// How much of its step an attempt would meet. `report` is absent until one has been read.
    pub(super) fn meets(&self, server: Server, report: Option<Option<&Identity>>) -> Meets {
        let Some(launch) = &self.roster.launch else {
            return if self.armed.on_launch { Meets::Nothing } else { Meets::Whole };
        };
        let aimed = |awaited| self.experiment.aimed_since(awaited, server, self.now).is_some();
        match report {
            Some(Some(identity)) if self.owner(&identity.key.0).is_some() => Meets::Nothing,
            Some(Some(identity)) if identity.key.1 != Trigger::Origination => Meets::Reply,
            Some(_) => Meets::Whole,
            None if self.awaited().is_some_and(|it| launch.play.is_none() || aimed(it)) => {
                Meets::Whole
            }
            // Only its report can tell a third attempt from a release notice or a health check.
            None => Meets::Nothing,
        }
    }

    /// For how long a fault at the server has lain in wait for whichever connection came next.
    pub(super) fn exposure(&self, server: Server) -> Micros {
        let Some(launch) = &self.roster.launch else { return Micros::ZERO };
        let aimed = |it| self.experiment.aimed_since(it, server, self.now).unwrap_or(it.since());
        self.now - self.awaited().map_or(launch.began, aimed)
    }

    /// Whether the server's next connection should be a health check's.
    pub fn is_check_due(&self, server: Server) -> bool {
        self.experiment.background.is_due(server, self.now)
    }

    pub fn has_pool(&self, server: Server) -> bool {
        self.experiment.background.has_pool(server)
    }

    /// Where the latest few probes start in the journal.
    pub fn background_offset(&self) -> Option<u64> {
        self.experiment.background.offset()
    }

    /// Whether a TLS handshake that has failed by itself was a health check's.
    pub fn was_failed_check(&self, server: Server) -> bool {
        self.armed.on_launch
            && (self.awaited().is_none() || self.experiment.expects_failed_check(server, self.now))
    }

    /// The script and step of the launch's next attempt, if that is about to come to the server and
    /// should find no connection open.
    pub fn imminent_turn(&self, server: Server) -> Option<Turn> {
        let awaited =
            self.awaited().filter(|_| self.armed.on_launch && self.armed.hides_subscriber)?;
        let anyone = (Ipv4Addr::UNSPECIFIED, 0).into();
        self.experiment
            .is_imminent(awaited, server, self.now)
            .then(|| self.turn(anyone, server, None))
    }

    /// Whether the launch's call has begun to arrive.
    pub fn has_call(&self) -> bool {
        self.roster.in_launch() && self.roster.main_call().is_some()
    }

    pub fn in_launch(&self) -> bool {
        self.roster.in_launch()
    }

    pub fn outlook(&self, now: Micros) -> Outlook {
        self.experiment.outlook(self.past.doubt(), now)
    }

    /// The earlier launch that a report from this subscriber belongs to.
    fn owner(&self, subscriber: &Arc<str>) -> Option<Place> {
        let launch = self.roster.launch.as_ref();
        if launch.map_or(!self.is_between_launches(), |launch| launch.given.contains(subscriber)) {
            return None;
        }
        let marked = self.experiment.numbers.marks_its_launch(subscriber);
        let given = marked.then(|| self.past.given(subscriber)).flatten();
        given.or_else(|| self.past.latest(self.now).filter(|_| launch.is_none()))
    }

    /// Hands the attempt back, unless it is for a launch that has ended.
    pub(super) fn unless_late(&mut self, attempt: Attempt) -> Option<Attempt> {
        let key = attempt.identity().map(|identity| identity.key.clone());
        if let Some(((subscriber, _), launch)) = key.as_ref().zip(self.roster.launch.as_ref()) {
            if launch.given.contains(subscriber) {
                self.experiment.numbers.note_given(subscriber);
            } else if self.past.given(subscriber).is_none() {
                self.experiment.numbers.note_own(subscriber);
            }
        }
        match key.as_ref().and_then(|key| self.owner(&key.0)) {
            None if !self.is_between_launches() => return Some(attempt),
            None => self.counts.stragglers += 1,
            Some(place) => {
                self.roster.withdraw(attempt.id, self.now);
                let (id, sender) = (self.roster.new_id(), self.habits.sender(attempt.peer));
                self.join(place, Call { key, ..Call::new(id, sender, vec![attempt], self.now) });
            }
        }
        None
    }

    fn join(&mut self, place: Place, late: Call) {
        self.counts.stragglers += u64::from(!self.past.join(place, late, &self.header));
    }

    pub(super) fn end_launch(
        &mut self,
        launch: Arc<Launch>,
        calls: Vec<Call>,
        settled: Option<(&str, bool)>,
    ) {
        let timed_out = settled.is_some_and(|(_, timed_out)| timed_out);
        let terms = self.terms(settled.is_some() && !timed_out);
        let mut own = Vec::new();
        for call in calls {
            // It may have come before COMMAND was known to use the numbers that it is given.
            let earlier = call.key.as_ref().map(|key| &key.0).filter(|it| {
                !launch.given.contains(*it) && self.experiment.numbers.marks_its_launch(it)
            });
            match earlier.and_then(|subscriber| self.past.given(subscriber)) {
                Some(place) => self.join(place, call),
                None => own.push(call),
            }
        }
        let calls = with_renamed_retries(own, &launch, terms);
        let placed: Vec<_> = calls.iter().filter(|call| call.is_call()).collect();
        let evidence = self.experiment.conclude(&launch, &calls, terms);
        let is_own =
            |call: &&Call| call.key.as_ref().is_some_and(|key| !launch.given.contains(&key.0));
        let shared_number = placed.len() < launch.given.len() && placed.iter().any(is_own);
        let context = |call: &Call| {
            let watched = self.context(call);
            // An experiment weighs its background in its own way.
            let known = match launch.play {
                Some(_) => Context {
                    anonymous_near: watched.anonymous_near,
                    certificate_in_doubt: watched.certificate_in_doubt,
                    ..Context::default()
                },
                None => watched,
            };
            Context { shared_launch: placed.len() > 1, shared_number, timed_out, ..known }
        };
        let contexts: Vec<_> = calls.iter().map(context).collect();
        let played = Played {
            launch: launch.clone(),
            armed: self.armed.clone(),
            sheet: self.ledger.sheet(),
            terms,
            command: settled.map(|(command, _)| command.to_owned()),
            calls: calls.into_iter().zip(contexts).collect(),
            evidence,
        };
        let result = self.past.add(played, &self.header);
        self.experiment.note_result(result, self.now);
        self.file_past(false);
    }

    /// Makes the oldest launches final, or `all` of them.
    pub(super) fn file_past(&mut self, all: bool) {
        while let Some(entries) = self.past.take_oldest(all) {
            entries.into_iter().for_each(|(sheet, entry)| self.enter(sheet, entry));
        }
    }
}

/// Where a failed attempt got no retry, and a lone attempt from a number that nobody asked for came
/// just when its retry should have, those are one call.
fn with_renamed_retries(calls: Vec<Call>, launch: &Launch, terms: Terms) -> Vec<Call> {
    /// We may see one connection close and the next open in either order.
    const SAME_MOMENT: Micros = Micros::millis(50);
    let mut joined: Vec<Call> = Vec::new();
    for call in calls {
        let is_lone = |call: &Call| call.is_call() && call.attempts.len() == 1;
        let retry = call.first();
        let unasked = call.key.as_ref().is_some_and(|key| !launch.given.contains(&key.0));
        let is_retried = |earlier: &&mut Call| {
            let first = earlier.first();
            is_lone(earlier)
                && first.has_failed(terms.tolerance)
                && terms.failover.allows(first.server, retry.server)
                && retry.start + SAME_MOMENT >= first.waiting_until(terms.now)
                && retry.start - first.clock <= ATTEMPT_LIMIT + terms.tolerance
        };
        match joined.iter_mut().filter(|_| unasked && is_lone(&call)).find(is_retried) {
            Some(earlier) => earlier.attempts.extend(call.attempts),
            None => joined.push(call),
        }
    }
    joined
}
