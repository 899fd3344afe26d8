//! Takes in the events, in order.

use std::{collections::VecDeque, sync::Arc};

use crate::{
    journal::{Event, EventKind, Header, ScenarioLoaded, ServiceId, Settings},
    micros::Micros,
    pair::Pair,
    scenario::ScenarioClock,
    services::{
        self,
        common::{Checker, EvidenceGap, Facts, Service},
    },
    verdict::{
        CallRecord, Entry, GroupsLeftOut, OutageLog, Results, Rule, ScenarioResults,
        attempts::{CallId, CallIds, Cutoff},
        location::Reading,
        network::{CertificateTrust, Network},
    },
};

/// What queued up while the simulator was stopped is handled within this long of its waking.
const CATCH_UP_TIME: Micros = Micros::millis(200);
/// A connection whose SYN could not be replayed gets in with its next, within this long.
const HELD_UP: Micros = Micros::millis(1500);
/// How many probes a runner that attaches is shown, to learn the sender's health checks from.
const RECENT_PROBES: usize = 64;

pub struct Judge {
    pub(super) facts: Facts,
    /// One for each of [`services::ALL`].
    pub(super) checkers: Vec<(ServiceId, Box<dyn Checker>)>,
    pub(super) results: Results,
    ids: CallIds,
    /// The id of the last call before the scenario in play was loaded.
    pub(super) last_call_before_scenario: CallId,
    /// Where the latest probes start in the journal.
    pub(super) recent_probes: VecDeque<u64>,
    pub(super) resets: u64,
    /// What the latest reset said is under test.
    pub(super) walk_subject: Option<String>,
    /// How many launches have ended, repeats aside.
    settled_launches: u64,
    /// Whether the launch in progress plays the one before it again.
    is_repeat: bool,
    /// Whether the journal says that the simulator stopped.
    pub(super) has_stopped: bool,
}

impl Judge {
    pub fn new(header: Header) -> Self {
        let ids = CallIds::default();
        let checker =
            |service: &&dyn Service| (service.id(), service.checker(&header, ids.clone()));
        Self {
            checkers: services::ALL.iter().map(checker).collect(),
            facts: Facts {
                now: Micros::ZERO,
                loaded: Arc::default(),
                scenario: None,
                clock: ScenarioClock::default(),
                taken_down: Pair::default(),
                network: Network::new(&header),
                trust: CertificateTrust::default(),
                gap: None,
                header,
            },
            results: Results::default(),
            ids,
            last_call_before_scenario: 0,
            recent_probes: VecDeque::new(),
            resets: 0,
            walk_subject: None,
            settled_launches: 0,
            is_repeat: false,
            has_stopped: false,
        }
    }

    pub(super) fn checker(&self, service: ServiceId) -> &dyn Checker {
        let found = self.checkers.iter().find(|(id, _)| *id == service);
        found.expect("every service has a checker").1.as_ref()
    }

    /// The calls that have become final since this was last asked.
    pub fn export(&mut self) -> Vec<Arc<CallRecord>> {
        self.results.export()
    }

    pub fn observe(&mut self, event: &Event) {
        self.observe_read(event, None);
    }

    /// Observes an event whose report may have been read already.
    pub fn observe_read(&mut self, event: &Event, reading: Option<Arc<Reading>>) {
        // A gap in the evidence must be known before time is let pass over it.
        self.note_gap(event);
        self.advance(event.t);
        self.facts.trust.observe(&event.kind);
        self.close_before(&event.kind);
        self.facts.network.observe(event);
        for (service, checker) in &mut self.checkers {
            if event.kind.concerns(*service) {
                checker.observe(event, reading.as_ref(), &self.facts, &mut self.results);
            }
        }
        self.note(event);
    }

    /// Lets time pass. The result is the same however often this is called.
    pub fn advance(&mut self, now: Micros) {
        self.facts.now = self.facts.now.max(now);
        for (_, checker) in &mut self.checkers {
            checker.advance(&self.facts, &mut self.results);
        }
    }

