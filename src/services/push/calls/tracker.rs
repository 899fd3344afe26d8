//! Follows the events of the two ECLIPS servers, and puts each attempt in its call.

use std::{
    collections::VecDeque,
    net::{IpAddr, SocketAddr},
    sync::Arc,
};

use super::{
    attempt::ReportSeen,
    call::{Call, Criteria},
    pairing::{Arrival, Pairing, ScriptPosition},
    placed::{Owner, PlacedCalls},
    profile::GmlcProfile,
    senders::Senders,
};
use crate::{
    journal::{AttemptId, Event, EventKind, Header, Request, ScenarioLoaded, ServiceId, Settings},
    micros::Micros,
    pair::Server,
    services::push::mlp,
    verdict::{
        attempts::{Attempt, CallId, CallIds, Cutoff, Launch},
        location::Reading,
    },
};

pub struct Calls {
    pub pairing: Pairing,
    pub placed: PlacedCalls,
    pub senders: Senders,
    pub profile: GmlcProfile,
    /// The scenario in play.
    pub loaded: Arc<ScenarioLoaded>,
    pub now: Micros,
    /// The latest round trip that a TCP handshake measured. Zero if none has.
    pub round_trip: Micros,
    /// Whether `run` set out to make launches, so that nothing between them is a call.
    pub(super) has_plan: bool,
    /// Whether attempts outside a launch are put in calls. The servers turn this off where no step
    /// depends on a call's earlier attempts.
    pub tracks_unlaunched_calls: bool,
    /// The launches that a late report may still belong to, and when each ended. Oldest first.
    pub(super) ended: VecDeque<(Arc<Launch>, Micros)>,
}

/// Which call an event was attributed to.
pub enum Attribution {
    In(CallId),
    /// It belongs to a call of a scenario of many.
    Placed(CallId),
    /// It is a report for a launch that has ended.
    Late(Arc<Launch>, Box<Call>),
    /// It is an attempt that belongs to no launch.
    LeftOver,
    /// It is a report for which the launch in progress has no room.
    OverLimit,
    /// It is not about any call that is tracked.
    Nowhere,
}

impl Calls {
    pub fn new(header: &Header, ids: CallIds) -> Self {
        Self {
            pairing: Pairing::new(header.settings, ids),
            placed: PlacedCalls::default(),
            tracks_unlaunched_calls: true,
            senders: Senders::new(header),
            profile: GmlcProfile::default(),
            loaded: Arc::default(),
            now: Micros::ZERO,
            round_trip: Micros::ZERO,
            has_plan: header.planned_launches > 0,
            ended: VecDeque::new(),
        }
    }

    pub fn settings(&self) -> &Settings {
        &self.pairing.settings
    }

    /// Where an attempt that began now would stand in its call.
    pub fn position(
        &self,
        peer: SocketAddr,
        server: Server,
        report: ReportSeen<'_>,
    ) -> ScriptPosition {
        if let Some(owner) = self.owner(report) {
            return self.position_for(owner, server);
        }
        let arrival = Arrival {
            sender: self.senders.sender(peer),
            server,
            start: self.now,
            identity: report.identity(),
        };
        ScriptPosition {
            scope: self.scope(server, report),
            ..self.pairing.position(arrival)
        }
    }

    /// The terms on which a call is judged now.
    pub fn criteria(&self, complete: bool) -> Criteria {
        let tolerance = self.settings().tolerance;
        Criteria {
            failover: self.pairing.failover,
            tolerance,
            now: self.now,
            complete,
        }
    }

    /// Acts on an event. Before one that begins a scenario or a launch, every open call must have
    /// been taken out. `reading` is a request's report, if that has been read already.
    pub fn observe(&mut self, event: &Event, reading: Option<Arc<Reading>>) -> Attribution {
        let now = self.now;
        match &event.kind {
            EventKind::Intercepted(_) if self.is_between_launches() => Attribution::LeftOver,
            EventKind::Intercepted(intercepted) => {
                let origin = &intercepted.origin;
                let attempt = Attempt {
                    fault_active_for: self.fault_active_for(origin.server),
                    round_trip: origin.round_trip.unwrap_or(self.round_trip),
                    ..Attempt::intercepted(intercepted, event.offset)
                };
                if self.placed.is_playing {
                    self.give_to_owner(Owner::Unknown, attempt)
                } else {
                    self.add(self.senders.sender(origin.peer), attempt)
                }
            }
            EventKind::Request(request) => self.receive(request, reading, event.offset),
            EventKind::SynRepeated { attempt } => {
                self.change(*attempt, Pairing::with_recent_attempt, |it| {
                    it.note_repeated_syn(now)
                })
            }
            EventKind::Receipt { attempt, receipt } => {
                self.change(*attempt, Pairing::with_recent_attempt, |it| {
                    it.note_receipt(receipt, now)
                })
            }
            EventKind::Admitted { attempt } => {
                self.change(*attempt, Pairing::with_open_attempt, |held| {
                    held.last_syn = None;
                    held.admitted = Some(now);
                })
            }
            EventKind::Ended(ended) => {
                self.change(ended.attempt, Pairing::with_open_attempt, |attempt| {
                    attempt.end = Some((ended.ending.left.unwrap_or(now), ended.ending.clone()));
                })
            }
            other => {
                self.note(other);
                Attribution::Nowhere
            }
        }
    }

