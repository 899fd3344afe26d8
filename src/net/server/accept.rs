//! Accepts connections, and keeps one server from using up the file descriptors of both.

use std::{io, net::SocketAddr, sync::Arc, time::Duration};

use tokio::{
    net::{TcpListener, TcpStream},
    sync::Semaphore,
};

use super::{Admission, Connection, Link, Listener, Stream, Wire};
use crate::{
    error::descriptor_remedy,
    pair::{Pair, Server},
};

pub const MAX_CONNECTIONS: u64 = 20_000;
const MIN_CONNECTIONS: u64 = 8;
/// One server must leave this many file descriptors free, as well as an eighth of all of them.
const RESERVED_FILES: u64 = 48;
const PAUSE_AFTER_ACCEPT_ERROR: Duration = Duration::from_millis(20);

/// How many connections each server may hold. A server at its limit still leaves enough file
/// descriptors for the other to work.
pub struct ConnectionLimit(Pair<Arc<Semaphore>>);

impl ConnectionLimit {
    pub fn at_most(most: u64) -> Self {
        let files = raise_file_limit();
        let permits = (files - files / 8)
            .saturating_sub(RESERVED_FILES)
            .clamp(MIN_CONNECTIONS, most);
        Self(Pair::from_fn(|_| {
            Arc::new(Semaphore::new(permits as usize))
        }))
    }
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
    wire: &Arc<Wire>,
    listeners: Vec<Listener>,
    limit: &ConnectionLimit,
    serve: impl Fn(Connection, Stream) -> F + Clone + Send + 'static,
) -> io::Result<()> {
    for Listener {
        server,
        tls,
        socket,
    } in listeners
    {
        let listener = TcpListener::from_std(socket)?;
        let port = ServerPort {
            server,
            tls,
            number: listener.local_addr().map_or(0, |address| address.port()),
        };
        let permits = limit.0[server].clone();
        wire.spawn(accept_loop(
            wire.clone(),
            listener,
            port,
            permits,
            serve.clone(),
        ));
    }
    for server in Server::BOTH {
        let Some(gate) = wire.gate(server) else {
            continue;
        };
        let watcher = gate.watcher()?;
        let watched = wire.clone();
        wire.spawn(async move {
            if let Some(gate) = watched.gate(server) {
                gate.watch(watcher, &*watched.decider, watched.resets())
                    .await;
            }
        });
    }
    Ok(())
}

/// The port on which a connection was accepted.
#[derive(Clone, Copy)]
struct ServerPort {
    server: Server,
    tls: bool,
    number: u16,
}

async fn accept_loop<F: Future<Output = ()> + Send + 'static>(
    wire: Arc<Wire>,
    listener: TcpListener,
    port: ServerPort,
    permits: Arc<Semaphore>,
    serve: impl Fn(Connection, Stream) -> F,
) {
    let server = port.server;
    let record_loss = |cause: String| wire.decider.lose(wire.clock.now(), &cause);
    loop {
        match listener.accept().await {
            Ok((tcp, peer)) => {
                let (admission, stream) = admit(&wire, tcp, peer, port);
                let Ok(permit) = permits.clone().try_acquire_owned() else {
                    record_loss(format!(
                        "the {server} reached its limit of open connections and reset others: \
                         raise `ulimit -n`, or open fewer connections"
                    ));
                    reset_over_limit(&wire, admission, stream);
                    continue;
                };
                wire.spawn(serve(
                    Connection::new(wire.clone(), admission, permit),
                    stream,
                ));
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

/// Takes over what the gate decided at the connection's SYN. If the gate did not see the SYN, the
/// connection counts as opened one round trip ago.
fn admit(
    wire: &Arc<Wire>,
    tcp: TcpStream,
    peer: SocketAddr,
    port: ServerPort,
) -> (Admission, Stream) {
    let gate = wire.gate(port.server);
    let claimed = gate.and_then(|gate| gate.claim(&tcp, peer, port.number, &*wire.decider));
    let gate_saw_syn = claimed.is_some();
    let mut admission = claimed.unwrap_or_else(|| {
        wire.decider
            .admit(port.server, port.tls, peer, wire.clock.now())
    });
    let origin = &mut admission.origin;
    let stream = Stream::new(tcp, wire, origin);
    if !gate_saw_syn {
        origin.opened = origin.opened - stream.round_trip;
    }
    (admission, stream)
}

fn reset_over_limit(wire: &Wire, mut admission: Admission, stream: Stream) {
    admission.abandon(&*wire.decider);
    Link::Plain(stream).reset();
}
