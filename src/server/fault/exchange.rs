//! One request and its reply: waiting while watching the GMLC, and recording how it ended.

use std::ops::ControlFlow;

use super::{Plan, answer, broken, drip, silent};
use crate::{
    journal::{AttemptId, Ending, Outcome, Party},
    micros::Micros,
    scenario::{Answer, Reply, Server},
    server::{Hub, connection::ARRIVAL_LIMIT, link::Link, request::MAX_HEAD},
};

/// The simulator holds no attempt for longer than this.
pub const HOLD_LIMIT: Micros = Micros::secs(120);
/// A FIN this soon after the request is a half-close: the client still expects its answer.
const HALF_CLOSE: Micros = Micros::millis(50);

/// How a connection ends.
pub enum Farewell {
    Close,
    Reset,
    /// It is left alone, until the GMLC's time is well past.
    Ignore,
}

impl Farewell {
    pub async fn say(self, link: Link) {
        match self {
            Self::Close => link.close().await,
            Self::Reset => link.reset(),
            Self::Ignore => tokio::time::sleep(ARRIVAL_LIMIT).await,
        }
    }
}

/// Whether the connection goes on to another request.
pub type Flow<T = ()> = ControlFlow<Farewell, T>;

pub enum Waited {
    Fully,
    /// The GMLC half-closed at once, or closed: the two look the same until we write.
    HalfClosed,
}

pub struct Exchange<'a> {
    pub hub: &'a Hub,
    pub link: &'a mut Link,
    /// Bytes that came after this request.
    pub pipelined: &'a mut Vec<u8>,
    pub server: Server,
    pub attempt: AttemptId,
    pub received: Micros,
    pub keep_alive: bool,
    pub plan: Plan,
}

impl Exchange<'_> {
    pub async fn play(mut self) -> Flow {
        let due = self.received + self.plan.pause;
        match self.plan.reply.clone() {
            Reply::Ok => answer::play(&mut self, &Answer::new(200), due).await,
            Reply::Answer(answer) => answer::play(&mut self, &answer, due).await,
            Reply::Silent => silent::play(&mut self).await,
            Reply::Drip(gap) => drip::play(&mut self, due, gap).await,
            Reply::Reset => broken::reset(&mut self, due).await,
            Reply::Close => broken::close(&mut self, due).await,
            Reply::Garbage => broken::garbage(&mut self, due).await,
            Reply::Truncated => broken::truncated(&mut self, due).await,
        }
    }

    /// Waits until `due`, unless the attempt ends first or turns out to be half-closed.
    pub async fn watch_until(&mut self, due: Micros) -> Flow<Waited> {
        if due <= self.received {
            return Flow::Continue(Waited::Fully);
        }
        let mut resets = self.hub.resets();
        let by = loop {
            let has_room = self.pipelined.len() < MAX_HEAD;
            tokio::select! {
                biased;
                read = self.link.read(self.pipelined), if has_room => match read {
                    Ok(1..) => {}
                    Ok(0) if self.hub.now() - self.received < HALF_CLOSE => return Flow::Continue(Waited::HalfClosed),
                    _ => break Party::Gmlc,
                },
                _ = resets.changed() => break Party::Simulator,
                () = self.hub.sleep_until(due) => return Flow::Continue(Waited::Fully),
            }
        };
        self.unanswered(by).await
    }

    /// Waits until `due` without reading, as one must once the GMLC has half-closed.
    pub async fn sleep_until(&mut self, due: Micros) -> Flow {
        let mut resets = self.hub.resets();
        tokio::select! {
            () = self.hub.sleep_until(due) => Flow::Continue(()),
            _ = resets.changed() => self.unanswered(Party::Simulator).await,
        }
    }

    /// Waits until `due`, half-closed or not. Returns whether it was.
    pub async fn wait_until(&mut self, due: Micros) -> Flow<bool> {
        let half_closed = matches!(self.watch_until(due).await?, Waited::HalfClosed);
        if half_closed {
            self.sleep_until(due).await?;
        }
        Flow::Continue(half_closed)
    }

    pub async fn unanswered<T>(&mut self, by: Party) -> Flow<T> {
        self.end(Ending::new(Outcome::Silent, by)).await?;
        Flow::Break(if by == Party::Unseen { Farewell::Ignore } else { Farewell::Close })
    }

    /// Records how the attempt ends, and sees that into the journal before the GMLC can know.
    pub async fn end(&mut self, ending: Ending) -> Flow {
        let scripted = self.plan.fault.filter(|_| self.plan.substituted).map(Into::into);
        self.hub.stage().end(self.attempt, self.server, Ending { scripted, ..ending });
        match self.hub.commit().await {
            Ok(()) => Flow::Continue(()),
            Err(_) => Flow::Break(Farewell::Reset),
        }
    }
}

/// Writes the last of a response. A client that does not read it is not waited for.
pub async fn send(link: &mut Link, bytes: &[u8], keep_alive: bool) -> Flow {
    match tokio::time::timeout(ARRIVAL_LIMIT, link.write(bytes)).await {
        Ok(Ok(())) if keep_alive => Flow::Continue(()),
        _ => Flow::Break(Farewell::Close),
    }
}
