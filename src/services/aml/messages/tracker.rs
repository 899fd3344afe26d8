//! Follows the events of the SMPP links, and assigns each attempt to its message.

use std::{collections::VecDeque, mem};

use super::{
    earlier::EarlierLaunches,
    incomplete::{IncompleteMessage, IncompleteMessages},
    launch::AmlLaunch,
    message::{LinkHistoryEntry, MAX_KEPT, Message},
    open::OpenMessages,
    placed::PlacedMessages,
};
use crate::{
    journal::{
        CommandFailed, Event, EventKind, GroupReached, Header, LinkChange, LinkEvent, Part, Probe,
        ScenarioLoaded, ServiceId,
    },
    micros::Micros,
    pair::{Pair, Server},
    scenario::ScenarioClock,
    verdict::attempts::{Attempt, CallId, CallIds, Cutoff, GroupCounter, Launch},
};

#[derive(Default)]
pub struct MessageTracker {
    pub ids: CallIds,
    pub open: OpenMessages,
    pub launch: Option<AmlLaunch>,
    /// `Some` while `run` plays a scenario of many calls, which has no launch of its own.
    pub placed: Option<PlacedMessages>,
    pub groups: GroupCounter,
    pub clock: ScenarioClock,
    /// The message whose text was the latest to come for the first time.
    pub(super) latest_begun: CallId,
    /// `--deliver-within` and the tolerance.
    pub time_allowed: Micros,
    /// How many connections are bound on each link.
    pub bound: Pair<u32>,
    /// Which links a sender has bound, or attempted to bind, since the latest launch began.
    pub contacted: Pair<bool>,
    pub(super) incomplete: IncompleteMessages,
    /// Whether a link has met a fault in this scenario or launch, outside any attempt.
    pub(super) link_met_fault: bool,
    /// The latest link events that came while no message was pending.
    pub(super) recent_link_events: VecDeque<LinkHistoryEntry>,
    pub(super) taken_down: Pair<bool>,
    pub(super) earlier: EarlierLaunches,
    scenario_is_aml: bool,
    /// Whether `run` set out to make launches.
    has_planned_launches: bool,
    watch_scope: WatchScope,
}

/// When the links play their scripts, and attempts are judged.
#[derive(Default, PartialEq)]
enum WatchScope {
    #[default]
    Always,
    /// What comes between launches is left over, and counts as no message.
    DuringLaunches,
}

/// Whether an event was put to use.
#[derive(PartialEq)]
pub enum Observed {
    Used,
    /// It is an attempt that belongs to no launch, or to an earlier one.
    LeftOver,
    /// It is another copy of a placed message that was accepted, and has been judged.
    LateDuplicate,
    /// It is a message for which the launch in progress has no room.
    OverLimit,
}

