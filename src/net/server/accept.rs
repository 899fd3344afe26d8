//! Accepts connections, and keeps one server from using up the file descriptors of both.

use std::{io, net::SocketAddr, sync::Arc, time::Duration};

use tokio::{
    net::{TcpListener, TcpStream},
    sync::Semaphore,
};

use super::{Admission, BoundPorts, Connection, Link, ServerPair, Stream};
use crate::{error::descriptor_remedy, pair::Server};

pub const MAX_CONNECTIONS: u64 = 20_000;
const MIN_CONNECTIONS: u64 = 8;
/// A server leaves an eighth of the file descriptors free, and this many more.
const RESERVED_FILES: u64 = 48;
const PAUSE_AFTER_ACCEPT_ERROR: Duration = Duration::from_millis(20);

/// How many connections each server may hold. A server at its limit still leaves enough file
/// descriptors for the other to work.
fn connection_limit(most: u64) -> usize {
    let files = raise_file_limit();
    let spare = (files - files / 8).saturating_sub(RESERVED_FILES);
    spare.clamp(MIN_CONNECTIONS, most) as usize
}

/// Raises the limit on open files where that is allowed, and returns the limit now in force.
#[cfg(unix)]
pub fn raise_file_limit() -> u64 {
    use rustix::process::{Resource, Rlimit, getrlimit, setrlimit};
    let limit = getrlimit(Resource::Nofile);
    let wanted = Some(limit.maximum.unwrap_or(u64::MAX).min(3 * MAX_CONNECTIONS));
    if limit.current.is_some() && limit.current < wanted {
        // If this is refused, the present limit stands.
        let _ = setrlimit(
            Resource::Nofile,
            Rlimit {
                current: wanted,
                ..limit
            },
        );
    }
    getrlimit(Resource::Nofile).current.unwrap_or(u64::MAX)
}

#[cfg(not(unix))]
pub fn raise_file_limit() -> u64 {
    u64::MAX
}

/// Starts both servers on the current runtime. `serve` is called with each accepted connection.
pub fn listen<F: Future<Output = ()> + Send + 'static>(
    servers: &Arc<ServerPair>,
    ports: &BoundPorts,
    max_connections: u64,
    serve: impl Fn(Connection, Stream) -> F + Clone + Send + 'static,
) -> io::Result<()> {
    let limit = connection_limit(max_connections);
    for server in Server::BOTH {
        let permits = Arc::new(Semaphore::new(limit));
        for ((socket, address), tls) in ports.sockets[server].iter().zip([false, true]) {
            let listener = PortListener {
                servers: servers.clone(),
                socket: TcpListener::from_std(socket.try_clone()?.into())?,
                server,
                tls,
                port: address.port(),
                permits: permits.clone(),
            };
            servers.spawn(listener.accept_all(serve.clone()));
        }
        servers.start_gate(server)?;
    }
    Ok(())
}

/// One of a server's two ports.
struct PortListener {
    servers: Arc<ServerPair>,
    socket: TcpListener,
    server: Server,
    tls: bool,
    port: u16,
    /// One for each connection that the server may still accept, on either port.
    permits: Arc<Semaphore>,
}

impl PortListener {
    async fn accept_all<F: Future<Output = ()> + Send + 'static>(
        self,
        serve: impl Fn(Connection, Stream) -> F,
    ) {
        let Self {
            servers, server, ..
        } = &self;
        let record_loss = |cause: String| servers.decider.record_loss(servers.clock.now(), &cause);
        loop {
            match self.socket.accept().await {
                Ok((tcp, peer)) => {
                    let (mut admission, stream) = self.admit(tcp, peer);
                    let Ok(permit) = self.permits.clone().try_acquire_owned() else {
                        record_loss(format!(
                            "the {server} reached its limit of open connections and reset others: \
                             raise `ulimit -n`, or open fewer connections"
                        ));
                        admission.abandon(&*servers.decider);
                        Link::Plain(stream).reset();
                        continue;
                    };
                    let connection = Connection::new(servers.clone(), admission, permit);
                    servers.spawn(serve(connection, stream));
                }
                Err(error) if error.kind() == io::ErrorKind::ConnectionAborted => {}
                Err(error) => {
                    let remedy = descriptor_remedy(&error).unwrap_or("open fewer connections");
                    record_loss(format!(
                        "the {server} could not accept a connection ({error}): {remedy}"
                    ));
                    tokio::time::sleep(PAUSE_AFTER_ACCEPT_ERROR).await;
                }
            }
        }
    }

    /// Fetches what the gate decided when it saw the connection's SYN. If the gate did not see the
    /// SYN, the connection counts as opened one round trip ago.
    fn admit(&self, tcp: TcpStream, peer: SocketAddr) -> (Admission, Stream) {
        let ServerPair { decider, clock, .. } = &*self.servers;
        let gate = self.servers.gate(self.server);
        let claimed = gate.and_then(|gate| gate.claim(&tcp, peer, self.port, &**decider));
        let gate_saw_syn = claimed.is_some();
        let mut admission = claimed
            .unwrap_or_else(|| decider.new_connection(self.server, self.tls, peer, clock.now()));
        let origin = &mut admission.origin;
        let stream = Stream::new(tcp, &self.servers, origin);
        if !gate_saw_syn {
            origin.opened = origin.opened - origin.round_trip_or_zero();
        }
        (admission, stream)
    }
}
