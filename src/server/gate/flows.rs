//! Plays `refuse`, `blackhole` and `slow-accept` on the SYNs that the gate holds.

use std::{
    cmp::Reverse,
    collections::{BinaryHeap, HashMap},
    net::SocketAddr,
    sync::Arc,
};

use tokio::net::UdpSocket;

use super::{
    Gate,
    packet::{Packet, Syn},
    sockopt,
};
use crate::{
    journal::{AttemptId, Ending, Kind, Outcome, Party, Probe},
    micros::Micros,
    scenario::{Connect, Server},
    server::{
        Hub, Stage,
        connection::{Admission, Interception},
    },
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
    /// Whether the scenario needs SYNs held.
    pub wanted: bool,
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
            Self::Held { admit_at, last_syn, gap, .. } => {
                admit_at.min(last_syn + Micros(gap.0 * 9 / 4) + SLACK)
            }
            Self::Refused | Self::Admitted | Self::Over => now + MEMORY,
        }
    }
}

pub async fn watch(hub: Arc<Hub>, server: Server, watcher: UdpSocket) {
    let Some(gate) = hub.gate(server) else { return };
    let (mut packet, mut resets) = ([0; 256], hub.resets());
    let (mut drops, mut last_read) = (0, Micros::ZERO);
    loop {
        let due = gate.flows().timers.peek().map(|timer| timer.0.0);
        tokio::select! {
            biased;
            Ok((length, from)) = watcher.recv_from(&mut packet) => {
                let mut stage = hub.stage();
                let dropped = sockopt::drops(&gate.watcher).unwrap_or(drops);
                if std::mem::replace(&mut drops, dropped) != dropped {
                    stage.lose(last_read, "SYNs came faster than the simulator could read them: raise net.core.rmem_max");
                }
                last_read = stage.now();
                match Packet::parse(&packet[..length], from.ip(), gate.address) {
                    Some(Packet::Syn(syn)) => gate.flows().arrive(syn, server, gate, &mut stage),
                    Some(Packet::Reset(client, port)) => gate.flows().abort((client, port), &mut stage),
                    None => {}
                }
            }
            Ok(()) = resets.changed() => {
                let mut stage = hub.stage();
                gate.flows().release_all(gate, &mut stage);
            }
            () = hub.sleep_until(due.unwrap_or_default()), if due.is_some() => {
                let mut stage = hub.stage();
                gate.flows().expire(gate, &mut stage);
            }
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

    pub fn needs_holding(&self) -> bool {
        self.wanted || self.held > 0
    }

    /// Some health checks (HAProxy's) answer the SYN-ACK with RST, so they are never accepted.
    fn abort(&mut self, id: FlowId, stage: &mut Stage) {
        if let Some(flow) = self.flows.get_mut(&id)
            && matches!(flow.state, State::Admitted)
            && flow.admission.interception.is_none()
            && !std::mem::replace(&mut flow.admission.accounted, true)
        {
            stage.record(Kind::Probe(Probe::check(flow.admission.origin)));
            stage.return_ticket(&mut flow.admission);
        }
    }

    fn take(&mut self, id: FlowId) -> Option<Flow> {
        let flow = self.flows.remove(&id)?;
        self.held -= usize::from(matches!(flow.state, State::Held { .. }));
        Some(flow)
    }

    fn arrive(&mut self, syn: Syn, server: Server, gate: &Gate, stage: &mut Stage) {
        let (id, now) = ((syn.client, syn.server.port()), stage.now());
        let mut flow = match self.take(id) {
            Some(flow) if syn.repeats(&flow.syn) => flow.repeated(syn, stage),
            _ if self.flows.len() >= MAX_FLOWS => {
                return stage.lose(now, "over 50000 SYNs were waiting at once");
            }
            earlier => {
                earlier.into_iter().for_each(|flow| flow.forget(stage));
                let origin = stage.origin(server, id.1 == gate.ports[1], syn.client);
                Flow::decide(syn, Admission::new(origin), stage)
            }
        };
        match flow.state {
            // The journal has the refusal before the client does.
            State::Refused if stage.flush().is_ok() => {
                gate.send(flow.syn.refusal(), flow.syn.client.ip())
            }
            State::Admitted => gate.send(flow.syn.replay(), flow.syn.server.ip()),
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

    fn expire(&mut self, gate: &Gate, stage: &mut Stage) {
        let (now, was_holding) = (stage.now(), self.needs_holding());
        while let Some(Reverse((due, id))) =
            self.timers.peek().copied().filter(|timer| timer.0.0 <= now)
        {
            self.timers.pop();
            let current = self.flows.get(&id).is_some_and(|flow| flow.due == due);
            let Some(flow) = current.then(|| self.take(id)).flatten() else { continue };
            match flow.state {
                State::Held { admit_at, .. } if admit_at <= now => {
                    gate.send(flow.syn.replay(), flow.syn.server.ip());
                    self.keep(id, Flow { state: State::Admitted, due: now + HANDSHAKE, ..flow });
                }
                _ => flow.forget(stage),
            }
        }
        if was_holding && !self.needs_holding() {
            // If this fails, SYNs are still held and each is admitted.
            let _ = gate.set_holding(false);
        }
    }

    /// Ends every wait, as a reset promises.
    fn release_all(&mut self, gate: &Gate, stage: &mut Stage) {
        self.held = 0;
        for flow in self.flows.values_mut() {
            if let State::Held { attempt, .. } = flow.state {
                stage.end(
                    attempt,
                    flow.admission.origin.server,
                    Ending::new(Outcome::Dropped, Party::Simulator),
                );
                (flow.state, flow.admission.interception) = (State::Refused, None);
                gate.send(flow.syn.refusal(), flow.syn.client.ip());
            }
        }
    }
}

impl Flow {
    fn decide(syn: Syn, mut admission: Admission, stage: &mut Stage) -> Self {
        let now = stage.now();
        if stage.turns_away(admission.origin) {
            return Self { syn, admission, state: State::Refused, due: now };
        }
        let step = stage.step(&mut admission, None);
        let state = match step.connect {
            Connect::Accept => State::Admitted,
            Connect::Refuse => {
                let attempt = stage.intercept(&mut admission, Some(&step), None);
                stage.end(
                    attempt,
                    admission.origin.server,
                    Ending::new(Outcome::Refused, Party::Server),
                );
                State::Refused
            }
            connect => {
                let attempt = stage.intercept(&mut admission, Some(&step), None);
                admission.interception = Some(Interception { attempt, step });
                let admit_at =
                    if let Connect::Slow(delay) = connect { now + delay } else { Micros::MAX };
                State::Held { attempt, admit_at, last_syn: now, gap: FIRST_GAP }
            }
        };
        Self { syn, admission, state, due: now }
    }

    fn repeated(mut self, syn: Syn, stage: &mut Stage) -> Self {
        if let State::Held { attempt, last_syn, gap, .. } = &mut self.state {
            (*last_syn, *gap) = (stage.now(), (stage.now() - *last_syn).max(Micros::secs(1)));
            stage.record(Kind::SynRepeated { attempt: *attempt });
        }
        Self { syn, ..self }
    }

    /// The client has gone, unless the connection was claimed.
    fn forget(mut self, stage: &mut Stage) {
        if let Some(Interception { attempt, .. }) = self.admission.interception.take() {
            stage.end(
                attempt,
                self.admission.origin.server,
                Ending::new(Outcome::Dropped, Party::Unseen),
            );
        }
        stage.return_ticket(&mut self.admission);
    }
}
