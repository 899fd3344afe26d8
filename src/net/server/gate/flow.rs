//! One connection's SYNs, on which `refuse`, `blackhole` and `slow-accept` are played.

use super::{packet::Syn, sockets::Sockets};
use crate::{
    journal::{
        AttemptId, Ending, EventKind, NetworkEvent, NetworkProblem, Outcome, Party, Probe, Receipt,
    },
    micros::Micros,
    net::server::{Admission, Decider, InterceptedAttempt},
    pair::Server,
    scenario::Connect,
};

/// How long a flow is remembered after its latest SYN. Windows repeats a refused SYN for about 2 s.
const MEMORY: Micros = Micros::secs(4);
/// The gap before a first retransmission is 1 s on most stacks, and 3 s on old ones.
const FIRST_GAP: Micros = Micros::millis(1500);
/// Extra time to wait for a retransmitted SYN before the client is taken to have given up.
const SLACK: Micros = Micros::millis(400);
/// A replayed SYN only crosses the loopback interface. One that takes this long has been stopped.
const REPLAY_LIMIT: Micros = Micros::millis(200);
/// A handshake with another host is recorded as unfinished after this long, which is before a
/// client with a 1 s connect timeout gives up.
const HANDSHAKE_LIMIT: Micros = Micros::millis(800);

/// What a flow needs in order to answer its SYNs and record its events.
#[derive(Clone, Copy)]
pub struct Context<'a> {
    pub server: Server,
    pub sockets: &'a Sockets,
    pub decider: &'a dyn Decider,
}

/// What the gate knows of one connection, from its first SYN until it is accepted or given up.
pub struct Flow {
    /// The latest copy of its SYN, since a NAT may give each another port.
    pub syn: Syn,
    admission: Admission,
    state: FlowState,
    /// When a SYN last came, or the state last changed.
    last_active: Micros,
}

#[derive(Clone, Copy)]
enum FlowState {
    /// Its SYNs are answered with RST. A connection that was only turned away has no attempt.
    Refused(Option<AttemptId>),
    /// Its SYNs are being dropped, until `admit_at`. `gap` is the time between the last two.
    Held {
        attempt: AttemptId,
        admit_at: Micros,
        gap: Micros,
    },
    /// It has been let in. Each deadline is cleared once it has been met or has passed.
    Admitted {
        replay_deadline: Option<Micros>,
        handshake_deadline: Option<Micros>,
    },
    /// The connection has been accepted or given up. The flow stays, so that a late copy of its
    /// SYN is not taken for a new attempt.
    Over,
}

impl FlowState {
    /// The state of a flow that has been let in and has no deadline.
    const ADMITTED: Self = Self::Admitted {
        replay_deadline: None,
        handshake_deadline: None,
    };
}

impl Flow {
    /// Decides and answers a connection's first SYN.
    pub fn new(syn: Syn, now: Micros, context: Context<'_>) -> Self {
        let Context {
            server,
            sockets,
            decider,
        } = context;
        let [_, tls_port] = sockets.ports;
        let is_tls = syn.server.port() == tls_port;
        let mut admission = decider.new_connection(server, is_tls, syn.client, now);
        admission.origin.remote = syn.is_remote();
        let was_held = sockets.steering().was_held(now);
        let faulted = if was_held {
            apply_fault(&mut admission, decider)
        } else {
            None
        };
        let state = faulted.unwrap_or(FlowState::Admitted {
            replay_deadline: None,
            handshake_deadline: syn.is_remote().then_some(now + HANDSHAKE_LIMIT),
        });
        let mut flow = Self {
            syn,
            admission,
            state,
            last_active: now,
        };
        flow.answer(context);
        flow
    }

    /// Answers a SYN that has been sent again.
    pub fn repeat(&mut self, syn: Syn, now: Micros, context: Context<'_>) {
        if let FlowState::Held { gap, .. } = &mut self.state {
            *gap = (now - self.last_active).max(Micros::secs(1));
        }
        if let FlowState::Held { attempt, .. } | FlowState::Refused(Some(attempt)) = self.state {
            context.decider.record(EventKind::SynRepeated { attempt });
        }
        self.syn = syn;
        self.last_active = now;
        self.answer(context);
    }

    fn answer(&mut self, context: Context<'_>) {
        match self.state {
            FlowState::Refused(attempt) => self.refuse(attempt, context),
            FlowState::Admitted { .. } => {
                if context
                    .sockets
                    .steering()
                    .may_have_been_held(self.last_active)
                {
                    self.replay(context);
                }
            }
            FlowState::Held { .. } | FlowState::Over => {}
        }
    }

    fn refuse(&self, attempt: Option<AttemptId>, context: Context<'_>) {
        // The journal has the refusal before the client does.
        if context.decider.flush().is_ok()
            && let Err(error) = context.sockets.refuse(&self.syn)
            && let Some(attempt) = attempt
        {
            let receipt = Receipt::NotSent {
                error: error.to_string(),
            };
            context
                .decider
                .record(EventKind::Receipt { attempt, receipt });
        }
    }

    fn replay(&mut self, context: Context<'_>) {
        context.sockets.replay(&self.syn);
        if let FlowState::Admitted {
            replay_deadline, ..
        } = &mut self.state
        {
            replay_deadline.get_or_insert(context.sockets.clock.now() + REPLAY_LIMIT);
        }
    }

