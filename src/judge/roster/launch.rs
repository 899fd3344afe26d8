//! Placing attempts under `run`, where everything between two launches belongs to the first.

use std::{collections::HashSet, sync::Arc};

use super::{Arrival, Call, Placement, Roster, Standing, Trigger};
use crate::micros::Micros;

/// COMMAND places one call, so only this many of the latest groups are ever looked at.
const LOOK_BACK: usize = 8;

pub struct Launch {
    began: Micros,
    /// The numbers of earlier launches, where COMMAND is known to use the number it is given.
    retired: HashSet<Arc<str>>,
}

impl Launch {
    pub fn began(&self) -> Micros {
        self.began
    }
}

impl Roster {
    pub fn begin_launch(&mut self, began: Micros, retired: HashSet<Arc<str>>) {
        self.launch = Some(Launch { began, retired });
    }

    pub fn end_launch(&mut self) {
        self.launch = None;
    }

    pub fn in_launch(&self) -> bool {
        self.launch.is_some()
    }

    fn latest(&self, wanted: impl Fn(&Call) -> bool) -> Option<&Call> {
        self.calls().rev().take(LOOK_BACK).find(|call| wanted(call))
    }

    pub(super) fn main_call(&self) -> Option<&Call> {
        self.latest(|call| {
            matches!(call.standing, Standing::Call | Standing::PerhapsStraggler)
                && !call.is_notice()
        })
    }

    /// Whether the launch's call has used both its attempts in vain, so that another connection
    /// is either a third or a release notice.
    pub fn is_spent(&self) -> bool {
        let spent = |call: &Call| {
            call.attempts.len() >= 2 && call.delivery(self.settings.tolerance).is_none()
        };
        self.in_launch() && self.main_call().is_some_and(spent) && self.notice_to_retry().is_none()
    }

    fn is_owed_a_retry(&self, call: &Call) -> bool {
        call.attempts.len() == 1 && call.delivery(self.settings.tolerance).is_none()
    }

    fn notice_to_retry(&self) -> Option<&Call> {
        self.latest(|call| call.is_notice() && self.is_owed_a_retry(call))
    }

    pub(super) fn place_in_launch(&self, launch: &Launch, arrival: Arrival<'_>) -> Placement {
        let main = self.main_call();
        let aside = self.latest(|call| call.standing == Standing::Aside);
        let join_or = |call: Option<&Call>, standing| {
            call.map_or(Placement::New(standing), |call| Placement::Join(call.id))
        };
        match arrival.identity.map(|identity| &identity.key) {
            Some((subscriber, _)) if launch.retired.contains(subscriber) => {
                Placement::New(Standing::Straggler)
            }
            Some((_, Trigger::Origination)) => {
                join_or(main.filter(|main| main.key.is_none()).or(aside), Standing::Call)
            }
            Some(_) => match main {
                // What looked like a third attempt was this notice's first.
                Some(main) if main.attempts.len() == 3 && main.attempts[2].is_anonymous() => {
                    Placement::Split(main.id, 2)
                }
                _ => join_or(aside, Standing::Call),
            },
            None => match (self.notice_to_retry(), main) {
                (Some(notice), main) if main.is_none_or(|main| !self.is_owed_a_retry(main)) => {
                    Placement::Join(notice.id)
                }
                (_, Some(main)) if main.delivery(self.settings.tolerance).is_some() => {
                    join_or(aside, Standing::Aside)
                }
                (_, main) => join_or(main, Standing::Call),
            },
        }
    }
}
