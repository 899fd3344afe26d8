//! Follows the events of the SMPP links, and puts each try with its message.

use std::{
    collections::{BTreeMap, VecDeque},
    mem,
};

use super::{
    AmlLaunch, Message, Shown,
    launches::{Earlier, Late},
    message::MAX_KEPT,
    open::OpenMessages,
};
use crate::{
    aml::sms::{Aml, ECP_NUMBER, Reassembler},
    calls::{Attempt, CallId, CallIds, Launch, WatchEnd},
    journal::{
        Armed, Event, EventKind, Header, LinkChange, LinkEvent, Part, Probe, ServiceId,
        ShortMessage,
    },
    micros::Micros,
    pair::{Pair, Server},
};

/// Under `serve`, a new message is shown with what happened on the links this long before it.
const RECENT: Micros = Micros::secs(6);

#[derive(Default)]
pub struct Messages {
    pub ids: CallIds,
    pub open: OpenMessages,
    pub launch: Option<AmlLaunch>,
    /// How many connections are bound on each link.
    pub bound: Pair<u32>,
    /// Which links a sender has had bound, or has tried to, since the latest launch began.
    pub contacted: Pair<bool>,
    /// Concatenated messages that lack a part, by source and reference, and when the latest came.
    incomplete: BTreeMap<(String, u16), (Part, Micros)>,
    /// A link has met a fault in this scenario or launch, without a try.
    link_met_fault: bool,
    recent: VecDeque<Shown>,
    taken_down: Pair<bool>,
    earlier: Earlier,
    is_aml: bool,
    /// Whether `run` set out to make launches, and whether nothing between them is a message.
    has_plan: bool,
    on_launch: bool,
}

/// Whether an event was put to use.
#[derive(PartialEq)]
pub enum Observed {
    Used,
    /// It is an attempt that belongs to no launch, or to an earlier one.
    LeftOver,
}

/// What came in a launch, or in a scenario without one.
pub struct ClosedMessages {
    pub launch: Option<AmlLaunch>,
    pub messages: Vec<Message>,
    /// What was tried and shown for no message.
    pub rest: Message,
    pub incomplete: Vec<(Part, Micros)>,
}

impl Messages {
    pub fn new(header: &Header, ids: CallIds) -> Self {
        Self {
            ids,
            has_plan: header.planned_launches > 0,
            ..Self::default()
        }
    }

    /// Whether the links play their scripts, and tries are judged.
    pub fn is_watching(&self) -> bool {
        self.launch.is_some() || !self.on_launch
    }

    fn late(&self, aml: &Aml) -> Option<Late> {
        self.earlier.late(aml, self.launch.as_ref()?)
    }

    /// The message that a try would join. One that shows none is for the latest that is still owed.
    fn target(&self, aml: Option<&Aml>) -> Option<CallId> {
        let own = match aml {
            Some(aml) => self.open.continued_by(aml),
            None => self.open.owed().next_back().map(|it| it.id),
        };
        own.or(self.open.unclaimed)
    }

    /// How many steps of each link's script its message has used, or `None` if a try meets no script.
    pub fn used(&self, aml: Option<&Aml>) -> Option<Pair<usize>> {
        let meets = self.is_watching() && aml.is_none_or(|aml| self.late(aml).is_none());
        let target = self.target(aml).and_then(|id| self.open.get(id));
        meets.then(|| target.map(|it| it.used).unwrap_or_default())
    }

    /// Where its message was first tried.
    pub fn first_link(&self, aml: Option<&Aml>) -> Option<Server> {
        Some(self.open.get(self.target(aml)?)?.attempts.first()?.server)
    }

