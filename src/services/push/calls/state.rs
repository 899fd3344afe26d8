//! Everything that is known of the calls and of the GMLC that makes them.

use std::{collections::VecDeque, net::IpAddr, sync::Arc};

use super::{
    by_launch::{AwaitedAttempt, GmlcProfile, main_call},
    by_number::{PlacedCalls, Terms},
    call::{Call, Criteria},
    pairing,
    senders::Senders,
    store::CallStore,
};
use crate::{
    journal::{Failover, Header, ScenarioLoaded, ServiceId, Settings},
    micros::Micros,
    services::common::CallsInProgress,
    verdict::attempts::{Attempt, CallId, CallIds, Launch},
};

pub struct Calls {
    /// The calls that are found by time or by launch.
    pub store: CallStore,
    /// The calls that are found by number.
    pub placed: PlacedCalls,
    pub senders: Senders,
    pub profile: GmlcProfile,
    /// The loaded scenario.
    pub loaded: Arc<ScenarioLoaded>,
    pub now: Micros,
    /// The latest round trip that a TCP handshake measured. Zero if none has.
    pub round_trip: Micros,
    /// Whether `run` set out to make launches, so that nothing between them is a call.
    has_planned_launches: bool,
    /// Whether the GMLC was given the HTTPS URLs.
    https: bool,
    /// Whether attempts outside a launch are put in calls. The servers turn this off where no step
    /// depends on a call's earlier attempts.
    pub tracks_unlaunched_calls: bool,
    /// The launches that a late report may still belong to, and when each ended. Oldest first.
    pub(super) ended: VecDeque<(Arc<Launch>, Micros)>,
}

/// Which call an event was attributed to.
pub enum Attribution {
    In(CallId),
    /// It belongs to a call that `run` placed in a scenario of many calls.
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
            store: CallStore::new(header.settings, ids),
            placed: PlacedCalls::default(),
            tracks_unlaunched_calls: true,
            senders: Senders::new(header),
            profile: GmlcProfile::default(),
            loaded: Arc::default(),
            now: Micros::ZERO,
            round_trip: Micros::ZERO,
            has_planned_launches: header.planned_launches > 0,
            https: header.https,
            ended: VecDeque::new(),
        }
    }

    pub fn settings(&self) -> &Settings {
        &self.store.settings
    }

    /// The criteria by which a call is judged now. `complete` says that the wait for its attempts
    /// is over.
    pub fn criteria(&self, complete: bool) -> Criteria {
        Criteria {
            failover: self.store.failover,
            tolerance: self.settings().tolerance,
            now: self.now,
            complete,
            https: self.https,
        }
    }

    /// The terms on which the anonymous attempts are shared out now.
    pub fn terms(&self, complete: bool) -> Terms {
        let criteria = self.criteria(complete);
        Terms {
            criteria,
            process: match criteria.failover {
                Failover::Either => self.profile.process,
                named => Some(named),
            },
            has_probes: self.profile.probes.any_seen(),
            usual_wait: self.profile.longest_lone_wait,
        }
    }

    pub fn in_launch(&self) -> bool {
        self.store.launch.is_some()
    }

    pub(super) fn is_between_launches(&self) -> bool {
        (self.has_planned_launches || self.loaded.on_launch)
            && !self.in_launch()
            && !self.placed.is_playing
    }

    /// Whether `run` places the scenario's groups of calls. Under `serve`, a group only says which
    /// steps are in force.
    pub fn places_groups(&self) -> bool {
        let loaded = &self.loaded;
        loaded.service == ServiceId::Push && loaded.has_groups && loaded.on_launch
    }

    /// Whether the launch's call has begun to arrive.
    pub fn has_call(&self) -> bool {
        self.in_launch() && main_call(&self.store).is_some()
    }

    /// The attempt that the launch in progress is waiting for, unless its call is over.
    pub fn awaited(&self) -> Option<AwaitedAttempt<'_>> {
        let launch = self.store.launch.as_deref()?;
        let call = main_call(&self.store);
        if call.is_some_and(|call| call.is_over(self.settings().tolerance)) {
            return None;
        }
        Some(AwaitedAttempt {
            launch,
            call,
            failover: self.store.failover,
            profile: &self.profile,
        })
    }

    /// The placed calls that are not over by that time.
    pub fn placed_in_progress(&self, now: Micros) -> CallsInProgress {
        let mut terms = self.terms(false);
        terms.criteria.now = now;
        self.placed.in_progress(terms)
    }

    /// When the GMLC was first seen to send, since `run` began.
    pub fn first_sent(&self) -> Option<Micros> {
        let mut first = self.profile.first_report;
        if !self.profile.probes.any_seen() {
            first = first.into_iter().chain(self.placed.first_anonymous).min();
        }
        first
    }

    /// Puts an attempt in the store, unless nothing needs its call to be known.
    pub(super) fn add(&mut self, sender: IpAddr, attempt: Attempt) -> Attribution {
        if self.tracks_unlaunched_calls || self.in_launch() {
            Attribution::In(pairing::add(&mut self.store, sender, attempt, self.now))
        } else {
            Attribution::Nowhere
        }
    }
}
