//! The judge: events to calls, and calls to findings. No I/O and no clock, so a saved journal gets
//! the verdict that the live run got.

mod call;
mod content;
mod doubt;
mod failover;
mod habits;
mod ledger;
mod queries;
mod record;
mod roster;
mod rules;
#[cfg(test)]
mod tests;
mod verdict;

use std::sync::Arc;

pub use self::{
    call::{ATTEMPT_LIMIT, CallId, SESSION_LIMIT},
    content::remarks,
    queries::Stored,
    record::{AttemptRecord, CallRecord},
    rules::{Finding, Level, Rule, RuleSet},
    verdict::{Grade, ScenarioVerdict, Spread, Summary, Verdict},
};
use self::{
    call::{Attempt, Call, Standing},
    doubt::Background,
    failover::Terms,
    habits::Habits,
    ledger::Ledger,
    roster::Roster,
};
use crate::{
    journal::{Event, Header, Kind, Probe, Request},
    micros::Micros,
    mlp::Trigger,
    scenario::Server,
    text::count,
};

/// What queued up while the simulator was stopped is handled within this long of its waking.
const BACKLOG: Micros = Micros::millis(200);
/// At most this many calls wait to hear more about their sender.
const MAX_HELD: usize = 1000;

pub struct Judge {
    header: Header,
    now: Micros,
    roster: Roster,
    ledger: Ledger,
    habits: Habits,
    /// Quiet calls whose failure would be ambiguous if their sender went on to probe or fail over.
    held: Vec<Call>,
    /// Attempts that happen up to this time are spoiled, for this reason.
    spoiled: Option<(Micros, Arc<str>)>,
    counts: Counts,
    /// Every call as it becomes final, for whoever needs them all.
    export: Option<Vec<Arc<CallRecord>>>,
}

#[derive(Default)]
struct Counts {
    settled: u64,
    resets: u64,
    stragglers: u64,
    stopped: bool,
}

impl Judge {
    pub fn new(header: Header) -> Self {
        Self {
            now: Micros::ZERO,
            roster: Roster::new(header.settings),
            ledger: Ledger::default(),
            habits: Habits::new(&header),
            held: Vec::new(),
            spoiled: None,
            counts: Counts::default(),
            export: None,
            header,
        }
    }

    /// The calls that have become final since this was last asked.
    pub fn export(&mut self) -> Vec<Arc<CallRecord>> {
        self.export.replace(Vec::new()).unwrap_or_default()
    }

    pub fn observe(&mut self, event: &Event) {
        // A gap in the evidence must be known before time is let pass over it.
        match &event.kind {
            Kind::Lagged { since_us } if event.t - *since_us > self.header.settings.tolerance => {
                let cause = format!(
                    "the simulator stood still for {}: give it more processor, or raise --tolerance",
                    event.t - *since_us
                );
                self.spoil(*since_us, event.t + BACKLOG, &cause);
            }
            Kind::Lost { since_us, cause } => {
                self.spoil(*since_us, event.t + Micros::secs(1), cause);
                self.ledger.remark(
                    Rule::Ambiguous.finding(format!("Attempts may be missing, because {cause}.")),
                );
            }
            _ => {}
        }
        self.advance(event.t);
        let (now, touched) = (self.now, self.apply(event));
        if let Some((_, cause)) = self.spoiled.as_ref().filter(|(until, _)| now <= *until)
            && let Some(clouds) = touched.and_then(|id| self.roster.clouds(id))
        {
            clouds.spoiled = Some(cause.clone());
        }
    }

