//! Placing attempts under `run`, where everything between two launches belongs to the first.

use super::{
    Pairing,
    placement::{Arrival, Placement},
};
use crate::{
    micros::Micros,
    services::push::calls::call::{Call, CallKind},
    verdict::{
        attempts::{Attempt, Launch},
        location::Trigger,
    },
};

/// COMMAND places one call, so only this many of the latest groups are ever looked at.
const LOOK_BACK: usize = 8;

impl Pairing {
    pub fn in_launch(&self) -> bool {
        self.launch.is_some()
    }

    /// Whether this report would begin a call that the launch did not ask for, and has no room for.
    /// An attempt that shows no subscriber joins one of the latest calls, so it needs no limit.
    pub fn is_over_limit(&self, attempt: &Attempt) -> bool {
        let (Some(launch), Some(identity)) = (&self.launch, attempt.identity()) else {
            return false;
        };
        let (subscriber, trigger) = &identity.key;
        let was_asked_for = *trigger == Trigger::Origination && launch.given.contains(subscriber);
        self.calls.len() >= Launch::MAX_CALLS
            && !was_asked_for
            && self.continued_by(identity).is_none()
    }

    /// Forgets an attempt that is over the limit. Its call's other attempts may show no subscriber
    /// and join one of the latest calls, so those can no longer be failed for their attempts.
    pub fn leave_out(&mut self, attempt: &Attempt, now: Micros) {
        self.withdraw(attempt.id, now);
        let latest = Vec::from_iter(self.calls().rev().take(LOOK_BACK).map(|call| call.id));
        for id in latest {
            if let Some(uncertainty) = self.uncertainty(id) {
                let cause = || "more calls came than the simulator keeps track of".into();
                uncertainty.evidence_gap.get_or_insert_with(cause);
            }
        }
    }

    fn latest(&self, wanted: impl Fn(&Call) -> bool) -> Option<&Call> {
        self.calls().rev().take(LOOK_BACK).find(|call| wanted(call))
    }

    /// The call that the launch placed, as far as it has come.
    pub fn main_call(&self) -> Option<&Call> {
        self.latest(Call::is_call)
    }

    fn needs_retry(&self, call: &Call) -> bool {
        call.attempts.len() == 1 && call.delivery(self.settings.tolerance).is_none()
    }

    fn notice_to_retry(&self) -> Option<&Call> {
        self.latest(|call| call.is_notice() && self.needs_retry(call))
    }

    pub(super) fn place_in_launch(&self, arrival: Arrival<'_>) -> Placement {
        let main = self.main_call();
        let after_delivery = self.latest(|call| call.kind == CallKind::AfterDelivery);
        let join_or_new = |call: Option<&Call>, kind| match call {
            Some(call) => Placement::Join(call.id),
            None => Placement::New(kind),
        };
        match arrival.identity.map(|identity| &identity.key) {
            Some((_, Trigger::Origination)) => {
                let anonymous_main = main.filter(|main| main.key.is_none());
                join_or_new(anonymous_main.or(after_delivery), CallKind::Call)
            }
            Some(_) => match main {
                // What looked like the call's third attempt was this notice's first.
                Some(main) if main.attempts.len() == 3 && main.attempts[2].is_anonymous() => {
                    Placement::Split(main.id, 2)
                }
                _ => join_or_new(after_delivery, CallKind::Call),
            },
            None => {
                let main_needs_retry = main.is_some_and(|main| self.needs_retry(main));
                let is_delivered = |call: &Call| call.delivery(self.settings.tolerance).is_some();
                if !main_needs_retry && let Some(notice) = self.notice_to_retry() {
                    Placement::Join(notice.id)
                } else if main.is_some_and(is_delivered) {
                    join_or_new(after_delivery, CallKind::AfterDelivery)
                } else {
                    join_or_new(main, CallKind::Call)
                }
            }
        }
    }
}
