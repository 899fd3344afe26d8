//! The judge: events to calls, and calls to findings. No I/O and no clock, so a saved journal gets
//! the verdict that the live run got.

mod launches;
mod queries;
#[cfg(test)]
mod tests;

use std::sync::Arc;

use crate::{
    aml::LinkAvailability,
    calls::SESSION_LIMIT,
    journal::{Event, EventKind, Header, Settings},
    location::Reading,
    micros::Micros,
    network::{LossStreaks, Network},
    push::{
        Attribution, Call, Calls, EndedLaunches, PerceivedHealth,
        rules::{CallContext, CertificateTrust, NetworkContext, findings},
    },
    verdict::{CallRecord, Entry, Results, Rule, coverage},
};

/// What queued up while the simulator was stopped is handled within this long of its waking.
const BACKLOG: Micros = Micros::millis(200);
/// A connection whose SYN could not be replayed gets in with its next, within this long.
const HELD_UP: Micros = Micros::millis(1500);
/// At most this many calls wait to hear more about their sender.
const MAX_HELD: usize = 1000;

pub struct Judge {
    pub header: Header,
    pub calls: Calls,
    pub results: Results,
    pub availability: LinkAvailability,
    pub trust: CertificateTrust,
    pub network: Network,
    pub loss_streaks: LossStreaks,
    pub health: PerceivedHealth,
    pub ended: EndedLaunches,
    /// Quiet calls whose failure would be ambiguous if their sender went on to probe or fail over.
    pub held: Vec<Call>,
    /// Attempts that happen up to this time are spoiled, for this reason.
    pub spoiled: Option<(Micros, Arc<str>)>,
    pub counts: Counts,
    /// Every call as it becomes final, for whoever needs them all.
    pub export: Option<Vec<Arc<CallRecord>>>,
}

#[derive(Default)]
pub struct Counts {
    settled: u64,
    resets: u64,
    left_over: u64,
    stopped: bool,
}

