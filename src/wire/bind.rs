//! Finds the servers their addresses and ports.

use std::{
    io,
    net::{IpAddr, Ipv4Addr, Ipv6Addr, SocketAddr, TcpListener, ToSocketAddrs},
    str::FromStr,
};

use socket2::Socket;

use super::{Clock, gate::Gate, socket::tcp_socket, sys};
use crate::{
    Error,
    journal::Endpoint,
    pair::{Pair, Server},
};

pub const RAW_SOCKET_REMEDY: &str = "run on Linux with CAP_NET_RAW: `sudo setcap cap_net_raw+ep` \
                                     on this binary, the Docker image, or a user namespace \
                                     (`unshare -rn`, then `ip link set lo up`)";
const BACKLOG: i32 = 16_384;
/// How far the secondary's ports move when it has to share the primary's address.
const SHIFT: u16 = 10;

/// What to do about faults that need a raw socket.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Fidelity {
    /// Play them where that is possible, and substitute where not.
    #[default]
    Best,
    Exact,
    Substitute,
}

/// A server's plain and TLS ports. 0 is any free one.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Ports(pub [u16; 2]);

impl FromStr for Ports {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let parse = |(http, https): (&str, &str)| {
            Some(Self([
                http.trim().parse().ok()?,
                https.trim().parse().ok()?,
            ]))
        };
        let ports = text
            .split_once(',')
            .and_then(parse)
            .filter(|Self([http, https])| http != https || *http == 0);
        ports.ok_or("expected two different ports, plain then TLS, with a comma between them")
    }
}

/// How the messages about binding speak of one service's ports.
pub struct PortWording {
    pub noun: &'static str,
    /// What to do about a port that cannot be bound.
    pub remedy: fn(Server, &io::Error) -> String,
}

impl PortWording {
    /// For the ports that `--primary-ports` and `--secondary-ports` set.
    pub const MAIN: Self = Self {
        noun: "ports",
        remedy: |server, error| match error.kind() {
            io::ErrorKind::AddrInUse => format!(
                "stop whatever holds the port, or use --ephemeral or --{server}-ports. Ports \
                 50005 and 50006 lie in Linux's ephemeral range, so some client may hold one for \
                 a moment: trying again can be enough"
            ),
            _ => format!(
                "give --{server} an address of this machine, and --{server}-ports ports above 1023"
            ),
        },
    };
}

#[derive(Clone)]
pub struct Addresses {
    pub hosts: Pair<String>,
    pub ports: Pair<Ports>,
    /// The names by which a GMLC reaches the servers, if those are not the ones that are bound.
    pub advertised: Option<Pair<String>>,
}

impl Addresses {
    /// Table 10 gives both servers the same ports, so they need an address each.
    pub const HOSTS: Pair<&str> = Pair {
        primary: "127.0.0.1",
        secondary: "127.0.0.2",
    };

    pub fn bind(&self, wording: &PortWording) -> Result<Bound, Error> {
        let (mut hosts, mut ports) = (self.hosts.clone(), self.ports);
        let mut ips = Pair::try_from_fn(|server| resolve(server, &hosts[server]))?;
        let mut reason = "The two servers share an address".to_owned();
        if hosts.secondary == Self::HOSTS.secondary
            && TcpListener::bind((ips.secondary, 0)).is_err()
        {
            reason = format!("This machine has no address {}", hosts.secondary);
            (hosts.secondary, ips.secondary) = (hosts.primary.clone(), ips.primary);
        }
        let shared = ips.primary == ips.secondary
            || ips.primary.is_unspecified()
            || ips.secondary.is_unspecified();
        let clash = shared
            && ports
                .secondary
                .0
                .iter()
                .any(|port| *port != 0 && ports.primary.0.contains(port));
        if clash {
            ports.secondary.0 = ports.secondary.0.map(|port| port.saturating_add(SHIFT));
        }
        let notice = clash.then(|| {
            format!(
                "{reason}, so the secondary uses {} {:?} on {}.",
                wording.noun, ports.secondary.0, hosts.secondary
            )
        });
        let sockets = Pair::try_from_fn(|server| {
            let [http, https] = ports[server]
                .0
                .map(|port| reserve(wording, server, SocketAddr::new(ips[server], port)));
            Ok::<_, Error>([http?, https?])
        })?;
        let endpoints = Pair::from_fn(|server| Endpoint {
            http: sockets[server][0].1,
            https: sockets[server][1].1,
        });
        let hosts = Pair::from_fn(|server| match ips[server] {
            IpAddr::V4(Ipv4Addr::UNSPECIFIED) => Ipv4Addr::LOCALHOST.to_string(),
            IpAddr::V6(Ipv6Addr::UNSPECIFIED) => Ipv6Addr::LOCALHOST.to_string(),
            _ => hosts[server].trim_matches(['[', ']']).to_owned(),
        });
        Ok(Bound {
            advertised: self.advertised.clone().unwrap_or_else(|| hosts.clone()),
            hosts,
            endpoints,
            notice,
            reserved: sockets,
        })
    }
}

