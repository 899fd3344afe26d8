//! Plays `refuse`, `blackhole` and `slow-accept` on the SYNs that the gate holds.

use std::{
    cmp::Reverse,
    collections::{BinaryHeap, HashMap},
    net::SocketAddr,
};

use super::{packet::Syn, sockets::Sockets};
use crate::{
    journal::{AttemptId, Ending, Kind, Outcome, Party, Probe},
    micros::Micros,
    scenario::{Connect, Server},
    wire::{Admission, Decider, Interception},
};

const MAX_FLOWS: usize = 50_000;
/// How long a decided SYN is remembered. Windows repeats a refused one for about 2 s.
const MEMORY: Micros = Micros::secs(4);
/// How long a slow accept's handshake may take before the client is taken to have left.
const HANDSHAKE: Micros = Micros::secs(1);
/// The gap before a first retransmission is 1 s on most stacks, and 3 s on old ones.
const FIRST_GAP: Micros = Micros::millis(1500);
const SLACK: Micros = Micros::millis(400);

/// The client's address and the server's port.
type FlowId = (SocketAddr, u16);

#[derive(Default)]
pub struct Flows {
    /// How many flows are `Held`.
    held: usize,
    flows: HashMap<FlowId, Flow>,
    timers: BinaryHeap<Reverse<(Micros, FlowId)>>,
}

struct Flow {
    syn: Syn,
    admission: Admission,
    state: State,
    due: Micros,
}

#[derive(Clone, Copy)]
enum State {
    Refused,
    /// Its SYNs are being dropped, until `admit_at`. `gap` is the time between the last two.
    Held {
        attempt: AttemptId,
        admit_at: Micros,
        last_syn: Micros,
        gap: Micros,
    },
    Admitted,
    /// The connection has been accepted or aborted. The flow stays, so that a late copy of its
    /// SYN is not taken for a new attempt.
    Over,
}

impl State {
    fn due(self, now: Micros) -> Micros {
        match self {
            // A client that is still waiting doubles the gap, on a timer that may be an eighth late.
            Self::Held {
                admit_at,
                last_syn,
                gap,
                ..
            } => admit_at.min(last_syn + Micros(gap.0 * 9 / 4) + SLACK),
            Self::Refused | Self::Admitted | Self::Over => now + MEMORY,
        }
    }
}

impl Flows {
    pub fn claim(&mut self, peer: SocketAddr, port: u16) -> Option<Admission> {
        let flow = self
            .flows
            .get_mut(&(peer, port))
            .filter(|flow| matches!(flow.state, State::Admitted))?;
        flow.state = State::Over;
        let emptied = Admission::new(flow.admission.origin);
        Some(std::mem::replace(&mut flow.admission, emptied))
    }

    pub fn is_any_waiting(&self) -> bool {
        self.held > 0
    }

    pub fn next_due(&self) -> Option<Micros> {
        self.timers.peek().map(|Reverse((due, _))| *due)
    }

    /// Some health checks (HAProxy's) answer the SYN-ACK with RST, so they are never accepted.
    pub fn abort(&mut self, id: FlowId, decider: &dyn Decider) {
        if let Some(flow) = self.flows.get_mut(&id)
            && matches!(flow.state, State::Admitted)
            && flow.admission.interception.is_none()
            && !std::mem::replace(&mut flow.admission.accounted, true)
        {
            decider.record(Kind::Probe(Probe::check(flow.admission.origin)));
            decider.release(&mut flow.admission);
        }
    }

    fn take(&mut self, id: FlowId) -> Option<Flow> {
        let flow = self.flows.remove(&id)?;
        self.held -= usize::from(matches!(flow.state, State::Held { .. }));
        Some(flow)
    }

