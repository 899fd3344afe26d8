//! All that the journal has shown of the network so far.

use std::{collections::BTreeSet, net::IpAddr};

use super::{
    load::HostLoad,
    note::SetUpNote,
    obstacle::Obstacle,
    reach::{ConnectionStage, Reach},
};
use crate::{
    journal::{
        Event, EventKind, Header, Intercepted, NetworkEvent, NetworkProblem, Origin, Probe,
        ProbeKind, Request, ServiceId, ShortMessage,
    },
    micros::Micros,
    pair::Pair,
    verdict::network::{NetworkSummary, RoundTrips},
};

/// How many of the senders' addresses the reports name.
const MAX_SENDERS: usize = 16;
/// A shorter round trip than this means one machine or one room, where packets are hardly ever
/// lost.
pub const NEARBY: Micros = Micros::millis(1);
/// A TCP handshake that began less than this long ago may still complete.
const SLOWEST_HANDSHAKE: Micros = Micros::secs(3);

#[derive(Clone, Copy)]
struct RoundTripRange {
    shortest: Micros,
    longest: Micros,
}

pub struct Network {
    /// How far senders have got with each service.
    reach: [Reach; ServiceId::ALL.len()],
    /// The latest round trip that a TCP handshake measured. Zero if none has.
    pub round_trip: Micros,
    senders: BTreeSet<IpAddr>,
    has_remote_sender: bool,
    /// The range of the measured round trips. Once a sender on another host has been seen, only
    /// such senders count.
    round_trips: Option<RoundTripRange>,
    pub connections_with_loss: u64,
    /// Whether the sender has been seen to wait long enough to send a SYN again.
    pub repeats_syns: bool,
    pub host_load: HostLoad,
}

impl Network {
    pub fn new(header: &Header) -> Self {
        let reach = |service| {
            let Some(endpoints) = header.endpoints(service) else {
                return Reach::default();
            };
            Reach::new(Pair::from_fn(|server| {
                if header.https {
                    endpoints[server].https
                } else {
                    endpoints[server].http
                }
            }))
        };
        Self {
            reach: ServiceId::ALL.map(reach),
            round_trip: Micros::ZERO,
            senders: BTreeSet::new(),
            has_remote_sender: false,
            round_trips: None,
            connections_with_loss: 0,
            repeats_syns: false,
            host_load: HostLoad::default(),
        }
    }

    pub fn reach(&self, service: ServiceId) -> &Reach {
        &self.reach[service as usize]
    }

    /// Notes a connection's address and round trip, and returns the [`Reach`] of its service.
    fn note_sender(&mut self, origin: &Origin) -> &mut Reach {
        if self.senders.len() < MAX_SENDERS {
            self.senders.insert(origin.peer.ip().to_canonical());
        }
        if origin.remote && !self.has_remote_sender {
            self.has_remote_sender = true;
            self.round_trips = None;
        }
        if let Some(time) = origin.round_trip
            && origin.remote == self.has_remote_sender
        {
            let range = self.round_trips.get_or_insert(RoundTripRange {
                shortest: time,
                longest: time,
            });
            range.shortest = range.shortest.min(time);
            range.longest = range.longest.max(time);
        }
        &mut self.reach[origin.service as usize]
    }

    pub fn observe(&mut self, event: &Event) {
        match &event.kind {
            EventKind::Connected(origin) => {
                self.round_trip = origin.round_trip.unwrap_or(self.round_trip);
                self.note_sender(origin).note_handshake(origin);
            }
            EventKind::Link(link) => self.note_sender(&link.origin).note_handshake(&link.origin),
            EventKind::Probe(probe) => self.note_probe(probe),
            EventKind::Intercepted(Intercepted { origin, .. }) => {
                self.note_sender(origin)
                    .note_progress(origin, ConnectionStage::Syn);
            }
            EventKind::Request(Request { origin, .. })
            | EventKind::ShortMessage(ShortMessage { origin, .. }) => {
                self.note_sender(origin)
                    .note_progress(origin, ConnectionStage::Report);
            }
            EventKind::Network(NetworkEvent { origin, problem }) => {
                self.note_problem(origin, *problem, event.t);
            }
            EventKind::SynRepeated { .. } => self.repeats_syns = true,
            EventKind::Overloaded { since_us, percent } => {
                self.host_load.add(*since_us..event.t, *percent);
            }
            EventKind::ScenarioLoaded(loaded) => {
                for reach in &mut self.reach {
                    reach.ports_vary = loaded.alone;
                }
            }
            EventKind::Reset { .. } => self.restart(),
            _ => {}
        }
    }

    fn note_probe(&mut self, Probe { origin, kind, .. }: &Probe) {
        let reach = self.note_sender(origin);
        if *kind == ProbeKind::TurnedAway {
            reach.note_progress(origin, ConnectionStage::Syn);
            return;
        }
        reach.note_handshake(origin);
        if *kind == ProbeKind::Pooled && origin.remote {
            let obstacle = Obstacle::Silent {
                server: origin.server,
                sender: origin.peer.ip().to_canonical(),
            };
            reach.note_obstacle(origin, origin.opened, obstacle);
        }
    }

    fn note_problem(&mut self, origin: &Origin, problem: NetworkProblem, now: Micros) {
        let server = origin.server;
        let sender = origin.peer.ip().to_canonical();
        let (at, obstacle) = match problem {
            NetworkProblem::PacketLoss => {
                self.connections_with_loss += 1;
                return;
            }
            NetworkProblem::Stalled => (now, Obstacle::Stalled { server, sender }),
            NetworkProblem::HandshakeUnfinished => {
                (origin.opened, Obstacle::NoReturnRoute { server, sender })
            }
        };
        self.note_sender(origin).note_obstacle(origin, at, obstacle);
    }

    /// Forgets the senders seen so far, because a different sender may be tested next.
    fn restart(&mut self) {
        self.senders.clear();
        self.has_remote_sender = false;
        self.round_trips = None;
        self.connections_with_loss = 0;
        self.repeats_syns = false;
        for reach in &mut self.reach {
            reach.restart();
        }
    }

    /// Whether the sender is within one machine or one room.
    pub fn is_nearby(&self) -> bool {
        self.round_trips
            .is_some_and(|range| range.shortest < NEARBY)
    }

    /// A note for each obstacle to reaching `service` that the set-up seems to have caused.
    pub fn obstacle_notes(
        &self,
        service: ServiceId,
        now: Micros,
    ) -> impl Iterator<Item = SetUpNote> {
        let obstacles = self
            .reach(service)
            .lasting_obstacles(now - SLOWEST_HANDSHAKE);
        obstacles.map(SetUpNote::Obstacle)
    }

    pub fn summary(&self, header: &Header) -> NetworkSummary {
        NetworkSummary {
            primary: header.servers.primary.http.ip(),
            secondary: header.servers.secondary.http.ip(),
            advertised: header
                .advertised
                .clone()
                .map(|names| vec![names.primary, names.secondary]),
            senders: self.senders.iter().copied().collect(),
            remote: self.has_remote_sender,
            round_trip_ms: self.round_trips.map(|range| RoundTrips {
                min: range.shortest.as_ms(),
                max: range.longest.as_ms(),
            }),
            connections_with_loss: self.connections_with_loss,
        }
    }
}
