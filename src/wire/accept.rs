//! Accepts connections, and keeps one server from using up the file descriptors of both.

use std::{io, net::SocketAddr, sync::Arc, time::Duration};

use tokio::{
    net::{TcpListener, TcpStream},
    sync::Semaphore,
};

use super::{Admission, Connection, Link, Listener, Stream, Wire};
use crate::pair::{Pair, Server};

pub const MAX_CONNECTIONS: u64 = 20_000;

/// How many connections each server may hold. What one leaves is enough for the other to work.
pub struct ConnectionLimit(Pair<Arc<Semaphore>>);

impl ConnectionLimit {
    pub fn at_most(most: u64) -> Self {
        let files = raise_file_limit();
        let seats = (files - files / 8).saturating_sub(48).clamp(8, most);
        Self(Pair::from_fn(|_| Arc::new(Semaphore::new(seats as usize))))
    }
}

#[cfg(unix)]
fn raise_file_limit() -> u64 {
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
fn raise_file_limit() -> u64 {
    u64::MAX
}

/// Starts the pair on the current runtime. `serve` gets each connection that is accepted.
pub fn listen<F: Future<Output = ()> + Send + 'static>(
    wire: &Arc<Wire>,
    listeners: Vec<Listener>,
    seats: &ConnectionLimit,
    serve: impl Fn(Connection, Stream) -> F + Clone + Send + 'static,
) -> io::Result<()> {
    for Listener {
        server,
        tls,
        socket,
    } in listeners
    {
        let (listener, seats) = (TcpListener::from_std(socket)?, seats.0[server].clone());
        tokio::spawn(accept(
            wire.clone(),
            listener,
            (server, tls),
            seats,
            serve.clone(),
        ));
    }
    for (server, wire) in Server::BOTH.map(|server| (server, wire.clone())) {
        let Some(watcher) = wire.gate(server).map(|gate| gate.watcher()).transpose()? else {
            continue;
        };
        tokio::spawn(async move {
            if let Some(gate) = wire.gate(server) {
                gate.watch(watcher, &*wire.decider, wire.resets()).await;
            }
        });
    }
    Ok(())
}

async fn accept<F: Future<Output = ()> + Send + 'static>(
    wire: Arc<Wire>,
    listener: TcpListener,
    (server, tls): (Server, bool),
    seats: Arc<Semaphore>,
    serve: impl Fn(Connection, Stream) -> F,
) {
    let port = listener.local_addr().map_or(0, |address| address.port());
    let lose = |cause: String| {
        let cause = format!("{cause}: raise `ulimit -n`, or open fewer connections");
        wire.decider.lose(wire.clock.now(), &cause);
    };
    loop {
        match listener.accept().await {
            Ok((tcp, peer)) => {
                let (admission, stream) = admit(&wire, tcp, peer, (server, tls), port);
                let Ok(seat) = seats.clone().try_acquire_owned() else {
                    lose(format!(
                        "the {server} reached its limit of open connections and reset others"
                    ));
                    turn_down(&wire, admission, stream);
                    continue;
                };
                tokio::spawn(serve(
                    Connection::new(wire.clone(), admission, seat),
                    stream,
                ));
            }
            Err(error) if error.kind() == io::ErrorKind::ConnectionAborted => {}
            Err(error) => {
                lose(format!(
                    "the {server} could not accept a connection ({error})"
                ));
                tokio::time::sleep(Duration::from_millis(20)).await;
            }
        }
    }
}

/// Settles who a connection is from, and when its SYN came.
fn admit(
    wire: &Arc<Wire>,
    tcp: TcpStream,
    peer: SocketAddr,
    (server, tls): (Server, bool),
    port: u16,
) -> (Admission, Stream) {
    let gate = wire.gate(server);
    let claimed = gate.and_then(|gate| gate.claim(&tcp, peer, port, &*wire.decider));
    let was_seen = claimed.is_some();
    let mut admission =
        claimed.unwrap_or_else(|| wire.decider.admit(server, tls, peer, wire.clock.now()));
    let origin = &mut admission.origin;
    let stream = Stream::new(tcp, wire, origin);
    if !was_seen {
        origin.opened = origin.opened - stream.round_trip;
    }
    (admission, stream)
}

/// Resets a connection that there is no room for.
fn turn_down(wire: &Wire, mut admission: Admission, stream: Stream) {
    admission.abandon(&*wire.decider);
    Link::Plain(stream).reset();
}
