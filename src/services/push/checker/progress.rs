//! Under `run`: when a launch has been watched for long enough.

use super::state::PushChecker;
use crate::{
    micros::Micros,
    services::{
        common::WaitProgress,
        push::calls::{Call, SESSION_LIMIT},
    },
    verdict::attempts::{Attempt, Reception},
};

/// Attempts that keep coming can prolong the watch by this much at most, for each call placed.
const LONGEST_WATCH: Micros = Micros::secs(15);
/// An extra attempt that follows at once comes within this long, and so is shown with its call.
const SHORTEST_WATCH: Micros = Micros::millis(100);
/// An answer to another host that is not acknowledged is known of within this long, and a few round
/// trips.
const SHORTEST_REMOTE_WATCH: Micros = Micros::millis(500);

impl PushChecker {
    /// A launch is over once nothing has been open, and nothing has happened, for `--settle`. A call
    /// that has not come from a COMMAND that has made the GMLC send before is given its whole 6 s.
    pub(super) fn is_watch_over(&self, watch: &WaitProgress, round_trip: Micros) -> bool {
        let calls = Vec::from_iter(self.calls.pairing.calls().filter(|call| call.is_call()));
        let lacks_a_call = self.calls.in_launch() && (calls.len() as u64) < watch.calls;
        if lacks_a_call && self.calls.profile.has_sent() && watch.elapsed < SESSION_LIMIT {
            return false;
        }
        let can_end_early = watch.may_end_early
            && !lacks_a_call
            && self.calls.pairing.open_attempts() == 0
            && calls.iter().all(|call| self.needs_no_more_watching(call));
        let settle = if !can_end_early {
            watch.settle
        } else if calls.iter().any(|call| call.is_remote()) {
            watch.settle.min(SHORTEST_REMOTE_WATCH + round_trip * 3)
        } else {
            watch.settle.min(SHORTEST_WATCH)
        };
        // What the GMLC did in answer to the simulator's last packet may still be on its way.
        let quiet = settle + round_trip;
        let is_quiet = !watch.attempt_is_open && watch.quiet_for.min(watch.elapsed) >= quiet;
        is_quiet || watch.elapsed >= quiet + LONGEST_WATCH * watch.calls
    }

    /// Whether the call is over, nothing about it is left to learn, and a later report for it would
    /// be known by its number.
    fn needs_no_more_watching(&self, call: &Call) -> bool {
        let profile = &self.calls.profile;
        let has_given_number = match (&call.key, &call.launch) {
            (Some((subscriber, _)), Some(launch)) => {
                launch.given.contains(subscriber) && profile.numbers.identifies_launch(subscriber)
            }
            _ => profile.numbers.are_used(),
        };
        // The probes that follow, or a SYN that comes again, show what such an attempt was.
        let is_in_doubt = |attempt: &Attempt| {
            attempt.reception != Reception::Presumed
                || (attempt.report.is_none() && (attempt.remote || profile.probes.any_seen()))
        };
        has_given_number
            && call.is_over(self.calls.settings().tolerance)
            && !call.attempts.iter().any(is_in_doubt)
    }
}
