//! Which call an attempt belongs to, and how sure that is. No I/O, no clock and no rules.
//!
//! The servers ask this to choose a step, and the judge to group attempts, so the two agree.

mod awaited;
mod call;
mod launches;
mod open;
mod profile;
mod senders;

use std::{collections::VecDeque, net::SocketAddr, sync::Arc};

pub use self::{
    call::{Call, CallId, Criteria, Group},
    open::{FaultScope, ScriptPosition},
    profile::{Background, GmlcProfile, MARGIN},
};
use self::{
    open::{Arrival, OpenCalls},
    senders::Senders,
};
use super::mlp;
use crate::{
    aml::{Messages, Taken},
    calls::{Attempt, Identity, Launch},
    journal::{Armed, Event, EventKind, Header, Probe, Request, Settings},
    location::Reading,
    micros::Micros,
    pair::Server,
};

pub struct Calls {
    pub open: OpenCalls,
    pub messages: Messages,
    pub senders: Senders,
    pub profile: GmlcProfile,
    /// The scenario in play.
    pub armed: Arc<Armed>,
    pub now: Micros,
    /// The latest round trip that a TCP handshake measured. Zero if none has.
    pub round_trip: Micros,
    /// Whether `run` set out to make launches, so that nothing between them is a call.
    has_plan: bool,
    /// The launches that a late report may still belong to, and when each ended. Oldest first.
    ended: VecDeque<(Arc<Launch>, Micros)>,
}

/// What became of an event.
pub enum Attribution {
    In(CallId),
    /// It is a report for a launch that has ended.
    Late(Arc<Launch>, Box<Call>),
    /// It is an attempt that belongs to no launch.
    LeftOver,
    Nowhere,
}

impl Calls {
    pub fn new(header: &Header) -> Self {
        Self {
            open: OpenCalls::new(header.settings),
            messages: Messages::new(header),
            senders: Senders::new(header),
            profile: GmlcProfile::default(),
            armed: Arc::default(),
            now: Micros::ZERO,
            round_trip: Micros::ZERO,
            has_plan: header.planned_launches > 0,
            ended: VecDeque::new(),
        }
    }

    pub fn settings(&self) -> &Settings {
        &self.open.settings
    }

    /// Where an attempt that began now would stand in its call. `report` is absent until one has
    /// been read, and holds nothing if that showed no subscriber.
    pub fn turn(
        &self,
        peer: SocketAddr,
        server: Server,
        report: Option<Option<&Identity>>,
    ) -> ScriptPosition {
        let (sender, identity) = (self.senders.sender(peer), report.flatten());
        let arrival = Arrival {
            sender,
            server,
            start: self.now,
            identity,
        };
        ScriptPosition {
            meets: self.meets(server, report),
            ..self.open.turn(arrival)
        }
    }

    /// The terms on which a call is judged now.
    pub fn terms(&self, complete: bool) -> Criteria {
        let tolerance = self.settings().tolerance;
        Criteria {
            failover: self.open.failover,
            tolerance,
            now: self.now,
            complete,
        }
    }

    /// Acts on an event. Before one that begins a scenario or a launch, every open call must have
    /// been taken out. `reading` is a request's report, if that has been read already.
    pub fn observe(&mut self, event: &Event, reading: Option<Arc<Reading>>) -> Attribution {
        let now = self.now;
        match self.messages.observe(event, now, || self.open.new_id()) {
            Taken::Yes => return Attribution::Nowhere,
            Taken::LeftOver => return Attribution::LeftOver,
            Taken::No => {}
        }
        let changed = match &event.kind {
            EventKind::Intercepted(_) if self.is_between_launches() => {
                return Attribution::LeftOver;
            }
            EventKind::Intercepted(it) => {
                let exposure = self.exposure(it.origin.server);
                let attempt = Attempt {
                    exposure,
                    round_trip: it.origin.round_trip.unwrap_or(self.round_trip),
                    ..Attempt::intercepted(it, event.offset)
                };
                Some(
                    self.open
                        .add(self.senders.sender(it.origin.peer), attempt, now),
                )
            }
            EventKind::Request(request) => return self.receive(request, reading, event.offset),
            EventKind::SynRepeated { attempt } => self
                .open
                .amend(*attempt, now, |it| it.note_repeated_syn(now)),
            EventKind::Receipt { attempt, receipt } => self
                .open
                .amend(*attempt, now, |it| it.note_receipt(receipt, now)),
            EventKind::Admitted { attempt } => self.open.update(*attempt, now, |it| {
                (it.last_syn, it.admitted) = (None, Some(now))
            }),
            EventKind::Ended(ended) => self.open.update(ended.attempt, now, |it| {
                it.end = Some((ended.ending.left.unwrap_or(now), ended.ending.clone()))
            }),
            other => {
                self.note(other, event.offset);
                None
            }
        };
        changed.map_or(Attribution::Nowhere, Attribution::In)
    }

    /// Acts on an event that is about no call.
    fn note(&mut self, kind: &EventKind, offset: u64) {
        match kind {
            EventKind::Connected(origin) => {
                self.round_trip = origin.round_trip.unwrap_or(self.round_trip);
            }
            EventKind::Probe(
                probe @ Probe {
                    origin, withdraws, ..
                },
            ) => {
                self.senders.note_probe(origin.peer, self.now);
                withdraws.inspect(|attempt| self.open.withdraw(*attempt, self.now));
                self.profile
                    .background
                    .note(origin.server, probe.start(), probe.kind, offset);
            }
            EventKind::Armed(armed) => {
                if armed.alone {
                    self.profile = GmlcProfile::default();
                    self.senders.forget();
                }
                self.armed = Arc::new(Armed {
                    source: String::new(),
                    ..armed.clone()
                });
                let claimed = self.settings().failover.filter(|_| armed.service.is_push());
                self.open.restart(claimed.unwrap_or(armed.failover));
            }
            EventKind::Launched { msid, play } => {
                self.open.launch = Some(Arc::new(Launch::new(self.now, msid, play.as_ref())));
            }
            EventKind::Reset { .. } => {
                self.profile.restart();
                self.senders.forget();
            }
            _ => {}
        }
    }

    fn receive(
        &mut self,
        request: &Request,
        reading: Option<Arc<Reading>>,
        offset: u64,
    ) -> Attribution {
        let reading = reading.unwrap_or_else(|| mlp::read_posted(&request.message).into());
        let mut attempt = Attempt::requested(
            request,
            reading,
            self.now,
            self.settings().tolerance,
            offset,
        );
        let opened_for_it =
            |launch: &Arc<Launch>| launch.play.is_some() && request.origin.opened >= launch.began;
        if request.usable.is_some() && self.open.launch.as_ref().is_some_and(opened_for_it) {
            // A client that is only slow to send, as a JVM is at its start, has no pool.
            attempt.pooled = false;
        } else if request.usable.is_some() && attempt.pooled {
            // The connection was opened ahead of need: this sender warms a pool.
            self.senders.note_probe(attempt.peer, self.now);
            self.profile.background.note_pool(attempt.server);
        }
        self.place_request(attempt)
    }
}