    /// Changes an attempt. Unless it is among the placed calls, `find` looks for its call.
    fn change(
        &mut self,
        attempt: AttemptId,
        find: fn(&Pairing, AttemptId) -> Option<CallId>,
        change: impl FnOnce(&mut Attempt),
    ) -> Attribution {
        if let Some((found, call)) = self.placed.attempt_mut(attempt) {
            change(found);
            return call.map_or(Attribution::Nowhere, Attribution::Placed);
        }
        let Some(call) = find(&self.pairing, attempt) else {
            return Attribution::Nowhere;
        };
        self.pairing.change_attempt(call, attempt, self.now, change);
        Attribution::In(call)
    }

    pub(super) fn add(&mut self, sender: IpAddr, attempt: Attempt) -> Attribution {
        if self.tracks_unlaunched_calls || self.in_launch() {
            Attribution::In(self.pairing.add(sender, attempt, self.now))
        } else {
            Attribution::Nowhere
        }
    }

    /// Takes out every open call, and the launch if there is one.
    pub fn cut_off(&mut self, end: Cutoff<'_>) -> (Vec<Call>, Option<Arc<Launch>>) {
        self.placed.is_playing = false;
        let mut calls = Vec::new();
        while let Some(call) = self.pairing.take_oldest(self.now, !end.is_complete()) {
            calls.push(*call);
        }
        (calls, self.pairing.launch.take())
    }

    /// Acts on an event that is about no call.
    fn note(&mut self, kind: &EventKind) {
        self.pairing.groups.observe(kind);
        match kind {
            EventKind::Connected(origin) => {
                self.round_trip = origin.round_trip.unwrap_or(self.round_trip);
            }
            EventKind::Probe(probe) => {
                let origin = &probe.origin;
                self.senders.note_probe(origin.peer, self.now);
                if let Some(attempt) = probe.withdraws {
                    self.pairing.withdraw(attempt, self.now);
                    let tolerance = self.settings().tolerance;
                    self.placed.note_probe(attempt, probe, self.now, tolerance);
                }
                self.profile
                    .probes
                    .note(origin.server, probe.start(), probe.kind);
            }
            EventKind::ScenarioLoaded(loaded) => {
                if loaded.standby || loaded.alone {
                    self.ended.clear();
                    self.placed = PlacedCalls::default();
                }
                if loaded.alone {
                    self.profile = GmlcProfile::default();
                    self.senders.forget();
                }
                self.loaded = Arc::new(ScenarioLoaded {
                    source: String::new(),
                    ..loaded.clone()
                });
                let declared = match loaded.service {
                    ServiceId::Push => self.settings().failover,
                    _ => None,
                };
                self.pairing.restart(declared.unwrap_or(loaded.failover));
            }
            EventKind::Launched { msid, play } if self.loaded.service == ServiceId::Push => {
                self.pairing.launch = Some(Arc::new(Launch::new(self.now, msid, play.as_ref())));
            }
            EventKind::Group(_) => self.placed.is_playing = self.places_groups(),
            EventKind::Placed { msid, play } => self.note_placed(msid, play),
            EventKind::CommandFailed(failed) => self.note_command_failure(failed),
            EventKind::Reset { .. } => {
                self.ended.clear();
                self.placed = PlacedCalls::default();
                self.pairing.was_reset = true;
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
        let opened_during =
            |launch: &Arc<Launch>| launch.play.is_some() && request.origin.opened >= launch.began;
        if request.usable.is_some() && self.pairing.launch.as_ref().is_some_and(opened_during) {
            // The connection was opened during this launch. The client is only slow to send, as a
            // JVM is when it starts, and that does not show a pool.
            attempt.pooled = false;
        } else if request.usable.is_some() && attempt.pooled {
            // The connection was opened ahead of need: this sender warms a pool.
            self.senders.note_probe(attempt.peer, self.now);
            self.profile.probes.note_pool(attempt.server);
        }
        if let Some(held) = self.placed.withdraw(attempt.id) {
            attempt.admitted = held.admitted;
        }
        match self.owner(ReportSeen::of(attempt.identity())) {
            Some(owner) => {
                self.pairing.withdraw(attempt.id, self.now);
                self.give_to_owner(owner, attempt)
            }
            None => self.place_request(attempt),
        }
    }
}
