//! Closes an idle connection, and records a request that still comes on it.
//!
//! A GMLC need not test a pooled connection before it sends (D.1.2), so such a request is an
//! attempt. The server sends its FIN as any server would, but keeps the socket and goes on reading.

use tokio::time::timeout;

use super::{exchange::Teardown, request::RequestReader, session::HttpSession};
use crate::journal::{Ending, HttpRequest, Outcome, Party, ProbeKind};

const CAUSE: &str = "the request came on a connection that the server had already closed";

/// Sends FIN, and waits for the GMLC to close its end or to send a request. Returns what is
/// left to do with the socket.
pub async fn close_and_keep_reading(session: &mut HttpSession) -> Teardown {
    session.connection.record_if_unused();
    let hold = session.connection.hold_closed();
    let closed = async {
        session.link.send_fin().await;
        session.closed_at = Some(session.connection.servers.clock.now());
        while !session.has_request_begun() {
            if !matches!(session.link.read(&mut session.buffer).await, Ok(1..)) {
                return false;
            }
        }
        true
    };
    let has_request = tokio::select! {
        biased;
        has_request = closed => has_request,
        () = hold.expired() => return Teardown::Release,
    };
    if !has_request {
        return Teardown::Close;
    }
    record_stale_request(session).await;
    let _ = session.connection.servers.commit().await;
    // A socket that is really closed answers data with RST.
    Teardown::Reset
}

async fn record_stale_request(session: &mut HttpSession) {
    let first_byte = session.arrived();
    let mut message = HttpRequest::default();
    let is_whole = read_unanswered(session, &mut message).await;
    if message.is_check() {
        return session.record_probe(ProbeKind::Stale, message.line, first_byte);
    }
    let attempt = if is_whole && message.method() == "POST" {
        session.receive(message, first_byte, None).attempt
    } else {
        session.keep_unread(&mut message);
        session.receive_part(message, first_byte)
    };
    let ending = Ending {
        left: Some(session.arrived()),
        ..Ending::new(Outcome::Closed, Party::Server).because(CAUSE)
    };
    let server = session.origin().server;
    session.eclips.state.lock().end(attempt, server, ending);
}

/// Reads as much of a request as comes, and returns whether that was all of it. The GMLC can
/// already see the FIN, so only what it has sent by now is waited for.
async fn read_unanswered(session: &mut HttpSession, message: &mut HttpRequest) -> bool {
    let limit = session.origin().retransmission_time();
    let allowance = &session.eclips.large_bodies[session.origin().server];
    let reader = RequestReader {
        link: Some(&mut session.link),
        buffer: &mut session.buffer,
        message,
        allowance,
    };
    timeout(limit.into(), reader.read_whole())
        .await
        .unwrap_or(false)
}
