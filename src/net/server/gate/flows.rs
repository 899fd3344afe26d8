//! The connections whose SYNs the gate has seen, and which of them a packet belongs to.

use std::{
    cmp::Reverse,
    collections::{BinaryHeap, HashMap},
    io,
    net::SocketAddr,
};

use super::{
    flow::{Context, Flow},
    packet::{Packet, Syn},
    resets::Resets,
};
use crate::{
    journal::{EventKind, Receipt},
    micros::Micros,
    net::server::{Admission, sys},
};

/// How many SYNs one server remembers. A further one is dropped, and the result is `ambiguous`.
const MAX_FLOWS: usize = 50_000;
const TOO_FAST: &str =
    "SYNs came faster than the simulator could read them: raise net.core.rmem_max";

/// The client's address and the server's port.
type FlowId = (SocketAddr, u16);

fn id_of(syn: &Syn) -> FlowId {
    (syn.client, syn.server.port())
}

#[derive(Default)]
pub struct Flows {
    flows: HashMap<FlowId, Flow>,
    /// The unconnected flows from other hosts, by server and initial sequence number. A NAT that
    /// has forgotten a refused connection gives its next SYN another port, or another address.
    by_sequence: HashMap<(SocketAddr, u32), FlowId>,
    pub resets: Resets,
    /// How many flows are held.
    held: usize,
    timers: BinaryHeap<Reverse<(Micros, FlowId)>>,
    /// When the latest packet to be read arrived.
    last_read: Micros,
    /// How many packets the sniffer had dropped by `last_read`.
    drops: u32,
}

impl Flows {
    pub fn is_any_waiting(&self) -> bool {
        self.held > 0
    }

    pub fn awaits_accept(&self, id: FlowId) -> bool {
        self.flows.get(&id).is_some_and(Flow::awaits_accept)
    }

    pub fn next_due(&self) -> Option<Micros> {
        self.timers.peek().map(|Reverse((due, _))| *due)
    }

    pub fn last_read(&self) -> Micros {
        self.last_read
    }

    pub fn claim(&mut self, id: FlowId) -> Option<Admission> {
        self.change(id, Flow::claim)?
    }

    /// Reads one packet and acts on it. It fails with `WouldBlock` if there is none.
    pub fn read(&mut self, context: Context<'_>) -> io::Result<()> {
        let (packet, arrived) = context.sockets.receive()?;
        // The count of dropped packets is read after every packet, so that a loss is recorded
        // before any call that it affects is judged. `SO_RXQ_OVFL` would report it only with a
        // later packet, if one came.
        let drops = sys::drops(&context.sockets.sniffer).unwrap_or(self.drops);
        if drops != self.drops {
            self.drops = drops;
            // The missing packets may include replays, which must not be taken to have failed.
            self.change_all(Flow::confirm_replay);
            record_loss(self.last_read, arrived, TOO_FAST, context);
        }
        self.last_read = arrived;
        match packet {
            Some(Packet::Syn(syn)) => self.arrive(syn, arrived, context),
            Some(Packet::Replayed(syn)) => {
                self.change(id_of(&syn), Flow::confirm_replay);
            }
            Some(Packet::Reset(client, port)) => {
                self.change((client, port), |flow| flow.abort(context.decider));
                self.note_departure((client, port), arrived, context);
            }
            Some(Packet::Fin(client, port)) => {
                self.note_departure((client, port), arrived, context)
            }
            None => {}
        }
        Ok(())
    }

    fn note_departure(&mut self, id: FlowId, left: Micros, context: Context<'_>) {
        if let Some(attempt) = self.resets.take(id, left) {
            let receipt = Receipt::Missed { left };
            context
                .decider
                .record(EventKind::Receipt { attempt, receipt });
        }
    }

    fn arrive(&mut self, syn: Syn, now: Micros, context: Context<'_>) {
        // The client is using the port again, so what follows is not the old connection's.
        self.resets.take(id_of(&syn), now);
        let mut repeated = None;
        match self.take(id_of(&syn)) {
            Some(flow) if flow.syn.sequence() == syn.sequence() => repeated = Some(flow),
            Some(earlier) => earlier.forget(context.decider),
            None => {}
        }
        let repeated = repeated.or_else(|| {
            let id = self.by_sequence.get(&(syn.server, syn.sequence()))?;
            self.take(*id)
        });
        if let Some(mut flow) = repeated {
            flow.repeat(syn, now, context);
            self.insert(flow, None);
        } else if self.flows.len() < MAX_FLOWS {
            self.insert(Flow::new(syn, now, context), None);
        } else {
            record_loss(now, now, "over 50000 SYNs were waiting at once", context);
        }
    }

    pub fn expire(&mut self, now: Micros, context: Context<'_>) {
        while let Some(Reverse((due, id))) = self.timers.peek().copied()
            && due <= now
        {
            self.timers.pop();
            let is_current = self.flows.get(&id).is_some_and(|flow| flow.due() == due);
            if is_current && let Some(mut flow) = self.take(id) {
                if flow.expire(now, context) {
                    self.insert(flow, None);
                } else {
                    flow.forget(context.decider);
                }
            }
        }
    }

    /// Refuses every connect that is being kept waiting, because a reset must end all attempts.
    pub fn refuse_all_held(&mut self, context: Context<'_>) {
        self.change_all(|flow| flow.refuse_if_held(context));
    }

    fn change_all(&mut self, change: impl Fn(&mut Flow)) {
        let unconnected = self.flows.iter().filter(|(_, flow)| flow.is_unconnected());
        let ids: Vec<FlowId> = unconnected.map(|(id, _)| *id).collect();
        for id in ids {
            self.change(id, &change);
        }
    }

    fn change<T>(&mut self, id: FlowId, change: impl FnOnce(&mut Flow) -> T) -> Option<T> {
        let mut flow = self.take(id)?;
        let timer = flow.due();
        let result = change(&mut flow);
        self.insert(flow, Some(timer));
        Some(result)
    }

    fn take(&mut self, id: FlowId) -> Option<Flow> {
        let flow = self.flows.remove(&id)?;
        if flow.is_held() {
            self.held -= 1;
        }
        self.by_sequence
            .remove(&(flow.syn.server, flow.syn.sequence()));
        Some(flow)
    }

    /// Stores a flow, and sets its timer. `timer` is the time of the timer that it already has, if
    /// any.
    fn insert(&mut self, flow: Flow, timer: Option<Micros>) {
        let id = id_of(&flow.syn);
        if flow.is_held() {
            self.held += 1;
        }
        if flow.syn.is_remote() && flow.is_unconnected() {
            self.by_sequence
                .insert((flow.syn.server, flow.syn.sequence()), id);
        }
        if timer != Some(flow.due()) {
            self.timers.push(Reverse((flow.due(), id)));
        }
        self.flows.insert(id, flow);
    }
}

/// Records that SYNs were missed between those times, but only if the gate was holding them.
/// Otherwise the kernel answered them, and no attempt was lost.
fn record_loss(since: Micros, until: Micros, cause: &str, context: Context<'_>) {
    // A copy, because the steering must not stay locked while the decider is called.
    let steering = context.sockets.steering().clone();
    if steering.may_have_been_held(since) || steering.may_have_been_held(until) {
        context.decider.record_loss(since, cause);
    }
}
