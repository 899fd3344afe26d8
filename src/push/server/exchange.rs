//! One request and its reply: waiting while watching the GMLC, and recording how it ended.

use std::ops::ControlFlow;

use super::{
    request::MAX_HEAD,
    session::{Received, Session},
};
use crate::{
    journal::{Ending, Outcome, Party},
    micros::Micros,
    wire::{ARRIVAL_LIMIT, Clock, Link, Reaction},
};

/// A FIN this long after the request is a timeout's. An earlier one may be a half-close.
const DEPARTURE: Micros = Micros::millis(2500);

/// How a connection ends.
pub enum Closing {
    Close,
    Reset,
    /// It is left alone, until the GMLC's time is well past.
    Ignore,
}

impl Closing {
    pub async fn say(self, link: Link) {
        match self {
            Self::Close => link.close().await,
            Self::Reset => link.reset(),
            Self::Ignore => tokio::time::sleep(ARRIVAL_LIMIT).await,
        }
    }
}

/// `Break` ends the exchange, and with a farewell the connection too.
pub type Flow = ControlFlow<Option<Closing>>;

pub struct Exchange<'a> {
    pub session: &'a mut Session,
    clock: Clock,
    pub request: Received,
    /// Once the GMLC has half-closed, when it was last known to be listening.
    pub listening: Option<Micros>,
}

impl<'a> Exchange<'a> {
    pub fn new(session: &'a mut Session, request: Received) -> Self {
        Self {
            clock: session.connection.wire.clock,
            session,
            request,
            listening: None,
        }
    }

    /// Waits until `due` or until the GMLC half-closes, unless the attempt ends first.
    pub async fn watch_until(&mut self, due: Micros) -> Flow {
        if due <= self.request.at || self.listening.is_some() {
            return Flow::Continue(());
        }
        let mut resets = self.session.connection.wire.resets();
        let by = loop {
            if self.session.is_retried_behind(&self.request) {
                self.end(Ending::new(Outcome::Silent, Party::Sender))
                    .await?;
                return Flow::Break(None);
            }
            let has_room = self.session.buffer.len() < MAX_HEAD;
            tokio::select! {
                biased;
                read = self.session.link.read(&mut self.session.buffer), if has_room => match read {
                    Ok(1..) => {}
                    Ok(0) if self.clock.now() - self.request.at < DEPARTURE => {
                        return self.tell_close_from_half_close(due).await;
                    }
                    _ => break Party::Sender,
                },
                _ = resets.changed() => break Party::Simulator,
                () = self.clock.sleep_until(due) => return Flow::Continue(()),
            }
        };
        self.unanswered(by).await
    }

    /// The GMLC has just sent FIN. Ends the attempt if it has gone, and otherwise notes that it is
    /// listening. Finding out takes a round trip, even if the answer is `due` sooner.
    async fn tell_close_from_half_close(&mut self, due: Micros) -> Flow {
        let fin = self.clock.now();
        let link = &mut self.session.link;
        let deadline = due.max(fin + link.round_trip() * 5 / 4);
        if link.nudge(deadline).await == Reaction::Reset {
            return self
                .end_unanswered(Ending {
                    left: Some(fin),
                    ..Ending::new(Outcome::Silent, Party::Sender)
                })
                .await;
        }
        self.listening = Some(fin);
        Flow::Continue(())
    }

    /// Waits until `due`, half-closed or not.
    pub async fn wait_until(&mut self, due: Micros) -> Flow {
        self.watch_until(due).await?;
        if self.listening.is_none() {
            return Flow::Continue(());
        }
        let mut resets = self.session.connection.wire.resets();
        tokio::select! {
            () = self.clock.sleep_until(due) => Flow::Continue(()),
            _ = resets.changed() => self.unanswered(Party::Simulator).await,
        }
    }

    /// Writes part of an answer, of which more is due at `next`.
    pub async fn write_part(&mut self, bytes: &[u8], next: Micros) -> Flow {
        let written = self.clock.now();
        if self.session.link.write(bytes).await.is_err() {
            return self.unanswered(Party::Sender).await;
        }
        if self.listening.is_some() {
            match self.session.link.await_reaction(next).await {
                Reaction::Reset => return self.unanswered(Party::Sender).await,
                // Its RST may still be on the way.
                Reaction::Unknown if self.session.connection.admission.origin.remote => {}
                Reaction::Unknown | Reaction::Acknowledged => self.listening = Some(written),
            }
        }
        Flow::Continue(())
    }

    pub async fn unanswered(&mut self, by: Party) -> Flow {
        self.end_unanswered(Ending::new(Outcome::Silent, by)).await
    }

    async fn end_unanswered(&mut self, ending: Ending) -> Flow {
        self.end(Ending {
            listening: self.listening,
            ..ending.clone()
        })
        .await?;
        self.session.end_those_behind(&ending);
        Flow::Break(Some(if ending.by == Party::Unseen {
            Closing::Ignore
        } else {
            Closing::Close
        }))
    }

    /// Writes the last of the reply, and starts checking that the GMLC acknowledges it.
    pub async fn send(&mut self, bytes: &[u8], keep_alive: bool) -> Flow {
        let link = &mut self.session.link;
        let flow = send(link, bytes, keep_alive).await;
        link.follow_answer(self.request.attempt, self.request.at);
        flow
    }

    /// Records how the attempt ends, and sees that into the journal before the GMLC can know.
    pub async fn end(&mut self, ending: Ending) -> Flow {
        self.session.end(&self.request, ending);
        match self.session.connection.wire.commit().await {
            Ok(()) => Flow::Continue(()),
            Err(_) => Flow::Break(Some(Closing::Reset)),
        }
    }
}

/// Writes the last of a response. A client that does not read it is not waited for.
pub async fn send(link: &mut Link, bytes: &[u8], keep_alive: bool) -> Flow {
    match tokio::time::timeout(ARRIVAL_LIMIT, link.write(bytes)).await {
        Ok(Ok(())) if keep_alive => Flow::Continue(()),
        _ => Flow::Break(Some(Closing::Close)),
    }
}