    /// Acts on an event that says that the simulator itself ran late or lost evidence.
    fn note_gap(&mut self, event: &Event) {
        match &event.kind {
            EventKind::Lagged { since_us }
                if event.t - *since_us > self.facts.header.settings.tolerance =>
            {
                let lag = event.t - *since_us;
                let or = if lag <= Settings::MAX_TOLERANCE {
                    ", or set --tolerance to more than that pause"
                } else {
                    ""
                };
                let cause =
                    format!("the simulator was paused for {lag}. Give it more CPU time{or}");
                self.add_gap(*since_us, event.t + CATCH_UP_TIME, &cause);
            }
            EventKind::Lost { since_us, cause } => {
                self.add_gap(*since_us, event.t + Micros::secs(1), cause);
                self.results.remark(Rule::Ambiguous.finding(format!(
                    "Some attempts may not have been recorded, because {cause}."
                )));
            }
            EventKind::Substituting { reason } if *reason != self.facts.header.substitution => {
                if reason.is_some() {
                    let cause = "this host's NAT or firewall blocked a SYN that the simulator had \
                        accepted, which delayed that connection";
                    self.add_gap(event.t - HELD_UP, event.t + HELD_UP, cause);
                }
                self.facts.header.substitution.clone_from(reason);
            }
            _ => {}
        }
    }

    fn add_gap(&mut self, since: Micros, until: Micros, cause: &str) {
        let gap = EvidenceGap {
            since,
            until,
            cause: cause.into(),
        };
        for (_, checker) in &mut self.checkers {
            checker.note_gap(&gap);
        }
        if self
            .facts
            .gap
            .as_ref()
            .is_none_or(|earlier| earlier.until <= until)
        {
            self.facts.gap = Some(gap);
        }
    }

    /// Ends the watch on every call, if this event does.
    fn close_before(&mut self, event: &EventKind) {
        let Some(end) = Cutoff::of(event) else {
            return;
        };
        self.cut_off(end);
        match event {
            EventKind::ScenarioLoaded(loaded) => {
                // A run ends by loading a standby scenario, and a scenario that had servers of its
                // own can get no late report from the one before.
                if loaded.standby || loaded.alone {
                    self.finalise();
                }
                self.make_room_for_a_scenario();
            }
            EventKind::Reset { .. } => self.finalise(),
            EventKind::Stopped { early } => {
                self.finalise();
                if !early {
                    self.note_missing_launches();
                }
                self.has_stopped = true;
            }
            _ => {}
        }
    }

    fn cut_off(&mut self, end: Cutoff<'_>) {
        for (_, checker) in &mut self.checkers {
            checker.cut_off(end, &self.facts, &mut self.results);
        }
    }

    fn finalise(&mut self) {
        for (_, checker) in &mut self.checkers {
            checker.finalise(&mut self.results);
        }
    }

    /// `serve` can be loaded without end. A run lists every scenario that it set out to play.
    fn make_room_for_a_scenario(&mut self) {
        if self.facts.header.planned_launches == 0
            && let Some(oldest) = self.results.scenario_to_retire()
        {
            if self.pending().any(|(scenario, _)| scenario == oldest) {
                self.finalise();
            }
            self.results.retire(oldest, self.facts.settings());
        }
    }

    /// The results that a late report could still change, each with the index of its scenario.
    pub(super) fn pending(&self) -> impl DoubleEndedIterator<Item = (usize, &Entry)> {
        self.checkers
            .iter()
            .flat_map(|(_, checker)| checker.pending())
    }