/// What came in a launch, or in a scenario without one.
pub struct ClosedMessages {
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
            ids,
            has_planned_launches: header.planned_launches > 0,
            time_allowed: header.settings.deliver_within() + header.settings.tolerance,
            ..Self::default()
        }
    }

    /// Whether the links play their scripts, and attempts are judged.
    pub fn is_watching(&self) -> bool {
        self.launch.is_some() || self.placed.is_some() || self.watch_scope == WatchScope::Always
    }

    /// Follows one event. Call [`Self::close_all`] before one that begins a scenario or a launch.
    pub fn observe(&mut self, event: &Event, now: Micros) -> Observed {
        self.groups.observe(&event.kind);
        match &event.kind {
            EventKind::Intercepted(_) if !self.is_watching() => return Observed::LeftOver,
            EventKind::Intercepted(intercepted) => {
                let id = self
                    .message_for_connection(intercepted.origin.server, now)
                    .unwrap_or_else(|| self.open_unclaimed(now));
                self.push(id, Attempt::intercepted(intercepted, event.offset), now);
            }
            EventKind::ShortMessage(message) => return self.receive(message, event.offset, now),
            EventKind::Ended(ended) => self.open.end(ended.attempt, &ended.ending, now),
            EventKind::SynRepeated { attempt } => {
                if let Some(attempt) = self.open.open_attempt(*attempt) {
                    if attempt.last_syn.is_some() {
                        attempt.last_syn = Some(now);
                    }
                    attempt.admitted = None;
                }
            }
            EventKind::Admitted { attempt } => {
                if let Some(attempt) = self.open.open_attempt(*attempt) {
                    attempt.last_syn = None;
                    attempt.admitted = Some(now);
                }
            }
            EventKind::Receipt { attempt, receipt } => {
                self.open.note_receipt(*attempt, receipt, now)
            }
            EventKind::Probe(Probe {
                withdraws: Some(attempt),
                ..
            }) => {
                let withdrawn = self.open.withdraw(*attempt);
                self.link_met_fault |= withdrawn.is_some();
            }
            EventKind::Link(link_event) => self.observe_link_event(link_event, now),
            EventKind::Part(part) if self.is_watching() => self.observe_part(part, now),
            EventKind::Launched { msid, play } if self.scenario_is_aml => {
                self.contacted = Pair::from_fn(|server| !self.is_unbound(server));
                self.launch = Some(AmlLaunch::new(Launch::new(now, msid, play.as_ref())));
            }
            EventKind::Group(reached) if self.scenario_is_aml => self.reach_group(*reached, now),
            EventKind::Placed { msid, play } if self.scenario_is_aml => self.place(msid, play, now),
            EventKind::CommandFailed(failed) => self.note_command_failure(failed, now),
            EventKind::ScenarioLoaded(loaded) => self.load(loaded, now),
            &EventKind::Switched { server, down } => {
                self.taken_down[server] = down;
                self.for_each_in_time(now, |message| message.taken_down[server] |= down);
            }
            _ => {}
        }
        Observed::Used
    }

    /// Changes each pending message, except a placed one whose deadline had passed by that time.
    pub fn for_each_in_time(&mut self, at: Micros, mut change: impl FnMut(&mut Message)) {
        self.open.for_each_pending(|message| {
            if message.placement.is_none() || at <= message.deadline(self.time_allowed) {
                change(message);
            }
        });
    }

    /// Notes that the command failed for the launch in progress, or else for the message with that
    /// number.
    fn note_command_failure(&self, failed: &CommandFailed, now: Micros) {
        let mut placements = self.latest_placed().filter_map(|it| it.placement.as_ref());
        let placed = placements.find(|it| *it.msid == failed.msid);
        if let Some(launch) = self.launch.as_ref().or(placed.map(|it| &it.launch)) {
            launch.launch.note_command_failure(failed, now);
        }
    }

    fn reach_group(&mut self, reached: GroupReached, now: Micros) {
        if self.watch_scope == WatchScope::DuringLaunches && self.placed.is_none() {
            self.contacted = Pair::from_fn(|server| !self.is_unbound(server));
            self.placed = Some(PlacedMessages::default());
        }
        if let Some(group) = reached.in_force() {
            if let Some(placed) = &mut self.placed {
                placed.latest.clear();
            }
            self.clock.begin_group(group, now);
            // The steps that connections used in one group are not used up in the next.
            let unclaimed = self.open.take_unclaimed();
            self.link_met_fault |= unclaimed.is_some_and(|it| it.met_fault);
        }
    }

    fn observe_part(&mut self, part: &Part, now: Micros) {
        if part.unanswered && self.placed.is_some() {
            // Whether its sender then delivers the placed message is for `aml-lost` to say.
            return self.incomplete.remove(&part.source, part.reference);
        }
        self.incomplete.insert(IncompleteMessage {
            latest_part: part.clone(),
            at: now,
            clock: self.clock.clone(),
        });
    }

    /// Forgets a launch that was skipped before any message came. Returns whether it did.
    pub fn cancel_skipped_launch(&mut self, end: Cutoff<'_>) -> bool {
        if !matches!(end, Cutoff::Skipped(_)) || self.count_with_text() > 0 {
            return false;
        }
        self.launch.take().is_some()
    }

    fn load(&mut self, loaded: &ScenarioLoaded, now: Micros) {
        self.clock = ScenarioClock::new(now);
        self.scenario_is_aml = loaded.service == ServiceId::Aml;
        self.watch_scope = if loaded.on_launch || self.has_planned_launches {
            WatchScope::DuringLaunches
        } else {
            WatchScope::Always
        };
        self.bound = loaded.bound.unwrap_or_default();
        self.taken_down = Pair::default();
    }

    /// Opens a message that has no text yet, to hold attempts until one carries it.
    pub(super) fn open_unclaimed(&mut self, now: Micros) -> CallId {
        let id = self.ids.next();
        self.open.unclaimed = Some(id);
        self.open.insert(Message {
            id,
            clock: self.clock.clone(),
            began: now,
            last_activity: now,
            ..Message::default()
        })
    }

    pub(super) fn push(&mut self, id: CallId, attempt: Attempt, now: Micros) {
        self.contacted[attempt.server] = true;
        self.open.push(id, attempt, now);
    }

    /// How many of the open messages have their text.
    pub fn count_with_text(&self) -> usize {
        self.open.all().filter(|it| it.content.is_some()).count()
    }

    fn observe_link_event(&mut self, event: &LinkEvent, at: Micros) {
        let LinkEvent {
            origin,
            change,
            detail,
            fault,
        } = event.clone();
        let server = origin.server;
        let bound = &mut self.bound[server];
        match change {
            LinkChange::Bound => *bound = bound.saturating_add(1),
            LinkChange::Unbound => *bound = bound.saturating_sub(1),
            LinkChange::Pdu => {}
        }
        self.contacted[server] = true;
        self.link_met_fault |= fault.is_some();
        let entry = LinkHistoryEntry {
            at,
            server,
            change,
            detail,
        };
        let pending = match self.placed {
            Some(_) => self.placed_in_progress(at).next_back(),
            None => self.open.pending().next_back(),
        };
        match pending.map(|it| it.id).and_then(|id| self.open.get_mut(id)) {
            Some(message) if message.link_history.len() >= MAX_KEPT => {}
            Some(message) => message.link_history.push(entry),
            None => self.recent_link_events.push_back(entry),
        }
        self.recent_link_events
            .drain(..self.recent_link_events.len().saturating_sub(MAX_KEPT));
    }

    /// Removes a message that has been quiet for long enough, and returns it with the time at which
    /// its watch ended. During a launch, every message stays open.
    pub fn take_quiet(&mut self, now: Micros) -> Option<(Box<Message>, Micros)> {
        if self.launch.is_some() {
            return None;
        }
        let (message, until) = self.open.take_quiet(now, self.time_allowed)?;
        if let Some(placed) = &mut self.placed
            && let Some(launch) = message.launch()
        {
            placed.remove(message.id, launch);
            self.earlier.remember_placed(launch);
        }
        Some((message, until))
    }

    /// Takes out a concatenated message whose next part is overdue.
    pub fn take_overdue(&mut self, now: Micros) -> Option<IncompleteMessage> {
        self.incomplete.take_overdue(now)
    }

    /// Takes everything out, at the end of a launch or a scenario.
    pub fn close_all(&mut self) -> ClosedMessages {
        let all = std::iter::from_fn(|| self.open.take_oldest().map(|it| *it));
        let (messages, mut without_text): (Vec<_>, Vec<_>) =
            all.partition(|it| it.content.is_some() || it.placement.is_some());
        for launch in messages.iter().filter_map(Message::launch) {
            self.earlier.remember_placed(launch);
        }
        let mut unclaimed = without_text.pop().unwrap_or_default();
        unclaimed.met_fault |= mem::take(&mut self.link_met_fault);
        unclaimed.link_history = mem::take(&mut self.recent_link_events).into();
        unclaimed.taken_down = self.taken_down;
        unclaimed.clock = self.clock.clone();
        let mut incomplete = self.incomplete.take_all();
        let mut launch = self.launch.take();
        if let Some(launch) = &mut launch {
            launch.may_have_earlier_message = self.earlier.may_have_replaced_own(launch, &messages);
            self.earlier.remember(launch, &messages);
            // A sender may rightly stop at a part that got no response. Whether it then delivered
            // the launch's message is for `aml-lost` to say.
            incomplete.retain(|it| !it.latest_part.unanswered);
        }
        self.open = OpenMessages::default();
        ClosedMessages {
            launch,
            placed: self.placed.take(),
            messages,
            unclaimed,
            incomplete,
        }
    }

    pub fn is_unbound(&self, server: Server) -> bool {
        self.bound[server] == 0
    }
}