    /// Before an event that begins a scenario or a launch, [`Self::gather`] must have been called.
    pub fn observe(&mut self, event: &Event, now: Micros) -> Observed {
        match &event.kind {
            EventKind::Intercepted(_) if !self.is_watching() => return Observed::LeftOver,
            EventKind::Intercepted(intercepted) => {
                let id = self.target(None).unwrap_or_else(|| self.begin(now));
                self.push(id, Attempt::intercepted(intercepted, event.offset), now);
            }
            EventKind::ShortMessage(message) => return self.receive(message, event.offset, now),
            EventKind::Ended(ended) => self.open.end(ended.attempt, &ended.ending, now),
            EventKind::SynRepeated { attempt } => {
                if let Some(attempt) = self.open.open_attempt(*attempt) {
                    attempt.last_syn = attempt.last_syn.map(|_| now);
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
                self.link_met_fault |= self.open.withdraw(*attempt).is_some();
            }
            EventKind::Link(link_event) => self.hear(link_event, now),
            EventKind::Part(part)
                if self.is_watching() && self.incomplete.len() < Reassembler::MAX_MESSAGES =>
            {
                self.incomplete
                    .insert((part.source.clone(), part.reference), (part.clone(), now));
            }
            EventKind::Launched { msid, play } if self.is_aml => {
                self.contacted = Pair::from_fn(|server| !self.is_unbound(server));
                self.launch = Some(AmlLaunch {
                    launch: Launch::new(now, msid, play.as_ref()),
                    excused_one: false,
                    may_be_earlier: false,
                    unseen: play.iter().flat_map(|it| it.texts.clone()).collect(),
                });
            }
            other => self.note(other),
        }
        Observed::Used
    }

    /// Forgets a launch that was skipped before any message came. Returns whether it did.
    pub fn cancel_skipped_launch(&mut self, end: WatchEnd<'_>) -> bool {
        matches!(end, WatchEnd::Skipped(_)) && self.seen() == 0 && self.launch.take().is_some()
    }

    fn note(&mut self, kind: &EventKind) {
        match *kind {
            EventKind::Armed(Armed {
                service,
                on_launch,
                bound,
                ..
            }) => {
                (self.is_aml, self.on_launch) =
                    (service == ServiceId::Aml, on_launch || self.has_plan);
                (self.bound, self.taken_down) = (bound.unwrap_or_default(), Pair::default());
            }
            EventKind::Switched { server, down } => {
                self.taken_down[server] = down;
                self.open.for_each_owed(|it| it.taken_down[server] |= down);
            }
            _ => {}
        }
    }

    fn begin(&mut self, now: Micros) -> CallId {
        let id = self.ids.next();
        self.open.unclaimed = Some(id);
        self.open.insert(Message {
            id,
            began: now,
            last_activity: now,
            ..Message::default()
        })
    }

    fn push(&mut self, id: CallId, attempt: Attempt, now: Micros) {
        self.contacted[attempt.server] = true;
        self.open.push(id, attempt, now);
    }

    fn receive(&mut self, message: &ShortMessage, offset: u64, now: Micros) -> Observed {
        message
            .reference
            .and_then(|it| self.incomplete.remove(&(message.source.clone(), it)));
        let (aml, earlier) = (Aml::received(message), self.open.withdraw(message.attempt));
        if let Some((late, launch)) = self.late(&aml).zip(self.launch.as_mut()) {
            launch.excused_one |= late == Late::ByNumber;
            self.earlier.settle(&aml);
            return Observed::LeftOver;
        } else if !self.is_watching() {
            self.earlier.settle(&aml);
            return Observed::LeftOver;
        }
        if let Some(launch) = &mut self.launch {
            launch.unseen.retain(|text| !aml.is_same_fix(text));
        }
        let mut attempt = Attempt {
            admitted: earlier.and_then(|it| it.admitted),
            ..Attempt::short_message(message, &aml, offset)
        };
        if self
            .launch
            .as_ref()
            .is_some_and(|it| attempt.start < it.launch.began)
        {
            // Its link was not bound for it.
            (attempt.start, attempt.pooled) = (message.arrived, true);
        }
        let id = self.target(Some(&aml)).unwrap_or_else(|| self.begin(now));
        if self.open.unclaimed == Some(id) {
            self.claim(id, aml, attempt.start);
        }
        if let Some(forwarding) = self.open.get_mut(id) {
            let digits = message.destination.trim_start_matches('+');
            if digits.strip_prefix("61").unwrap_or(digits) != ECP_NUMBER {
                forwarding.misaddressed = Some(message.destination.clone());
            }
            forwarding.repeats += u64::from(forwarding.accepted.is_some());
            forwarding.met_fault |= self.link_met_fault;
        }
        self.push(id, attempt, now);
        Observed::Used
    }

    /// A message is seen for the first time, in a try that began at `start`.
    fn claim(&mut self, id: CallId, aml: Aml, start: Micros) {
        let is_asked_for =
            |it: &&AmlLaunch| !it.launch.is_manual() && self.seen() < it.launch.given.len();
        let launched = self
            .launch
            .as_ref()
            .filter(is_asked_for)
            .map(|it| it.launch.began);
        let since = launched.unwrap_or(start - RECENT);
        if let Some(forwarding) = self.open.get_mut(id) {
            forwarding
                .attempts
                .retain(|it| it.end.as_ref().is_none_or(|(ended, _)| *ended >= since));
            forwarding.shown = self.recent.drain(..).filter(|it| it.at >= since).collect();
            (forwarding.began, forwarding.taken_down) =
                (launched.unwrap_or(start), self.taken_down);
            forwarding.unlisted *= u64::from(launched.is_some());
        }
        self.open.claim(id, aml);
    }

    /// How many of the open messages have been seen.
    pub fn seen(&self) -> usize {
        self.open.all().filter(|it| it.content.is_some()).count()
    }

    fn hear(&mut self, news: &LinkEvent, at: Micros) {
        let LinkEvent {
            origin,
            change,
            detail,
            fault,
        } = news.clone();
        let (server, bound) = (origin.server, &mut self.bound[origin.server]);
        match change {
            LinkChange::Bound => *bound = bound.saturating_add(1),
            LinkChange::Unbound => *bound = bound.saturating_sub(1),
            LinkChange::Pdu => {}
        }
        self.contacted[server] = true;
        self.link_met_fault |= fault.is_some();
        let shown = Shown {
            at,
            server,
            change,
            detail,
        };
        let owed = self.open.owed().next_back().map(|it| it.id);
        match owed.and_then(|id| self.open.get_mut(id)) {
            Some(it) => it
                .shown
                .extend((it.shown.len() < MAX_KEPT).then_some(shown)),
            None => self.recent.push_back(shown),
        }
        self.recent
            .drain(..self.recent.len().saturating_sub(MAX_KEPT));
    }

    /// Takes out one message that has been quiet for long enough. A launch's stay until it ends.
    pub fn take_quiet(&mut self, now: Micros) -> Option<(Box<Message>, Micros)> {
        self.launch.is_none().then(|| self.open.take_quiet(now))?
    }

    /// Takes out a concatenated message whose next part is overdue.
    pub fn take_overdue(&mut self, now: Micros) -> Option<Part> {
        let overdue = self
            .incomplete
            .iter()
            .find(|(_, (_, at))| now - *at > Reassembler::PART_TIMEOUT);
        let key = overdue?.0.clone();
        self.incomplete.remove(&key).map(|(part, _)| part)
    }

    /// Takes everything out, at the end of a launch or a scenario.
    pub fn gather(&mut self) -> ClosedMessages {
        let all = std::iter::from_fn(|| self.open.take_oldest().map(|it| *it));
        let (messages, mut rest): (Vec<_>, Vec<_>) = all.partition(|it| it.content.is_some());
        let mut rest = rest.pop().unwrap_or_default();
        rest.met_fault |= mem::take(&mut self.link_met_fault);
        (rest.shown, rest.taken_down) = (mem::take(&mut self.recent).into(), self.taken_down);
        let mut launch = self.launch.take();
        if let Some(launch) = &mut launch {
            launch.may_be_earlier = self.earlier.may_stand_in(launch, &messages);
            self.earlier.remember(launch, &messages);
        }
        self.open = OpenMessages::default();
        ClosedMessages {
            launch,
            messages,
            rest,
            incomplete: mem::take(&mut self.incomplete).into_values().collect(),
        }
    }

    pub fn is_unbound(&self, server: Server) -> bool {
        self.bound[server] == 0
    }
}
