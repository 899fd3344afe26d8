//! What led up to a call's failure in a scenario of many calls, and the cause that this suggests.

use std::collections::BTreeSet;

use crate::{
    journal::Outcome,
    micros::Micros,
    pair::Server,
    text::count,
    verdict::{AttemptRecord, CallRecord, Rule, Statement},
};

/// A server that gets no attempt for less than this is not being avoided.
const SHORTEST_AVOIDANCE: Micros = Micros::secs(1);

/// One call, and the other calls of its scenario in order.
struct History<'a> {
    earlier: &'a [&'a CallRecord],
    call: &'a CallRecord,
    later: &'a [&'a CallRecord],
}

pub fn explain(rule: Rule, calls: &[&CallRecord], index: usize) -> Option<Statement> {
    let (earlier, rest) = calls.split_at_checked(index)?;
    let (call, later) = rest.split_first()?;
    let history = History {
        earlier,
        call,
        later,
    };
    match rule {
        Rule::NoAttempt | Rule::NoFailover => history
            .avoided_servers()
            .or_else(|| history.avoided_from_the_start())
            .or_else(|| history.overlap())
            .or_else(|| history.retries()),
        Rule::LateFailover => history.lost_calls().or_else(|| history.overlap()),
        Rule::TooManyAttempts => history
            .queue()
            .or_else(|| history.reused_connection())
            .or_else(|| history.overlap()),
        Rule::WrongServer | Rule::NeedlessRetry => {
            history.overlap().or_else(|| history.reused_connection())
        }
        Rule::AbandonedAttempt => history.reused_connection(),
        _ => None,
    }
}