    /// Acts on an event, and returns the call that it was about.
    fn apply(&mut self, event: &Event) -> Option<CallId> {
        let now = self.now;
        match &event.kind {
            Kind::Intercepted(_) | Kind::Request(_) if self.is_between_launches() => {
                self.counts.stragglers += 1
            }
            Kind::Intercepted(it) => {
                return Some(self.roster.add(
                    self.habits.sender(it.origin.peer),
                    Attempt::intercepted(it, event.offset),
                    now,
                ));
            }
            Kind::Request(request) => return Some(self.receive(request, event.offset)),
            Kind::SynRepeated { attempt } => {
                return self
                    .roster
                    .update(*attempt, now, |it| it.last_syn = it.last_syn.map(|_| now));
            }
            Kind::Admitted { attempt } => {
                return self
                    .roster
                    .update(*attempt, now, |it| (it.last_syn, it.admitted) = (None, Some(now)));
            }
            Kind::Ended(ended) => {
                return self
                    .roster
                    .update(ended.attempt, now, |it| it.end = Some((now, ended.ending.clone())));
            }
            Kind::Probe(Probe { origin, withdraws, .. }) => {
                self.habits.note_probe(origin.peer, now);
                withdraws.inspect(|attempt| self.roster.withdraw(*attempt, now));
            }
            Kind::Armed(armed) => {
                self.close_all(false);
                let failover = self.header.settings.failover.unwrap_or(armed.failover);
                self.ledger.begin(armed, failover);
                self.roster.restart(failover);
            }
            Kind::Launched { msid } => {
                self.close_all(false);
                self.roster.begin_launch(now, self.habits.note_launch(msid));
            }
            Kind::Settled { command, timed_out } => self.settle(command, *timed_out),
            Kind::Reset => {
                self.close_all(false);
                (self.ledger, self.habits) = (Ledger::default(), Habits::new(&self.header));
                self.counts = Counts { resets: self.counts.resets + 1, ..Counts::default() };
            }
            Kind::Stopped => {
                self.conclude();
                self.counts.stopped = true;
            }
            _ => {}
        }
        None
    }

    fn is_between_launches(&self) -> bool {
        self.header.planned_launches > 0 && !self.roster.in_launch()
    }

    fn receive(&mut self, request: &Request, offset: u64) -> CallId {
        let attempt = Attempt::requested(request, self.now, self.header.settings.tolerance, offset);
        if request.usable.is_some() && attempt.start > request.origin.opened {
            // The connection was opened ahead of need: this sender warms a pool.
            self.habits.note_probe(attempt.peer, self.now);
        }
        if let Some(identity) = attempt.identity() {
            self.habits.note_subscriber(&identity.key.0);
            self.habits.notices |= identity.key.1 != Trigger::Origination;
        }
        self.roster.add(self.habits.sender(attempt.peer), attempt, self.now)
    }

    /// Lets time pass. The result is the same however often this is called.
    pub fn advance(&mut self, now: Micros) {
        self.now = self.now.max(now);
        while let Some(call) = self.roster.take_quiet(self.now) {
            let record = self.judge(&call, true, false);
            let may_change = record.findings.iter().any(|finding| finding.rests_on_pairing);
            if may_change && self.held.len() < MAX_HELD {
                self.held.push(*call);
            } else {
                self.enter(&call, record);
            }
        }
    }

    fn spoil(&mut self, since: Micros, until: Micros, cause: &str) {
        let (cause, tolerance) = (Arc::<str>::from(cause), self.header.settings.tolerance);
        for call in self.roster.calls_mut().filter(|call| !call.is_finished(since, tolerance)) {
            call.clouds.spoiled = Some(cause.clone());
        }
        self.spoiled = Some((until, cause));
    }

    fn settle(&mut self, command: &str, timed_out: bool) {
        if self.roster.in_launch() && self.calls_in_launch() == 0 {
            let message = format!(
                "No call came while COMMAND ran ({command}). It must make the GMLC POST an EME_ORG report to $ECLIPS_PRIMARY_URL; a notice or a probe is not a call."
            );
            self.ledger.remark(Rule::NotExercised.finding(message));
        }
        self.counts.settled += 1;
        self.close_all(!timed_out);
    }

