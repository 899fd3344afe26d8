//! The progress of the messages, which `run` needs to pace them and to plan the next launch.

use super::judge::MessageJudge;
use crate::{
    micros::Micros,
    pair::Pair,
    services::{
        aml::{
            messages::{Message, MessageTracker, PlacedMessages},
            rules::Availability,
        },
        common::{
            Activity, CallCounts, CallStage, CallsInProgress, Facts, PlanningInput, WaitProgress,
        },
    },
    verdict::Results,
};

/// If messages keep coming, a launch lasts for at most two deadlines, `--settle`, and this.
const WAIT_MARGIN: Micros = Micros::secs(3);

pub struct AmlProgress<'a> {
    pub tracker: &'a MessageTracker,
    pub may_be_down: Pair<bool>,
    pub certificate_awaited_until: Option<Micros>,
}

impl AmlProgress<'_> {
    /// A message is `Open` until its deadline even if it has had no attempt, because `run` would
    /// otherwise give up on it sooner. `NotBegun` tells `run` that placing more messages may be
    /// futile.
    fn stage(&self, message: &Message, now: Micros, facts: &Facts) -> CallStage {
        let judge = MessageJudge::new(self.tracker, facts);
        let context = judge.context(message, None, now);
        if message.awaits_person() {
            let cannot_come =
                now > context.deadline(message) && context.availability.always_prevents_binding();
            return if cannot_come {
                CallStage::Over
            } else {
                CallStage::NotBegun
            };
        }
        if !judge.has_sender() {
            CallStage::NotBegun
        } else if self.tracker.store.is_in_progress(message, now)
            || self.certificate_awaited_until.is_some_and(|at| now <= at)
        {
            CallStage::Open
        } else if message.is_untried() && context.availability_for(message) == Availability::Sure {
            CallStage::NotBegun
        } else {
            CallStage::Over
        }
    }

    /// The wait after the last of many calls lasts for `--settle`, and until none is in progress.
    fn is_last_wait_over(&self, wait: &WaitProgress, facts: &Facts) -> bool {
        let is_over = |message: &Message| match message.accepted {
            Some(at) => wait.now >= at.max(message.last_activity) + wait.settle,
            None => !self.tracker.store.is_in_progress(message, wait.now),
        };
        let judge = MessageJudge::new(self.tracker, facts);
        wait.elapsed >= wait.settle && judge.counted().all(is_over)
    }

    pub fn count_open_calls(&self, facts: &Facts) -> CallCounts {
        let mut counts = CallCounts::default();
        let judge = MessageJudge::new(self.tracker, facts);
        for message in judge.counted() {
            let context = judge.context(message, None, facts.now);
            counts.add(context.is_finished(message));
        }
        counts
    }

    pub fn activity(&self) -> Activity {
        Activity {
            open_attempts: self.tracker.store.open.open_attempts(),
            // The wait for a message is decided by its deadline, and not by its attempts.
            is_waiting: false,
            has_call: self.tracker.store.with_text().next().is_some(),
        }
    }

    /// A launch is over once each of its messages is overdue, or was accepted `--settle` ago. A bad
    /// certificate that has yet to be shown is waited for too.
    pub fn is_launch_over(&self, wait: &WaitProgress, facts: &Facts, results: &Results) -> bool {
        if wait.elapsed >= facts.settings().deliver_within() * 2 + wait.settle + WAIT_MARGIN {
            return true;
        }
        if self.tracker.store.placed.is_some() {
            return self.is_last_wait_over(wait, facts);
        }
        let Some(launch) = &self.tracker.store.launch else {
            return true;
        };
        let is_over = |message: &Message| match message.accepted {
            Some(at) if !results.is_certificate_due() => {
                wait.now >= at.max(message.last_activity) + wait.settle
            }
            _ => wait.now > message.began + self.tracker.store.time_allowed,
        };
        let all_came = self.tracker.store.with_text().count() >= launch.launch.given.len();
        let is_too_late = wait.now > launch.launch.began + self.tracker.store.time_allowed;
        self.tracker.store.with_text().all(is_over) && (all_came || is_too_late)
    }

    pub fn calls_in_progress(&self, now: Micros, facts: &Facts) -> CallsInProgress {
        let mut in_progress = CallsInProgress::default();
        for message in self.tracker.store.latest_placed() {
            if let Some(placement) = &message.placement {
                in_progress.add(&placement.msid, self.stage(message, now, facts));
            }
        }
        in_progress
    }

    pub fn planning_input(&self) -> PlanningInput {
        let placed = self.tracker.store.placed.as_ref();
        PlanningInput {
            contacted: self.tracker.links.contacted,
            down_in_group: placed.map(|_| self.may_be_down),
            has_sent: self.tracker.has_delivered,
            has_own_number: placed.is_some_and(PlacedMessages::are_matched_by_order),
            ..PlanningInput::default()
        }
    }
}
