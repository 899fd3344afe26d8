//! How far senders have got with one service's pair of servers.

use std::{
    collections::VecDeque,
    net::{IpAddr, SocketAddr},
    ops::RangeInclusive,
};

use super::obstacle::Obstacle;
use crate::{
    journal::{ConnectionId, Origin},
    micros::Micros,
    pair::{Pair, Server},
};

/// How many incidents are remembered, and how many silent connections.
const MAX_INCIDENTS: usize = 256;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub enum Progress {
    #[default]
    Nothing,
    Syn,
    Handshake,
    Report,
}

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
    progress: Pair<Progress>,
    has_remote_sender: bool,
    incidents: VecDeque<Incident>,
    /// The connections from another host that brought no data.
    silences: VecDeque<Incident>,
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

    pub fn note_progress(&mut self, origin: &Origin, progress: Progress) {
        self.progress[origin.server] = self.progress[origin.server].max(progress);
        self.has_remote_sender |= origin.remote;
    }

    /// The peer has answered our SYN-ACK, so its handshake was at worst slow.
    pub fn note_answer(&mut self, origin: &Origin) {
        self.note_progress(origin, Progress::Handshake);
        self.incidents.retain(|it| {
            it.connection != origin.connection || !matches!(it.obstacle, Obstacle::NoWayBack { .. })
        });
    }

    pub fn note_obstacle(&mut self, origin: &Origin, at: Micros, obstacle: Obstacle) {
        self.note_progress(origin, Progress::Syn);
        let incidents = match obstacle {
            Obstacle::Silent { .. } => &mut self.silences,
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
        self.progress[server] >= Progress::Handshake
    }

    /// The latest obstacle in that time to a peer that `is_sender`. At a server where no handshake
    /// has ever ended, one to any peer counts.
    pub fn obstacle(
        &self,
        during: RangeInclusive<Micros>,
        is_sender: impl Fn(SocketAddr) -> bool,
    ) -> Option<Obstacle> {
        let counts = |it: &&Incident| {
            during.contains(&it.at)
                && (is_sender(it.peer) || !self.has_had_handshake(it.obstacle.server()))
        };
        self.incidents.iter().rfind(counts).map(|it| it.obstacle)
    }

    /// A silent connection that was opened in that time. If the sender has left one silent at a
    /// server that its reports do reach, it keeps a pool, and its silences mean nothing.
    pub fn silence(&self, during: RangeInclusive<Micros>) -> Option<Obstacle> {
        let is_pooled = |it: &Incident| self.progress[it.obstacle.server()] == Progress::Report;
        if self.silences.iter().any(is_pooled) {
            return None;
        }
        let latest = self.silences.iter().rfind(|it| during.contains(&it.at));
        latest.map(|it| it.obstacle)
    }

    /// Whether SYNs have come, and no handshake has ever ended at either server.
    pub fn is_cut_off(&self) -> bool {
        self.missing_way_back().is_some()
            && !Server::BOTH
                .into_iter()
                .any(|it| self.has_had_handshake(it))
    }

    /// The obstacles up to that time that look like the set-up's doing, one for each server.
    pub fn lasting_obstacles(&self, until: Micros) -> impl Iterator<Item = Obstacle> {
        Server::BOTH.into_iter().filter_map(move |server| {
            let lasts = |it: &&Incident| {
                let is_stall = matches!(it.obstacle, Obstacle::Stalled { .. });
                it.obstacle.server() == server
                    && it.at <= until
                    && (is_stall || !self.has_had_handshake(server))
            };
            self.incidents.iter().find(lasts).map(|it| it.obstacle)
        })
    }

    /// The obstacle at a server where SYNs have come and no handshake has ever ended.
    pub fn missing_way_back(&self) -> Option<Obstacle> {
        self.lasting_obstacles(Micros::MAX)
            .find(|it| matches!(it, Obstacle::NoWayBack { .. }))
    }

    /// The server's address, if the sender is on another host and nothing has ever come to it.
    fn unreached(&self, server: Server) -> Option<IpAddr> {
        let is_unreached = self.has_remote_sender && self.progress[server] == Progress::Nothing;
        is_unreached.then_some(self.addresses?[server].ip())
    }

    /// The obstacle, if a sender on another host cannot reach the server at all.
    pub fn on_loopback(&self, server: Server) -> Option<Obstacle> {
        let address = self.unreached(server).filter(IpAddr::is_loopback)?;
        Some(Obstacle::OnLoopback { server, address })
    }

    /// What to say beside a finding that rests on nothing having come to the server.
    pub fn unreached_advice(&self, server: Server) -> Option<String> {
        self.unreached(server)?;
        Some(match self.on_loopback(server) {
            Some(obstacle) => obstacle.sentence(),
            None => format!(
                "So far nothing at all has come to the {server}, at {}: check the route and the \
                 firewall to that address.",
                self.name(server)?
            ),
        })
    }

    /// What the network may have to do with a scenario that no call exercised.
    pub fn absence_advice(&self) -> Option<String> {
        if let Some(obstacle) = self.lasting_obstacles(Micros::MAX).next() {
            return Some(obstacle.sentence());
        }
        if let Some(obstacle) = self.silence(Micros::ZERO..=Micros::MAX) {
            return Some(obstacle.sentence());
        }
        if self.progress != Pair::default() {
            return Server::BOTH
                .into_iter()
                .find_map(|it| self.unreached_advice(it));
        }
        let addresses = self.addresses?;
        let advice = if addresses.primary.ip().is_loopback() {
            "Another host cannot reach loopback: for a sender there, give --primary and \
             --secondary addresses of this machine."
        } else if addresses.primary.ip().is_unspecified() {
            "For a sender on another host, give --advertise the addresses by which it reaches this \
             machine, and check the route and the firewall to them."
        } else {
            "For a sender on another host, check the route and the firewall to those addresses."
        };
        Some(format!(
            "Nothing at all has come to the servers, which listen on {} and {}. {advice}",
            self.name(Server::Primary)?,
            self.name(Server::Secondary)?
        ))
    }

    fn name(&self, server: Server) -> Option<String> {
        let address = self.addresses?[server];
        Some(if self.ports_vary {
            address.ip().to_string()
        } else {
            address.to_string()
        })
    }
}
