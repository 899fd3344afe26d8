//! Whether a call that was not delivered could have been.
//!
//! The standard lets a GMLC stop after a status that is neither 200 nor 5xx, and give up on a slow
//! connection. Such a call breaks no rule, but the scripted faults alone did not stop it.

use std::{ops::Range, sync::Arc};

use crate::{
    journal::{Failover, FaultKind, Roles},
    micros::Micros,
    pair::{Pair, Server},
    scenario::{Connect, HttpReply, Scenario, ScenarioClock, Step},
    services::{common::Facts, push::calls::ATTEMPT_LIMIT},
    verdict::{AttemptRecord, CallRecord},
};

/// What the servers were playing. It is kept with a call, which may be judged again later.
#[derive(Clone)]
pub struct ScriptsInForce {
    scenario: Option<Arc<Scenario>>,
    clock: ScenarioClock,
    taken_down: Pair<Range<Micros>>,
    roles: Roles,
    /// Whether the URLs that were handed out are the HTTPS ones.
    https: bool,
}

impl ScriptsInForce {
    pub fn of(facts: &Facts) -> Self {
        Self {
            scenario: facts.scenario.clone(),
            clock: facts.clock.clone(),
            taken_down: facts.taken_down.clone(),
            roles: facts.settings().roles,
            https: facts.header.https,
        }
    }

    /// Notes the steps that a call met. Marks it if it was not delivered, and an attempt that the
    /// GMLC left out or gave up on might have succeeded.
    pub fn mark(&self, mut call: CallRecord) -> CallRecord {
        call.steps = Pair::from_fn(|server| {
            let mut steps = vec![self.step_met(&call, server, 0)];
            if steps[0].is_fault() {
                steps.push(self.step_met(&call, server, 1));
                steps.dedup();
            }
            steps
        });
        call.missed_a_chance = !call.delivered
            && (self.left_an_attempt_unused(&call) || self.gave_up_connecting(&call));
        call
    }

    /// The step of the call's attempt at the server, after `earlier` ones there. Of a random
    /// choice, it is the one that fits what happened, or a healthy one if there was no such attempt.
    fn step_met(&self, call: &CallRecord, server: Server, earlier: usize) -> Step {
        let first = call
            .attempts
            .first()
            .map_or(Server::Primary, |it| it.server);
        let at_server = || call.attempts.iter().filter(|it| it.server == server);
        let attempt = at_server().nth(earlier);
        let latest = attempt.or_else(|| at_server().next_back());
        let at = call.began + Micros::from_ms(latest.map_or(0.0, |it| it.at_ms));
        let misfit = |step: &Step| {
            let has_other_status = match (step.http_reply(), attempt.and_then(|it| it.status)) {
                (HttpReply::Answer(answer), Some(status)) => answer.status != status,
                _ => false,
            };
            (
                step.fault() != attempt.and_then(|it| it.fault),
                has_other_status,
            )
        };
        let steps = self.steps(call, first, server, earlier, at);
        let Some(mut step) = steps.min_by_key(misfit) else {
            let is_down = self.taken_down[server].contains(&at);
            let connect = if is_down {
                Connect::Refuse
            } else {
                Connect::Accept
            };
            return Step::http(HttpReply::Ok).with_connect(connect);
        };
        if let Some(answer) = step.reply.answer_with_random_delay() {
            let waited = attempt.and_then(|it| Some(it.ended_ms? - it.sent_ms?));
            let answer = answer.with_delay_nearest(Micros::from_ms(waited.unwrap_or(0.0).round()));
            step.reply = Step::http(answer.into()).reply;
        }
        step
    }

    fn left_an_attempt_unused(&self, call: &CallRecord) -> bool {
        let could_retry = |first: Server, at| {
            Server::BOTH.into_iter().any(|second| {
                let mut steps = self.steps(call, first, second, usize::from(first == second), at);
                call.failover.allows(first, second) && steps.any(|step| step.succeeds())
            })
        };
        match call.attempts.as_slice() {
            [] => Server::BOTH.into_iter().any(|first| {
                // Under the alternate process, a call that begins at the primary stays there.
                let may_go_there = first == Server::Primary || call.failover != Failover::Alternate;
                let mut steps = self.steps(call, first, first, 0, call.began);
                may_go_there
                    && (steps.any(|step| step.succeeds()) || could_retry(first, call.began))
            }),
            [first, second, ..] if call.failover.allows(first.server, second.server) => false,
            [first, ..] => {
                let ended = Micros::from_ms(first.ended_ms.unwrap_or(first.at_ms));
                could_retry(first.server, call.began + ended.min(ATTEMPT_LIMIT))
            }
        }
    }

    fn gave_up_connecting(&self, call: &CallRecord) -> bool {
        let was_worth_the_wait = |(index, attempt): (usize, &AttemptRecord)| {
            let first = call.attempts[0].server;
            let earlier = usize::from(index == 1 && attempt.server == first);
            let at = call.began + Micros::from_ms(attempt.at_ms);
            let mut steps = self.steps(call, first, attempt.server, earlier, at);
            steps.any(|step| step.fault() == Some(FaultKind::SlowAccept) && step.succeeds())
        };
        let attempts = call.attempts.iter().take(2).enumerate();
        attempts
            .filter(|(_, it)| it.fault == Some(FaultKind::SlowAccept) && it.sent_ms.is_none())
            .any(was_worth_the_wait)
    }

    /// The steps that a call which began at `first` could get at `server`, after `earlier` attempts
    /// there. A server that is taken down has none.
    fn steps(
        &self,
        call: &CallRecord,
        first: Server,
        server: Server,
        earlier: usize,
        at: Micros,
    ) -> impl Iterator<Item = Step> {
        let follows_first_contact = call.roles_swapped || self.roles == Roles::FirstContact;
        let role = if follows_first_contact && first == Server::Secondary {
            server.other()
        } else {
            server
        };
        let group = call.place.map_or(0, |place| place.group);
        let https = call.attempts.first().map_or(self.https, |it| it.https);
        let scenario = if self.taken_down[server].contains(&at) {
            None
        } else {
            self.scenario.as_deref()
        };
        scenario
            .into_iter()
            .flat_map(move |it| {
                self.clock
                    .script(it, group, role, at)
                    .possible_steps(earlier)
            })
            .map(move |step| step.clone().on_port(https))
    }
}