    fn calls_in_launch(&self) -> usize {
        let is_call = |call: &&Call| {
            matches!(call.standing, Standing::Call | Standing::PerhapsStraggler)
                && !call.is_notice()
        };
        if self.roster.in_launch() {
            self.roster.calls().filter(is_call).take(2).count()
        } else {
            0
        }
    }

    /// Ends the record, whether or not the simulator lived to say that it stopped.
    pub fn conclude(&mut self) {
        self.close_all(false);
        let (settled, planned) = (self.counts.settled, self.header.planned_launches);
        if settled < planned && !self.counts.stopped {
            let message = format!(
                "The run was cut short after {settled} of {planned} launches. Run it again to its end."
            );
            self.ledger.remark(Rule::Ambiguous.finding(message));
        }
    }

    /// Makes every call final. Unless `complete`, the watching stopped too soon for some.
    fn close_all(&mut self, complete: bool) {
        let shared_launch = self.calls_in_launch() > 1;
        for call in std::mem::take(&mut self.held) {
            self.enter(&call, self.judge(&call, true, false));
        }
        while let Some(call) = self.roster.take_oldest(self.now, !complete) {
            self.enter(&call, self.judge(&call, complete, shared_launch));
        }
        self.roster.end_launch();
    }

    fn judge(&self, call: &Call, complete: bool, shared_launch: bool) -> CallRecord {
        let settings = &self.header.settings;
        let terms = Terms {
            failover: self.roster.failover,
            tolerance: settings.tolerance,
            now: self.now,
            complete,
        };
        let mut findings = Vec::new();
        if !call.is_notice() && call.standing != Standing::Aside {
            failover::check(call, terms, &mut findings);
        }
        content::check(call, terms.tolerance, &mut findings);
        let last_probe =
            call.attempts.iter().filter_map(|it| self.habits.last_probe(it.peer)).max();
        let background = Background {
            probes: settings.probes || last_probe.is_some(),
            probed_near: last_probe
                >= Some(call.launched.unwrap_or(call.first().start - SESSION_LIMIT)),
            failed_over: self.roster.has_failed_over(call.sender),
            anonymous_near: self.roster.was_anonymous_near(call),
            shared_launch,
        };
        doubt::weigh(call, terms, background, &mut findings);
        let scenario = self.ledger.play().map_or_else(Arc::default, |play| play.name.clone());
        CallRecord::new(call, scenario, findings, terms, settings)
    }

    fn enter(&mut self, call: &Call, record: CallRecord) {
        match Entry::of(call, record) {
            Entry::Call(record) => {
                self.export.iter_mut().for_each(|export| export.push(record.clone()));
                self.ledger.add(record);
            }
            Entry::Remark(finding) => self.ledger.remark(finding),
            Entry::Straggler => self.counts.stragglers += 1,
        }
    }

    /// Notes that the journal's last line was cut off.
    pub fn note_torn_line(&mut self, line: u64) {
        self.ledger.remark(Rule::Ambiguous.finding(format!(
            "The journal's last line, {line}, is torn: the simulator was killed, or its disk filled, while writing it. \
             Every line before it was read. Run the test again for a whole record."
        )));
    }
}

/// What a group of attempts comes to in the verdict.
enum Entry {
    Call(Arc<CallRecord>),
    Remark(Finding),
    Straggler,
}

impl Entry {
    fn of(call: &Call, record: CallRecord) -> Self {
        let like_a_retry = call.attempts.len() == 1
            && (record.verdict != Grade::Pass || call.first().server == Server::Secondary);
        match call.standing {
            Standing::Straggler => Self::Straggler,
            Standing::PerhapsStraggler if like_a_retry => Self::Straggler,
            Standing::Aside if record.verdict != Grade::Fail => Self::Remark(Rule::Unattributed.finding(format!(
                "After the call was delivered came {} without a report; the first {}. Expected none. \
                 It may be a release notice or a health check.",
                count(call.attempts.len() as u64, "connection"),
                call.first().fate()
            ))),
            _ => Self::Call(Arc::new(record)),
        }
    }
}
