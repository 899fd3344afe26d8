//! One accepted connection, from its first byte to its last request.

use std::{collections::VecDeque, ops::ControlFlow, sync::Arc, time::Duration};

use tokio::{
    net::TcpStream,
    sync::{OwnedSemaphorePermit, watch},
};

use super::{
    Hub,
    fault::{Exchange, Farewell, Flow, Received},
    handshake,
    link::Link,
    request::skip_to_request,
    stage::Ticket,
};
use crate::{
    journal::{AttemptId, Ending, Kind, Message, Origin, Outcome, Party, Probe, ProbeKind},
    micros::Micros,
    scenario::{Connect, Step, TlsFault},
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
    pub behind: VecDeque<Received>,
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
}
