//! Which placed call an attempt belongs to, and what it meets.

use std::sync::Arc;

use super::{
    call::{PlacedCall, Share, Terms},
    store::{Closing, Owner},
};
use crate::{
    journal::{CommandFailed, EventKind, Failover, LaunchOptions, ServiceId},
    micros::Micros,
    pair::Server,
    services::{
        common::CallStage,
        push::calls::{
            Attribution, Calls,
            attempt::ReportSeen,
            pairing::{FaultScope, ScriptPosition},
        },
    },
    verdict::{
        attempts::{Attempt, Launch},
        location::subscriber_key,
    },
};

/// In a long group, the calls that are over are closed each time that this many have been placed.
const CALLS_BETWEEN_CLOSINGS: u64 = 1000;
/// How many of the latest calls are looked at, to choose an attempt's step.
const LOOK_BACK: usize = 32;

impl Calls {
    /// Which placed calls must be closed before this event is observed, if any.
    pub fn closing_before(&self, event: &EventKind) -> Option<Closing> {
        let placed = self.pairing.groups.calls_in_group;
        match event {
            EventKind::Group(reached) if reached.in_force().is_some() => Some(Closing::All),
            EventKind::Placed { .. }
                if placed > 0 && placed.is_multiple_of(CALLS_BETWEEN_CLOSINGS) =>
            {
                Some(Closing::ThoseThatAreOver)
            }
            _ => None,
        }
    }

    /// Whether `run` places the scenario's groups of calls. Under `serve`, a group only says which
    /// steps are in force.
    pub fn places_groups(&self) -> bool {
        let loaded = &self.loaded;
        loaded.service == ServiceId::Push && loaded.has_groups && loaded.on_launch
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

    /// When the GMLC was first seen to send, since `run` began.
    pub fn first_sent(&self) -> Option<Micros> {
        let mut first = self.profile.first_report;
        if !self.profile.probes.any_seen() {
            first = first.into_iter().chain(self.placed.first_anonymous).min();
        }
        first
    }

    /// Notes that the command failed for the launch in progress, or else for the call with that
    /// number.
    pub(in crate::services::push::calls) fn note_command_failure(
        &mut self,
        failed: &CommandFailed,
    ) {
        let subscriber = subscriber_key(&failed.msid).unwrap_or_default();
        let placed = self.placed.with_subscriber(&subscriber);
        let placed = placed.and_then(|id| Some(&self.placed.get(id)?.launch));
        if let Some(launch) = self.pairing.launch.as_ref().or(placed) {
            launch.note_command_failure(failed, self.now);
        }
    }

    pub(in crate::services::push::calls) fn note_placed(
        &mut self,
        msid: &String,
        play: &LaunchOptions,
    ) {
        if self.placed.is_playing
            && let Some(place) = self.pairing.groups.count_call()
        {
            self.placed.forget_excess();
            self.placed.insert(PlacedCall {
                id: self.pairing.ids.next(),
                msid: msid.as_str().into(),
                launch: Arc::new(Launch::new(self.now, msid, Some(play))),
                place,
                attempts: Vec::new(),
                omitted_attempts: 0,
                share: Share::default(),
                share_if_recommended: None,
                evidence_gap: None,
            });
        }
    }

    /// Whose an attempt is, or `None` if it has nothing to do with the placed calls.
    pub(in crate::services::push::calls) fn owner(&self, report: ReportSeen<'_>) -> Option<Owner> {
        let Some((subscriber, trigger)) = report.identity().map(|identity| &identity.key) else {
            return self.placed.is_playing.then_some(Owner::Unknown);
        };
        let launch = self.pairing.launch.as_ref();
        if trigger.is_notice() || launch.is_some_and(|it| it.given.contains(subscriber)) {
            None
        } else if let Some(id) = self.placed.with_subscriber(subscriber) {
            Some(Owner::Call(id))
        } else if !self.placed.is_playing || self.launch_identified_by(subscriber).is_some() {
            None
        } else if self.profile.numbers.are_used() {
            Some(Owner::Stranger)
        } else {
            // A GMLC with a number of its own is given one call at a time.
            let latest = self.placed.open().next_back();
            Some(latest.map_or(Owner::Stranger, |call| Owner::Call(call.id)))
        }
    }

    pub(in crate::services::push::calls) fn give_to_owner(
        &mut self,
        owner: Owner,
        attempt: Attempt,
    ) -> Attribution {
        if let Some((subscriber, _)) = attempt.identity().map(|identity| &identity.key) {
            let numbers = &mut self.profile.numbers;
            match self.placed.with_subscriber(subscriber) {
                Some(_) => numbers.note_unique_given(),
                None if !numbers.are_used() => numbers.note_own(subscriber),
                None => {}
            }
        }
        match owner {
            Owner::Call(id) => {
                self.profile.note_report(&attempt);
                self.placed.add(id, attempt);
                if let Some(call) = self.placed.get(id) {
                    self.profile.note_retry(&call.attempts);
                }
                Attribution::Placed(id)
            }
            Owner::Unknown => {
                self.placed.add_anonymous(attempt);
                Attribution::Nowhere
            }
            Owner::Stranger => Attribution::LeftOver,
        }
    }

    /// Where an attempt of that owner's would stand, if it began now.
    pub(in crate::services::push::calls) fn position_for(
        &self,
        owner: Owner,
        server: Server,
    ) -> ScriptPosition {
        let terms = self.terms(false);
        let criteria = terms.criteria;
        let mut latest: Vec<_> = self.placed.open().rev().take(LOOK_BACK).collect();
        latest.reverse();
        let shares = self.placed.share(&latest, terms).shares;
        let mut shared = latest.iter().copied().zip(&shares);
        let awaits_retry_here = |(call, share): &(&PlacedCall, &Share)| {
            let attempts = Vec::from_iter(call.attempts.iter().chain(&share.attempts));
            matches!(attempts[..], [only] if criteria.failover.allows(only.server, server))
                && call.stage(share, criteria) == CallStage::Open
        };
        let no_share = Share::default();
        let (call, scope) = match owner {
            Owner::Call(id) if self.placed.is_open(id) => {
                let older = || Some((self.placed.get(id)?, &no_share));
                let call = shared.find(|(call, _)| call.id == id).or_else(older);
                (call, FaultScope::WholeStep)
            }
            Owner::Unknown => (shared.find(awaits_retry_here), FaultScope::WholeStep),
            Owner::Call(_) | Owner::Stranger => (None, FaultScope::Healthy),
        };
        let call = call.and_then(|(call, share)| call.with(share));
        let before = call.as_ref().map_or(&[][..], |call| &call.attempts);
        ScriptPosition {
            scope,
            ..self
                .pairing
                .position_after(before, server, self.pairing.groups.group)
        }
    }
}
