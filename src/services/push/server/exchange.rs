//! One request and its reply: waiting until the reply is due or the GMLC leaves, and recording how
//! the attempt ended.
//!
//! An early FIN may be only a half-close, so the server sends one byte of TCP urgent data to find
//! out. A closed socket answers with a RST, and an open one hides the byte from its program. The
//! server never sees when a half-closed client gives up on silence, so `both-drip` tests that
//! client's timeouts instead.

use std::ops::ControlFlow;

use super::{
    request::MAX_HEAD,
    session::{HttpSession, ReceivedRequest},
};
use crate::{
    journal::{Ending, EventKind, Outcome, Party},
    micros::Micros,
    net::server::{ARRIVAL_LIMIT, Clock, Link, Reaction},
};

/// A FIN that comes this long after the request means that the GMLC has timed out. An earlier one
/// may be only a half-close.
const HALF_CLOSE_LIMIT: Micros = Micros::millis(2500);

/// How a connection ends.
pub enum Teardown {
    Close,
    Reset,
    /// The connection is left alone until well after the GMLC's timeout.
    Ignore,
    /// The socket is freed at once, because its FIN has already been sent.
    Release,
}

impl Teardown {
    pub async fn apply(self, link: Link) {
        match self {
            Self::Close => link.close().await,
            Self::Reset => link.reset(),
            Self::Ignore => tokio::time::sleep(ARRIVAL_LIMIT).await,
            Self::Release => drop(link),
        }
    }
}

/// What ends, when an exchange cannot go on.
pub enum Stop {
    /// Only this exchange. The connection goes on to its next request.
    Exchange,
    Connection(Teardown),
    /// The server closes the connection between requests, and the GMLC may still send on it.
    IdleConnection,
}

pub type ExchangeFlow = ControlFlow<Stop>;

pub struct Exchange<'a> {
    pub session: &'a mut HttpSession,
    pub clock: Clock,
    pub request: ReceivedRequest,
    /// Once the GMLC has half-closed, when it was last known to be listening.
    pub last_listening: Option<Micros>,
}

impl<'a> Exchange<'a> {
    pub fn new(session: &'a mut HttpSession, request: ReceivedRequest) -> Self {
        Self {
            clock: session.connection.servers.clock,
            session,
            request,
            last_listening: None,
        }
    }

    /// Waits until `due` or until the GMLC half-closes, unless the attempt ends first.
    pub async fn wait_until_or_half_close(&mut self, due: Micros) -> ExchangeFlow {
        if due <= self.request.at || self.last_listening.is_some() {
            return ExchangeFlow::Continue(());
        }
        let mut resets = self.session.connection.servers.resets();
        let by = loop {
            if self.session.has_pipelined_retry(&self.request) {
                self.end(Ending::new(Outcome::Silent, Party::Sender))
                    .await?;
                return ExchangeFlow::Break(Stop::Exchange);
            }
            let has_room = self.session.buffer.len() < MAX_HEAD;
            tokio::select! {
                biased;
                read = self.session.link.read(&mut self.session.buffer), if has_room => match read {
                    Ok(1..) => {}
                    Ok(0) if self.clock.now() - self.request.at < HALF_CLOSE_LIMIT => {
                        return self.check_for_half_close(due).await;
                    }
                    _ => break Party::Sender,
                },
                _ = resets.changed() => break Party::Simulator,
                () = self.clock.sleep_until(due) => return ExchangeFlow::Continue(()),
            }
        };
        self.end_unanswered(by).await
    }

    /// The GMLC has just sent FIN. Ends the attempt if it has gone, and otherwise notes that it is
    /// listening. Finding out takes a round trip, even if the answer is `due` sooner.
    async fn check_for_half_close(&mut self, due: Micros) -> ExchangeFlow {
        let fin = self.clock.now();
        let round_trip = self.session.origin().round_trip_or_zero();
        // Allow a quarter more than the round trip.
        let deadline = due.max(fin + round_trip * 5 / 4);
        if self.session.link.test_half_close(deadline).await == Reaction::Reset {
            return self
                .end_connection_with(Ending {
                    left: Some(fin),
                    ..Ending::new(Outcome::Silent, Party::Sender)
                })
                .await;
        }
        self.last_listening = Some(fin);
        ExchangeFlow::Continue(())
    }

