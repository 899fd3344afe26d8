//! The calls that can still change, with the indexes that find them. `by_time/` and `by_launch/`
//! both work on this store.

use std::{collections::BTreeMap, net::IpAddr, sync::Arc};

use super::{
    attempt::{ATTEMPT_LIMIT, SESSION_LIMIT},
    by_time::{ExpectedRetries, SenderCalls},
    call::{Call, CallKind, Uncertainty},
};
use crate::{
    journal::{AttemptId, Failover, Settings},
    micros::Micros,
    pair::Server,
    verdict::{
        attempts::{Attempt, CallId, CallIds, GroupCounter, Identity, Launch, OpenCalls},
        location::Trigger,
    },
};

/// What is known of an attempt when its call must be chosen.
#[derive(Clone, Copy)]
pub struct NewAttempt<'a> {
    pub sender: IpAddr,
    pub server: Server,
    pub start: Micros,
    pub identity: Option<&'a Identity>,
}

/// The call that a new attempt goes to.
pub enum CallChoice {
    Join(CallId),
    /// That call's attempts from this index on turn out to be a separate call, which the new
    /// attempt joins.
    Split(CallId, usize),
    New(CallKind),
}

pub struct CallStore {
    pub settings: Settings,
    pub failover: Failover,
    pub calls: OpenCalls<Call>,
    pub(super) senders: BTreeMap<IpAddr, SenderCalls>,
    /// The launch in progress. While there is one, every call in the store is part of it.
    pub launch: Option<Arc<Launch>>,
    pub(super) expected_retries: ExpectedRetries,
    pub ids: CallIds,
    pub groups: GroupCounter,
}

impl CallStore {
    pub fn new(settings: Settings, ids: CallIds) -> Self {
        Self {
            settings,
            failover: Failover::Either,
            calls: OpenCalls::default(),
            senders: BTreeMap::new(),
            launch: None,
            expected_retries: ExpectedRetries::default(),
            ids,
            groups: GroupCounter::default(),
        }
    }

    /// How soon after a first attempt its retry must start.
    pub fn retry_window(&self) -> Micros {
        ATTEMPT_LIMIT + self.settings.tolerance
    }

    /// The call that this report is another attempt of.
    pub fn continued_by(&self, identity: &Identity) -> Option<CallId> {
        let call = self.calls.get(self.calls.with_key(&identity.key)?)?;
        let one_call_only = self.launch.is_some() && !call.is_notice();
        let delivered = call
            .delivery(self.settings.tolerance)
            .and_then(Attempt::identity);
        // After a delivery, a different report from the same subscriber begins a new call.
        let is_new_report = delivered.is_some_and(|delivered| delivered.digest != identity.digest);
        if is_new_report && !one_call_only {
            None
        } else {
            Some(call.id)
        }
    }

    pub fn has_failed_over(&self, sender: IpAddr) -> bool {
        self.senders
            .get(&sender)
            .is_some_and(|sender| sender.failed_over)
    }

    /// Whether the sender made an anonymous attempt that could have been one of this call's.
    pub fn was_anonymous_near(&self, call: &Call) -> bool {
        let latest = self
            .senders
            .get(&call.sender)
            .and_then(|sender| sender.latest_anonymous);
        latest.is_some_and(|latest| latest + SESSION_LIMIT >= call.first().start)
    }

    pub fn change_attempt(
        &mut self,
        call: CallId,
        attempt: AttemptId,
        now: Micros,
        change: impl FnOnce(&mut Attempt),
    ) {
        self.edit(call, now, |call| {
            if let Some(found) = call.attempts.iter_mut().find(|found| found.id == attempt) {
                change(found);
            }
        });
    }

    /// Takes an open attempt out of its call, because it turned out to be a probe or to belong to
    /// another call.
    pub fn withdraw(&mut self, attempt: AttemptId, now: Micros) {
        if let Some(id) = self.calls.with_open_attempt(attempt) {
            self.edit(id, now, |call| {
                call.attempts.retain(|found| found.id != attempt)
            });
        }
    }

    pub fn uncertainty(&mut self, id: CallId) -> Option<&mut Uncertainty> {
        self.calls.get_mut(id).map(|call| &mut call.uncertainty)
    }

    /// Every change to a call's attempts goes through here, which keeps the indexes up to date.
    pub(super) fn edit<T>(
        &mut self,
        id: CallId,
        now: Micros,
        change: impl FnOnce(&mut Call) -> T,
    ) -> T {
        self.unindex(id);
        let call = self
            .calls
            .get_mut(id)
            .expect("the indexes name live calls only");
        let result = change(call);
        call.last_activity = now;
        if call.attempts.is_empty() {
            self.calls.remove(id);
        } else {
            self.index(id);
        }
        result
    }

    pub(super) fn index(&mut self, id: CallId) {
        let Some(call) = self.calls.get_mut(id) else {
            return;
        };
        let mut new_key = None;
        if call.key.is_none()
            && let Some(identity) = call.attempts.iter().find_map(Attempt::identity)
        {
            new_key = Some(identity.key.clone());
            call.key.clone_from(&new_key);
            if call.kind == CallKind::AfterDelivery {
                call.kind = CallKind::Call;
            }
        }
        if let Some(sender) = self.senders.get_mut(&call.sender) {
            sender.index(call, self.settings.tolerance);
        }
        if let Some(key) = new_key {
            // After a release, the subscriber's next report is for another call.
            if key.1 == Trigger::Release && self.launch.is_none() {
                self.calls
                    .release_key(&(key.0.clone(), Trigger::Origination));
            }
            self.calls.set_key(key, id);
        }
        self.calls.mark_all_open(id);
    }

    fn unindex(&mut self, id: CallId) {
        self.calls.unmark_all_open(id);
        if let Some(call) = self.calls.get(id)
            && let Some(sender) = self.senders.get_mut(&call.sender)
        {
            sender.unindex(call);
        }
    }

    pub(super) fn remove(&mut self, id: CallId) -> Option<Box<Call>> {
        self.unindex(id);
        self.calls.remove(id)
    }

    /// Starts afresh for another scenario, once every call has been taken out.
    pub fn restart(&mut self, failover: Failover) {
        self.failover = failover;
        self.calls = OpenCalls::default();
        self.senders.clear();
    }
}