impl Default for Addresses {
    /// Free ports on loopback.
    fn default() -> Self {
        Self {
            hosts: Pair::from_fn(|server| Self::HOSTS[server].to_owned()),
            ports: Pair::from_fn(|_| Ports([0, 0])),
            advertised: None,
        }
    }
}

fn resolve(server: Server, host: &str) -> Result<IpAddr, Error> {
    let found = (host.trim_matches(['[', ']']), 0)
        .to_socket_addrs()
        .map(|all| all.min_by_key(SocketAddr::is_ipv6));
    found
        .ok()
        .flatten()
        .map(|address| address.ip())
        .ok_or_else(|| {
            Error::new(
                format!("cannot find an address for `{host}`"),
                format!("give --{server} an address or name of this machine, with no port"),
            )
        })
}

/// Binds and listens, which is what claims a port.
fn reserve(
    wording: &PortWording,
    server: Server,
    address: SocketAddr,
) -> Result<(Socket, SocketAddr), Error> {
    let bind = || -> io::Result<_> {
        let socket = tcp_socket(address)?;
        socket.bind(&address.into())?;
        // Where the kernel will not, bytes are taken to arrive when they are read.
        let _ = sys::stamp_arrivals(&socket);
        socket.listen(BACKLOG)?;
        let bound = socket.local_addr()?.as_socket().unwrap_or(address);
        Ok((socket, bound))
    };
    bind().map_err(|error| {
        Error::new(
            format!("the {server} cannot listen on {address}: {error}"),
            (wording.remedy)(server, &error),
        )
    })
}

pub struct Listener {
    pub server: Server,
    pub tls: bool,
    pub socket: TcpListener,
}

pub struct Bound {
    /// The names by which this host reaches the servers.
    pub hosts: Pair<String>,
    /// The names by which a GMLC reaches the servers.
    pub advertised: Pair<String>,
    pub endpoints: Pair<Endpoint>,
    pub notice: Option<String>,
    reserved: Pair<[(Socket, SocketAddr); 2]>,
}

impl Bound {
    /// The addresses that the servers' packets have. Behind NAT on this host, those are the
    /// advertised ones.
    pub fn on_the_wire(&self) -> Vec<SocketAddr> {
        let mut addresses = Vec::new();
        for server in Server::BOTH {
            let Endpoint { http, https } = self.endpoints[server];
            for bound in [http, https] {
                let advertised = (self.advertised[server].as_str(), bound.port()).to_socket_addrs();
                addresses.push(bound);
                addresses.extend(advertised.into_iter().flatten());
            }
        }
        addresses
    }

    pub fn listeners(&self) -> io::Result<Vec<Listener>> {
        let ports = Server::BOTH
            .into_iter()
            .flat_map(|server| [(server, false), (server, true)]);
        ports
            .map(|(server, tls)| {
                Ok(Listener {
                    server,
                    tls,
                    socket: self.reserved[server][usize::from(tls)]
                        .0
                        .try_clone()?
                        .into(),
                })
            })
            .collect()
    }

    /// A gate for each server, or why there can be none.
    pub fn gates(
        &self,
        fidelity: Fidelity,
        clock: Clock,
    ) -> Result<Result<Pair<Gate>, String>, Error> {
        if fidelity == Fidelity::Substitute {
            return Ok(Err("--substitute was given".into()));
        }
        match Pair::try_from_fn(|server| Gate::new(server, &self.reserved[server], clock)) {
            Err(reason) if fidelity == Fidelity::Exact => Err(Error::new(
                format!("--exact was given, but {reason}"),
                RAW_SOCKET_REMEDY,
            )),
            gates => Ok(gates),
        }
    }
}
