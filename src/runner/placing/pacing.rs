//! Decides when the next call of a group may be placed, and when a call is over. It does no I/O and
//! reads no clock.

use crate::{
    micros::Micros,
    scenario::Group,
    services::common::{CallStage, CallsInProgress},
};

/// If a call is placed more than this long after it was due, the schedule restarts from that call,
/// so that the calls which were held back do not all follow at once.
const CATCH_UP: Micros = Micros::millis(50);

/// `S` is the command or task that is placing one call.
pub struct Pacing<S> {
    to_place: u32,
    most_open: usize,
    every: Micros,
    next_due: Micros,
    /// How long a call may go without an attempt, once its caller has ended.
    first_attempt_limit: Micros,
    open: Vec<PacedCall<S>>,
}

pub struct PacedCall<S> {
    pub msid: String,
    pub started: S,
    /// Whether the call cannot be over until its caller has ended.
    awaits_caller: bool,
    pub has_ended: bool,
    /// When the time limit for its first attempt began. The limit starts again for as long as its
    /// caller is running or an earlier call is open.
    waiting_since: Micros,
}

/// A call that no longer takes up a session.
pub struct ReleasedCall<S> {
    pub started: S,
    pub had_attempt: bool,
}

impl<S> Pacing<S> {
    pub fn new(group: &Group, sessions: u32, first_attempt_limit: Micros, now: Micros) -> Self {
        Self {
            to_place: group.calls(sessions),
            most_open: if group.overlaps() {
                sessions as usize
            } else {
                1
            },
            every: group.every.unwrap_or_default(),
            next_due: now,
            first_attempt_limit,
            open: Vec::new(),
        }
    }

    /// How long until the next call is due, or `None` if all have been placed or every session is
    /// in use.
    pub fn next_call_in(&self, now: Micros) -> Option<Micros> {
        if self.to_place == 0 || self.open.len() >= self.most_open {
            return None;
        }
        Some(self.next_due - now)
    }

    pub fn add(&mut self, msid: String, started: S, awaits_caller: bool, now: Micros) {
        self.to_place -= 1;
        if now - self.next_due > CATCH_UP {
            self.next_due = now;
        }
        self.next_due = self.next_due + self.every;
        self.open.push(PacedCall {
            msid,
            started,
            awaits_caller,
            has_ended: false,
            waiting_since: now,
        });
    }

    /// Places no more calls. Returns whether any were still to be placed.
    pub fn cut_short(&mut self) -> bool {
        std::mem::take(&mut self.to_place) > 0
    }

    pub fn open_mut(&mut self) -> &mut [PacedCall<S>] {
        &mut self.open
    }

    /// Takes out the calls that are over, and those that have gone too long without an attempt. A
    /// call may be queueing behind an earlier one, so it is waited for while that one is open.
    pub fn release(&mut self, in_progress: &CallsInProgress, now: Micros) -> Vec<ReleasedCall<S>> {
        let mut released = Vec::new();
        let mut earlier_is_open = false;
        for mut call in std::mem::take(&mut self.open) {
            let stage = in_progress.stage(&call.msid);
            let awaits_caller = call.awaits_caller && !call.has_ended;
            if awaits_caller || earlier_is_open {
                call.waiting_since = now;
            }
            earlier_is_open |= stage == CallStage::Open;
            let is_over = match stage {
                CallStage::NotBegun => now - call.waiting_since > self.first_attempt_limit,
                CallStage::Open => false,
                CallStage::Over => !awaits_caller,
            };
            if is_over {
                released.push(ReleasedCall {
                    started: call.started,
                    had_attempt: stage == CallStage::Over,
                });
            } else {
                self.open.push(call);
            }
        }
        released
    }

    /// Whether every call has been placed and is over. `in_progress` is checked too, because a call
    /// that was released opens again if it gets another attempt.
    pub fn is_done(&self, in_progress: &CallsInProgress) -> bool {
        self.to_place == 0 && self.open.is_empty() && !in_progress.may_go_on
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const FIRST_ATTEMPT_LIMIT: Micros = Micros::secs(6);

    /// Two sessions.
    fn pacing(calls: &str) -> Pacing<()> {
        let scenario = crate::scenario::parse(format!("calls: {calls}").as_bytes(), "test");
        Pacing::new(
            &scenario.unwrap().groups[0],
            2,
            FIRST_ATTEMPT_LIMIT,
            Micros::ZERO,
        )
    }

    fn in_progress(stages: &[(&str, CallStage)]) -> CallsInProgress {
        let mut in_progress = CallsInProgress::default();
        for (msid, stage) in stages {
            in_progress.add(&(*msid).into(), *stage);
        }
        in_progress
    }

    fn release(pacing: &mut Pacing<()>, stages: &[(&str, CallStage)], ms: u64) -> Vec<bool> {
        let released = pacing.release(&in_progress(stages), Micros::millis(ms));
        released.iter().map(|call| call.had_attempt).collect()
    }

    #[test]
    fn a_call_is_held_back_while_every_session_is_taken_and_the_schedule_then_starts_afresh() {
        let mut pacing = pacing("{count: 4, every: 100ms}");
        pacing.add("a".into(), (), false, Micros::millis(10));
        assert_eq!(
            pacing.next_call_in(Micros::millis(10)),
            Some(Micros::millis(90))
        );
        pacing.add("b".into(), (), false, Micros::millis(100));
        assert_eq!(pacing.next_call_in(Micros::millis(900)), None);
        assert_eq!(release(&mut pacing, &[], 3000), [true, true]);
        pacing.add("c".into(), (), false, Micros::millis(3000));
        assert_eq!(
            pacing.next_call_in(Micros::millis(3000)),
            Some(Micros::millis(100))
        );
    }

    #[test]
    fn without_every_a_call_waits_for_the_last_call_and_its_caller() {
        let mut pacing = pacing("{count: 2}");
        pacing.add("a".into(), (), true, Micros::ZERO);
        assert!(release(&mut pacing, &[], 60_000).is_empty());
        assert_eq!(pacing.next_call_in(Micros::secs(60)), None);
        pacing.open_mut()[0].has_ended = true;
        assert_eq!(release(&mut pacing, &[], 60_001), [true]);
    }

    #[test]
    fn a_call_with_no_attempt_is_given_up_only_once_earlier_calls_have_left_it_room() {
        let mut pacing = pacing("{count: 2, every: 0s}");
        pacing.add("a".into(), (), false, Micros::ZERO);
        pacing.add("b".into(), (), false, Micros::ZERO);
        let queueing = [("a", CallStage::Open), ("b", CallStage::NotBegun)];
        assert!(release(&mut pacing, &queueing, 7000).is_empty());
        assert_eq!(release(&mut pacing, &queueing[1..], 13_000), [true]);
        assert_eq!(release(&mut pacing, &queueing[1..], 13_001), [false]);
        assert!(pacing.is_done(&in_progress(&[])));
        assert!(!pacing.is_done(&in_progress(&[("a", CallStage::Open)])));
    }
}
