//! Gathers what the picture of an outage needs, in bounded memory, and builds the picture.

use std::{
    collections::{BTreeMap, VecDeque},
    ops::Range,
    sync::Arc,
};

use super::{
    band::{Band, Health, ServerConditions, Span},
    marks::{LoggedMark, Marks},
    picture::{CallRate, GroupOutage, Outage, Period, Recovery, ServerOutage},
    senders::SenderLog,
    totals::{CallResult, CallTotals},
};
use crate::{
    journal::{EventKind, GroupReached, ScenarioLoaded},
    micros::Micros,
    pair::{Pair, Server},
    scenario::{Scenario, ScenarioClock},
    verdict::CallRecord,
};

/// How many of the latest periods are kept. Before those, the picture has marks but no bands.
const KEPT_PERIODS: usize = 2000;
/// Every period lasts at least this long, so that it can hold its calls.
const INSTANT: Micros = Micros(1);

#[derive(Clone)]
pub struct OutageLog {
    scenario: Arc<Scenario>,
    /// Whether the servers change over time: by groups, by phases or by hand.
    has_changes: bool,
    earlier: VecDeque<ServerConditions>,
    current: ServerConditions,
    marks: Marks,
    senders: SenderLog,
    last_activity: Micros,
    totals: CallTotals,
    superseded: u64,
    roles_swapped: u64,
    /// Each server's counts. Their bands stay empty until the picture is built.
    servers: Pair<ServerOutage>,
    groups: Vec<GroupOutage>,
    /// For each group that has had a call, when its first and last calls were placed.
    placings: BTreeMap<usize, (Micros, Micros)>,
}

impl OutageLog {
    /// A log for a scenario that has just been loaded. There is none if the scenario starts afresh
    /// with each launch, because it then has no timeline.
    pub fn new(scenario: Arc<Scenario>, loaded: &ScenarioLoaded, now: Micros) -> Option<Self> {
        if loaded.on_launch && !scenario.has_groups() {
            return None;
        }
        let group = |index| GroupOutage {
            primary: Health::of_script(scenario.script(index, Server::Primary)),
            secondary: Health::of_script(scenario.script(index, Server::Secondary)),
            totals: CallTotals::default(),
            rate: None,
            left_out: None,
        };
        let is_timed = |server| scenario.scripts[server].has_phases();
        Some(Self {
            has_changes: scenario.has_groups() || Server::BOTH.into_iter().any(is_timed),
            earlier: VecDeque::new(),
            current: ServerConditions {
                since: now,
                clock: ScenarioClock::new(now),
                down: Pair::default(),
            },
            marks: Marks::new(scenario.groups.len()),
            senders: SenderLog::default(),
            last_activity: now,
            totals: CallTotals::default(),
            superseded: 0,
            roles_swapped: 0,
            servers: Pair::default(),
            groups: (0..scenario.groups.len()).map(group).collect(),
            placings: BTreeMap::new(),
            scenario,
        })
    }

    pub fn has_changes(&self) -> bool {
        self.has_changes
    }

    /// Which servers had been taken down by hand at that time.
    pub fn down_at(&self, time: Micros) -> Pair<bool> {
        if self.current.since <= time {
            return self.current.down;
        }
        let begun = self.earlier.partition_point(|it| it.since <= time);
        let period = begun.checked_sub(1).and_then(|it| self.earlier.get(it));
        period.map(|it| it.down).unwrap_or_default()
    }

    /// Whether a server has been taken down by hand in any period that is kept.
    pub fn has_take_downs(&self) -> bool {
        let mut periods = self.earlier.iter().chain([&self.current]);
        periods.any(|it| it.down.primary || it.down.secondary)
    }

    pub fn observe(&mut self, event: &EventKind, now: Micros) {
        match *event {
            EventKind::Group(reached) => self.reach_group(reached, now),
            EventKind::PageCall { ref bug, .. } => self.senders.note_call(bug.as_deref(), now),
            EventKind::Switched { server, down } if self.current.down[server] != down => {
                self.has_changes = true;
                self.begin_period(now).down[server] = down;
            }
            _ => {}
        }
    }

    fn reach_group(&mut self, reached: GroupReached, now: Micros) {
        if reached.again {
            for group in &mut self.groups {
                group.left_out = None;
            }
        }
        let Some(group) = self.groups.get_mut(reached.group) else {
            return;
        };
        match reached.left_out {
            Some(why) => group.left_out = Some(why),
            None => self.begin_period(now).clock.begin_group(reached.group, now),
        }
    }

    fn begin_period(&mut self, now: Micros) -> &mut ServerConditions {
        if self.earlier.len() == KEPT_PERIODS {
            self.earlier.pop_front();
        }
        self.earlier.push_back(self.current.clone());
        self.current.since = now.max(self.current.since + INSTANT);
        &mut self.current
    }

    pub fn add_call(&mut self, call: &CallRecord) {
        if call.is_superseded() {
            self.superseded += 1;
            return;
        }
        let mark = LoggedMark::of(call);
        self.marks.add(mark);
        self.totals.add(mark.result, call);
        if let Some(group) = call.place.and_then(|it| self.groups.get_mut(it.group)) {
            group.totals.add(mark.result, call);
        }
        self.note_placing(call);
        if call.roles_swapped {
            self.roles_swapped += 1;
        }
        self.last_activity = self.last_activity.max(call.began);
        for attempt in &call.attempts {
            let server = &mut self.servers[attempt.server];
            server.attempts += 1;
            if attempt.fault.is_some() {
                server.faults += 1;
            }
            let ended = Micros::from_ms(attempt.ended_ms.unwrap_or(attempt.at_ms));
            self.last_activity = self.last_activity.max(call.began + ended);
        }
    }

