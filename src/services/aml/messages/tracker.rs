//! Follows the events of the SMPP links, and assigns each attempt to its message.

use std::mem;

use super::{
    arrivals::{self, Observed},
    incomplete::{IncompleteMessage, IncompleteMessages},
    launch::AmlLaunch,
    links::LinkTracker,
    message::Message,
    open::OpenMessages,
    placed::PlacedMessages,
    store::MessageStore,
};
use crate::{
    journal::{
        CommandFailed, Event, EventKind, GroupReached, Header, Part, Probe, ScenarioLoaded,
        ServiceId,
    },
    micros::Micros,
    pair::Pair,
    scenario::ScenarioClock,
    services::aml::smpp::status,
    verdict::attempts::{Attempt, CallIds, Cutoff, Launch},
};

#[derive(Default)]
pub struct MessageTracker {
    pub store: MessageStore,
    pub links: LinkTracker,
    /// Whether any message has been accepted.
    pub has_delivered: bool,
    incomplete: IncompleteMessages,
    scenario_is_aml: bool,
    /// Whether `run` set out to make launches.
    has_planned_launches: bool,
}

/// What came in a launch, or in a scenario without one.
pub struct ClosedMessages {
    /// Whether a person skipped the launch before any message came. It is then forgotten.
    pub was_skipped: bool,
    pub launch: Option<AmlLaunch>,
    pub placed: Option<PlacedMessages>,
    pub messages: Vec<Message>,
    /// The attempts and link events that belong to no message.
    pub unclaimed: Message,
    pub incomplete: Vec<IncompleteMessage>,
}

impl MessageTracker {
    pub fn new(header: &Header, ids: CallIds) -> Self {
        Self {
            store: MessageStore {
                ids,
                time_allowed: header.settings.deliver_within() + header.settings.tolerance,
                ..MessageStore::default()
            },
            has_planned_launches: header.planned_launches > 0,
            ..Self::default()
        }
    }

    /// Follows one event. If it is a cutoff, [`Self::cut_off`] must have been called first.
    pub fn observe(&mut self, event: &Event, now: Micros) -> Observed {
        let Self { store, links, .. } = self;
        store.groups.observe(&event.kind);
        match &event.kind {
            EventKind::Intercepted(_) if store.is_between_launches() => {
                return Observed::LeftOver;
            }
            EventKind::Intercepted(intercepted) => {
                let server = intercepted.origin.server;
                links.contacted[server] = true;
                let id = store
                    .message_for_connection(server, now)
                    .unwrap_or_else(|| store.open_unclaimed(now));
                store
                    .open
                    .push(id, Attempt::intercepted(intercepted, event.offset), now);
            }
            EventKind::ShortMessage(message) => {
                for &reference in message.reference.iter().chain(&message.replaces) {
                    self.incomplete.remove(&message.source, reference);
                }
                return arrivals::receive(store, links, message, event.offset, now);
            }
            EventKind::Ended(ended) => {
                self.has_delivered |= ended.ending.status == Some(status::OK);
                store.open.end(ended.attempt, &ended.ending, now);
            }
            EventKind::SynRepeated { attempt } => {
                if let Some(attempt) = store.open.open_attempt(*attempt) {
                    if attempt.last_syn.is_some() {
                        attempt.last_syn = Some(now);
                    }
                    attempt.admitted = None;
                }
            }
            EventKind::Admitted { attempt } => {
                if let Some(attempt) = store.open.open_attempt(*attempt) {
                    attempt.note_admitted(now);
                }
            }
            EventKind::Receipt { attempt, receipt } => {
                store.open.note_receipt(*attempt, receipt, now)
            }
            EventKind::Probe(Probe {
                withdraws: Some(attempt),
                ..
            }) => {
                let withdrawn = store.open.withdraw(*attempt);
                links.met_fault |= withdrawn.is_some();
            }
            EventKind::Link(link_event) => {
                links.observe(link_event, now, store.latest_pending(now))
            }
            EventKind::Part(part) if !store.is_between_launches() => self.observe_part(part, now),
            EventKind::Launched { msid, play } if self.scenario_is_aml => {
                links.begin_launch();
                store.launch = Some(AmlLaunch::new(Launch::new(now, msid, play.as_ref())));
            }
            EventKind::Group(reached) if self.scenario_is_aml => self.reach_group(*reached, now),
            EventKind::Placed { msid, play } if self.scenario_is_aml => {
                arrivals::place(store, links, msid, play, now)
            }
            EventKind::CommandFailed(failed) => self.note_command_failure(failed, now),
            EventKind::ScenarioLoaded(loaded) => self.load(loaded, now),
            &EventKind::Switched { server, down } => {
                links.taken_down[server] = down;
                store.for_each_in_time(now, |message| message.taken_down[server] |= down);
            }
            _ => {}
        }
        Observed::Used
    }

