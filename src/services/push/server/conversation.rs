//! Serves one connection: reads each request, and treats it as a probe or as an attempt.

use std::{sync::Arc, time::Duration};

use tokio::time::timeout;

use super::{
    exchange::{ExchangeFlow, Stop, Teardown, send},
    framing::{ReadError, keeps_alive},
    plan::Plan,
    replies,
    request::RequestReader,
    response::response,
    session::{Eclips, HttpSession},
    stale::close_and_keep_reading,
};
use crate::{
    journal::{Cause, Ending, HttpRequest, Outcome, Party, ProbeKind},
    micros::Micros,
    net::server::{ARRIVAL_LIMIT, Awaited, Connection, Established, Stream, establish},
    scenario::{Answer, HttpReply, Step},
};

/// A client that gets no `100 Continue` sends its body within this time, if it ever will. For
/// example, curl waits 1 s.
const BODY_WITHOUT_CONTINUE_TIMEOUT: Duration = Duration::from_millis(1500);

pub async fn serve(eclips: Arc<Eclips>, mut connection: Connection, stream: Stream) {
    let (link, is_idle) = match establish(&mut connection, stream, wrong_port).await {
        Established::Ready(link) => (link, false),
        Established::Idle(link) => (link, true),
        Established::Ended => return connection.finish(),
    };
    let mut session = HttpSession::new(eclips, connection, link);
    let teardown = if is_idle {
        close_and_keep_reading(&mut session).await
    } else {
        serve_requests(&mut session).await
    };
    teardown.apply(session.link).await;
    session.connection.finish();
}

/// The cause to record, and the bytes to send, when a client uses TLS on the HTTP port or plain
/// HTTP on the HTTPS port.
fn wrong_port(is_https: bool) -> (Cause, Vec<u8>) {
    let cause = if is_https {
        Cause::HttpOnTlsPort
    } else {
        "TLS was sent to the HTTP port; use the HTTPS port, or an http:// URL".into()
    };
    let answer = refusal(400, cause.to_string());
    let keep_alive = false;
    (cause, response(&answer, keep_alive))
}

/// An answer that says in its body why a request was refused.
fn refusal(status: u16, cause: String) -> Answer {
    Answer {
        body: cause,
        ..Answer::new(status)
    }
}

/// Serves requests until the connection is to end, and returns how it ends.
async fn serve_requests(session: &mut HttpSession) -> Teardown {
    loop {
        let flow = match session.pipelined.pop_front() {
            Some(request) => replies::play(session, request).await,
            None => match session.await_request().await {
                Awaited::Bytes => serve_request(session).await,
                Awaited::Idle => ExchangeFlow::Break(Stop::IdleConnection),
                Awaited::End => {
                    session.connection.record_if_left_unused();
                    return Teardown::Close;
                }
            },
        };
        match flow {
            ExchangeFlow::Continue(()) | ExchangeFlow::Break(Stop::Exchange) => {}
            ExchangeFlow::Break(Stop::IdleConnection) => {
                session.end_pipelined(&Ending::new(Outcome::Closed, Party::Server));
                return close_and_keep_reading(session).await;
            }
            ExchangeFlow::Break(Stop::Connection(teardown)) => {
                let outcome = match teardown {
                    Teardown::Reset => Outcome::Reset,
                    Teardown::Close | Teardown::Ignore | Teardown::Release => Outcome::Closed,
                };
                session.end_pipelined(&Ending::new(outcome, Party::Server));
                return teardown;
            }
        }
    }
}

