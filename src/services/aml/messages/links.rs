//! What has happened on the two links, apart from the attempts.

use std::collections::VecDeque;

use super::message::{LinkHistoryEntry, MAX_KEPT, Message};
use crate::{
    journal::{LinkChange, LinkEvent},
    micros::Micros,
    pair::{Pair, Server},
};

#[derive(Default)]
pub struct LinkTracker {
    /// How many connections are bound on each link.
    pub bound: Pair<u32>,
    /// Which links a sender has bound, or attempted to bind, since the latest launch began.
    pub contacted: Pair<bool>,
    /// Whether a link has met a fault in this scenario or launch, outside any attempt.
    pub(super) met_fault: bool,
    /// The latest events that came while no message was pending.
    pub(super) recent_events: VecDeque<LinkHistoryEntry>,
    /// Which links are being kept down by hand.
    pub(super) taken_down: Pair<bool>,
}

impl LinkTracker {
    pub fn is_bound(&self, server: Server) -> bool {
        self.bound[server] > 0
    }

    /// When a launch begins, only the links that are bound count as contacted.
    pub(super) fn begin_launch(&mut self) {
        self.contacted = Pair::from_fn(|server| self.is_bound(server));
    }

    /// Follows an event, and lists it under the latest message that is pending, if there is one.
    pub(super) fn observe(&mut self, event: &LinkEvent, at: Micros, pending: Option<&mut Message>) {
        let server = event.origin.server;
        let bound = &mut self.bound[server];
        match event.change {
            LinkChange::Bound => *bound = bound.saturating_add(1),
            LinkChange::Unbound => *bound = bound.saturating_sub(1),
            LinkChange::Pdu => {}
        }
        self.contacted[server] = true;
        self.met_fault |= event.fault.is_some();
        let entry = LinkHistoryEntry {
            at,
            server,
            change: event.change,
            detail: event.detail.clone(),
        };
        match pending {
            Some(message) if message.link_history.len() >= MAX_KEPT => {}
            Some(message) => message.link_history.push(entry),
            None => self.recent_events.push_back(entry),
        }
        if self.recent_events.len() > MAX_KEPT {
            self.recent_events.pop_front();
        }
    }
}