impl Judge {
    pub fn new(header: Header) -> Self {
        Self {
            calls: Calls::new(&header),
            results: Results::default(),
            availability: LinkAvailability::default(),
            trust: CertificateTrust::default(),
            network: Network::new(&header),
            loss_streaks: LossStreaks::default(),
            health: PerceivedHealth::default(),
            ended: EndedLaunches::default(),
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
        self.observe_read(event, None);
    }

    /// The same, where a request's report may have been read already.
    pub fn observe_read(&mut self, event: &Event, reading: Option<Arc<Reading>>) {
        // A gap in the evidence must be known before time is let pass over it.
        match &event.kind {
            EventKind::Lagged { since_us }
                if event.t - *since_us > self.header.settings.tolerance =>
            {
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
            EventKind::Lost { since_us, cause } => {
                self.spoil(*since_us, event.t + Micros::secs(1), cause);
                self.results.remark(
                    Rule::Ambiguous.finding(format!("Attempts may be missing, because {cause}.")),
                );
            }
            EventKind::Substituting { reason } if *reason != self.header.substitution => {
                if reason.is_some() {
                    let cause = "this host's NAT or firewall stopped a SYN that the simulator had \
                                 let in, which held its connection up";
                    self.spoil(event.t - HELD_UP, event.t + HELD_UP, cause);
                }
                self.header.substitution.clone_from(reason);
            }
            _ => {}
        }
        self.advance(event.t);
        self.trust.observe(&event.kind);
        self.close_before(&event.kind);
        self.network.observe(event);
        match self.calls.observe(event, reading) {
            Attribution::In(id) => {
                if let Some((_, cause)) = self
                    .spoiled
                    .as_ref()
                    .filter(|(until, _)| self.calls.now <= *until)
                    && let Some(uncertainty) = self.calls.open.uncertainty(id)
                {
                    uncertainty.spoiled = Some(cause.clone());
                }
            }
            Attribution::Late(launch, call) => self.join(&launch, *call),
            Attribution::LeftOver => self.counts.left_over += 1,
            Attribution::Nowhere => {}
        }
        self.note_certificate(&event.kind);
        self.note(&event.kind);
    }

    /// Ends the watch on every call, if this event does.
    fn close_before(&mut self, kind: &EventKind) {
        match kind {
            EventKind::Armed(armed) => {
                self.close_all(None);
                // What nobody asked for follows the end of a run.
                self.make_final(armed.standby || armed.alone);
                self.make_room_for_a_scenario();
            }
            EventKind::Launched { .. } => self.close_all(None),
            EventKind::Settled {
                command,
                timed_out,
                skipped,
            } => {
                let open = &mut self.calls.open;
                let play = open.launch.as_ref().and_then(|launch| launch.play.as_ref());
                self.counts.settled += u64::from(!play.is_some_and(|play| play.again));
                if *skipped && open.calls().next().is_none() && self.calls.messages.seen() == 0 {
                    (open.launch, self.calls.messages.launch) = (None, None);
                    self.results.note_skipped();
                }
                self.close_all(Some((command, *timed_out)));
            }
            EventKind::Reset { .. } => {
                self.close_all(None);
                self.make_final(true);
            }
            EventKind::Stopped { early } => {
                self.counts.stopped = *early;
                self.conclude();
                self.counts.stopped = true;
            }
            _ => {}
        }
    }

    /// `serve` can be armed without end. A run lists every scenario that it set out to play.
    fn make_room_for_a_scenario(&mut self) {
        if self.header.planned_launches == 0
            && let Some(oldest) = self.results.oldest_of_the_latest()
        {
            if self.ended.entries().any(|(scenario, _)| scenario == oldest) {
                self.make_final(true);
            }
            self.results.retire(oldest, &self.header.settings);
        }
    }

    /// Acts on an event, once the calls have it.
    fn note(&mut self, kind: &EventKind) {
        let calls = &self.calls;
        match kind {
            EventKind::Ended(ended) => {
                self.ended
                    .end(ended.attempt, calls.now, &ended.ending, &self.header)
            }
            EventKind::Probe(probe) if probe.origin.service.is_push() => {
                let uncalled = calls.awaited().filter(|awaited| awaited.call.is_none());
                self.health.note_probe(
                    probe,
                    uncalled.map(|it| it.since()),
                    &calls.profile.background,
                );
            }
            EventKind::Armed(armed) => {
                if armed.alone {
                    self.health = PerceivedHealth::default();
                }
                self.availability = LinkAvailability::new(armed, calls.now, &self.header);
                self.results.begin(
                    calls.armed.clone(),
                    calls.open.failover,
                    coverage::is_built_in(armed),
                );
            }
            EventKind::Launched { .. } => self.results.note_launch(),
            EventKind::Reset { programme } => {
                self.header.programme.clone_from(programme);
                (self.results, self.health, self.loss_streaks) = Default::default();
                self.counts = Counts {
                    resets: self.counts.resets + 1,
                    ..Counts::default()
                };
            }
            _ => {}
        }
    }

    /// Lets time pass. The result is the same however often this is called.
    pub fn advance(&mut self, now: Micros) {
        self.calls.now = self.calls.now.max(now);
        self.enter_quiet_messages();
        while let Some(call) = self.calls.open.take_quiet(self.calls.now) {
            let record = self.judge(&call, true);
            let may_change = record
                .findings
                .iter()
                .any(|finding| finding.rests_on_pairing);
            if may_change && self.held.len() < MAX_HELD {
                self.held.push(*call);
            } else {
                self.enter(self.results.in_play(), Entry::of(&call, record));
            }
        }
    }

    fn spoil(&mut self, since: Micros, until: Micros, cause: &str) {
        let (cause, tolerance) = (Arc::<str>::from(cause), self.header.settings.tolerance);
        for call in self
            .calls
            .open
            .calls_mut()
            .filter(|call| !call.is_finished(since, tolerance))
        {
            call.uncertainty.spoiled = Some(cause.clone());
        }
        self.calls
            .messages
            .open
            .for_each_owed(|it| it.spoiled = Some(cause.clone()));
        self.spoiled = Some((until, cause));
    }

    /// Ends the record, whether or not the simulator lived to say that it stopped.
    pub fn conclude(&mut self) {
        self.close_all(None);
        self.make_final(true);
        let (settled, planned) = (self.counts.settled, self.header.planned_launches);
        if settled < planned && !self.counts.stopped {
            let message = format!(
                "The run was cut short after {settled} of {planned} launches. Run it again to its \
                 end."
            );
            self.results.remark(Rule::Ambiguous.finding(message));
        }
    }

    /// Ends the watch on every call. `settled` is how COMMAND ended, and whether it timed out.
    fn close_all(&mut self, settled: Option<(&str, bool)>) {
        self.close_messages(settled.map(|(command, _)| command));
        for call in std::mem::take(&mut self.held) {
            self.enter(
                self.results.in_play(),
                Entry::of(&call, self.judge(&call, true)),
            );
        }
        let complete = settled.is_some_and(|(_, timed_out)| !timed_out);
        let mut launched = Vec::new();
        while let Some(call) = self.calls.open.take_oldest(self.calls.now, !complete) {
            match self.calls.open.in_launch() {
                true => launched.push(*call),
                false => self.enter(
                    self.results.in_play(),
                    Entry::of(&call, self.judge(&call, complete)),
                ),
            }
        }
        if let Some(launch) = self.calls.open.launch.take() {
            self.end_launch(launch, launched, settled);
        }
    }

    /// Judges a call by itself, as it stands.
    fn judge(&self, call: &Call, complete: bool) -> CallRecord {
        let terms = self.calls.terms(complete);
        CallRecord::new(
            call,
            &self.calls.armed,
            findings(call, terms, &self.context(call)),
            terms,
            &self.header,
        )
    }

    fn context(&self, call: &Call) -> CallContext {
        let declared = self.header.settings.probes;
        let last_probe = call
            .attempts
            .iter()
            .filter_map(|it| self.calls.senders.last_probe(it.peer))
            .max();
        let anonymous = || {
            call.attempts
                .iter()
                .filter(|attempt| attempt.report.is_none())
        };
        CallContext {
            probes: declared || last_probe.is_some(),
            probed_near: last_probe
                >= Some(
                    call.launched()
                        .unwrap_or(call.first().start - SESSION_LIMIT),
                ),
            foldable: !declared
                && anonymous()
                    .filter(|it| it.server == call.first().server)
                    .count()
                    > 1,
            certificate_in_doubt: self.trust.is_in_doubt(&self.header),
            failed_over: self.calls.open.has_failed_over(call.sender),
            anonymous_near: self.calls.open.was_anonymous_near(call),
            shared_launch: call.launch.is_some()
                && self
                    .calls
                    .open
                    .calls()
                    .filter(|it| it.is_call())
                    .nth(1)
                    .is_some(),
            inexact: if self.header.settings.exact {
                self.header.substitution.clone()
            } else {
                None
            },
            network: NetworkContext::of(call, &self.calls, &self.network, &self.loss_streaks),
            ..CallContext::default()
        }
    }

    /// Makes a result final.
    pub fn enter(&mut self, scenario: usize, entry: Entry) {
        if let Entry::Call(record) = &entry {
            self.loss_streaks.add(record);
        }
        match (&entry, &mut self.export) {
            (Entry::Call(record), Some(export)) => export.push(record.clone()),
            (Entry::LeftOver, _) => self.counts.left_over += 1,
            _ => {}
        }
        self.results.enter(scenario, entry);
    }

    /// Notes that the journal's last line was cut off.
    pub fn note_torn_line(&mut self, line: u64) {
        self.results.remark(Rule::Ambiguous.finding(format!(
            "The journal's last line, {line}, is torn: the simulator was killed, or its disk \
             filled, while writing it. Every line before it was read. Run the test again for a \
             whole record."
        )));
    }
}
