//! One accepted connection, from its first byte to its last request.

use std::{borrow::Cow, ops::ControlFlow, sync::Arc, time::Duration};

use tokio::{
    net::TcpStream,
    sync::{OwnedSemaphorePermit, watch},
    time::timeout,
};

use super::{
    Hub,
    fault::{self, Exchange, Farewell, Plan},
    handshake,
    link::Link,
    request::{RequestReader, Unread, keeps_alive},
    stage::Ticket,
};
use crate::{
    journal::{AttemptId, Ending, Kind, Message, Origin, Outcome, Party, Request},
    micros::Micros,
    scenario::{Answer, Connect, Step, TlsFault},
};

/// A new connection that sends nothing for this long is warming a pool.
const WARM_UP: Duration = Duration::from_secs(1);
const IDLE_LIMIT: Duration = Duration::from_secs(600);
/// The time that a handshake, or a request from its first byte, has to arrive in.
pub const ARRIVAL_LIMIT: Duration = Duration::from_secs(10);

/// What is known of a connection before it has sent anything.
pub struct Admission {
    pub origin: Origin,
    pub ticket: Option<Ticket>,
    pub interception: Option<Interception>,
}

/// An attempt that began with a fault on this connection, and the step that it is playing.
pub struct Interception {
    pub attempt: AttemptId,
    pub step: Step,
}

impl Admission {
    pub fn new(origin: Origin) -> Self {
        Self { origin, ticket: None, interception: None }
    }
}

pub struct Connection {
    pub hub: Arc<Hub>,
    pub admission: Admission,
    /// Since when it has been ready for its first request. `None` once it has had one.
    pub usable: Option<Micros>,
    pub bad_certificate: Option<TlsFault>,
    pub handshake_at: Option<u64>,
    /// Whether the journal has it as an attempt or as a probe.
    accounted: bool,
    hangups: watch::Receiver<()>,
    buffer: Vec<u8>,
}

pub async fn serve(
    hub: Arc<Hub>,
    stream: TcpStream,
    admission: Admission,
    _seat: OwnedSemaphorePermit,
) {
    // Without this, `drip` would arrive in clumps.
    let _ = stream.set_nodelay(true);
    let (usable, hangups) = (Some(hub.now()), hub.hangups(admission.origin.server));
    let mut connection = Connection {
        hub,
        admission,
        usable,
        bad_certificate: None,
        handshake_at: None,
        accounted: false,
        hangups,
        buffer: Vec::new(),
    };
    connection.run(stream).await;
    connection.account_for_silence();
    connection.hub.stage().return_ticket(&mut connection.admission);
}

impl Connection {
    async fn run(&mut self, stream: TcpStream) {
        if self.arrive().is_break() {
            let _ = self.hub.commit().await;
            return Link::Plain(stream).reset();
        }
        if !self.await_bytes(async { matches!(stream.peek(&mut [0]).await, Ok(1..)) }).await {
            return;
        }
        // Boxed, because a handshake's state is several times the size of the rest.
        let Some(mut link) = Box::pin(handshake::greet(self, stream)).await else { return };
        let farewell = loop {
            if !self.await_request(&mut link).await {
                self.account_for_silence();
                break Farewell::Close;
            }
            if let ControlFlow::Break(farewell) = self.serve_request(&mut link).await {
                break farewell;
            }
        };
        farewell.say(link).await;
    }

    /// Records the connection. Without a gate, `refuse` is played here, by a reset.
    fn arrive(&mut self) -> ControlFlow<()> {
        let (mut stage, origin) = (self.hub.stage(), self.admission.origin);
        stage.record(Kind::Connected(origin));
        if let Some(Interception { attempt, .. }) = self.admission.interception {
            stage.record(Kind::Admitted { attempt });
        } else if self.hub.gate(origin.server).is_none() {
            let step = stage.step(&mut self.admission, None);
            if step.connect == Connect::Refuse {
                let attempt = stage.intercept(&mut self.admission, Some(&step), None);
                let scripted = Some(step.name().into());
                stage.end(
                    attempt,
                    origin.server,
                    Ending { scripted, ..Ending::new(Outcome::Reset, Party::Server) },
                );
                self.accounted = true;
                return ControlFlow::Break(());
            }
        }
        ControlFlow::Continue(())
    }

    /// Waits, idle, until `ready` says that there are bytes. False if the connection is to end.
    async fn await_bytes(&mut self, ready: impl Future<Output = bool>) -> bool {
        let mut ready = std::pin::pin!(ready);
        loop {
            let patience = if self.accounted && self.admission.interception.is_none() {
                IDLE_LIMIT
            } else {
                WARM_UP
            };
            tokio::select! {
                biased;
                ready = &mut ready => return ready,
                _ = self.hangups.changed() => return false,
                () = tokio::time::sleep(patience) => match patience {
                    WARM_UP => self.probe(None),
                    _ => return false,
                },
            }
        }
    }

    async fn await_request(&mut self, link: &mut Link) -> bool {
        let mut buffer = std::mem::take(&mut self.buffer);
        loop {
            // Some clients follow a body with a line break.
            let breaks = buffer.iter().take_while(|byte| matches!(byte, b'\r' | b'\n')).count();
            buffer.drain(..breaks);
            if !buffer.is_empty() {
                self.buffer = buffer;
                return true;
            }
            if !self.await_bytes(async { matches!(link.read(&mut buffer).await, Ok(1..)) }).await {
                return false;
            }
        }
    }

