//! The judge: events to calls, and calls to findings. No I/O and no clock, so a saved journal gets
//! the verdict that the live run got.

mod call;
mod content;
mod coverage;
mod doubt;
mod experiment;
mod failover;
mod habits;
mod launches;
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
    coverage::{Coverage, Omitted},
    experiment::{Doubt, Outlook},
    queries::Stored,
    record::{AttemptRecord, CallRecord, Delivery},
    roster::Meets,
    rules::{Finding, Level, Rule, RuleSet},
    verdict::{Grade, ScenarioVerdict, Spread, Summary, Verdict},
};
use self::{
    call::{Attempt, Call, Launch, Standing},
    doubt::{Context, Trust},
    experiment::{Experiment, Past},
    failover::Terms,
    habits::Habits,
    ledger::Ledger,
    roster::Roster,
};
use crate::{
    journal::{Armed, Event, Header, Kind, Probe, Request, Settings},
    micros::Micros,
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
    trust: Trust,
    /// The scenario in play.
    armed: Arc<Armed>,
    experiment: Experiment,
    past: Past,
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
            trust: Trust::default(),
            armed: Arc::default(),
            experiment: Experiment::default(),
            past: Past::default(),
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
                let lag = event.t - *since_us;
                let or = if lag <= Settings::MAX_TOLERANCE {
                    ", or raise --tolerance above that"
                } else {
                    ""
                };
                let cause =
                    format!("the simulator stood still for {lag}: give it more processor{or}");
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
        self.trust.observe(&event.kind);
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
            Kind::Intercepted(_) if self.is_between_launches() => self.counts.stragglers += 1,
            Kind::Intercepted(it) => {
                let exposure = self.exposure(it.origin.server);
                let attempt = Attempt { exposure, ..Attempt::intercepted(it, event.offset) };
                return Some(self.roster.add(self.habits.sender(it.origin.peer), attempt, now));
            }
            Kind::Request(request) => return self.receive(request, event.offset),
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
                self.past.end(ended.attempt, now, &ended.ending, &self.header);
                return self
                    .roster
                    .update(ended.attempt, now, |it| it.end = Some((now, ended.ending.clone())));
            }
            Kind::Probe(probe @ Probe { origin, withdraws, .. }) => {
                self.habits.note_probe(origin.peer, now);
                withdraws.inspect(|attempt| self.roster.withdraw(*attempt, now));
                let uncalled = self.awaited().filter(|awaited| awaited.call.is_none());
                self.experiment.note_probe(probe, event.offset, uncalled.map(|it| it.since()));
            }
            Kind::Armed(armed) => {
                self.close_all(None);
                // What nobody asked for follows the end of a run.
                self.file_past(armed.standby || armed.alone);
                if armed.alone {
                    (self.experiment, self.habits) =
                        (Experiment::default(), Habits::new(&self.header));
                }
                self.armed = Arc::new(Armed { source: String::new(), ..armed.clone() });
                let failover = self.header.settings.failover.unwrap_or(armed.failover);
                self.ledger.begin(self.armed.clone(), failover, coverage::is_built_in(armed));
                self.roster.restart(failover);
            }
            Kind::Launched { msid, play } => {
                self.close_all(None);
                self.ledger.note_launch();
                self.roster.launch = Some(Arc::new(Launch::new(now, msid, play.as_ref())));
            }
            Kind::Settled { command, timed_out, skipped } => {
                let play = self.roster.launch.as_ref().and_then(|launch| launch.play.as_ref());
                self.counts.settled += u64::from(!play.is_some_and(|play| play.again));
                if *skipped && self.roster.calls().next().is_none() {
                    self.roster.launch = None;
                    self.ledger.note_skipped();
                }
                self.close_all(Some((command, *timed_out)));
            }
            Kind::Reset { programme } => {
                self.header.programme.clone_from(programme);
                self.close_all(None);
                self.file_past(true);
                self.experiment.restart();
                (self.ledger, self.habits) = (Ledger::default(), Habits::new(&self.header));
                self.counts = Counts { resets: self.counts.resets + 1, ..Counts::default() };
            }
            Kind::Stopped { early } => {
                self.counts.stopped = *early;
                self.conclude();
                self.counts.stopped = true;
            }
            _ => {}
        }
        None
    }

    fn receive(&mut self, request: &Request, offset: u64) -> Option<CallId> {
        let mut attempt =
            Attempt::requested(request, self.now, self.header.settings.tolerance, offset);
        let opened_for_it =
            |launch: &Arc<Launch>| launch.play.is_some() && request.origin.opened >= launch.began;
        if request.usable.is_some() && self.roster.launch.as_ref().is_some_and(opened_for_it) {
            // A client that is only slow to send, as a JVM is at its start, has no pool.
            attempt.pooled = false;
        } else if request.usable.is_some() && attempt.pooled {
            // The connection was opened ahead of need: this sender warms a pool.
            self.habits.note_probe(attempt.peer, self.now);
            self.experiment.background.note_pool(attempt.server);
        }
        let attempt = self.unless_late(attempt)?;
        Some(self.roster.add(self.habits.sender(attempt.peer), attempt, self.now))
    }

    /// Lets time pass. The result is the same however often this is called.
    pub fn advance(&mut self, now: Micros) {
        self.now = self.now.max(now);
        while let Some(call) = self.roster.take_quiet(self.now) {
            let record = self.judge(&call, true);
            let may_change = record.findings.iter().any(|finding| finding.rests_on_pairing);
            if may_change && self.held.len() < MAX_HELD {
                self.held.push(*call);
            } else {
                self.enter(self.ledger.sheet(), Entry::of(&call, record));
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

    /// Ends the record, whether or not the simulator lived to say that it stopped.
    pub fn conclude(&mut self) {
        self.close_all(None);
        self.file_past(true);
        let (settled, planned) = (self.counts.settled, self.header.planned_launches);
        if settled < planned && !self.counts.stopped {
            let message = format!(
                "The run was cut short after {settled} of {planned} launches. Run it again to its end."
            );
            self.ledger.remark(Rule::Ambiguous.finding(message));
        }
    }

    /// Ends the watch on every call. `settled` is how COMMAND ended, and whether it timed out.
    fn close_all(&mut self, settled: Option<(&str, bool)>) {
        for call in std::mem::take(&mut self.held) {
            self.enter(self.ledger.sheet(), Entry::of(&call, self.judge(&call, true)));
        }
        let complete = settled.is_some_and(|(_, timed_out)| !timed_out);
        let mut launched = Vec::new();
        while let Some(call) = self.roster.take_oldest(self.now, !complete) {
            match self.roster.in_launch() {
                true => launched.push(*call),
                false => {
                    self.enter(self.ledger.sheet(), Entry::of(&call, self.judge(&call, complete)))
                }
            }
        }
        if let Some(launch) = self.roster.launch.take() {
            self.end_launch(launch, launched, settled);
        }
    }

    fn terms(&self, complete: bool) -> Terms {
        let tolerance = self.header.settings.tolerance;
        Terms { failover: self.roster.failover, tolerance, now: self.now, complete }
    }

    /// Judges a call by itself, as it stands.
    fn judge(&self, call: &Call, complete: bool) -> CallRecord {
        let terms = self.terms(complete);
        CallRecord::new(
            call,
            &self.armed,
            findings(call, terms, self.context(call)),
            terms,
            &self.header,
        )
    }

    fn context(&self, call: &Call) -> Context {
        let declared = self.header.settings.probes;
        let last_probe =
            call.attempts.iter().filter_map(|it| self.habits.last_probe(it.peer)).max();
        let anonymous = || call.attempts.iter().filter(|attempt| attempt.report.is_none());
        Context {
            probes: declared || last_probe.is_some(),
            probed_near: last_probe
                >= Some(call.launched().unwrap_or(call.first().start - SESSION_LIMIT)),
            foldable: !declared
                && anonymous().filter(|it| it.server == call.first().server).count() > 1,
            certificate_in_doubt: self.trust.is_in_doubt(&self.header),
            failed_over: self.roster.has_failed_over(call.sender),
            anonymous_near: self.roster.was_anonymous_near(call),
            shared_launch: call.launch.is_some()
                && self.roster.calls().filter(|it| it.is_call()).nth(1).is_some(),
            ..Context::default()
        }
    }

    /// Makes a result final.
    fn enter(&mut self, sheet: usize, entry: Entry) {
        match (&entry, &mut self.export) {
            (Entry::Call(record), Some(export)) => export.push(record.clone()),
            (Entry::Straggler, _) => self.counts.stragglers += 1,
            _ => {}
        }
        self.ledger.enter(sheet, entry);
    }

    /// Notes that the journal's last line was cut off.
    pub fn note_torn_line(&mut self, line: u64) {
        self.ledger.remark(Rule::Ambiguous.finding(format!(
            "The journal's last line, {line}, is torn: the simulator was killed, or its disk filled, while writing it. \
             Every line before it was read. Run the test again for a whole record."
        )));
    }
}

fn findings(call: &Call, terms: Terms, context: Context) -> Vec<Finding> {
    let mut findings = Vec::new();
    if call.is_call() {
        failover::check(call, terms, &mut findings);
    }
    content::check(call, terms.tolerance, &mut findings);
    doubt::weigh(call, terms, context, &mut findings);
    findings
}

/// What a group of attempts, or a launch, comes to in the verdict.
#[derive(Clone)]
enum Entry {
    Call(Arc<CallRecord>),
    Remark(Finding),
    /// The launch was played again, for this reason.
    Repeat(String),
    Straggler,
}

impl Entry {
    fn of(call: &Call, record: CallRecord) -> Self {
        let like_a_retry = call.attempts.len() == 1
            && (record.verdict != Grade::Pass || call.first().server == Server::Secondary);
        match call.standing {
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