    pub fn arrive(
        &mut self,
        syn: Syn,
        now: Micros,
        server: Server,
        sockets: &Sockets,
        decider: &dyn Decider,
    ) {
        let id = (syn.client, syn.server.port());
        let mut flow = match self.take(id) {
            Some(flow) if syn.repeats(&flow.syn) => flow.repeated(syn, now, decider),
            _ if self.flows.len() >= MAX_FLOWS => {
                return decider.lose(now, "over 50000 SYNs were waiting at once");
            }
            earlier => {
                earlier.into_iter().for_each(|flow| flow.forget(decider));
                let admission = decider.admit(server, id.1 == sockets.ports[1], syn.client, now);
                Flow::decide(syn, admission, decider)
            }
        };
        match flow.state {
            // The journal has the refusal before the client does.
            State::Refused if decider.flush().is_ok() => {
                sockets.send(flow.syn.refusal(), flow.syn.client.ip())
            }
            State::Admitted => sockets.send(flow.syn.replay(), flow.syn.server.ip()),
            State::Refused | State::Held { .. } | State::Over => {}
        }
        flow.due = flow.state.due(now);
        self.keep(id, flow);
    }

    fn keep(&mut self, id: FlowId, flow: Flow) {
        self.held += usize::from(matches!(flow.state, State::Held { .. }));
        self.timers.push(Reverse((flow.due, id)));
        self.flows.insert(id, flow);
    }

    pub fn expire(&mut self, now: Micros, sockets: &Sockets, decider: &dyn Decider) {
        while let Some(Reverse((due, id))) =
            self.timers.peek().copied().filter(|timer| timer.0.0 <= now)
        {
            self.timers.pop();
            let current = self.flows.get(&id).is_some_and(|flow| flow.due == due);
            let Some(flow) = current.then(|| self.take(id)).flatten() else {
                continue;
            };
            match flow.state {
                State::Held { admit_at, .. } if admit_at <= now => {
                    sockets.send(flow.syn.replay(), flow.syn.server.ip());
                    self.keep(
                        id,
                        Flow {
                            state: State::Admitted,
                            due: now + HANDSHAKE,
                            ..flow
                        },
                    );
                }
                _ => flow.forget(decider),
            }
        }
    }

    /// Ends every wait, as a reset promises.
    pub fn release_all(&mut self, sockets: &Sockets, decider: &dyn Decider) {
        self.held = 0;
        for flow in self.flows.values_mut() {
            if let State::Held { attempt, .. } = flow.state {
                decider.end(
                    attempt,
                    flow.admission.origin.server,
                    Ending::new(Outcome::Dropped, Party::Simulator),
                );
                (flow.state, flow.admission.interception) = (State::Refused, None);
                sockets.send(flow.syn.refusal(), flow.syn.client.ip());
            }
        }
    }
}

impl Flow {
    fn decide(syn: Syn, mut admission: Admission, decider: &dyn Decider) -> Self {
        let (now, server) = (admission.origin.opened, admission.origin.server);
        if decider.turns_away(admission.origin) {
            return Self {
                syn,
                admission,
                state: State::Refused,
                due: now,
            };
        }
        let state = match decider.intercept(&mut admission, |step| step.connect != Connect::Accept)
        {
            None => State::Admitted,
            Some(Interception { attempt, step }) if step.connect == Connect::Refuse => {
                decider.end(
                    attempt,
                    server,
                    Ending::new(Outcome::Refused, Party::Server),
                );
                State::Refused
            }
            Some(Interception { attempt, step }) => {
                let admit_at = if let Connect::Slow(delay) = step.connect {
                    now + delay
                } else {
                    Micros::MAX
                };
                admission.interception = Some(Interception { attempt, step });
                State::Held {
                    attempt,
                    admit_at,
                    last_syn: now,
                    gap: FIRST_GAP,
                }
            }
        };
        Self {
            syn,
            admission,
            state,
            due: now,
        }
    }

    fn repeated(mut self, syn: Syn, now: Micros, decider: &dyn Decider) -> Self {
        if let State::Held {
            attempt,
            last_syn,
            gap,
            ..
        } = &mut self.state
        {
            (*last_syn, *gap) = (now, (now - *last_syn).max(Micros::secs(1)));
            decider.record(Kind::SynRepeated { attempt: *attempt });
        }
        Self { syn, ..self }
    }

    /// The client has gone, unless the connection was claimed.
    fn forget(mut self, decider: &dyn Decider) {
        if let Some(Interception { attempt, .. }) = self.admission.interception.take() {
            decider.end(
                attempt,
                self.admission.origin.server,
                Ending::new(Outcome::Dropped, Party::Unseen),
            );
        }
        decider.release(&mut self.admission);
    }
}