    /// Waits until `due` even if the GMLC half-closes, unless the attempt ends first.
    pub async fn wait_until(&mut self, due: Micros) -> ExchangeFlow {
        self.wait_until_or_half_close(due).await?;
        if self.last_listening.is_none() {
            return ExchangeFlow::Continue(());
        }
        let mut resets = self.session.connection.servers.resets();
        tokio::select! {
            () = self.clock.sleep_until(due) => ExchangeFlow::Continue(()),
            _ = resets.changed() => self.end_unanswered(Party::Simulator).await,
        }
    }

    /// Writes part of an answer, of which more is due at `next`.
    pub async fn write_part(&mut self, bytes: &[u8], next: Micros) -> ExchangeFlow {
        let written = self.clock.now();
        if self.session.link.write(bytes).await.is_err() {
            return self.end_unanswered(Party::Sender).await;
        }
        if self.last_listening.is_some() {
            match self.session.link.await_reaction(next).await {
                Reaction::Reset => return self.end_unanswered(Party::Sender).await,
                // A remote GMLC's RST may still be on the way.
                Reaction::Unknown if self.session.origin().remote => {}
                Reaction::Unknown | Reaction::Acknowledged => self.last_listening = Some(written),
            }
        }
        ExchangeFlow::Continue(())
    }

    /// Records that a head which does not end the attempt is about to be sent, and commits that.
    pub async fn record_head(&mut self, status: u16) -> ExchangeFlow {
        let attempt = self.request.attempt;
        self.session
            .eclips
            .state
            .lock()
            .record(EventKind::HeadSent { attempt, status });
        self.commit().await
    }

    /// Ends the attempt with no answer, and the connection with it.
    pub async fn end_unanswered(&mut self, by: Party) -> ExchangeFlow {
        self.end_connection_with(Ending::new(Outcome::Silent, by))
            .await
    }

    async fn end_connection_with(&mut self, ending: Ending) -> ExchangeFlow {
        self.end(Ending {
            listening: self.last_listening,
            ..ending.clone()
        })
        .await?;
        self.session.end_pipelined(&ending);
        let teardown = if ending.by == Party::Unseen {
            Teardown::Ignore
        } else {
            Teardown::Close
        };
        ExchangeFlow::Break(Stop::Connection(teardown))
    }

    /// Writes the last of the reply, and starts checking that the GMLC acknowledges it.
    pub async fn send(&mut self, bytes: &[u8], keep_alive: bool) -> ExchangeFlow {
        let link = &mut self.session.link;
        let flow = send(link, bytes, keep_alive).await;
        link.follow_answer(self.request.attempt, self.request.at);
        flow
    }

    /// Sends the last of a whole answer, and closes the connection if the answer says so.
    pub async fn finish_answer(&mut self, bytes: &[u8]) -> ExchangeFlow {
        self.send(bytes, self.request.wants_keep_alive).await?;
        if self.request.keep_alive {
            ExchangeFlow::Continue(())
        } else {
            ExchangeFlow::Break(Stop::IdleConnection)
        }
    }

    /// Records how the attempt ends, and commits the journal before the GMLC can see the ending.
    pub async fn end(&mut self, ending: Ending) -> ExchangeFlow {
        self.session.end(&self.request, ending);
        self.commit().await
    }

    async fn commit(&mut self) -> ExchangeFlow {
        match self.session.connection.servers.commit().await {
            Ok(()) => ExchangeFlow::Continue(()),
            Err(_) => ExchangeFlow::Break(Stop::Connection(Teardown::Reset)),
        }
    }
}

/// Writes the last of a response. A client that does not read it is not waited for.
pub async fn send(link: &mut Link, bytes: &[u8], keep_alive: bool) -> ExchangeFlow {
    match tokio::time::timeout(ARRIVAL_LIMIT, link.write(bytes)).await {
        Ok(Ok(())) if keep_alive => ExchangeFlow::Continue(()),
        _ => ExchangeFlow::Break(Stop::Connection(Teardown::Close)),
    }
}
