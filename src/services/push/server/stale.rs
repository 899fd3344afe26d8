//! Closes or forgets an idle connection, and records a request that still comes on it.
//!
//! A GMLC need not test a pooled connection before it sends (D.1.2), so such a request is an
//! attempt. The server gives no answer, but the simulator goes on reading.

use tokio::{sync::watch, time::timeout};

use super::{
    exchange::{ExchangeFlow, Stop, Teardown},
    request::RequestReader,
    session::HttpSession,
};
use crate::{
    journal::{AttemptId, Ending, FaultKind, HttpRequest, Outcome, Party, ProbeKind},
    net::server::HOLD_LIMIT,
    scenario::IdleEnd,
    services::push::calls::ATTEMPT_LIMIT,
};

const FORGOTTEN: &str = "the request came on a connection that had been forgotten";
const CLOSED: &str = "the request came on a connection that the server had already closed";

/// Sends FIN, and waits for the GMLC to close its end or to send a request. Returns what is
/// left to do with the socket.
pub async fn close_and_keep_reading(session: &mut HttpSession) -> Teardown {
    session.connection.record_if_unused();
    let hold = session.connection.hold_closed();
    let closed = async {
        session.link.send_fin().await;
        session.stale_since = Some((session.connection.servers.clock.now(), IdleEnd::Close));
        begins_request(session).await
    };
    let has_request = tokio::select! {
        biased;
        has_request = closed => has_request,
        () = hold.expired() => return Teardown::Release,
    };
    if !has_request {
        return Teardown::Close;
    }
    if let Some(attempt) = record_stale_request(session).await {
        let ending = Ending {
            left: Some(session.arrived()),
            ..Ending::new(Outcome::Closed, Party::Server).because(CLOSED)
        };
        end(session, attempt, ending);
    }
    let _ = session.connection.servers.commit().await;
    // A socket that is really closed answers data with RST.
    Teardown::Reset
}

/// Lets an idle connection go dead until another scenario is loaded. Where that is not possible, the
/// kernel still acknowledges a request, and the server only stays silent.
pub async fn forget(
    session: &mut HttpSession,
    mut new_scenarios: watch::Receiver<()>,
) -> ExchangeFlow {
    if new_scenarios.has_changed().unwrap_or(true) {
        return ExchangeFlow::Continue(());
    }
    let servers = session.connection.servers.clone();
    let is_real = session.link.forget(&servers, session.origin().server);
    if session.link.has_unread() {
        session.link.revive();
        return ExchangeFlow::Continue(());
    }
    session.stale_since = Some((servers.clock.now(), IdleEnd::Forget));
    let has_request = tokio::select! {
    biased;
    has_request = begins_request(session) => Some(has_request),
    _ = new_scenarios.changed() => None,
    };
    let stop = match has_request {
        None => Stop::IdleConnection,
        Some(false) => Stop::Connection(Teardown::Close),
        Some(true) => {
            leave_unanswered(session, is_real, new_scenarios).await;
            Stop::Connection(Teardown::Reset)
        }
    };
    session.link.revive();
    ExchangeFlow::Break(stop)
}

/// Records a request on a forgotten connection, and keeps that connection dead while the GMLC may
/// be waiting.
async fn leave_unanswered(
    session: &mut HttpSession,
    is_real: bool,
    mut new_scenarios: watch::Receiver<()>,
) {
    let servers = session.connection.servers.clone();
    let began = session.arrived();
    if let Some(attempt) = record_stale_request(session).await {
        // A client's FIN waits behind its unacknowledged request, so it is seldom seen to leave.
        let by = tokio::select! {
        () = session.link.discard() => Party::Sender,
        () = servers.clock.sleep_until(began + ATTEMPT_LIMIT) => Party::Unseen,
        };
        let ending = Ending {
            scripted: (!is_real).then_some(FaultKind::ForgetAfter),
            ..Ending::new(Outcome::Silent, by).because(FORGOTTEN)
        };
        end(session, attempt, ending);
    }
    tokio::select! {
    () = session.link.discard() => {}
    () = servers.clock.sleep_until(began + HOLD_LIMIT) => {}
    _ = new_scenarios.changed() => {}
    }
}

/// Waits until a request begins or the connection ends, and returns which.
async fn begins_request(session: &mut HttpSession) -> bool {
    while !session.has_request_begun() {
        if !matches!(session.link.read(&mut session.buffer).await, Ok(1..)) {
            return false;
        }
    }
    true
}

fn end(session: &HttpSession, attempt: AttemptId, ending: Ending) {
    let server = session.origin().server;
    session.eclips.state.lock().end(attempt, server, ending);
}

/// Returns the attempt that the request is, unless it is a health check.
async fn record_stale_request(session: &mut HttpSession) -> Option<AttemptId> {
    let first_byte = session.arrived();
    let mut message = HttpRequest::default();
    let is_whole = read_unanswered(session, &mut message).await;
    if message.is_check() {
        session.record_probe(ProbeKind::Stale, message.line, first_byte);
        return None;
    }
    Some(if is_whole && message.method() == "POST" {
        session.receive(message, first_byte, None).attempt
    } else {
        session.keep_unread(&mut message);
        session.receive_part(message, first_byte)
    })
}

/// Reads as much of a request as comes, and returns whether that was all of it. The GMLC gets no
/// answer, so only what it has sent by now is waited for.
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
