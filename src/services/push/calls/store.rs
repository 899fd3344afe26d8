//! The calls that can still change, and which of them an attempt joins.

mod by_launch;
mod by_time;
mod placement;
mod sender;

use std::{
    collections::{BTreeMap, HashSet},
    net::IpAddr,
    sync::Arc,
};

use self::placement::Placement;
pub use self::{
    placement::{Arrival, FaultScope, ScriptPosition},
    sender::SenderCalls,
};
use super::{
    attempt::SESSION_LIMIT,
    call::{Call, CallKind, Uncertainty},
};
use crate::{
    journal::{AttemptId, Failover, Roles, Settings},
    micros::Micros,
    pair::Server,
    verdict::{
        attempts::{Attempt, CallId, CallIds, CallKey, GroupCounter, Identity, Launch, OpenCalls},
        location::Trigger,
    },
};

/// How often a call with an open attempt is looked at again, to see whether it has gone quiet.
const OPEN_CALL_REVIEW: Micros = Micros::secs(1);

/// The calls of the scenario in play that can still change.
pub struct Pairing {
    pub settings: Settings,
    pub failover: Failover,
    calls: OpenCalls<Call>,
    senders: BTreeMap<IpAddr, SenderCalls>,
    pub launch: Option<Arc<Launch>>,
    /// The calls that a change of scenario cut short, and which may still make a retry. `None`
    /// stands for a call with no known subscriber.
    expected_retries: HashSet<Option<CallKey>>,
    retries_expected_until: Micros,
    /// Whether a reset has come since those calls. A call that then begins at the primary is a new
    /// one, so that tests which share a simulator do not cast doubt on each other.
    pub was_reset: bool,
    pub ids: CallIds,
    pub groups: GroupCounter,
}

impl Pairing {
    pub fn new(settings: Settings, ids: CallIds) -> Self {
        Self {
            settings,
            failover: Failover::Either,
            calls: OpenCalls::default(),
            senders: BTreeMap::new(),
            launch: None,
            expected_retries: HashSet::new(),
            retries_expected_until: Micros::ZERO,
            was_reset: false,
            ids,
            groups: GroupCounter::default(),
        }
    }

    /// Oldest first.
    pub fn calls(&self) -> impl DoubleEndedIterator<Item = &Call> {
        self.calls.iter()
    }

    pub fn calls_mut(&mut self) -> impl Iterator<Item = &mut Call> {
        self.calls.iter_mut()
    }

    pub fn open_attempts(&self) -> usize {
        self.calls.open_attempts()
    }

    pub fn position(&self, arrival: Arrival<'_>) -> ScriptPosition {
        let (before, place) = match self.place(arrival) {
            Placement::Join(id) => (&self.calls[id].attempts[..], self.calls[id].place),
            Placement::Split(id, from) => (&self.calls[id].attempts[from..], None),
            Placement::New(_) => (&[][..], None),
        };
        let group = place.map_or(self.groups.group, |place| place.group);
        self.position_after(before, arrival.server, group)
    }

    /// Where an attempt at the server stands, after those attempts of a call of that group.
    pub fn position_after(
        &self,
        before: &[Attempt],
        server: Server,
        group: usize,
    ) -> ScriptPosition {
        let follows_first_contact = self.settings.roles == Roles::FirstContact
            || self
                .launch
                .as_ref()
                .is_some_and(|launch| launch.follows_first_contact());
        let is_first_server = before.first().is_none_or(|first| first.server == server);
        let script = if !follows_first_contact {
            server
        } else if is_first_server {
            Server::Primary
        } else {
            Server::Secondary
        };
        ScriptPosition {
            group,
            script,
            earlier: before
                .iter()
                .filter(|attempt| attempt.server == server)
                .count(),
            scope: FaultScope::WholeStep,
        }
    }

    fn place(&self, arrival: Arrival<'_>) -> Placement {
        if let Some(identity) = arrival.identity
            && let Some(id) = self.continued_by(identity)
        {
            Placement::Join(id)
        } else if self.in_launch() {
            self.place_in_launch(arrival)
        } else {
            self.place_by_time(arrival)
        }
    }

