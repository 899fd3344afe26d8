//! All that the journal has shown of the network so far.

use std::{collections::BTreeSet, net::IpAddr};

use serde::Serialize;

use super::{
    loss::{Loss, LossHistory},
    obstacle::Obstacle,
    reach::{Progress, Reach},
};
use crate::{
    calls::{ATTEMPT_LIMIT, NEARBY},
    journal::{
        Endpoint, Event, EventKind, Header, Intercepted, LinkSetup, NetworkEvent, NetworkProblem,
        Origin, Probe, ProbeKind, ServiceId, ShortMessage,
    },
    micros::Micros,
    pair::{Pair, Server},
};

/// How many of the senders' addresses the reports name.
const MAX_SENDERS: usize = 16;

/// The two sides' addresses, and the network between them.
#[derive(Debug, PartialEq, Serialize)]
#[cfg_attr(test, derive(utoipa::ToSchema))]
pub struct NetworkSummary {
    /// The address that the primary listened on.
    #[cfg_attr(test, schema(value_type = String))]
    pub primary: IpAddr,
    #[cfg_attr(test, schema(value_type = String))]
    pub secondary: IpAddr,
    /// The two names that `--advertise` gave, the primary's first.
    pub advertised: Option<Vec<String>>,
    /// The first 16 addresses that connections came from, after any NAT.
    #[cfg_attr(test, schema(value_type = Vec<String>))]
    pub senders: Vec<IpAddr>,
    /// Whether any sender was on another host.
    pub remote: bool,
    /// As TCP handshakes measured it. Null if none did.
    pub round_trip_ms: Option<RoundTrips>,
    /// How many connections from another host are known to have lost a packet.
    pub connections_with_loss: u64,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[cfg_attr(test, derive(utoipa::ToSchema))]
pub struct RoundTrips {
    pub min: f64,
    pub max: f64,
}

pub struct Network {
    push: Reach,
    aml: Reach,
    senders: BTreeSet<IpAddr>,
    has_remote_sender: bool,
    /// The shortest and the longest. Once a sender is on another host, only such senders count.
    round_trips: Option<(Micros, Micros)>,
    connections_with_loss: u64,
    /// Whether the sender has been seen to wait long enough to send a SYN again.
    repeats_syns: bool,
    proxy_mark: Option<&'static str>,
}

impl Network {
    pub fn new(header: &Header) -> Self {
        let reach = |endpoints: &Pair<Endpoint>| {
            Reach::new(Pair::from_fn(|server| {
                if header.https {
                    endpoints[server].https
                } else {
                    endpoints[server].http
                }
            }))
        };
        Self {
            push: reach(&header.servers),
            aml: match &header.aml {
                Some(LinkSetup::Listen(endpoints)) => reach(endpoints),
                Some(LinkSetup::Smsc(_)) | None => Reach::default(),
            },
            senders: BTreeSet::new(),
            has_remote_sender: false,
            round_trips: None,
            connections_with_loss: 0,
            repeats_syns: false,
            proxy_mark: None,
        }
    }

    pub fn reach(&self, service: ServiceId) -> &Reach {
        match service {
            ServiceId::Push => &self.push,
            ServiceId::Aml => &self.aml,
        }
    }

