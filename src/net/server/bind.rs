//! Resolves the servers' addresses and binds their ports.

use std::{
    io,
    net::{IpAddr, Ipv4Addr, Ipv6Addr, SocketAddr, TcpListener, ToSocketAddrs},
    str::FromStr,
};

use socket2::Socket;

use super::{Clock, ephemeral::with_ephemeral_hint, gate::Gate, socket::tcp_socket, sys};
use crate::{
    Error,
    error::descriptor_remedy,
    journal::Endpoint,
    pair::{Pair, Server},
};

pub const RAW_SOCKET_REMEDY: &str = "run on Linux with the CAP_NET_RAW privilege: run `sudo \
    setcap cap_net_raw+ep` on this binary, use the Docker image, or use a user namespace \
    (`unshare -rn`, then `ip link set lo up`)";
const BACKLOG: i32 = 16_384;
/// How far the secondary's ports move when it has to share the primary's address.
const SECONDARY_PORT_OFFSET: u16 = 10;

/// What to do about faults that need a raw socket.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Fidelity {
    /// Play each fault as scripted where that is possible, and its substitute where not.
    #[default]
    Best,
    /// Fail to start if the faults cannot be played as scripted.
    Exact,
    /// Always play the substitutes.
    Substitute,
}

/// A server's plain port and TLS port, in that order. Port 0 means any free port.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Ports(pub [u16; 2]);

impl FromStr for Ports {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        const EXPECTED: &str = "expected two different ports, separated by a comma: the plain \
            port and then the TLS port";
        let (plain, tls) = text.split_once(',').ok_or(EXPECTED)?;
        let plain: u16 = plain.trim().parse().map_err(|_| EXPECTED)?;
        let tls: u16 = tls.trim().parse().map_err(|_| EXPECTED)?;
        if plain == tls && plain != 0 {
            return Err(EXPECTED);
        }
        Ok(Self([plain, tls]))
    }
}

impl Ports {
    /// Whether both ask for the same fixed port.
    fn overlaps(self, other: Self) -> bool {
        self.0
            .iter()
            .any(|port| *port != 0 && other.0.contains(port))
    }
}

/// The words that errors and notices about binding use for one service's ports.
pub struct PortWording {
    pub noun: &'static str,
    /// What to do about a port that cannot be bound.
    pub remedy: fn(Server, &io::Error) -> String,
}

impl PortWording {
    /// The wording for the ports that `--primary-ports` and `--secondary-ports` set.
    pub const MAIN: Self = Self {
        noun: "ports",
        remedy: |server, error| match error.kind() {
            io::ErrorKind::AddrInUse => format!(
                "stop the program that is using the port, or choose other ports with --ephemeral \
                 or --{server}-ports"
            ),
            _ => format!(
                "set --{server} to an address of this machine, and --{server}-ports to ports \
                 above 1023"
            ),
        },
    };

    fn error(&self, server: Server, address: SocketAddr, error: &io::Error) -> Error {
        let remedy = (self.remedy)(server, error);
        Error::io(
            format!("the {server} cannot listen on {address}"),
            error,
            with_ephemeral_hint(&remedy, address.port(), error),
        )
    }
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