    /// Notes that the command failed for the launch in progress, or else for the message with that
    /// number.
    fn note_command_failure(&self, failed: &CommandFailed, now: Micros) {
        let mut placements = self
            .store
            .latest_placed()
            .filter_map(|it| it.placement.as_ref());
        let placed = placements.find(|it| *it.msid == failed.msid);
        if let Some(launch) = self.store.launch.as_ref().or(placed.map(|it| &it.launch)) {
            launch.launch.note_command_failure(failed, now);
        }
    }

    fn reach_group(&mut self, reached: GroupReached, now: Micros) {
        if self.store.needs_launch && self.store.placed.is_none() {
            self.links.begin_launch();
            self.store.placed = Some(PlacedMessages::default());
        }
        if let Some(group) = reached.in_force() {
            if let Some(placed) = &mut self.store.placed {
                placed.latest.clear();
            }
            self.store.clock.begin_group(group, now);
            // The steps that connections used in one group are not used up in the next.
            let unclaimed = self.store.open.take_unclaimed();
            self.links.met_fault |= unclaimed.is_some_and(|it| it.met_fault);
        }
    }

    fn observe_part(&mut self, part: &Part, now: Micros) {
        if part.unanswered && self.store.placed.is_some() {
            // The rule `aml-lost` checks whether its sender then delivers the placed message.
            self.incomplete.remove(&part.source, part.reference);
            return;
        }
        self.incomplete.insert(IncompleteMessage {
            latest_part: part.clone(),
            at: now,
            clock: self.store.clock.clone(),
        });
    }

    fn load(&mut self, loaded: &ScenarioLoaded, now: Micros) {
        self.store.clock = ScenarioClock::new(now);
        self.scenario_is_aml = loaded.service == ServiceId::Aml;
        self.store.needs_launch = loaded.on_launch || self.has_planned_launches;
        self.links.bound = loaded.bound.unwrap_or_default();
        self.links.taken_down = Pair::default();
    }

    /// Removes a message that has been quiet for long enough, and returns it with the time at which
    /// the wait for it ended. During a launch, every message stays open.
    pub fn take_quiet(&mut self, now: Micros) -> Option<(Box<Message>, Micros)> {
        if self.store.launch.is_some() {
            return None;
        }
        let (message, until) = self.store.open.take_quiet(now, self.store.time_allowed)?;
        if let Some(placed) = &mut self.store.placed
            && let Some(launch) = message.launch()
        {
            placed.remove(message.id, launch);
            self.store.earlier.remember_placed(launch);
        }
        Some((message, until))
    }

    /// Takes out a concatenated message whose next part is overdue.
    pub fn take_overdue(&mut self, now: Micros) -> Option<IncompleteMessage> {
        self.incomplete.take_overdue(now)
    }

    /// Takes everything out, at the end of a launch or a scenario.
    pub fn cut_off(&mut self, end: Cutoff<'_>) -> ClosedMessages {
        let mut was_skipped = false;
        if matches!(end, Cutoff::Skipped(_)) && self.store.with_text().next().is_none() {
            was_skipped = self.store.launch.take().is_some();
        }
        let all = std::iter::from_fn(|| self.store.open.take_oldest().map(|it| *it));
        let (messages, mut without_text): (Vec<_>, Vec<_>) =
            all.partition(|it| it.content.is_some() || it.placement.is_some());
        for launch in messages.iter().filter_map(Message::launch) {
            self.store.earlier.remember_placed(launch);
        }
        let mut unclaimed = without_text.pop().unwrap_or_default();
        unclaimed.met_fault |= mem::take(&mut self.links.met_fault);
        unclaimed.link_history = mem::take(&mut self.links.recent_events).into();
        unclaimed.taken_down = self.links.taken_down;
        unclaimed.clock = self.store.clock.clone();
        let mut incomplete = self.incomplete.take_all();
        let mut launch = self.store.launch.take();
        if let Some(launch) = &mut launch {
            launch.may_have_earlier_message =
                self.store.earlier.may_have_replaced_own(launch, &messages);
            self.store.earlier.remember(launch, &messages);
            // A sender may rightly stop at a part that got no response. The rule `aml-lost` checks
            // whether it then delivered the launch's message.
            incomplete.retain(|it| !it.latest_part.unanswered);
        }
        self.store.open = OpenMessages::default();
        ClosedMessages {
            was_skipped,
            launch,
            placed: self.store.placed.take(),
            messages,
            unclaimed,
            incomplete,
        }
    }
}
