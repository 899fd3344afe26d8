//! From a connection's first byte to its last request: what each one is, and who replies to it.

use std::{sync::Arc, time::Duration};

use tokio::time::timeout;

use super::{
    exchange::{Closing, Flow, send},
    framing::keeps_alive,
    plan::Plan,
    replies,
    request::RequestReader,
    response::response,
    session::{Eclips, Session},
    unread::Unread,
};
use crate::{
    journal::{Ending, HttpRequest, Outcome, Party, Probe},
    micros::Micros,
    push::steps::{Answer, HttpReply},
    scenario::Step,
    wire::{self, ARRIVAL_LIMIT, Connection, Stream},
};

/// A client that gets no `100 Continue` sends its body within this, if it ever will. curl takes 1 s.
const UNINVITED: Duration = Duration::from_millis(1500);

pub async fn serve(eclips: Arc<Eclips>, mut connection: Connection, stream: Stream) {
    let Some(link) = wire::establish(&mut connection, stream, wrong_port).await else {
        return connection.finish();
    };
    let mut session = Session::new(eclips, connection, link);
    let closing = loop {
        let flow = if let Some(request) = session.behind.pop_front() {
            replies::play(&mut session, request).await
        } else if session.await_request().await {
            session.serve_request().await
        } else {
            session.connection.account_for_silence();
            break Closing::Close;
        };
        if let Flow::Break(Some(closing)) = flow {
            break closing;
        }
    };
    let reset = matches!(closing, Closing::Reset);
    let outcome = if reset {
        Outcome::Reset
    } else {
        Outcome::Closed
    };
    session.end_those_behind(&Ending::new(outcome, Party::Server));
    closing.say(session.link).await;
    session.connection.finish();
}

fn wrong_port(is_https: bool) -> (String, Vec<u8>) {
    let cause = match is_https {
        true => "plain HTTP was sent to the HTTPS port; use an https:// URL",
        false => "TLS was sent to the HTTP port; use the HTTPS port, or an http:// URL",
    };
    (
        cause.into(),
        response(
            &Answer {
                body: cause.into(),
                ..Answer::new(400)
            },
            false,
        ),
    )
}

impl Session {
    async fn serve_request(&mut self) -> Flow {
        let (first_byte, mut message) = (self.arrived(), HttpRequest::default());
        let wire = &self.connection.wire;
        wire.timetable.give_way(wire.clock, first_byte).await;
        let read = timeout(ARRIVAL_LIMIT, self.read(&mut message, first_byte)).await;
        if !matches!(read, Ok(Ok(()))) {
            message.body.0.append(&mut self.buffer);
            // An SMPP PDU at the wrong port may be a bind, and so hold a password.
            let is_smpp = message.line.is_empty() && message.body.0.starts_with(&[0, 0]);
            message.body.0.truncate(if is_smpp { 16 } else { 4096 });
        }
        let refusal = match read {
            Ok(Ok(())) if message.method() == "POST" || message.is_check() => None,
            Ok(Ok(())) => Some((405, "a report must be sent with POST".to_owned())),
            Ok(Err(Unread::Refused(status, cause))) => Some((status, cause)),
            Ok(Err(Unread::Overloaded)) => {
                self.eclips.state.lock().lose(
                    first_byte,
                    "over 32 MiB of large bodies were arriving at one server, and it reset others",
                );
                self.connection.admission.accounted = true;
                return Flow::Break(Some(Closing::Reset));
            }
            Ok(Err(Unread::BrokeOff)) => return self.broke_off(Party::Sender, first_byte, message),
            Err(_) => return self.broke_off(Party::Simulator, first_byte, message),
        };
        let refusal = refusal.map(|(status, cause)| Answer {
            body: message.problem.insert(cause).clone(),
            ..Answer::new(status)
        });
        if message.is_check() {
            return self.answer_probe(message, first_byte, refusal).await;
        }
        let request = self.receive(message, first_byte, refusal);
        replies::play(self, request).await
    }

    async fn read(&mut self, message: &mut HttpRequest, first_byte: Micros) -> Result<(), Unread> {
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
        if reader.awaits_invitation() {
            let begun = admission.interception.as_ref().map(|it| it.step.clone());
            let step = begun.unwrap_or_else(|| eclips.state.lock().step_before_report(admission));
            if !Plan::nearest_to(&step).is_silence() {
                reader.invite().await?;
            } else if !matches!(timeout(UNINVITED, reader.fill()).await, Ok(Ok(())))
                && admission.interception.is_none()
            {
                // It has met the silence, and may never show its report.
                if usable.is_none() {
                    admission.origin.opened = first_byte;
                }
                let (step, head) = (Step::replying(HttpReply::Silent), reader.message.clone());
                admission.interception =
                    Some(eclips.state.lock().intercept(admission, step, Some(head)));
            }
        }
        reader.body(framing).await
    }

    fn broke_off(&mut self, by: Party, first_byte: Micros, message: HttpRequest) -> Flow {
        if self.connection.usable.is_none() {
            self.connection.admission.origin.opened = first_byte;
        }
        let was_silent = self
            .connection
            .admission
            .interception
            .as_ref()
            .is_some_and(|it| *HttpReply::of(&it.step) == HttpReply::Silent);
        if was_silent && message.body.0.is_empty() {
            self.connection.fail(Ending::new(Outcome::Silent, by), None);
            return Flow::Break(Some(Closing::Close));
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
        Flow::Break(Some(Closing::Close))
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
        let began = self
            .connection
            .usable
            .take()
            .is_none()
            .then_some(first_byte);
        let request = Some(message.line);
        self.connection.probe(Probe {
            request,
            began,
            ..Probe::check(self.connection.admission.origin)
        });
        send(&mut self.link, &response(&answer, keep_alive), keep_alive).await
    }
}