    /// Unless `needs_tls`, a free port takes the place of a TLS port that is in use.
    pub fn bind(&self, wording: &PortWording, needs_tls: bool) -> Result<BoundPorts, Error> {
        let mut hosts = self.hosts.clone();
        let mut ports = self.ports;
        let mut ips = Pair::try_from_fn(|server| resolve(server, &hosts[server]))?;
        let mut reason = "The two servers share an address".to_owned();
        if hosts.secondary == Self::HOSTS.secondary
            && TcpListener::bind((ips.secondary, 0))
                .is_err_and(|it| descriptor_remedy(&it).is_none())
        {
            reason = format!("This machine has no address {}", hosts.secondary);
            hosts.secondary = hosts.primary.clone();
            ips.secondary = ips.primary;
        }
        let shares_address = ips.primary == ips.secondary
            || ips.primary.is_unspecified()
            || ips.secondary.is_unspecified();
        let mut notice = None;
        if shares_address && ports.secondary.overlaps(ports.primary) {
            // Port 0 asks for any free port.
            for port in ports.secondary.0.iter_mut().filter(|port| **port != 0) {
                *port = port.saturating_add(SECONDARY_PORT_OFFSET);
            }
            let Ports([plain, tls]) = ports.secondary;
            notice = Some(format!(
                "{reason}, so the secondary uses {} {plain} and {tls} on {}.",
                wording.noun, hosts.secondary
            ));
        }
        let sockets = Pair::try_from_fn(|server| {
            let [plain, tls] = ports[server]
                .0
                .map(|port| SocketAddr::new(ips[server], port));
            let explain = |address| move |error| wording.error(server, address, &error);
            let plain_socket = bind_and_listen(plain).map_err(explain(plain))?;
            let tls_socket = match bind_and_listen(tls) {
                Err(error) if error.kind() == io::ErrorKind::AddrInUse && !needs_tls => {
                    bind_and_listen(SocketAddr::new(tls.ip(), 0))
                }
                result => result,
            };
            Ok::<_, Error>([plain_socket, tls_socket.map_err(explain(tls))?])
        })?;
        let endpoints = Pair::from_fn(|server| {
            let [(_, http), (_, https)] = sockets[server];
            Endpoint { http, https }
        });
        let mut busy_tls_ports = Vec::new();
        for server in Server::BOTH {
            let (Ports([_, asked]), got) = (ports[server], endpoints[server].https.port());
            if asked != 0 && asked != got {
                busy_tls_ports.push(format!(
                    "Port {asked} was in use, so the {server}'s TLS port is {got} this time."
                ));
            }
        }
        let hosts = Pair::from_fn(|server| match ips[server] {
            IpAddr::V4(Ipv4Addr::UNSPECIFIED) => Ipv4Addr::LOCALHOST.to_string(),
            IpAddr::V6(Ipv6Addr::UNSPECIFIED) => Ipv6Addr::LOCALHOST.to_string(),
            _ => hosts[server].trim_matches(['[', ']']).to_owned(),
        });
        Ok(BoundPorts {
            advertised: self.advertised.clone().unwrap_or_else(|| hosts.clone()),
            hosts,
            endpoints,
            notice,
            busy_tls_ports,
            sockets,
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

/// Looks up a host's address, and prefers IPv4.
fn resolve(server: Server, host: &str) -> Result<IpAddr, Error> {
    let found = match (host.trim_matches(['[', ']']), 0).to_socket_addrs() {
        Ok(addresses) => addresses.min_by_key(SocketAddr::is_ipv6),
        Err(error) if descriptor_remedy(&error).is_some() => return Err(Error::system(error)),
        Err(_) => None,
    };
    found.map(|address| address.ip()).ok_or_else(|| {
        Error::new(
            format!("cannot find an address for `{host}`"),
            format!("set --{server} to an address or host name of this machine, with no port"),
        )
    })
}

/// Listens straight after binding, because binding alone does not claim the port.
fn bind_and_listen(address: SocketAddr) -> io::Result<(Socket, SocketAddr)> {
    let socket = tcp_socket(address)?;
    socket.bind(&address.into())?;
    // If the kernel gives no timestamps, bytes count as arriving when they are read.
    let _ = sys::stamp_arrivals(&socket);
    socket.listen(BACKLOG)?;
    let bound = socket.local_addr()?.as_socket().unwrap_or(address);
    Ok((socket, bound))
}

pub struct BoundPorts {
    /// The names by which this host reaches the servers.
    pub hosts: Pair<String>,
    /// The names by which a GMLC reaches the servers.
    pub advertised: Pair<String>,
    pub endpoints: Pair<Endpoint>,
    /// Tells the user that the secondary's ports had to move.
    pub notice: Option<String>,
    /// A sentence for each TLS port that was in use, and was replaced by a free one.
    pub busy_tls_ports: Vec<String>,
    /// Each server's plain and TLS listening sockets, with the addresses that they are bound to.
    pub(super) sockets: Pair<[(Socket, SocketAddr); 2]>,
}

impl BoundPorts {
    /// The addresses that may appear in the servers' packets. The advertised ones are included,
    /// because the packets carry those when this host does NAT.
    pub fn packet_addresses(&self) -> Vec<SocketAddr> {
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

    /// Creates a gate for each server. The inner error is the reason why faults must be substituted
    /// instead. The outer error means that `--exact` forbids substituting them, or that there are
    /// too few file descriptors to go on.
    pub fn gates(
        &self,
        fidelity: Fidelity,
        clock: Clock,
    ) -> Result<Result<Pair<Gate>, String>, Error> {
        if fidelity == Fidelity::Substitute {
            return Ok(Err("--substitute was given".into()));
        }
        let error = match Pair::try_from_fn(|server| {
            Gate::new(server, &self.sockets[server], clock)
        }) {
            Ok(gates) => return Ok(Ok(gates)),
            Err(error) if descriptor_remedy(&error).is_some() => return Err(Error::system(error)),
            Err(error) => error,
        };
        let reason = why_there_is_no_gate(&error);
        if fidelity == Fidelity::Exact {
            return Err(Error::new(
                format!("--exact was given, but {reason}"),
                RAW_SOCKET_REMEDY,
            ));
        }
        Ok(Err(reason))
    }
}

fn why_there_is_no_gate(error: &io::Error) -> String {
    match error.kind() {
        io::ErrorKind::PermissionDenied => "this process has no CAP_NET_RAW".to_owned(),
        io::ErrorKind::TimedOut => "this host's firewall stops connections over the loopback \
                                    interface, where it must accept all traffic"
            .to_owned(),
        // Only the gate's own errors are of this kind, and they are already in words.
        io::ErrorKind::Other => error.to_string(),
        _ => format!("this kernel cannot hold SYNs ({error})"),
    }
}