    /// The replayed SYN has reached TCP unchanged.
    pub fn confirm_replay(&mut self) {
        if let FlowState::Admitted {
            replay_deadline, ..
        } = &mut self.state
        {
            *replay_deadline = None;
        }
    }

    pub fn is_held(&self) -> bool {
        matches!(self.state, FlowState::Held { .. })
    }

    fn is_admitted(&self) -> bool {
        matches!(self.state, FlowState::Admitted { .. })
    }

    /// Whether it has been let in, and has not been aborted.
    pub fn awaits_accept(&self) -> bool {
        self.is_admitted() && !self.admission.is_recorded
    }

    /// Whether its client may have reason to send the SYN again.
    pub fn is_unconnected(&self) -> bool {
        !matches!(self.state, FlowState::Over)
    }

    /// Hands over what was decided, now that the connection has been accepted.
    pub fn claim(&mut self) -> Option<Admission> {
        if !self.is_admitted() {
            return None;
        }
        self.state = FlowState::Over;
        let emptied = Admission::new(self.admission.origin);
        Some(std::mem::replace(&mut self.admission, emptied))
    }

    /// The client has answered the SYN-ACK with RST, so the connection may never be accepted. Some
    /// health checks (HAProxy's) do that, and so does a client that gave up during a slow accept.
    pub fn abort(&mut self, decider: &dyn Decider) {
        if !self.is_admitted() {
            return;
        }
        if self.admission.intercepted.is_none() && !self.admission.is_recorded {
            decider.record(EventKind::Probe(Probe::check(self.admission.origin)));
        }
        self.admission.abandon(decider);
        self.admission.is_recorded = true;
        self.state = FlowState::ADMITTED;
    }

    /// Refuses a connect that is being kept waiting.
    pub fn refuse_if_held(&mut self, context: Context<'_>) {
        if let FlowState::Held { attempt, .. } = self.state {
            let ending = Ending::new(Outcome::Dropped, Party::Simulator);
            context.decider.end(attempt, context.server, ending);
            self.admission.intercepted = None;
            self.state = FlowState::Refused(None);
            self.answer(context);
        }
    }

    /// Ends the flow's attempt as dropped, unless the accepted connection has claimed it.
    pub fn forget(mut self, decider: &dyn Decider) {
        self.admission.abandon(decider);
    }

    /// When [`Self::expire`] next has something to do.
    pub fn due(&self) -> Micros {
        let forgotten = self.last_active + MEMORY;
        match self.state {
            // A client that is still waiting doubles the gap, and its timer may run an eighth late.
            FlowState::Held { admit_at, gap, .. } => {
                admit_at.min(self.last_active + gap * 9 / 4 + SLACK)
            }
            FlowState::Admitted {
                replay_deadline,
                handshake_deadline,
            } => replay_deadline
                .into_iter()
                .chain(handshake_deadline)
                .fold(forgotten, Micros::min),
            FlowState::Refused(_) | FlowState::Over => forgotten,
        }
    }

    /// Acts on the timer that has run out. Returns whether the flow is still to be remembered.
    pub fn expire(&mut self, now: Micros, context: Context<'_>) -> bool {
        let has_passed = |deadline: &mut Micros| *deadline <= now;
        match &mut self.state {
            FlowState::Held { admit_at, .. } if *admit_at <= now => {
                self.state = FlowState::ADMITTED;
                self.last_active = now;
                self.replay(context);
            }
            // Its SYNs have stopped. If one was only lost, the next must not be a new attempt.
            FlowState::Held { .. } => {
                self.admission.abandon(context.decider);
                self.state = FlowState::Over;
                self.last_active = now;
            }
            FlowState::Admitted {
                replay_deadline,
                handshake_deadline,
            } => {
                if replay_deadline.take_if(has_passed).is_some() {
                    // The client's next SYN will get in without a replay. Its handshake is then
                    // late because of the gate, which must not be blamed on the network.
                    *handshake_deadline = None;
                    let _ = context.sockets.steer(|it| it.replay_fails = true);
                } else if handshake_deadline.take_if(has_passed).is_some() {
                    context.decider.record(EventKind::Network(NetworkEvent {
                        origin: self.admission.origin,
                        problem: NetworkProblem::HandshakeUnfinished,
                    }));
                }
            }
            FlowState::Refused(_) | FlowState::Over => {}
        }
        self.due() > now
    }
}

/// Asks whether a new flow gets a connection fault, and returns the state that the fault puts it
/// in.
fn apply_fault(admission: &mut Admission, decider: &dyn Decider) -> Option<FlowState> {
    if decider.turns_away(admission.origin) {
        return Some(FlowState::Refused(None));
    }
    let intercepted = decider.intercept(admission, |step| step.connect != Connect::Accept)?;
    let InterceptedAttempt { attempt, ref step } = intercepted;
    let admit_at = match step.connect {
        Connect::Refuse => {
            let ending = Ending::new(Outcome::Refused, Party::Server);
            decider.end(attempt, admission.origin.server, ending);
            return Some(FlowState::Refused(Some(attempt)));
        }
        Connect::Slow(delay) => admission.origin.opened + delay,
        Connect::Blackhole | Connect::Accept => Micros::MAX,
    };
    admission.intercepted = Some(intercepted);
    Some(FlowState::Held {
        attempt,
        admit_at,
        gap: FIRST_GAP,
    })
}
