//! One source address's calls, indexed to find those that are waiting for a retry.

use std::collections::BTreeSet;

use crate::{
    micros::Micros,
    pair::{Pair, Server},
    services::push::calls::{attempt::ATTEMPT_LIMIT, call::Call},
    verdict::attempts::CallId,
};

/// How many calls or senders one search looks through.
pub const MAX_SEARCH: usize = 32;

/// Calls, in the order of the `clock` of their first attempts.
pub type Queue = BTreeSet<(Micros, CallId)>;

/// The calls from one source address, in the loaded scenario.
#[derive(Default)]
pub struct SenderCalls {
    /// Calls with no known subscriber whose only attempt has failed or is failing, by its server.
    pub anonymous: Pair<Queue>,
    /// Calls with a known subscriber whose only attempt has failed or is failing, by its server.
    identified: Pair<Queue>,
    pub latest_attempt: Option<(Micros, CallId)>,
    pub latest_anonymous: Option<Micros>,
    /// The latest call to have made two attempts, both anonymous.
    pub latest_anonymous_pair: Option<CallId>,
    /// Whether the sender has made a timely retry at the right server.
    pub failed_over: bool,
}

impl SenderCalls {
    fn queue(&mut self, call: &Call) -> &mut Queue {
        let queues = if call.key.is_none() {
            &mut self.anonymous
        } else {
            &mut self.identified
        };
        &mut queues[call.first().server]
    }

    pub fn index(&mut self, call: &Call, tolerance: Micros) {
        let anonymous = call
            .attempts
            .iter()
            .filter(|attempt| attempt.is_anonymous());
        self.latest_anonymous = self
            .latest_anonymous
            .max(anonymous.map(|attempt| attempt.start).max());
        match call.attempts.as_slice() {
            // An attempt that is about to get its 200 needs no retry.
            [only] if only.end.is_none() && only.ok_due_within(ATTEMPT_LIMIT - tolerance) => {}
            [only] if !only.surely_succeeded(tolerance) => {
                self.queue(call).insert((only.clock, call.id));
            }
            [_, _] if call.key.is_none() => self.latest_anonymous_pair = Some(call.id),
            _ => {}
        }
    }

    pub fn unindex(&mut self, call: &Call) {
        self.queue(call).remove(&(call.first().clock, call.id));
    }

    /// The calls that an attempt could be the retry of, among those begun since `since` at a
    /// `wanted` server. An attempt that is not `anonymous` can only continue an anonymous call,
    /// because any other call of its subscriber's would already have been matched.
    pub fn awaiting_retry(
        &self,
        anonymous: bool,
        since: Micros,
        wanted: impl Fn(Server) -> bool,
    ) -> impl Iterator<Item = (Micros, CallId)> {
        let kinds = [Some(&self.anonymous), anonymous.then_some(&self.identified)]
            .into_iter()
            .flatten();
        let queues = kinds.flat_map(|queues| Server::BOTH.map(|server| (server, &queues[server])));
        let queues = queues.filter(move |(server, queue)| !queue.is_empty() && wanted(*server));
        queues.flat_map(move |(_, queue)| queue.range((since, 0)..).take(MAX_SEARCH).copied())
    }
}
