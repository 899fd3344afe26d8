//! Closes an idle connection, and records a request that still comes on it.
//!
//! A GMLC need not test a pooled connection before it sends (D.1.2), so such a request is an
//! attempt. The server sends its FIN as any server would, but keeps the socket and goes on reading.

use tokio::time::timeout;

use super::{exchange::Closing, request::RequestReader, session::Session};
use crate::journal::{Ending, HttpRequest, Outcome, Party, ProbeKind};

const CAUSE: &str = "the request came on a connection that the server had already closed";

impl Session {
    /// Sends FIN, and waits for the GMLC to close its end or to send a request. Returns what is
    /// left to do with the socket.
    pub async fn close_and_watch(&mut self) -> Closing {
        self.connection.record_if_unused();
        let hold = self.connection.hold_closed();
        let closed = async {
            self.link.send_fin().await;
            self.closed_at = Some(self.connection.wire.clock.now());
            while !self.has_request_begun() {
                if !matches!(self.link.read(&mut self.buffer).await, Ok(1..)) {
                    return false;
                }
            }
            true
        };
        let has_request = tokio::select! {
            biased;
            has_request = closed => has_request,
            () = hold.expired() => return Closing::Release,
        };
        if !has_request {
            return Closing::Close;
        }
        self.record_stale_request().await;
        let _ = self.connection.wire.commit().await;
        // A socket that is really closed answers data with RST.
        Closing::Reset
    }

    async fn record_stale_request(&mut self) {
        let first_byte = self.arrived();
        let mut message = HttpRequest::default();
        let is_whole = self.read_unanswered(&mut message).await;
        if message.is_check() {
            return self.record_probe(ProbeKind::Stale, message.line, first_byte);
        }
        let attempt = if is_whole && message.method() == "POST" {
            self.receive(message, first_byte, None).attempt
        } else {
            self.keep_unread(&mut message);
            self.receive_part(message, first_byte)
        };
        let ending = Ending {
            left: Some(self.arrived()),
            ..Ending::new(Outcome::Closed, Party::Server).because(CAUSE)
        };
        let server = self.connection.admission.origin.server;
        self.eclips.state.lock().end(attempt, server, ending);
    }

    /// Reads as much of a request as comes, and returns whether that was all of it. The GMLC can
    /// already see the FIN, so only what it has sent by now is waited for.
    async fn read_unanswered(&mut self, message: &mut HttpRequest) -> bool {
        let limit = self.link.retransmission_time();
        let mut reader = RequestReader {
            link: Some(&mut self.link),
            buffer: &mut self.buffer,
            message,
            allowance: &self.eclips.large_bodies[self.connection.admission.origin.server],
        };
        let read = async {
            let Ok(framing) = reader.head().await else {
                return false;
            };
            reader.body(framing).await.is_ok()
        };
        timeout(limit.into(), read).await.unwrap_or(false)
    }
}
