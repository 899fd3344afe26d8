//! Placing attempts under `run`, where everything between two launches belongs to the first.

use super::{
    Pairing,
    placement::{Arrival, Placement},
};
use crate::{
    location::Trigger,
    push::calls::call::{Call, Group},
};

/// COMMAND places one call, so only this many of the latest groups are ever looked at.
const LOOK_BACK: usize = 8;

impl Pairing {
    pub fn in_launch(&self) -> bool {
        self.launch.is_some()
    }

    fn latest(&self, wanted: impl Fn(&Call) -> bool) -> Option<&Call> {
        self.calls().rev().take(LOOK_BACK).find(|call| wanted(call))
    }

    /// The call that the launch placed, as far as it has come.
    pub fn main_call(&self) -> Option<&Call> {
        self.latest(Call::is_call)
    }

    fn is_owed_a_retry(&self, call: &Call) -> bool {
        call.attempts.len() == 1 && call.delivery(self.settings.tolerance).is_none()
    }

    fn notice_to_retry(&self) -> Option<&Call> {
        self.latest(|call| call.is_notice() && self.is_owed_a_retry(call))
    }

    pub(super) fn place_in_launch(&self, arrival: Arrival<'_>) -> Placement {
        let main = self.main_call();
        let after_delivery = self.latest(|call| call.group == Group::AfterDelivery);
        let join_or = |call: Option<&Call>, group| {
            call.map_or(Placement::New(group), |call| Placement::Join(call.id))
        };
        match arrival.identity.map(|identity| &identity.key) {
            Some((_, Trigger::Origination)) => join_or(
                main.filter(|main| main.key.is_none()).or(after_delivery),
                Group::Call,
            ),
            Some(_) => match main {
                // What looked like a third attempt was this notice's first.
                Some(main) if main.attempts.len() == 3 && main.attempts[2].is_anonymous() => {
                    Placement::Split(main.id, 2)
                }
                _ => join_or(after_delivery, Group::Call),
            },
            None => match (self.notice_to_retry(), main) {
                (Some(notice), main) if main.is_none_or(|main| !self.is_owed_a_retry(main)) => {
                    Placement::Join(notice.id)
                }
                (_, Some(main)) if main.delivery(self.settings.tolerance).is_some() => {
                    join_or(after_delivery, Group::AfterDelivery)
                }
                (_, main) => join_or(main, Group::Call),
            },
        }
    }
}
