//! How far senders have got with one service's pair of servers.

use std::{
    collections::VecDeque,
    net::{IpAddr, SocketAddr},
    ops::RangeInclusive,
};

use super::{note::SetUpNote, obstacle::Obstacle};
use crate::{
    journal::{ConnectionId, Origin},
    micros::Micros,
    pair::{Pair, Server},
};

/// How many incidents are remembered, and how many silent connections.
const MAX_INCIDENTS: usize = 256;

/// The furthest that any connection to a server has got.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub enum ConnectionStage {
    #[default]
    Nothing,
    Syn,
    Handshake,
    Report,
}

/// An obstacle that one connection met.
#[derive(Clone, Copy)]
struct Incident {
    at: Micros,
    connection: ConnectionId,
    peer: SocketAddr,
    obstacle: Obstacle,
}

#[derive(Default)]
pub struct Reach {
    /// Absent if the service has no ports of its own.
    addresses: Option<Pair<SocketAddr>>,
    /// Each scenario had ports of its own, as under `--jobs`, so those in `addresses` mean nothing.
    pub ports_vary: bool,
    progress: Pair<ConnectionStage>,
    has_remote_sender: bool,
    incidents: VecDeque<Incident>,
    /// The connections from another host that brought no data.
    silent_connections: VecDeque<Incident>,
}

impl Reach {
    pub fn new(addresses: Pair<SocketAddr>) -> Self {
        Self {
            addresses: Some(addresses),
            ..Self::default()
        }
    }

    pub fn restart(&mut self) {
        *self = Self {
            addresses: self.addresses,
            ..Self::default()
        };
    }

    pub fn note_progress(&mut self, origin: &Origin, progress: ConnectionStage) {
        self.progress[origin.server] = self.progress[origin.server].max(progress);
        self.has_remote_sender |= origin.remote;
    }

    /// Notes a completed TCP handshake. If it was recorded as unfinished, it was only slow, so that
    /// incident is removed.
    pub fn note_handshake(&mut self, origin: &Origin) {
        self.note_progress(origin, ConnectionStage::Handshake);
        self.incidents.retain(|incident| {
            let is_disproved = incident.connection == origin.connection
                && matches!(incident.obstacle, Obstacle::NoReturnRoute { .. });
            !is_disproved
        });
    }

    pub fn note_obstacle(&mut self, origin: &Origin, at: Micros, obstacle: Obstacle) {
        self.note_progress(origin, ConnectionStage::Syn);
        let incidents = match obstacle {
            Obstacle::Silent { .. } => &mut self.silent_connections,
            _ => &mut self.incidents,
        };
        if incidents.len() == MAX_INCIDENTS {
            incidents.pop_front();
        }
        incidents.push_back(Incident {
            at,
            connection: origin.connection,
            peer: origin.peer,
            obstacle,
        });
    }

    pub fn has_had_handshake(&self, server: Server) -> bool {
        self.progress[server] >= ConnectionStage::Handshake
    }

    /// The latest obstacle within `during` that was met by a peer for which `is_sender` is true. At
    /// a server where no handshake has ever completed, an obstacle met by any peer counts.
    pub fn obstacle(
        &self,
        during: RangeInclusive<Micros>,
        is_sender: impl Fn(SocketAddr) -> bool,
    ) -> Option<Obstacle> {
        let counts = |incident: &&Incident| {
            during.contains(&incident.at)
                && (is_sender(incident.peer) || !self.has_had_handshake(incident.obstacle.server()))
        };
        self.incidents
            .iter()
            .rfind(counts)
            .map(|incident| incident.obstacle)
    }

    /// The latest silent connection that was opened within `during`. If the sender has left a
    /// connection silent at a server that its reports do reach, then it keeps a pool, and none of
    /// its silent connections is an obstacle.
    pub fn silence(&self, during: RangeInclusive<Micros>) -> Option<Obstacle> {
        let is_pooled = |incident: &Incident| {
            self.progress[incident.obstacle.server()] == ConnectionStage::Report
        };
        if self.silent_connections.iter().any(is_pooled) {
            return None;
        }
        let latest = self
            .silent_connections
            .iter()
            .rfind(|incident| during.contains(&incident.at));
        latest.map(|incident| incident.obstacle)
    }

    /// Whether SYNs have come, and no handshake has ever completed at either server.
    pub fn is_cut_off(&self) -> bool {
        self.missing_return_route().is_some()
            && !Server::BOTH
                .into_iter()
                .any(|server| self.has_had_handshake(server))
    }

    /// For each server, the first obstacle up to `until` that the set-up seems to have caused.
    pub fn lasting_obstacles(&self, until: Micros) -> impl Iterator<Item = Obstacle> {
        Server::BOTH.into_iter().filter_map(move |server| {
            let is_lasting = |incident: &&Incident| {
                let is_stall = matches!(incident.obstacle, Obstacle::Stalled { .. });
                incident.obstacle.server() == server
                    && incident.at <= until
                    && (is_stall || !self.has_had_handshake(server))
            };
            self.incidents
                .iter()
                .find(is_lasting)
                .map(|incident| incident.obstacle)
        })
    }

    /// The obstacle at a server where SYNs have come and no handshake has ever completed.
    pub fn missing_return_route(&self) -> Option<Obstacle> {
        self.lasting_obstacles(Micros::MAX)
            .find(|obstacle| matches!(obstacle, Obstacle::NoReturnRoute { .. }))
    }

    /// The server's address, if the sender is on another host and nothing has ever come to it.
    fn unreached_address(&self, server: Server) -> Option<IpAddr> {
        let is_unreached =
            self.has_remote_sender && self.progress[server] == ConnectionStage::Nothing;
        is_unreached.then_some(self.addresses?[server].ip())
    }

    /// The obstacle, if a sender on another host cannot reach the server at all.
    pub fn on_loopback(&self, server: Server) -> Option<Obstacle> {
        let address = self.unreached_address(server).filter(IpAddr::is_loopback)?;
        Some(Obstacle::OnLoopback { server, address })
    }

    /// The note to add to a finding that is based on nothing having reached the server.
    pub fn unreached_note(&self, server: Server) -> Option<SetUpNote> {
        self.unreached_address(server)?;
        Some(match self.on_loopback(server) {
            Some(obstacle) => SetUpNote::Obstacle(obstacle),
            None => SetUpNote::Unreached {
                server,
                address: self.address_text(server)?,
            },
        })
    }

    /// A note on how the network may explain a scenario that received no call.
    pub fn absence_note(&self) -> Option<SetUpNote> {
        if let Some(obstacle) = self.lasting_obstacles(Micros::MAX).next() {
            return Some(SetUpNote::Obstacle(obstacle));
        }
        if let Some(obstacle) = self.silence(Micros::ZERO..=Micros::MAX) {
            return Some(SetUpNote::Obstacle(obstacle));
        }
        if self.progress != Pair::default() {
            return Server::BOTH
                .into_iter()
                .find_map(|server| self.unreached_note(server));
        }
        let primary_ip = self.addresses?.primary.ip();
        Some(SetUpNote::NeitherReached {
            addresses: Box::new(Pair {
                primary: self.address_text(Server::Primary)?,
                secondary: self.address_text(Server::Secondary)?,
            }),
            primary_ip,
        })
    }

    fn address_text(&self, server: Server) -> Option<String> {
        let address = self.addresses?[server];
        Some(if self.ports_vary {
            address.ip().to_string()
        } else {
            address.to_string()
        })
    }
}
