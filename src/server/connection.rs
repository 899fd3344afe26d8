//! One accepted connection, from its first byte to its last request.

use std::{borrow::Cow, collections::VecDeque, ops::ControlFlow, sync::Arc, time::Duration};

use futures_util::FutureExt;
use tokio::{
    net::TcpStream,
    sync::{OwnedSemaphorePermit, watch},
    time::timeout,
};

use super::{
    Hub,
    fault::{self, Exchange, Farewell, Flow, Plan, Received},
    handshake,
    link::Link,
    request::{RequestReader, Unread, keeps_alive, skip_to_request},
    stage::Ticket,
};
use crate::{
    journal::{
        AttemptId, Ending, Kind, Message, Origin, Outcome, Party, Probe, ProbeKind, Request,
    },
    micros::Micros,
    scenario::{Answer, Connect, Step, TlsFault},
};

/// A new connection that sends nothing for this long is warming a pool.
const WARM_UP: Duration = Duration::from_secs(1);
const IDLE_LIMIT: Duration = Duration::from_secs(600);
/// The time that a handshake, or a request from its first byte, has to arrive in.
pub const ARRIVAL_LIMIT: Duration = Duration::from_secs(10);

/// How many requests are read ahead of the one that is waiting for its reply.
const MAX_BEHIND: usize = 16;

/// What is known of a connection before it has sent anything.
pub struct Admission {
    pub origin: Origin,
    pub ticket: Option<Ticket>,
    pub interception: Option<Interception>,
    /// Whether the journal has it as an attempt or as a probe.
    pub accounted: bool,
}

/// An attempt that began with a fault on this connection, and the step that it is playing.
pub struct Interception {
    pub attempt: AttemptId,
    pub step: Step,
}

impl Admission {
    pub fn new(origin: Origin) -> Self {
        Self { origin, ticket: None, interception: None, accounted: false }
    }
}