    /// Updates the rate that the call's group has reached.
    fn note_placing(&mut self, call: &CallRecord) {
        if let Some(index) = call.place.map(|place| place.group)
            && let Some(group) = self.groups.get_mut(index)
            && let Some(every) = self.scenario.groups[index].every
            && every > Micros::ZERO
        {
            let (first, last) = self
                .placings
                .entry(index)
                .or_insert((call.placed, call.placed));
            *first = call.placed.min(*first);
            *last = call.placed.max(*last);
            if last > first {
                group.rate = Some(CallRate {
                    asked: 1000.0 / every.as_ms(),
                    reached: 1000.0 * (group.totals.calls - 1) as f64 / (*last - *first).as_ms(),
                });
            }
        }
    }

    /// The picture so far. A scenario without groups has one only once its servers change over
    /// time and it has had two calls.
    pub fn picture(&self) -> Option<Outage> {
        if !self.scenario.has_groups() && (!self.has_changes || self.totals.calls < 2) {
            return None;
        }
        let end = self.last_activity.max(self.current.since) + INSTANT;
        let mut periods = self.periods(end);
        let mut marks: Vec<_> = self.marks.iter().collect();
        for mark in &mut marks {
            move_into_its_group(mark, &periods);
        }
        marks.sort_by_key(|mark| (mark.began, mark.call));
        let start = marks.first().map_or(self.current.since, |mark| mark.began);
        periods.retain(|(time, _)| time.end > start);
        if let Some((first, _)) = periods.first_mut() {
            first.start = first.start.max(start);
        }

        let server = |server, delivered| {
            let mut band = Band::new(&self.scenario, server, start..end);
            for (time, conditions) in &periods {
                band.add_period(time.clone(), conditions);
            }
            ServerOutage {
                delivered,
                band: band.spans,
                ..self.servers[server]
            }
        };
        let period = |(time, conditions): &TimedConditions<'_>| Period {
            from_ms: (time.start - start).as_ms(),
            to_ms: (time.end - start).as_ms(),
            group: self.scenario.has_groups().then(|| conditions.clock.group()),
        };
        let primary = server(Server::Primary, self.totals.primary);
        Some(Outage {
            duration_ms: (end - start).as_ms(),
            totals: self.totals,
            superseded: self.superseded,
            roles_swapped: self.roles_swapped,
            recoveries: recoveries(&primary.band, &marks, start),
            primary,
            secondary: server(Server::Secondary, self.totals.secondary),
            groups: self.groups.clone(),
            periods: periods.iter().map(period).collect(),
            marks: marks.iter().map(|mark| mark.in_picture(start)).collect(),
            senders: self.senders.in_picture(start),
        })
    }

    fn periods(&self, end: Micros) -> Vec<TimedConditions<'_>> {
        let all = || self.earlier.iter().chain([&self.current]);
        let ends = all().skip(1).map(|next| next.since).chain([end]);
        all()
            .zip(ends)
            .map(|(conditions, end)| (conditions.since..end, conditions))
            .collect()
    }
}

type TimedConditions<'a> = (Range<Micros>, &'a ServerConditions);

/// Under `serve`, the next group begins with the last call of the one before, and a call may
/// connect just before its group begins. Such a call is moved to the edge of its own group's time.
fn move_into_its_group(mark: &mut LoggedMark, periods: &[TimedConditions<'_>]) {
    let Some(place) = mark.place else { return };
    let index = periods.partition_point(|(time, _)| time.end <= mark.began);
    let own = [index, index.saturating_sub(1), index + 1]
        .into_iter()
        .filter_map(|index| periods.get(index))
        .find(|(_, conditions)| conditions.clock.group() == place.group);
    if let Some((time, _)) = own {
        mark.began = mark.began.max(time.start).min(time.end - INSTANT);
    }
}

/// Each time that the primary began to take calls again, and how soon one was delivered there.
fn recoveries(band: &[Span], marks: &[LoggedMark], start: Micros) -> Vec<Recovery> {
    let stretches = band.chunk_by(|a, b| a.state.takes_calls() == b.state.takes_calls());
    let recovery = |stretch: &[Span]| {
        let first = stretch.first().filter(|span| span.state.takes_calls())?;
        let recovered = start + Micros::from_ms(first.from_ms);
        let failed_again = start + Micros::from_ms(stretch.last()?.to_ms);
        let returned = marks
            .iter()
            .take_while(|mark| mark.began < failed_again)
            .filter(|mark| mark.result == CallResult::Primary)
            .filter_map(|mark| Some(mark.deliveries?.map(|at| at.max(mark.began))))
            .flatten()
            .filter(|delivered| *delivered >= recovered)
            .min();
        Some(Recovery {
            at_ms: first.from_ms,
            returned_after_ms: returned.map(|at| (at - recovered).as_ms()),
        })
    };
    stretches.skip(1).filter_map(recovery).collect()
}