    /// Acts on an event, once the checkers have seen it.
    fn note(&mut self, event: &Event) {
        self.results.note_conditions(&event.kind, self.facts.now);
        match &event.kind {
            EventKind::Started(shard) => {
                self.facts.header.planned_launches = shard.planned_launches;
                self.settled_launches = 0;
                self.is_repeat = false;
                self.has_stopped = false;
            }
            EventKind::ScenarioLoaded(loaded) => self.begin_scenario(loaded, event.offset),
            EventKind::Ended(_) | EventKind::Lost { .. } | EventKind::Stopped { .. } => {
                self.results.note_activity(self.facts.now);
            }
            EventKind::Switched { server, down } => {
                let now = self.facts.now;
                let period = &mut self.facts.taken_down[*server];
                match (*down, period.contains(&now)) {
                    (true, false) => *period = now..Micros::MAX,
                    (false, true) => period.end = now,
                    _ => {}
                }
            }
            EventKind::Output { text } => self.results.note_output(text),
            EventKind::Launched { play, .. } => {
                self.is_repeat = play.as_ref().is_some_and(|play| play.again);
                self.results.note_launch();
            }
            EventKind::Group(reached) => {
                self.is_repeat |= reached.again;
                if let Some(group) = reached.in_force() {
                    self.facts.clock.begin_group(group, self.facts.now);
                    self.check_group(group);
                }
            }
            EventKind::Placed { .. } => self.results.note_launch(),
            EventKind::Settled { .. } => {
                self.results.note_activity(self.facts.now);
                if !self.is_repeat {
                    self.settled_launches += 1;
                }
                self.is_repeat = false;
            }
            EventKind::Probe(_) => {
                if self.recent_probes.len() == RECENT_PROBES {
                    self.recent_probes.pop_front();
                }
                self.recent_probes.push_back(event.offset);
            }
            EventKind::Reset { programme, subject } => {
                self.walk_subject.clone_from(subject);
                self.facts.header.programme.clone_from(programme);
                self.results.clear();
                self.resets += 1;
                self.settled_launches = 0;
                self.has_stopped = false;
            }
            _ => {}
        }
    }

    /// The control API of earlier releases accepted any group, and then played none of its faults.
    fn check_group(&mut self, group: usize) {
        let scenario = self.facts.scenario.as_ref();
        if scenario.is_some_and(|it| it.has_groups() && group >= it.groups.len()) {
            self.results.remark(Rule::Ambiguous.finding(
                "The test moved to a group of calls that the scenario does not have, so later \
                 calls did not meet the faults of any group. Run the test again.",
            ));
        }
    }

    fn begin_scenario(&mut self, loaded: &ScenarioLoaded, offset: u64) {
        self.facts.loaded = Arc::new(ScenarioLoaded {
            source: String::new(),
            ..loaded.clone()
        });
        let scenario = services::parse_scenario(loaded.source.as_bytes(), &loaded.name);
        let is_built_in = scenario
            .as_ref()
            .is_ok_and(|scenario| services::is_builtin(&loaded.name, scenario));
        self.facts.scenario = scenario.ok().map(Arc::new);
        self.facts.clock = ScenarioClock::new(self.facts.now);
        self.facts.taken_down = Pair::default();
        self.last_call_before_scenario = self.ids.latest();
        let checker = self.checker(loaded.service);
        let mut results = ScenarioResults::new(
            self.facts.loaded.clone(),
            offset,
            checker.failover(),
            is_built_in,
            checker.why_not_exercised(),
            self.facts.now,
        );
        if let Some(scenario) = &self.facts.scenario {
            results.left_out = GroupsLeftOut::new(scenario);
            results.outage = OutageLog::new(scenario.clone(), loaded, self.facts.now);
        }
        self.results.begin(results);
    }

    /// Ends the record, whether or not the simulator lived to say that it stopped.
    pub fn conclude(&mut self) {
        self.cut_off(Cutoff::Interrupted);
        self.finalise();
        if !self.has_stopped {
            self.note_missing_launches();
        }
    }

    fn note_missing_launches(&mut self) {
        let settled = self.settled_launches;
        let planned = self.facts.header.planned_launches;
        if settled < planned {
            self.results.remark(Rule::Ambiguous.finding(format!(
                "The run stopped early. It finished {settled} of its {planned} planned scenarios. \
                 Run it again and let it finish."
            )));
        }
    }

    /// Notes that the journal's last line was cut off.
    pub fn note_torn_line(&mut self, line: u64) {
        self.results.remark(Rule::Ambiguous.finding(format!(
            "The journal's last line (line {line}) is incomplete. The simulator was killed, or \
             its disk filled up, while it was writing that line. Every earlier line was read. Run \
             the test again to get a complete journal."
        )));
    }
}