    /// The call that this report is another attempt of.
    fn continued_by(&self, identity: &Identity) -> Option<CallId> {
        let call = self.calls.get(self.calls.with_key(&identity.key)?)?;
        let one_call_only = self.launch.is_some() && !call.is_notice();
        let delivered = call
            .delivery(self.settings.tolerance)
            .and_then(Attempt::identity);
        (one_call_only || delivered.is_none_or(|delivered| delivered.digest == identity.digest))
            .then_some(call.id)
    }

    /// Puts an attempt in its call, and returns that call.
    pub fn add(&mut self, sender: IpAddr, mut attempt: Attempt, now: Micros) -> CallId {
        if let Some(id) = self.calls.with_open_attempt(attempt.id) {
            // A report has come on a connection that was already an attempt.
            let call = &self.calls[id];
            let stays =
                attempt
                    .identity()
                    .is_none_or(|identity| match self.continued_by(identity) {
                        Some(other) => other == id,
                        None => {
                            call.key.is_none()
                                && (self.launch.is_none() || identity.key.1 == Trigger::Origination)
                        }
                    });
            let earlier = call
                .attempts
                .iter()
                .position(|earlier| earlier.id == attempt.id);
            attempt.admitted = earlier.and_then(|index| call.attempts[index].admitted);
            if stays && let Some(index) = earlier {
                self.edit(id, now, |call| call.attempts[index] = attempt);
                return id;
            }
            self.withdraw(attempt.id, now);
        }
        let sender = self.register_sender(sender);
        if let Some(id) = self.replace_repeated_probe(sender, &attempt, now) {
            return id;
        }
        let arrival = Arrival {
            sender,
            server: attempt.server,
            start: attempt.start,
            identity: attempt.identity(),
        };
        let id = match self.place(arrival) {
            Placement::Join(id) => id,
            Placement::Split(id, from) => {
                let tail = self.edit(id, now, |call| call.attempts.split_off(from));
                self.open(sender, CallKind::Call, tail, now)
            }
            Placement::New(kind) => return self.open(sender, kind, vec![attempt], now),
        };
        self.note_retry(id, &attempt);
        self.edit(id, now, |call| call.push(attempt));
        id
    }

    fn open(
        &mut self,
        sender: IpAddr,
        mut kind: CallKind,
        attempts: Vec<Attempt>,
        now: Micros,
    ) -> CallId {
        let id = self.ids.next();
        if now > self.retries_expected_until && !self.expected_retries.is_empty() {
            self.expected_retries = HashSet::new();
        }
        let key = attempts[0].identity().map(|identity| identity.key.clone());
        let is_new_since_reset = self.was_reset && attempts[0].server == Server::Primary;
        if !self.expected_retries.is_empty()
            && !is_new_since_reset
            && (key.is_none()
                || self.expected_retries.contains(&None)
                || self.expected_retries.contains(&key))
        {
            kind = CallKind::PerhapsLeftOver;
        }
        let is_notice = key.is_some_and(|(_, trigger)| trigger.is_notice());
        let place = if is_notice {
            None
        } else {
            self.groups.count_call()
        };
        let launch = self.launch.clone();
        let mut call = Box::new(Call {
            kind,
            launch,
            place,
            ..Call::new(id, sender, attempts, now)
        });
        if self.launch.is_none() {
            self.note_confusable_calls(&mut call);
            self.calls.review_at(now + SESSION_LIMIT, id);
        }
        let start = call.first().start;
        self.calls.insert(id, call);
        self.note_overlap(id, start);
        self.index(id);
        id
    }

    pub fn with_open_attempt(&self, attempt: AttemptId) -> Option<CallId> {
        self.calls.with_open_attempt(attempt)
    }

    /// The call of an attempt that is open, or that ended a moment ago.
    pub fn with_recent_attempt(&self, attempt: AttemptId) -> Option<CallId> {
        self.calls.with_recent_attempt(attempt)
    }

