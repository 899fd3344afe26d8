//! The connections to other hosts that a fault has just reset.
//!
//! Nothing acknowledges a RST. But a client that never got it still has the connection, and closes
//! it at its timeout, which the sniffer sees.

use std::{collections::VecDeque, net::SocketAddr};

use crate::{journal::AttemptId, micros::Micros};

/// How long a reset is remembered. A client times out well within this.
const MEMORY: Micros = Micros::secs(10);
const MAX_RESETS: usize = 1000;
/// A packet that comes within this long after one round trip may have been sent before the RST
/// arrived.
const CROSSING: Micros = Micros::millis(250);

struct Reset {
    /// The client's address and the server's port.
    connection: (SocketAddr, u16),
    attempt: AttemptId,
    /// A packet from the client at this time or later shows that it did not get the RST.
    overdue: Micros,
}

/// Oldest first.
#[derive(Default)]
pub struct Resets(VecDeque<Reset>);

impl Resets {
    /// `reset_arrives` is one round trip after the RST is sent.
    pub fn add(
        &mut self,
        connection: (SocketAddr, u16),
        attempt: AttemptId,
        reset_arrives: Micros,
    ) {
        if self.0.len() == MAX_RESETS {
            self.0.pop_front();
        }
        self.0.push_back(Reset {
            connection,
            attempt,
            overdue: reset_arrives + CROSSING,
        });
    }

    /// Forgets any reset of that connection. Returns its attempt, if the client should have had
    /// the RST before `now`.
    pub fn take(&mut self, connection: (SocketAddr, u16), now: Micros) -> Option<AttemptId> {
        while self
            .0
            .front()
            .is_some_and(|oldest| now - oldest.overdue > MEMORY)
        {
            self.0.pop_front();
        }
        let index = self.0.iter().position(|it| it.connection == connection)?;
        let reset = self.0.remove(index)?;
        (now >= reset.overdue).then_some(reset.attempt)
    }
}