    fn probe(&mut self, request: Option<String>) {
        let withdraws = self.admission.interception.take().map(|interception| interception.attempt);
        let mut stage = self.hub.stage();
        stage.record(Kind::Probe { origin: self.admission.origin, request, withdraws });
        stage.return_ticket(&mut self.admission);
        self.accounted = true;
    }

    /// The connection is ending, and may have carried no request.
    fn account_for_silence(&mut self) {
        match (&self.admission.interception, self.bad_certificate) {
            // Some clients check the host name only once the handshake is over.
            (Some(_), Some(_)) => self.fail(
                Ending::new(Outcome::TlsFailed, Party::Gmlc)
                    .because(Ending::BAD_CERTIFICATE_REFUSED),
                None,
            ),
            (Some(_), None) => self.fail(Ending::new(Outcome::Dropped, Party::Gmlc), None),
            (None, _) if !self.accounted => self.probe(None),
            (None, _) => {}
        }
    }

    /// Records an attempt that ended without a whole request.
    pub fn fail(&mut self, ending: Ending, received: Option<Message>) {
        let mut stage = self.hub.stage();
        let begun = self.admission.interception.take().map(|interception| interception.attempt);
        let attempt = begun.unwrap_or_else(|| stage.intercept(&mut self.admission, None, received));
        stage.end(attempt, self.admission.origin.server, ending);
        self.accounted = true;
    }

    async fn serve_request(&mut self, link: &mut Link) -> ControlFlow<Farewell> {
        let (first_byte, mut message) = (self.hub.now(), Message::default());
        let allowance = &self.hub.large_bodies[self.admission.origin.server];
        let mut reader =
            RequestReader { link, buffer: &mut self.buffer, message: &mut message, allowance };
        let read = timeout(ARRIVAL_LIMIT, reader.read()).await;
        if !matches!(read, Ok(Ok(()))) {
            message.body.0.append(&mut self.buffer);
            message.body.0.truncate(4096);
        }
        let refusal = match (read, message.line.split(' ').next()) {
            (Ok(Ok(())), Some("POST")) => None,
            (Ok(Ok(())), Some("GET" | "HEAD" | "OPTIONS")) => {
                return self.answer_probe(link, message).await;
            }
            (Ok(Ok(())), _) => Some((405, "a report must be sent with POST".to_owned())),
            (Ok(Err(Unread::Refused(status, cause))), _) => Some((status, cause)),
            (Ok(Err(Unread::Overloaded)), _) => {
                self.hub.stage().lose(
                    first_byte,
                    "over 32 MiB of large bodies were arriving at one server, and it reset others",
                );
                self.accounted = true;
                return ControlFlow::Break(Farewell::Reset);
            }
            (Ok(Err(Unread::BrokeOff)), _) => {
                return self.broke_off(Party::Gmlc, first_byte, message);
            }
            (Err(_), _) => return self.broke_off(Party::Simulator, first_byte, message),
        };
        let refusal = refusal.map(|(status, cause)| Answer {
            body: message.problem.insert(cause).clone(),
            ..Answer::new(status)
        });
        let keep_alive = keeps_alive(&message);
        let (attempt, plan, received) = self.receive(message, first_byte, refusal);
        let server = self.admission.origin.server;
        Exchange {
            hub: &self.hub,
            link,
            pipelined: &mut self.buffer,
            server,
            attempt,
            received,
            keep_alive,
            plan,
        }
        .play()
        .await
    }

    fn broke_off(
        &mut self,
        by: Party,
        first_byte: Micros,
        message: Message,
    ) -> ControlFlow<Farewell> {
        if self.usable.is_none() {
            self.admission.origin.opened = first_byte;
        }
        let how = if by == Party::Gmlc { "broke off" } else { "was not complete within 10 s" };
        let cause = format!("the request {how}; check that Content-Length counts the body's bytes");
        self.fail(Ending::new(Outcome::Closed, by).because(cause), Some(message));
        ControlFlow::Break(Farewell::Close)
    }

    async fn answer_probe(&mut self, link: &mut Link, message: Message) -> ControlFlow<Farewell> {
        let keep_alive = keeps_alive(&message);
        self.usable = None;
        self.probe(Some(message.line));
        fault::send(link, &fault::response(&Answer::new(200), keep_alive), keep_alive).await
    }

    /// Records a request as an attempt, and settles what it meets.
    fn receive(
        &mut self,
        message: Message,
        first_byte: Micros,
        refusal: Option<Answer>,
    ) -> (AttemptId, Plan, Micros) {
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
        stage.record(Kind::Request(Request {
            attempt,
            origin: self.admission.origin,
            usable: self.usable.take(),
            first_byte,
            wall: jiff::Timestamp::now(),
            fault: plan.fault.map(Cow::from),
            ok_in: plan.ok_in(keeps_alive(&message)),
            message,
            bad_certificate: self.bad_certificate.map(|fault| fault.name().into()),
            handshake_at: self.handshake_at,
        }));
        self.accounted = true;
        (attempt, plan, stage.now())
    }
}
