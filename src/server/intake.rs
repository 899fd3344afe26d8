//! A request's arrival: reading it, recording it, and settling what it meets.

use std::{borrow::Cow, time::Duration};

use futures_util::FutureExt;
use tokio::time::timeout;

use super::{
    connection::{ARRIVAL_LIMIT, Connection, Interception},
    fault::{self, Exchange, Farewell, Flow, Plan, Received},
    framing::keeps_alive,
    link::Link,
    request::{RequestReader, Unread, skip_to_request},
};
use crate::{
    journal::{Ending, Kind, Message, Outcome, Party, Probe, Request},
    micros::Micros,
    scenario::{Answer, Reply, Step},
};

/// How many requests are read ahead of the one that is waiting for its reply.
const MAX_BEHIND: usize = 16;
/// A client that gets no `100 Continue` sends its body within this, if it ever will. curl takes 1 s.
const UNINVITED: Duration = Duration::from_millis(1500);

impl Connection {
    pub(super) async fn serve_request(&mut self, link: &mut Link) -> Flow {
        let (first_byte, mut message) = (self.hub.now(), Message::default());
        let read = timeout(ARRIVAL_LIMIT, self.read(link, &mut message, first_byte)).await;
        if !matches!(read, Ok(Ok(()))) {
            message.body.0.append(&mut self.buffer);
            message.body.0.truncate(4096);
        }
        let refusal = match read {
            Ok(Ok(())) if message.method() == "POST" || message.is_check() => None,
            Ok(Ok(())) => Some((405, "a report must be sent with POST".to_owned())),
            Ok(Err(Unread::Refused(status, cause))) => Some((status, cause)),
            Ok(Err(Unread::Overloaded)) => {
                self.hub.stage().lose(
                    first_byte,
                    "over 32 MiB of large bodies were arriving at one server, and it reset others",
                );
                self.admission.accounted = true;
                return Flow::Break(Some(Farewell::Reset));
            }
            Ok(Err(Unread::BrokeOff)) => return self.broke_off(Party::Gmlc, first_byte, message),
            Err(_) => return self.broke_off(Party::Simulator, first_byte, message),
        };
        let refusal = refusal.map(|(status, cause)| Answer {
            body: message.problem.insert(cause).clone(),
            ..Answer::new(status)
        });
        if message.is_check() {
            return self.answer_probe(link, message, first_byte, refusal).await;
        }
        let request = self.receive(message, first_byte, refusal);
        Exchange::new(self, link, request).play().await
    }

    async fn read(
        &mut self,
        link: &mut Link,
        message: &mut Message,
        first_byte: Micros,
    ) -> Result<(), Unread> {
        let Self { hub, admission, buffer, usable, .. } = self;
        let allowance = &hub.large_bodies[admission.origin.server];
        let mut reader = RequestReader { link: Some(link), buffer, message, allowance };
        let framing = reader.head().await?;
        if reader.awaits_invitation() {
            let begun = admission.interception.as_ref().map(|it| it.step.clone());
            let step = begun.unwrap_or_else(|| hub.stage().step(admission, None));
            if !Plan::nearest_to(&step).is_silence() {
                reader.invite().await?;
            } else if !matches!(timeout(UNINVITED, reader.fill()).await, Ok(Ok(())))
                && admission.interception.is_none()
            {
                // It has met the silence, and may never show its report.
                if usable.is_none() {
                    admission.origin.opened = first_byte;
                }
                let (step, head) = (Step::replying(Reply::Silent), reader.message.clone());
                let attempt = hub.stage().intercept(admission, Some(&step), Some(head));
                admission.interception = Some(Interception { attempt, step });
            }
        }
        reader.body(framing).await
    }

    /// Records the reports that have come behind one that is waiting, and says whether one of
    /// them is its retry.
    pub fn is_retried_behind(&mut self, waiting: &Received) -> bool {
        while self.behind.len() < MAX_BEHIND && skip_to_request(&mut self.buffer) {
            let (mut buffer, mut message) = (self.buffer.clone(), Message::default());
            let allowance = &self.hub.large_bodies[self.admission.origin.server];
            let mut reader =
                RequestReader { link: None, buffer: &mut buffer, message: &mut message, allowance };
            let read = async {
                let framing = reader.head().await?;
                reader.body(framing).await
            };
            let is_whole = matches!(read.now_or_never(), Some(Ok(())));
            if !is_whole || message.method() != "POST" {
                break;
            }
            self.buffer = buffer;
            let request = self.receive(message, self.hub.now(), None);
            self.behind.push_back(request);
        }
        waiting.call.is_some() && self.behind.iter().any(|next| next.call == waiting.call)
    }

    fn broke_off(&mut self, by: Party, first_byte: Micros, message: Message) -> Flow {
        if self.usable.is_none() {
            self.admission.origin.opened = first_byte;
        }
        let was_silent =
            self.admission.interception.as_ref().is_some_and(|it| it.step.reply == Reply::Silent);
        if was_silent && message.body.0.is_empty() {
            self.fail(Ending::new(Outcome::Silent, by), None);
            return Flow::Break(Some(Farewell::Close));
        }
        let how = if by == Party::Gmlc { "broke off" } else { "was not complete within 10 s" };
        let cause = format!("the request {how}; check that Content-Length counts the body's bytes");
        self.fail(Ending::new(Outcome::Closed, by).because(cause), Some(message));
        Flow::Break(Some(Farewell::Close))
    }

    async fn answer_probe(
        &mut self,
        link: &mut Link,
        message: Message,
        first_byte: Micros,
        refusal: Option<Answer>,
    ) -> Flow {
        let mut answer = refusal.unwrap_or(Answer::new(200));
        if message.method() == "HEAD" {
            answer.body.clear();
        }
        let keep_alive = keeps_alive(&message);
        let began = self.usable.take().is_none().then_some(first_byte);
        let request = Some(message.line);
        self.probe(Probe { request, began, ..Probe::check(self.admission.origin) });
        fault::send(link, &fault::response(&answer, keep_alive), keep_alive).await
    }

    /// Records a request as an attempt, and settles what it meets.
    fn receive(
        &mut self,
        message: Message,
        first_byte: Micros,
        refusal: Option<Answer>,
    ) -> Received {
        // Read before the stage is locked, so that others wait less.
        let reading = message.reading().clone();
        let mut stage = self.hub.stage();
        let (attempt, plan) = match self.admission.interception.take() {
            Some(Interception { attempt, step }) => (attempt, Plan::rest_of(&step)),
            None => {
                let step = stage.step(&mut self.admission, Some(&message));
                (stage.new_attempt(&mut self.admission), Plan::nearest_to(&step))
            }
        };
        let plan = refusal.map_or_else(|| plan.given(&reading), Plan::refusing);
        let keep_alive = keeps_alive(&message) && !stage.wants_new_connections() && !plan.closes();
        stage.record(Kind::Request(Request {
            attempt,
            origin: self.admission.origin,
            usable: self.usable.take(),
            first_byte,
            wall: jiff::Timestamp::now(),
            fault: plan.fault.map(Cow::from),
            ok_in: plan.ok_in(keep_alive),
            message,
            bad_certificate: self.bad_certificate.map(|fault| fault.name().into()),
            handshake_at: self.handshake_at,
        }));
        self.admission.accounted = true;
        let call = reading.subscriber.clone().zip(reading.trigger);
        Received { attempt, at: stage.now(), keep_alive, plan, call }
    }
}
