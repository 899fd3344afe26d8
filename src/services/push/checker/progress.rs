//! The progress of the calls, which `run` needs to pace them and to plan the next launch.
//!
//! Once the GMLC is known to use the numbers that it is given, a late report names its own call, so
//! the next scenario can start as soon as a call is over. The full wait is kept if the next
//! scenario has a connection fault, a number is about to be used again, `--before` was given, the
//! command left something running, or a refusal may have hit a health check or been lost. After a
//! call that was not delivered, the run lasts for at least twice `--settle`, in case the GMLC has
//! queued the report.

use super::{closed_calls::ClosedCalls, launches::LaunchJudge};
use crate::{
    micros::Micros,
    pair::Server,
    services::{
        common::{Activity, CallCounts, Facts, PlanningInput, WaitProgress},
        push::calls::{Call, Calls, SESSION_LIMIT, TIMING_MARGIN},
    },
    verdict::attempts::{Attempt, Reception},
};

/// Attempts that keep coming can prolong the wait by this much at most, for each call placed.
const LONGEST_WAIT: Micros = Micros::secs(15);
/// The shortest wait after a call. It is long enough to catch an extra attempt that follows at
/// once.
const SHORTEST_WAIT: Micros = Micros::millis(100);
/// The same for a GMLC on another host. This long, plus a few round trips, is enough to learn that
/// an answer was not acknowledged.
const SHORTEST_REMOTE_WAIT: Micros = Micros::millis(500);

pub struct PushProgress<'a> {
    pub calls: &'a Calls,
    /// How many calls have gone quiet, and have yet to be judged.
    pub deferred: usize,
    pub launches: &'a LaunchJudge,
    pub closed: &'a ClosedCalls,
}

impl PushProgress<'_> {
    pub fn count_open_calls(&self, facts: &Facts) -> CallCounts {
        let mut counts = CallCounts {
            finished: self.deferred as u64,
            unfinished: 0,
        };
        let calls = self.calls.store.calls.iter();
        for call in calls.filter(|call| call.is_call() && !call.is_left_over_retry()) {
            counts.add(call.is_finished(facts.now, facts.settings().tolerance));
        }
        let in_progress = self.calls.placed_in_progress(facts.now);
        for call in self.calls.placed.open() {
            counts.add(!in_progress.stages.contains_key(&call.msid));
        }
        counts
    }

    pub fn activity(&self) -> Activity {
        Activity {
            open_attempts: self.calls.store.calls.open_attempts()
                + self.calls.placed.open_attempts(),
            is_waiting: self.is_waiting(),
            has_call: self.calls.has_call(),
        }
    }

    fn is_waiting(&self) -> bool {
        let limit = SESSION_LIMIT + self.calls.settings().tolerance;
        let could_matter = |attempt: &Attempt| {
            attempt.end.is_none() && attempt.waiting_until(self.calls.now) - attempt.clock <= limit
        };
        let mut attempts = self
            .calls
            .store
            .calls
            .iter()
            .flat_map(|call| &call.attempts);
        let criteria = self.calls.criteria(false);
        (self.calls.store.calls.open_attempts() > 0 && attempts.any(could_matter))
            || self
                .calls
                .placed
                .open()
                .any(|call| call.is_waiting(criteria))
    }

    /// A launch is over once nothing has been open, and nothing has happened, for `--settle`. But
    /// if a call is missing, and the command has made the GMLC send before, the wait lasts at least
    /// 6 s.
    pub fn is_launch_over(&self, wait: &WaitProgress, facts: &Facts) -> bool {
        let round_trip = facts.network.round_trip;
        let calls = Vec::from_iter(self.calls.store.calls.iter().filter(|call| call.is_call()));
        let lacks_a_call = self.calls.in_launch() && (calls.len() as u64) < wait.calls;
        if lacks_a_call && self.calls.profile.has_sent() && wait.elapsed < SESSION_LIMIT {
            return false;
        }
        let can_end_early = wait.may_end_early
            && !lacks_a_call
            && self.calls.store.calls.open_attempts() == 0
            && calls
                .iter()
                .all(|call| needs_no_more_waiting(call, self.calls));
        let settle = if !can_end_early {
            wait.settle
        } else if calls.iter().any(|call| call.is_remote()) {
            wait.settle.min(SHORTEST_REMOTE_WAIT + round_trip * 3)
        } else {
            wait.settle.min(SHORTEST_WAIT)
        };
        // What the GMLC did in answer to the simulator's last packet may still be on its way.
        let quiet = settle + round_trip;
        let is_quiet = !wait.attempt_is_open && wait.quiet_for.min(wait.elapsed) >= quiet;
        is_quiet || wait.elapsed >= quiet + LONGEST_WAIT * wait.calls
    }

    pub fn planning_input(&self, now: Micros) -> PlanningInput {
        let probes = &self.calls.profile.probes;
        let health = &self.launches.health;
        let is_recovering = |server| health.is_recovering(server, now, probes);
        PlanningInput {
            doubt: if self.calls.loaded.has_groups {
                self.closed.doubt()
            } else {
                self.launches.ended.doubt()
            },
            has_sent: self.calls.first_sent().is_some(),
            has_own_number: self.calls.profile.numbers.are_ignored(),
            has_probes: probes.any_seen(),
            begins_at: health.begins_at,
            avoids_failed_servers: health.avoids_failed_servers(),
            recovering: Server::BOTH.into_iter().any(is_recovering),
            since_fault: health.since_fault(now),
            just_turned_away: probes.turned_away_since(now - TIMING_MARGIN),
            ..PlanningInput::default()
        }
    }
}

/// Whether the call is over, nothing about it is left to learn, and a later report for it would
/// be known by its number.
fn needs_no_more_waiting(call: &Call, calls: &Calls) -> bool {
    let profile = &calls.profile;
    let has_given_number = match (&call.key, &call.launch) {
        (Some((subscriber, _)), Some(launch)) => {
            launch.given.contains(subscriber) && profile.numbers.identifies_launch(subscriber)
        }
        _ => profile.numbers.are_used(),
    };
    // Later probes, or a repeated SYN, may still show what such an attempt was.
    let is_in_doubt = |attempt: &Attempt| {
        attempt.reception != Reception::Presumed
            || (attempt.report.is_none() && (attempt.remote || profile.probes.any_seen()))
    };
    has_given_number
        && call.is_over(calls.settings().tolerance)
        && !call.attempts.iter().any(is_in_doubt)
}