    pub fn change_attempt(
        &mut self,
        call: CallId,
        attempt: AttemptId,
        now: Micros,
        change: impl FnOnce(&mut Attempt),
    ) {
        self.edit(call, now, |call| {
            if let Some(found) = call.attempts.iter_mut().find(|found| found.id == attempt) {
                change(found);
            }
        });
    }

    /// Takes an open attempt out of its call, because it turned out to be a probe or to belong to
    /// another call.
    pub fn withdraw(&mut self, attempt: AttemptId, now: Micros) {
        if let Some(id) = self.calls.with_open_attempt(attempt) {
            self.edit(id, now, |call| {
                call.attempts.retain(|found| found.id != attempt)
            });
        }
    }

    pub fn uncertainty(&mut self, id: CallId) -> Option<&mut Uncertainty> {
        self.calls.get_mut(id).map(|call| &mut call.uncertainty)
    }

    /// Every change to a call's attempts goes through here, which keeps the indexes up to date.
    fn edit<T>(&mut self, id: CallId, now: Micros, change: impl FnOnce(&mut Call) -> T) -> T {
        self.unindex(id);
        let call = self
            .calls
            .get_mut(id)
            .expect("the indexes name live calls only");
        let result = change(call);
        call.last_activity = now;
        if call.attempts.is_empty() {
            self.calls.remove(id);
        } else {
            self.index(id);
        }
        result
    }

    fn index(&mut self, id: CallId) {
        let Some(call) = self.calls.get_mut(id) else {
            return;
        };
        let mut new_key = None;
        if call.key.is_none()
            && let Some(identity) = call.attempts.iter().find_map(Attempt::identity)
        {
            new_key = Some(identity.key.clone());
            call.key.clone_from(&new_key);
            if call.kind == CallKind::AfterDelivery {
                call.kind = CallKind::Call;
            }
        }
        if let Some(sender) = self.senders.get_mut(&call.sender) {
            sender.index(call, self.settings.tolerance);
        }
        if let Some(key) = new_key {
            // After a release, the subscriber's next report is for another call.
            if key.1 == Trigger::Release && self.launch.is_none() {
                self.calls
                    .release_key(&(key.0.clone(), Trigger::Origination));
            }
            self.calls.set_key(key, id);
        }
        self.calls.mark_all_open(id);
    }

    fn unindex(&mut self, id: CallId) {
        self.calls.unmark_all_open(id);
        if let Some(call) = self.calls.get(id)
            && let Some(sender) = self.senders.get_mut(&call.sender)
        {
            sender.unindex(call);
        }
    }

    fn remove(&mut self, id: CallId) -> Option<Box<Call>> {
        self.unindex(id);
        self.calls.remove(id)
    }

    /// Takes out one call that has been quiet for 6 s. A launch's calls stay until it ends.
    pub fn take_quiet(&mut self, now: Micros) -> Option<Box<Call>> {
        let (id, _) = self.calls.next_quiet(now, |call, _| {
            if call.has_open_attempt() {
                now + OPEN_CALL_REVIEW
            } else {
                call.last_activity + SESSION_LIMIT
            }
        })?;
        let call = self.remove(id)?;
        Some(self.with_misdirected_retry(call))
    }

    /// Takes out the oldest call, as it stands. If it is `cut_short`, its retry may still come.
    pub fn take_oldest(&mut self, now: Micros, cut_short: bool) -> Option<Box<Call>> {
        let call = self.remove(self.calls.oldest()?)?;
        let call = self.with_misdirected_retry(call);
        if cut_short && call.attempts.len() == 1 && !call.is_finished(now, self.settings.tolerance)
        {
            self.expected_retries.insert(call.key.clone());
            self.was_reset = false;
            self.retries_expected_until = self
                .retries_expected_until
                .max(call.first().clock + self.retry_window());
        }
        Some(call)
    }

    /// Starts afresh for another scenario, once every call has been taken out.
    pub fn restart(&mut self, failover: Failover) {
        self.failover = failover;
        self.calls = OpenCalls::default();
        self.senders.clear();
    }
}
