//! Under `run`: pacing and judging the messages of a scenario of many calls.

use super::state::{AmlChecker, nothing_came};
use crate::{
    journal::LinkSetup,
    micros::Micros,
    pair::{Pair, Server},
    services::{
        aml::{
            messages::{Message, PlacedMessages},
            rules::{Availability, LinkAvailability},
        },
        common::{CallStage, CallsInProgress, Facts, WaitProgress},
    },
    verdict::{Results, Rule, attempts::Cutoff},
};

impl AmlChecker {
    /// Notes that a group has come into force. A link that it may keep down is no longer sure to
    /// take the messages of earlier groups.
    pub(super) fn begin_group(&mut self, facts: &Facts) {
        let clock = self.messages.clock.clone();
        let availability = LinkAvailability::new(facts, &clock);
        let may_be_down = Pair::from_fn(|server| availability.may_prevent_binding(server));
        self.may_be_down = may_be_down;
        self.messages.for_each_in_time(facts.now, |message| {
            for server in Server::BOTH {
                message.taken_down[server] |= may_be_down[server];
            }
        });
    }

    /// Whether a sender is known to exist, so that a missing message can be blamed on it. Under
    /// `--smsc` one is assumed, because the scenario may keep a link from ever binding to it.
    fn has_sender(&self, facts: &Facts) -> bool {
        self.has_delivered
            || self.messages.contacted != Pair::default()
            || matches!(facts.header.aml, Some(LinkSetup::Smsc(_)))
    }

    /// Whether the message counts in the verdict. `placed` is the play that it is part of, if any.
    pub(super) fn is_judged(
        &self,
        message: &Message,
        placed: Option<&PlacedMessages>,
        facts: &Facts,
    ) -> bool {
        if placed.is_some_and(PlacedMessages::are_matched_by_order)
            && LinkAvailability::new(facts, &message.clock).has_overlapping_messages()
        {
            return false;
        }
        match message.launch() {
            _ if message.content.is_some() => true,
            Some(launch) => !launch.launch.is_manual() && self.has_sender(facts),
            None => false,
        }
    }

    pub(super) fn placed_in_progress(&self, now: Micros, facts: &Facts) -> CallsInProgress {
        let mut in_progress = CallsInProgress::default();
        for message in self.messages.latest_placed() {
            if let Some(placement) = &message.placement {
                in_progress.add(&placement.msid, self.stage(message, now, facts));
            }
        }
        in_progress
    }

    /// A message is `Open` until its deadline even if it has had no try, as `run` would give up on
    /// it sooner. It is `NotBegun` where that tells `run` that placing more may be futile.
    fn stage(&self, message: &Message, now: Micros, facts: &Facts) -> CallStage {
        let context = self.context(message, None, now, facts);
        if message.awaits_person() {
            let cannot_come =
                now > context.deadline(message) && context.availability.always_prevents_binding();
            return if cannot_come {
                CallStage::Over
            } else {
                CallStage::NotBegun
            };
        }
        if !self.has_sender(facts) {
            CallStage::NotBegun
        } else if self.messages.is_in_progress(message, now)
            || self.certificate_awaited_until.is_some_and(|at| now <= at)
        {
            CallStage::Open
        } else if message.is_untried() && context.availability_for(message) == Availability::Sure {
            CallStage::NotBegun
        } else {
            CallStage::Over
        }
    }

    /// The one watch at the end lasts for `--settle`, and until no message is in progress.
    pub(super) fn is_final_watch_over(&self, watch: &WaitProgress, facts: &Facts) -> bool {
        let is_over = |message: &Message| match message.accepted {
            Some(at) => watch.now >= at.max(message.last_activity) + watch.settle,
            None => !self.messages.is_in_progress(message, watch.now),
        };
        watch.elapsed >= watch.settle && self.judged_messages(facts).all(is_over)
    }

    /// Enters what there is to say about the play as a whole, once its messages have been entered.
    pub(super) fn end_placed(
        &self,
        placed: &PlacedMessages,
        end: Cutoff<'_>,
        facts: &Facts,
        results: &mut Results,
    ) {
        if matches!(end, Cutoff::Skipped(_)) && placed.arrived == 0 {
            results.note_skipped();
        } else if placed.count > 0 && !self.has_sender(facts) {
            results.remark(nothing_came(end.command()));
        }
        if placed.may_be_mismatched() {
            results.remark(Rule::Ambiguous.finding(
                "Fewer messages arrived than the scenario asked for, so a late message may have \
                 been mistaken for the next one. Make your command use ECLIPS_MSID or \
                 ECLIPS_AML_TEXT, which tell the messages apart.",
            ));
        }
    }
}