async fn serve_request(session: &mut HttpSession) -> ExchangeFlow {
    let first_byte = session.arrived();
    let mut message = HttpRequest::default();
    let clock = session.connection.servers.clock;
    let timetable = &session.eclips.timetable;
    timetable.wait_for_late_answers(clock, first_byte).await;
    let read = timeout(ARRIVAL_LIMIT, read(session, &mut message, first_byte)).await;
    if !matches!(read, Ok(Ok(()))) {
        session.keep_unread(&mut message);
    }
    let follows_redirect = message.method() == "GET"
        && session
            .eclips
            .redirects
            .is_followed_by(&message, first_byte);
    let refusal = match read {
        Ok(Ok(())) if follows_redirect => Some(refusal(
            405,
            "the GMLC followed a redirect with a GET, which has no report".into(),
        )),
        Ok(Ok(())) if message.method() == "POST" || message.is_check() => None,
        Ok(Ok(())) => Some(refusal(405, "a report must be sent with POST".into())),
        Ok(Err(ReadError::Refused(status, cause))) => Some(refusal(status, cause)),
        Ok(Err(ReadError::Overloaded)) => {
            session.eclips.state.lock().record_loss(
                first_byte,
                "over 32 MiB of large bodies were arriving at one server, and it reset others",
            );
            session.connection.admission.is_recorded = true;
            return ExchangeFlow::Break(Stop::Connection(Teardown::Reset));
        }
        Ok(Err(ReadError::ConnectionEnded)) => {
            return end_incomplete(session, Party::Sender, first_byte, message);
        }
        Err(_) => return end_incomplete(session, Party::Simulator, first_byte, message),
    };
    message.problem = refusal.as_ref().map(|answer| answer.body.clone());
    if message.is_check() && !follows_redirect {
        return answer_probe(session, message, first_byte, refusal).await;
    }
    let request = session.receive(message, first_byte, refusal);
    replies::play(session, request).await
}

/// Reads one request into `message`. A client that expects `100 Continue` is sent it, unless
/// its step is to be silent.
async fn read(
    session: &mut HttpSession,
    message: &mut HttpRequest,
    first_byte: Micros,
) -> Result<(), ReadError> {
    let HttpSession {
        eclips,
        connection,
        link,
        buffer,
        ..
    } = session;
    let Connection {
        admission, usable, ..
    } = connection;
    let allowance = &eclips.large_bodies[admission.origin.server];
    let mut reader = RequestReader {
        link: Some(link),
        buffer,
        message,
        allowance,
    };
    let framing = reader.head().await?;
    if reader.awaits_continue() {
        let step = match &admission.intercepted {
            Some(intercepted) => intercepted.step.clone(),
            None => eclips.state.lock().step_before_report(admission),
        };
        if !Plan::substituting(&step).is_silence() {
            reader.send_continue().await?;
        } else if !body_comes_without_continue(&mut reader).await && admission.intercepted.is_none()
        {
            // The client may never send its report, so record the silent attempt now.
            if usable.is_none() {
                admission.origin.opened = first_byte;
            }
            let step = Step::http(HttpReply::Silent);
            let head = reader.message.clone();
            admission.intercepted =
                Some(eclips.state.lock().intercept(admission, step, Some(head)));
        }
    }
    reader.body(framing).await
}

/// Waits a short time for a client to send its body although it got no `100 Continue`.
async fn body_comes_without_continue(reader: &mut RequestReader<'_>) -> bool {
    let filled = timeout(BODY_WITHOUT_CONTINUE_TIMEOUT, reader.fill()).await;
    matches!(filled, Ok(Ok(())))
}

/// Records a request that never came whole, and ends the connection.
fn end_incomplete(
    session: &mut HttpSession,
    by: Party,
    first_byte: Micros,
    message: HttpRequest,
) -> ExchangeFlow {
    let connection = &mut session.connection;
    if connection.usable.is_none() {
        connection.admission.origin.opened = first_byte;
    }
    let intercepted = &connection.admission.intercepted;
    let was_silent = intercepted
        .as_ref()
        .is_some_and(|begun| *begun.step.http_reply() == HttpReply::Silent);
    if was_silent && message.body.0.is_empty() {
        connection.fail(Ending::new(Outcome::Silent, by), None);
        return ExchangeFlow::Break(Stop::Connection(Teardown::Close));
    }
    let how = if by == Party::Sender {
        "broke off"
    } else {
        "was not complete within 10 s"
    };
    let cause = format!("the request {how}; check that Content-Length counts the body's bytes");
    let ending = Ending::new(Outcome::Closed, by).because(cause);
    connection.fail(ending, Some(message));
    ExchangeFlow::Break(Stop::Connection(Teardown::Close))
}

async fn answer_probe(
    session: &mut HttpSession,
    message: HttpRequest,
    first_byte: Micros,
    refusal: Option<Answer>,
) -> ExchangeFlow {
    let answer = refusal.unwrap_or(Answer::new(200));
    let is_head = message.method() == "HEAD";
    let keep_alive = keeps_alive(&message);
    session.record_probe(ProbeKind::Check, message.line, first_byte);
    let mut bytes = response(&answer, keep_alive);
    if is_head {
        bytes.truncate(bytes.len() - answer.body.len());
    }
    send(&mut session.link, &bytes, keep_alive).await
}