    /// Notes a connection, and returns its service's part of the record.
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
            let (shortest, longest) = self.round_trips.unwrap_or((time, time));
            self.round_trips = Some((shortest.min(time), longest.max(time)));
        }
        match origin.service {
            ServiceId::Push => &mut self.push,
            ServiceId::Aml => &mut self.aml,
        }
    }

    pub fn observe(&mut self, event: &Event) {
        match &event.kind {
            EventKind::Connected(origin) => self.note_sender(origin).note_answer(origin),
            EventKind::Link(news) => self.note_sender(&news.origin).note_answer(&news.origin),
            EventKind::Probe(probe) => self.note_probe(probe),
            EventKind::Intercepted(Intercepted { origin, .. }) => {
                self.note_sender(origin)
                    .note_progress(origin, Progress::Syn);
            }
            EventKind::ShortMessage(ShortMessage { origin, .. }) => {
                self.note_sender(origin)
                    .note_progress(origin, Progress::Report);
            }
            EventKind::Request(request) => {
                let origin = &request.origin;
                self.note_sender(origin)
                    .note_progress(origin, Progress::Report);
                if self.proxy_mark.is_none() {
                    self.proxy_mark = crate::push::rules::proxy::mark(&request.message);
                }
            }
            EventKind::Network(NetworkEvent { origin, problem }) => {
                self.note_problem(origin, *problem, event.t);
            }
            EventKind::SynRepeated { .. } => self.repeats_syns = true,
            EventKind::Armed(armed) => {
                self.push.ports_vary = armed.alone;
                self.aml.ports_vary = armed.alone;
            }
            EventKind::Reset { .. } => self.restart(),
            _ => {}
        }
    }

    fn note_probe(&mut self, Probe { origin, kind, .. }: &Probe) {
        let reach = self.note_sender(origin);
        if *kind == ProbeKind::TurnedAway {
            return reach.note_progress(origin, Progress::Syn);
        }
        reach.note_answer(origin);
        if *kind == ProbeKind::Pooled && origin.remote {
            let obstacle = Obstacle::Silent {
                server: origin.server,
                sender: origin.peer.ip().to_canonical(),
            };
            reach.note_obstacle(origin, origin.opened, obstacle);
        }
    }

    fn note_problem(&mut self, origin: &Origin, problem: NetworkProblem, now: Micros) {
        let (server, sender) = (origin.server, origin.peer.ip().to_canonical());
        let (at, obstacle) = match problem {
            NetworkProblem::PacketLoss => {
                self.connections_with_loss += 1;
                return;
            }
            NetworkProblem::Stalled => (now, Obstacle::Stalled { server, sender }),
            NetworkProblem::HandshakeUnfinished => {
                (origin.opened, Obstacle::NoWayBack { server, sender })
            }
        };
        self.note_sender(origin).note_obstacle(origin, at, obstacle);
    }

    /// Forgets what the reports say of the senders, since another may be tested next.
    fn restart(&mut self) {
        self.senders.clear();
        self.has_remote_sender = false;
        self.round_trips = None;
        self.connections_with_loss = 0;
        self.repeats_syns = false;
        self.proxy_mark = None;
        self.push.restart();
        self.aml.restart();
    }

    pub fn loss_history(&self) -> LossHistory {
        let has_lost_packets = self.connections_with_loss > 0;
        let is_nearby = self
            .round_trips
            .is_some_and(|(shortest, _)| shortest < NEARBY);
        LossHistory {
            loss: match (has_lost_packets, is_nearby) {
                (true, _) => Loss::Seen,
                (false, false) => Loss::Possible,
                (false, true) => Loss::Unlikely,
            },
            repeats_syns: self.repeats_syns,
        }
    }

    /// What the user should know of the set-up, whatever the verdict.
    pub fn notes(&self, now: Micros) -> Vec<String> {
        let proxy = self.proxy_mark.map(|mark| {
            format!(
                "A report came with {mark}, which is the mark of an HTTP proxy. If one stands \
                 between, it made these attempts, and it is what was judged. To test the GMLC, \
                 have it connect directly."
            )
        });
        // A handshake that began a moment ago may yet end.
        let obstacles = [&self.push, &self.aml]
            .into_iter()
            .flat_map(|reach| reach.lasting_obstacles(now - ATTEMPT_LIMIT));
        proxy
            .into_iter()
            .chain(obstacles.map(Obstacle::sentence))
            .chain(self.push.unreached_advice(Server::Primary))
            .collect()
    }

    pub fn summary(&self, header: &Header) -> NetworkSummary {
        NetworkSummary {
            primary: header.servers.primary.http.ip(),
            secondary: header.servers.secondary.http.ip(),
            advertised: header
                .advertised
                .clone()
                .map(|it| vec![it.primary, it.secondary]),
            senders: self.senders.iter().copied().collect(),
            remote: self.has_remote_sender,
            round_trip_ms: self.round_trips.map(|(shortest, longest)| RoundTrips {
                min: shortest.as_ms(),
                max: longest.as_ms(),
            }),
            connections_with_loss: self.connections_with_loss,
        }
    }
}