impl History<'_> {
    /// Describes each server that failed some attempts, and then got none for a while.
    fn avoided_servers(&self) -> Option<Statement> {
        let mut sentences = Vec::new();
        let mut came_back = false;
        for server in Server::BOTH {
            let earlier = self.earlier_attempts(server);
            let in_a_row = earlier
                .iter()
                .rev()
                .take_while(|(_, it)| it.status != Some(200));
            let in_a_row = Vec::from_iter(in_a_row.map(|(_, attempt)| *attempt));
            let Some(((last_at, _), last)) = earlier.last().zip(in_a_row.first()) else {
                continue;
            };
            let mut from_this_call = [self.call].into_iter().chain(self.later.iter().copied());
            match from_this_call.position(|call| attempts_at(call, server).next().is_some()) {
                // A pool may leak a connection at each failure of one kind, so all such failures
                // are counted, and not only the latest run of them.
                None => {
                    let is_alike =
                        |it: &&AttemptRecord| it.outcome == last.outcome && it.status != Some(200);
                    let alike = Vec::from_iter(earlier.iter().map(|(_, it)| *it).filter(is_alike));
                    sentences.push(format!(
                        "After {} at the {server}, the GMLC made no more attempts there",
                        describe(&alike)
                    ));
                }
                // This call or the very next did go there.
                Some(0 | 1) => {}
                Some(index) => {
                    let gap = self.later[index - 1].began - *last_at;
                    if gap >= SHORTEST_AVOIDANCE {
                        came_back = true;
                        sentences.push(format!(
                            "After {} at the {server}, the GMLC made no attempt there for {gap}",
                            describe(&in_a_row)
                        ));
                    }
                }
            }
        }
        let mut sentences = sentences.into_iter().map(Statement::new);
        let mut history = sentences.next()?;
        for sentence in sentences {
            history.append(sentence);
        }
        let cause = if came_back {
            "Look for a circuit breaker, a retry budget, or health checks that stop the GMLC from \
             trying a server. G557.5 makes no exception for these."
        } else {
            "Look for a connection that is not returned to its pool, a circuit breaker that stays \
             open, or a retry budget that has run out."
        };
        Some(history.advice(cause))
    }

    /// The earlier calls' attempts at the server, each with its start.
    fn earlier_attempts(&self, server: Server) -> Vec<(Micros, &AttemptRecord)> {
        let calls = self.earlier.iter();
        calls
            .flat_map(|call| {
                attempts_at(call, server).map(|attempt| (start(call, attempt), attempt))
            })
            .collect()
    }

    /// The GMLC may already have been avoiding the primary when the scenario began.
    fn avoided_from_the_start(&self) -> Option<Statement> {
        let mut calls = self.earlier.iter().chain([&self.call]);
        let is_avoided = calls.all(|call| attempts_at(call, Server::Primary).next().is_none());
        is_avoided.then(|| {
            Statement::new("The GMLC had not yet tried the primary in this scenario").advice(
                "Look for state that an earlier scenario left in the GMLC, such as an open circuit \
                 breaker. You can use --before to restart the GMLC before each scenario.",
            )
        })
    }

    fn overlap(&self) -> Option<Statement> {
        let others = self.earlier.iter().chain(self.later);
        let overlaps =
            |other: &&&CallRecord| other.began < end(self.call) && self.call.began < end(other);
        match others.filter(overlaps).count() as u64 {
            0 => None,
            calls => Some(
                Statement::new(format!(
                    "This call overlapped {}",
                    count(calls, "other call")
                ))
                .advice(
                    "Look for state that calls wrongly share, such as the current server, the \
                     count of attempts or the location report. Also look for a limit on how many \
                     calls may retry.",
                ),
            ),
        }
    }

    fn retries(&self) -> Option<Statement> {
        match self
            .earlier
            .iter()
            .filter(|call| call.attempts.len() > 1)
            .count() as u64
        {
            0 => None,
            calls => Some(
                Statement::new(format!(
                    "The GMLC had already retried {} before this one",
                    count(calls, "call")
                ))
                .advice("Look for a retry budget or a circuit breaker."),
            ),
        }
    }

    fn lost_calls(&self) -> Option<Statement> {
        match self
            .earlier
            .iter()
            .rev()
            .take_while(|call| !call.delivered)
            .count() as u64
        {
            0 => None,
            calls => Some(
                Statement::new(format!(
                    "This call came straight after {}",
                    count(calls, "undelivered call")
                ))
                .advice("Look for a back-off that grows from call to call."),
            ),
        }
    }

    fn queue(&self) -> Option<Statement> {
        let [_, second, third, ..] = self.call.attempts.as_slice() else {
            return None;
        };
        let between = start(self.call, second)..start(self.call, third);
        let is_between = |call: &&&CallRecord| call.delivered && between.contains(&call.began);
        let recovered = self.later.iter().find(is_between)?.place?.number;
        Some(
            Statement::new(format!(
                "This call's third attempt came after call {recovered} had been delivered"
            ))
            .advice("Look for a queue of lost reports that the GMLC sends when a server recovers."),
        )
    }

    fn reused_connection(&self) -> Option<Statement> {
        let first = self.call.attempts.first()?;
        let used_it =
            |call: &&&CallRecord| attempts_at(call, first.server).any(|it| it.peer == first.peer);
        let opener = self.earlier.iter().rfind(used_it)?.place?.number;
        Some(
            Statement::new(format!(
                "This call began on a connection that call {opener} had left open"
            ))
            .advice(
                "Look for an HTTP library that resends by itself on a reused connection, or that \
                 counts its timeout from when the connection was last used.",
            ),
        )
    }
}

/// Counts failed attempts by their kind, as in "20 timeouts".
fn describe(failed: &[&AttemptRecord]) -> String {
    let noun = |attempt: &AttemptRecord| match attempt.outcome {
        Outcome::Answered => "error response",
        Outcome::Refused | Outcome::BindRejected => "refusal",
        Outcome::Silent | Outcome::Dropped => "timeout",
        Outcome::TlsFailed => "failed handshake",
        Outcome::Reset | Outcome::Closed | Outcome::Garbled => "broken connection",
    };
    let nouns = BTreeSet::from_iter(failed.iter().map(|attempt| noun(attempt)));
    let noun = match nouns.first() {
        Some(only) if nouns.len() == 1 => only,
        _ => "failure",
    };
    count(failed.len() as u64, noun)
}

fn attempts_at(
    call: &CallRecord,
    server: Server,
) -> impl DoubleEndedIterator<Item = &AttemptRecord> {
    call.attempts
        .iter()
        .filter(move |attempt| attempt.server == server)
}

fn start(call: &CallRecord, attempt: &AttemptRecord) -> Micros {
    call.began + Micros::from_ms(attempt.at_ms)
}

/// When the last of the call's first two attempts ended.
fn end(call: &CallRecord) -> Micros {
    let ends = call
        .attempts
        .iter()
        .take(2)
        .filter_map(|attempt| attempt.ended_ms);
    call.began + Micros::from_ms(ends.fold(0.0, f64::max))
}