pub struct Connection {
    pub hub: Arc<Hub>,
    pub admission: Admission,
    /// Since when it has been ready for its first request. `None` once it has had one.
    pub usable: Option<Micros>,
    pub bad_certificate: Option<TlsFault>,
    pub handshake_at: Option<u64>,
    hangups: watch::Receiver<()>,
    /// Bytes that have yet to be read as a request.
    pub buffer: Vec<u8>,
    /// Requests that came while an earlier one waited.
    behind: VecDeque<Received>,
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
        hangups,
        buffer: Vec::new(),
        behind: VecDeque::new(),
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
            let flow = if let Some(request) = self.behind.pop_front() {
                Exchange::new(self, &mut link, request).play().await
            } else if self.await_request(&mut link).await {
                self.serve_request(&mut link).await
            } else {
                self.account_for_silence();
                break Farewell::Close;
            };
            if let Flow::Break(Some(farewell)) = flow {
                break farewell;
            }
        };
        let reset = matches!(farewell, Farewell::Reset);
        let outcome = if reset { Outcome::Reset } else { Outcome::Closed };
        self.end_those_behind(&Ending::new(outcome, Party::Server));
        farewell.say(link).await;
    }

    /// Records the connection. Without a gate, `refuse` is played here, by a reset.
    fn arrive(&mut self) -> ControlFlow<()> {
        let (mut stage, origin) = (self.hub.stage(), self.admission.origin);
        stage.record(Kind::Connected(origin));
        if let Some(Interception { attempt, .. }) = self.admission.interception {
            stage.record(Kind::Admitted { attempt });
        } else if self.hub.gate(origin.server).is_none() {
            if stage.turns_away(origin) {
                self.admission.accounted = true;
                return ControlFlow::Break(());
            }
            let step = stage.step(&mut self.admission, None);
            if step.connect == Connect::Refuse {
                let attempt = stage.intercept(&mut self.admission, Some(&step), None);
                let scripted = Some(step.name().into());
                stage.end(
                    attempt,
                    origin.server,
                    Ending { scripted, ..Ending::new(Outcome::Reset, Party::Server) },
                );
                self.admission.accounted = true;
                return ControlFlow::Break(());
            }
        }
        ControlFlow::Continue(())
    }

    /// Waits, idle, until `ready` says that there are bytes. False if the connection is to end.
    async fn await_bytes(&mut self, ready: impl Future<Output = bool>) -> bool {
        let mut ready = std::pin::pin!(ready);
        loop {
            let patience = if self.admission.accounted && self.admission.interception.is_none() {
                IDLE_LIMIT
            } else {
                WARM_UP
            };
            tokio::select! {
                biased;
                ready = &mut ready => return ready,
                _ = self.hangups.changed() => return false,
                () = tokio::time::sleep(patience) => match patience {
                    WARM_UP => self.probe(Probe { kind: ProbeKind::Pooled, ..Probe::check(self.admission.origin) }),
                    _ => return false,
                },
            }
        }
    }

    async fn await_request(&mut self, link: &mut Link) -> bool {
        let mut buffer = std::mem::take(&mut self.buffer);
        loop {
            let begun = if self.usable.is_none() {
                skip_to_request(&mut buffer)
            } else {
                buffer.drain(..buffer.iter().take_while(|byte| b"\r\n".contains(byte)).count());
                !buffer.is_empty()
            };
            if begun {
                self.buffer = buffer;
                return true;
            }
            if !self.await_bytes(async { matches!(link.read(&mut buffer).await, Ok(1..)) }).await {
                return false;
            }
        }
    }

    pub fn probe(&mut self, probe: Probe) {
        let withdraws = self.admission.interception.take().map(|interception| interception.attempt);
        let mut stage = self.hub.stage();
        stage.record(Kind::Probe(Probe { withdraws, ..probe }));
        stage.return_ticket(&mut self.admission);
        self.admission.accounted = true;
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
            (None, _) if !self.admission.accounted => {
                self.probe(Probe::check(self.admission.origin))
            }
            (None, _) => {}
        }
    }

    /// Records an attempt that ended without a whole request.
    pub fn fail(&mut self, ending: Ending, received: Option<Message>) {
        let mut stage = self.hub.stage();
        let begun = self.admission.interception.take().map(|interception| interception.attempt);
        let attempt = begun.unwrap_or_else(|| stage.intercept(&mut self.admission, None, received));
        stage.end(attempt, self.admission.origin.server, ending);
        self.admission.accounted = true;
    }

    async fn serve_request(&mut self, link: &mut Link) -> Flow {
        let (first_byte, mut message) = (self.hub.now(), Message::default());
        let allowance = &self.hub.large_bodies[self.admission.origin.server];
        let mut reader = RequestReader {
            link: Some(link),
            buffer: &mut self.buffer,
            message: &mut message,
            allowance,
        };
        let read = timeout(ARRIVAL_LIMIT, reader.read()).await;
        if !matches!(read, Ok(Ok(()))) {
            message.body.0.append(&mut self.buffer);
            message.body.0.truncate(4096);
        }
        let refusal = match (read, message.line.split(' ').next()) {
            (Ok(Ok(())), Some("POST")) => None,
            (Ok(Ok(())), Some("GET" | "HEAD" | "OPTIONS")) => {
                return self.answer_probe(link, message, first_byte).await;
            }
            (Ok(Ok(())), _) => Some((405, "a report must be sent with POST".to_owned())),
            (Ok(Err(Unread::Refused(status, cause))), _) => Some((status, cause)),
            (Ok(Err(Unread::Overloaded)), _) => {
                self.hub.stage().lose(
                    first_byte,
                    "over 32 MiB of large bodies were arriving at one server, and it reset others",
                );
                self.admission.accounted = true;
                return Flow::Break(Some(Farewell::Reset));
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
        let request = self.receive(message, first_byte, refusal);
        Exchange::new(self, link, request).play().await
    }

    /// Records the reports that have come behind one that is waiting, and says whether one of
    /// them is its retry.
    pub fn is_retried_behind(&mut self, waiting: &Received) -> bool {
        while self.behind.len() < MAX_BEHIND && skip_to_request(&mut self.buffer) {
            let (mut buffer, mut message) = (self.buffer.clone(), Message::default());
            let allowance = &self.hub.large_bodies[self.admission.origin.server];
            let mut reader =
                RequestReader { link: None, buffer: &mut buffer, message: &mut message, allowance };
            let is_whole = matches!(reader.read().now_or_never(), Some(Ok(())));
            if !is_whole || !message.line.starts_with("POST ") {
                break;
            }
            self.buffer = buffer;
            let request = self.receive(message, self.hub.now(), None);
            self.behind.push_back(request);
        }
        waiting.call.is_some() && self.behind.iter().any(|next| next.call == waiting.call)
    }

    pub fn end(&self, request: &Received, ending: Ending) {
        let scripted = request.plan.fault.filter(|_| request.plan.substituted).map(Into::into);
        let server = self.admission.origin.server;
        self.hub.stage().end(request.attempt, server, Ending { scripted, ..ending });
    }

    /// The connection is ending, so the requests that wait their turn will get no reply.
    pub fn end_those_behind(&mut self, ending: &Ending) {
        while let Some(request) = self.behind.pop_front() {
            self.end(&request, ending.clone());
        }
    }

    fn broke_off(&mut self, by: Party, first_byte: Micros, message: Message) -> Flow {
        if self.usable.is_none() {
            self.admission.origin.opened = first_byte;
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
    ) -> Flow {
        let keep_alive = keeps_alive(&message);
        let began = self.usable.take().is_none().then_some(first_byte);
        let request = Some(message.line);
        self.probe(Probe { request, began, ..Probe::check(self.admission.origin) });
        fault::send(link, &fault::response(&Answer::new(200), keep_alive), keep_alive).await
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
        let keep_alive = keeps_alive(&message) && !stage.wants_new_connections();
        let plan = refusal.map_or_else(|| plan.given(&reading), Plan::refusing);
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
