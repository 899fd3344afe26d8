//! Which bug the live page's reference sender had for each of its calls.

use std::collections::VecDeque;

use crate::{
    journal::EventKind,
    micros::Micros,
    text::printable_name,
    verdict::{CallRecord, location::subscriber_key},
};

/// How many of the page's latest calls are remembered.
const KEPT_CALLS: usize = 2000;
/// A call that showed no number is taken for the page's if it began within this long of one.
const BEGINS_WITHIN: Micros = Micros::millis(500);

#[derive(Default)]
pub struct PageCalls(VecDeque<PageCall>);

struct PageCall {
    placed: Micros,
    subscriber: Option<String>,
    bug: Option<String>,
}

impl PageCalls {
    pub fn observe(&mut self, event: &EventKind, now: Micros) {
        let EventKind::PageCall { msid, bug } = event else {
            return;
        };
        if self.0.len() == KEPT_CALLS {
            self.0.pop_front();
        }
        self.0.push_back(PageCall {
            placed: now,
            subscriber: subscriber_key(msid),
            bug: bug.as_deref().map(printable_name),
        });
    }

    /// `None` if the sender was correct, or if the page did not place the call.
    pub fn bug_of(&self, call: &CallRecord) -> Option<&str> {
        let is_this_call = |it: &&PageCall| match call.msid.as_deref() {
            Some(subscriber) => it.subscriber.as_deref() == Some(subscriber),
            None => it.placed <= call.began && call.began - it.placed <= BEGINS_WITHIN,
        };
        // One number may call again, and a connection may be older than the call that uses it.
        let mut candidates = self.0.iter().filter(is_this_call);
        let latest_before = candidates.clone().rfind(|it| it.placed <= call.began);
        latest_before.or(candidates.next())?.bug.as_deref()
    }
}
