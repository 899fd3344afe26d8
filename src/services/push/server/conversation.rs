//! Serves one connection: reads each request, and treats it as a probe or as an attempt.

use std::{sync::Arc, time::Duration};

use tokio::time::timeout;

use super::{
    exchange::{Closing, Flow, Stop, send},
    framing::keeps_alive,
    plan::Plan,
    read_error::ReadError,
    replies,
    request::RequestReader,
    response::response,
    session::{Eclips, Session},
};
use crate::{
    journal::{Ending, HttpRequest, Outcome, Party, ProbeKind},
    micros::Micros,
    net::server::{ARRIVAL_LIMIT, Awaited, Connection, Established, Stream, establish},
    scenario::{
        Step,
        steps::push::{Answer, HttpReply},
    },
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
    let mut session = Session::new(eclips, connection, link);
    let closing = if is_idle {
        session.close_and_watch().await
    } else {
        session.serve_requests().await
    };
    closing.apply(session.link).await;
    session.connection.finish();
}

/// The cause to record, and the bytes to send, when a client uses TLS on the HTTP port or plain
/// HTTP on the HTTPS port.
fn wrong_port(is_https: bool) -> (String, Vec<u8>) {
    let cause = if is_https {
        "plain HTTP was sent to the HTTPS port; use an https:// URL"
    } else {
        "TLS was sent to the HTTP port; use the HTTPS port, or an http:// URL"
    };
    let answer = Answer {
        body: cause.into(),
        ..Answer::new(400)
    };
    let keep_alive = false;
    (cause.into(), response(&answer, keep_alive))
}

impl Session {
    /// Serves requests until the connection is to end, and returns how it ends.
    async fn serve_requests(&mut self) -> Closing {
        loop {
            let flow = match self.pipelined.pop_front() {
                Some(request) => replies::play(self, request).await,
                None => match self.await_request().await {
                    Awaited::Bytes => self.serve_request().await,
                    Awaited::Idle => Flow::Break(Stop::IdleConnection),
                    Awaited::End => {
                        self.connection.record_if_unused();
                        return Closing::Close;
                    }
                },
            };
            match flow {
                Flow::Continue(()) | Flow::Break(Stop::Exchange) => {}
                Flow::Break(Stop::IdleConnection) => {
                    self.end_pipelined(&Ending::new(Outcome::Closed, Party::Server));
                    return self.close_and_watch().await;
                }
                Flow::Break(Stop::Connection(closing)) => {
                    let outcome = match closing {
                        Closing::Reset => Outcome::Reset,
                        Closing::Close | Closing::Ignore | Closing::Release => Outcome::Closed,
                    };
                    self.end_pipelined(&Ending::new(outcome, Party::Server));
                    return closing;
                }
            }
        }
    }

    async fn serve_request(&mut self) -> Flow {
        let first_byte = self.arrived();
        let mut message = HttpRequest::default();
        let clock = self.connection.wire.clock;
        self.eclips
            .timetable
            .wait_for_late_answers(clock, first_byte)
            .await;
        let read = timeout(ARRIVAL_LIMIT, self.read(&mut message, first_byte)).await;
        if !matches!(read, Ok(Ok(()))) {
            self.keep_unread(&mut message);
        }
        let refusal = match read {
            Ok(Ok(())) if message.method() == "POST" || message.is_check() => None,
            Ok(Ok(())) => Some((405, "a report must be sent with POST".to_owned())),
            Ok(Err(ReadError::Refused(status, cause))) => Some((status, cause)),
            Ok(Err(ReadError::Overloaded)) => {
                self.eclips.state.lock().lose(
                    first_byte,
                    "over 32 MiB of large bodies were arriving at one server, and it reset others",
                );
                self.connection.admission.is_recorded = true;
                return Flow::Break(Stop::Connection(Closing::Reset));
            }
            Ok(Err(ReadError::ConnectionEnded)) => {
                return self.end_incomplete(Party::Sender, first_byte, message);
            }
            Err(_) => return self.end_incomplete(Party::Simulator, first_byte, message),
        };
        if let Some((_, cause)) = &refusal {
            message.problem = Some(cause.clone());
        }
        let refusal = refusal.map(|(status, cause)| Answer {
            body: cause,
            ..Answer::new(status)
        });
        if message.is_check() {
            return self.answer_probe(message, first_byte, refusal).await;
        }
        let request = self.receive(message, first_byte, refusal);
        replies::play(self, request).await
    }

    /// Reads one request into `message`. A client that expects `100 Continue` is sent it, unless
    /// its step is to be silent.
    async fn read(
        &mut self,
        message: &mut HttpRequest,
        first_byte: Micros,
    ) -> Result<(), ReadError> {
        let Self {
            eclips,
            connection,
            link,
            buffer,
            ..
        } = self;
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
            let step = match &admission.interception {
                Some(interception) => interception.step.clone(),
                None => eclips.state.lock().step_before_report(admission),
            };
            if !Plan::substituting(&step).is_silence() {
                reader.send_continue().await?;
            } else if !matches!(
                timeout(BODY_WITHOUT_CONTINUE_TIMEOUT, reader.fill()).await,
                Ok(Ok(()))
            ) && admission.interception.is_none()
            {
                // The client may never send its report, so record the silent attempt now.
                if usable.is_none() {
                    admission.origin.opened = first_byte;
                }
                let step = Step::replying(HttpReply::Silent);
                let head = reader.message.clone();
                admission.interception =
                    Some(eclips.state.lock().intercept(admission, step, Some(head)));
            }
        }
        reader.body(framing).await
    }

    /// Records a request that never came whole, and ends the connection.
    fn end_incomplete(&mut self, by: Party, first_byte: Micros, message: HttpRequest) -> Flow {
        if self.connection.usable.is_none() {
            self.connection.admission.origin.opened = first_byte;
        }
        let was_silent = self
            .connection
            .admission
            .interception
            .as_ref()
            .is_some_and(|begun| *HttpReply::of(&begun.step) == HttpReply::Silent);
        if was_silent && message.body.0.is_empty() {
            self.connection.fail(Ending::new(Outcome::Silent, by), None);
            return Flow::Break(Stop::Connection(Closing::Close));
        }
        let how = if by == Party::Sender {
            "broke off"
        } else {
            "was not complete within 10 s"
        };
        let cause = format!("the request {how}; check that Content-Length counts the body's bytes");
        self.connection.fail(
            Ending::new(Outcome::Closed, by).because(cause),
            Some(message),
        );
        Flow::Break(Stop::Connection(Closing::Close))
    }

    async fn answer_probe(
        &mut self,
        message: HttpRequest,
        first_byte: Micros,
        refusal: Option<Answer>,
    ) -> Flow {
        let mut answer = refusal.unwrap_or(Answer::new(200));
        if message.method() == "HEAD" {
            answer.body.clear();
        }
        let keep_alive = keeps_alive(&message);
        self.record_probe(ProbeKind::Check, message.line, first_byte);
        send(&mut self.link, &response(&answer, keep_alive), keep_alive).await
    }
}
