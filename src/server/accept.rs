//! Accepts connections, and keeps one server from using up the file descriptors of both.

use std::{io, sync::Arc, time::Duration};

use tokio::{net::TcpListener, sync::Semaphore};

use super::{
    Hub,
    connection::{self, Admission},
    link::Link,
};
use crate::scenario::{Pair, Server};

const MAX_CONNECTIONS: u64 = 20_000;

/// How many connections each server may hold. What one leaves is enough for the other to work.
pub fn seats() -> Pair<Arc<Semaphore>> {
    let files = raise_file_limit();
    let seats = (files - files / 8).saturating_sub(48).clamp(8, MAX_CONNECTIONS);
    Pair::from_fn(|_| Arc::new(Semaphore::new(seats as usize)))
}

#[cfg(unix)]
fn raise_file_limit() -> u64 {
    use rustix::process::{Resource, Rlimit, getrlimit, setrlimit};
    let limit = getrlimit(Resource::Nofile);
    let wanted = Some(limit.maximum.unwrap_or(u64::MAX).min(3 * MAX_CONNECTIONS));
    if limit.current.is_some() && limit.current < wanted {
        // If this is refused, the present limit stands.
        let _ = setrlimit(Resource::Nofile, Rlimit { current: wanted, ..limit });
    }
    getrlimit(Resource::Nofile).current.unwrap_or(u64::MAX)
}

#[cfg(not(unix))]
fn raise_file_limit() -> u64 {
    u64::MAX
}

pub async fn run(
    hub: Arc<Hub>,
    listener: TcpListener,
    server: Server,
    https: bool,
    seats: Arc<Semaphore>,
) {
    let port = listener.local_addr().map_or(0, |address| address.port());
    let lose = |cause: String| {
        hub.stage()
            .lose(hub.now(), &format!("{cause}: raise `ulimit -n`, or open fewer connections"))
    };
    loop {
        match listener.accept().await {
            Ok((stream, peer)) => {
                let Ok(seat) = seats.clone().try_acquire_owned() else {
                    lose(format!(
                        "the {server} reached its limit of open connections and reset others"
                    ));
                    Link::Plain(stream).reset();
                    continue;
                };
                let claimed = hub.gate(server).and_then(|gate| gate.claim(peer, port));
                let admission = claimed
                    .unwrap_or_else(|| Admission::new(hub.stage().origin(server, https, peer)));
                tokio::spawn(connection::serve(hub.clone(), stream, admission, seat));
            }
            Err(error) if error.kind() == io::ErrorKind::ConnectionAborted => {}
            Err(error) => {
                lose(format!("the {server} could not accept a connection ({error})"));
                tokio::time::sleep(Duration::from_millis(20)).await;
            }
        }
    }
}
