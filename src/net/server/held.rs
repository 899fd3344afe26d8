//! A server keeps the socket of a connection that it has closed, in order to see any request that
//! still comes on it. This file limits how many are kept, and for how long.

use std::{collections::VecDeque, sync::Mutex, time::Duration};

use tokio::{sync::oneshot, time::timeout};

use crate::lock::lock;

/// The most sockets that one server holds.
const MAX_HELD: usize = 1024;
/// The longest that a socket is held.
const LONGEST_HOLD: Duration = Duration::from_secs(3600);

/// One server's held sockets, oldest first. Dropping a sender ends its socket's hold.
#[derive(Default)]
pub(super) struct HeldSockets(Mutex<VecDeque<oneshot::Sender<()>>>);

/// One socket's place among those that are held. Dropping it frees the place.
pub struct HeldSocket(oneshot::Receiver<()>);

impl HeldSockets {
    /// Adds a socket, and lets the oldest go if there are too many. `free` is how many more
    /// connections the server could take. Held sockets count against that limit too, so they get
    /// only half of the room that open connections leave.
    pub(super) fn add(&self, free: usize) -> HeldSocket {
        let (sender, receiver) = oneshot::channel();
        let mut held = lock(&self.0);
        held.retain(|sender| !sender.is_closed());
        held.push_back(sender);
        let room = MAX_HELD.min((held.len() + free) / 2);
        let excess = held.len().saturating_sub(room);
        held.drain(..excess);
        HeldSocket(receiver)
    }
}

impl HeldSocket {
    /// Waits until the socket must be let go.
    pub async fn expired(self) {
        let _ = timeout(LONGEST_HOLD, self.0).await;
    }
}

#[test]
fn the_oldest_sockets_are_let_go_at_the_limit_or_when_the_server_is_short_of_room() {
    let is_held =
        |hold: &mut HeldSocket| hold.0.try_recv() == Err(oneshot::error::TryRecvError::Empty);
    let sockets = HeldSockets::default();
    let mut holds = Vec::from_iter((0..=MAX_HELD).map(|_| sockets.add(10_000)));
    assert!(!is_held(&mut holds[0]));
    assert!(holds[1..].iter_mut().all(is_held));

    holds.truncate(4);
    holds.push(sockets.add(0));
    let held = Vec::from_iter(holds.iter_mut().map(is_held));
    assert_eq!(held, [false, false, false, true, true]);
}
