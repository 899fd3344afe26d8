//! A call: the attempts that are taken to carry one report, and how sure that is.

use std::{net::IpAddr, sync::Arc};

use super::attempt::{ATTEMPT_LIMIT, SESSION_LIMIT};
use crate::{
    journal::{Failover, Roles, ScenarioLoaded, Settings},
    micros::Micros,
    pair::Server,
    verdict::{
        Statement,
        attempts::{Attempt, CallId, CallKey, Launch, OpenCall, PlaceInScenario},
    },
};

/// A call's attempts past this many are counted, but not kept.
const MAX_ATTEMPTS: usize = 16;

/// The settings and the time by which a call is judged.
#[derive(Clone, Copy)]
pub struct Criteria {
    pub failover: Failover,
    pub tolerance: Micros,
    pub now: Micros,
    /// Whether the wait for the call's attempts is over. If not, more may come after `now`.
    pub complete: bool,
    /// Whether the GMLC was given the HTTPS URLs.
    pub https: bool,
}

impl Criteria {
    pub fn attempt_limit(self) -> Micros {
        ATTEMPT_LIMIT + self.tolerance
    }

    /// Whether the attempt alone has been kept waiting for longer than a whole call may take.
    pub fn is_too_long(self, attempt: &Attempt) -> bool {
        attempt.waiting_until(self.now) - attempt.clock > SESSION_LIMIT + self.tolerance
    }
}

/// What a group of attempts is taken to be.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum CallKind {
    Call,
    /// Connections without a report that came after the launch's call was delivered.
    AfterDelivery,
    /// It began while a call from the previous scenario could still make its retry.
    PerhapsLeftOver,
}

/// Reasons to think that the attempts could be grouped in another way.
#[derive(Clone, Debug, Default)]
pub struct Uncertainty {
    /// Another call from the same sender overlapped it.
    pub overlapped: bool,
    /// An attempt that could be its retry, or its first, came from another address.
    pub other_address: bool,
    /// After two anonymous attempts came a report that may have been its third.
    pub may_have_third_attempt: bool,
    /// How the simulator itself ran late or lost evidence during the call, if it did.
    pub evidence_gap: Option<Arc<Statement>>,
}

#[derive(Clone, Debug)]
pub struct Call {
    pub id: CallId,
    pub key: Option<CallKey>,
    pub sender: IpAddr,
    pub kind: CallKind,
    pub launch: Option<Arc<Launch>>,
    pub place: Option<PlaceInScenario>,
    /// Never empty.
    pub attempts: Vec<Attempt>,
    /// How many attempts came after the first `MAX_ATTEMPTS`.
    pub omitted_attempts: u64,
    pub last_activity: Micros,
    pub uncertainty: Uncertainty,
}

impl OpenCall for Call {
    type Key = CallKey;

    fn key(&self) -> Option<&CallKey> {
        self.key.as_ref()
    }

    fn attempts(&self) -> &[Attempt] {
        &self.attempts
    }

    fn attempts_mut(&mut self) -> &mut [Attempt] {
        &mut self.attempts
    }
}

impl Call {
    pub fn new(id: CallId, sender: IpAddr, attempts: Vec<Attempt>, now: Micros) -> Self {
        Self {
            id,
            key: None,
            sender,
            kind: CallKind::Call,
            launch: None,
            place: None,
            attempts,
            omitted_attempts: 0,
            last_activity: now,
            uncertainty: Uncertainty::default(),
        }
    }

    pub fn push(&mut self, attempt: Attempt) {
        keep_attempt(attempt, &mut self.attempts, &mut self.omitted_attempts);
    }

    /// When the user's command was run for it. `None` for a call that a person placed, whose time is
    /// unknown.
    pub fn launched(&self) -> Option<Micros> {
        self.launch.as_ref()?.command_started()
    }

    /// Whether it is an emergency call's own attempts, rather than a notice or stray connections.
    pub fn is_call(&self) -> bool {
        self.kind != CallKind::AfterDelivery && !self.is_notice()
    }

    /// Whether it is one attempt at the secondary, just after a call was cut short. That is taken
    /// for the earlier call's retry, and is not judged.
    pub fn is_left_over_retry(&self) -> bool {
        self.kind == CallKind::PerhapsLeftOver
            && self.attempts.len() == 1
            && self.first().server == Server::Secondary
    }

    /// Whether it met the scenario's faults. Under `run` with fixed roles, a call that began at the
    /// secondary does not count if the faults begin at the primary.
    pub fn met_faults(&self, loaded: &ScenarioLoaded, settings: &Settings) -> bool {
        let fixed = |launch: &Arc<Launch>| {
            settings.roles == Roles::Fixed && !launch.follows_first_contact()
        };
        let missed_the_first = self.launch.as_ref().is_some_and(fixed)
            && loaded.begin_at == Some(Server::Primary)
            && self.first().server == Server::Secondary;
        !missed_the_first && self.attempts.iter().any(|attempt| attempt.fault.is_some())
    }

    /// Whether it has been delivered or has used both its attempts.
    pub fn is_over(&self, tolerance: Micros) -> bool {
        self.attempts.len() >= 2 || self.delivery(tolerance).is_some()
    }

    /// Whether `run` placed it, and so can repeat it.
    pub fn can_be_repeated(&self) -> bool {
        self.launch
            .as_ref()
            .is_some_and(|launch| launch.can_be_repeated())
    }

    /// Whether `run` placed it as one of a scenario's many calls.
    pub fn is_placed(&self) -> bool {
        self.launch.is_some() && self.place.is_some()
    }

    /// Whether it came from another host.
    pub fn is_remote(&self) -> bool {
        self.attempts.iter().any(|attempt| attempt.remote)
    }

    /// Its subscriber's number, if that is not one that the launch was asked to call from.
    pub fn number_not_given_by(&self, launch: &Launch) -> Option<&Arc<str>> {
        let (subscriber, _) = self.key.as_ref()?;
        if launch.given.contains(subscriber) {
            None
        } else {
            Some(subscriber)
        }
    }

    pub fn first(&self) -> &Attempt {
        &self.attempts[0]
    }

    /// Whether it is a release or a handover, to which no failover rule applies.
    pub fn is_notice(&self) -> bool {
        self.key
            .as_ref()
            .is_some_and(|(_, trigger)| trigger.is_notice())
    }

    /// The attempt that got a 200 in time.
    pub fn delivery(&self, tolerance: Micros) -> Option<&Attempt> {
        self.attempts
            .iter()
            .find(|attempt| attempt.status_within(ATTEMPT_LIMIT + tolerance) == Some(200))
    }

    pub fn has_open_attempt(&self) -> bool {
        self.attempts.iter().any(|attempt| attempt.end.is_none())
    }

    /// Whether a correct GMLC would have nothing more to do for it by `now`.
    pub fn is_finished(&self, now: Micros, tolerance: Micros) -> bool {
        if self.delivery(tolerance).is_some_and(|it| it.end.is_some()) {
            return true;
        }
        if self.has_open_attempt() {
            return false;
        }
        let [only] = self.attempts.as_slice() else {
            return true;
        };
        only.is_retry_overdue(now, tolerance) || !only.has_failed(tolerance)
    }
}

/// Adds an attempt to those of a call, or only counts it if there are too many.
pub fn keep_attempt(attempt: Attempt, kept: &mut Vec<Attempt>, omitted: &mut u64) {
    if kept.len() < MAX_ATTEMPTS {
        kept.insert(attempt.index_among(kept), attempt);
    } else {
        *omitted += 1;
    }
}
