//! What the two models of a GMLC, in `simulation` and `overlapping_calls`, have in common.

use super::*;

/// How a server ends an attempt, if the GMLC waits for long enough.
pub struct ServerReply {
    /// Milliseconds from the report.
    pub delay: u64,
    pub ending: Ending,
}

impl ServerReply {
    pub fn status(status: u16, delay: u64) -> Self {
        Self {
            delay,
            ending: Ending::answered(status),
        }
    }

    pub fn reset() -> Self {
        Self {
            delay: 0,
            ending: Ending::new(Outcome::Reset, Party::Server),
        }
    }

    /// The delay, if the reply is a 200.
    pub fn ok_in(&self) -> Option<Micros> {
        if self.ending.status == Some(200) {
            Some(ms(self.delay))
        } else {
            None
        }
    }
}

/// Where a GMLC sends its retry after a failure at `failed`.
pub fn retry_server(process: Failover, failed: Server, picks_wrong_server: bool) -> Server {
    let correct = if process == Recommended {
        failed.other()
    } else {
        failed
    };
    if picks_wrong_server {
        correct.other()
    } else {
        correct
    }
}
