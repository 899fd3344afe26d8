//! What `run` learns of one GMLC from launch to launch, and what it makes of that.
//!
//! A refused SYN does not say whether it was the call's or a health check's. So a connection fault
//! is aimed: it takes the connections that should be the call's two attempts, and every other one
//! is let in, where it shows what it is. What doubt is left is put as a chance, and the launch is
//! played again until the plays decide.

mod aim;
mod background;
mod beliefs;
mod cues;
mod numbers;
mod odds;
mod past;
mod series;

pub use self::{
    aim::Awaited,
    past::{Past, Place},
    series::{Doubt, Played},
};
use self::{background::Background, beliefs::Beliefs, cues::Cues, numbers::Numbers};
use super::{
    call::{Attempt, Call, Launch},
    failover::Terms,
};
use crate::{
    journal::{Probe, ProbeKind},
    micros::Micros,
    scenario::{Pair, Server},
};

/// A probe this soon after a launch, and before its call, may be COMMAND's own doing.
const PROMPTED: Micros = Micros::secs(1);
/// How much later than twice its latest so far that a call may still be said to come as usual.
const USUAL: Micros = Micros::millis(250);
/// No connection is taken to be less likely than this to have been the background's, when that
/// would clear the GMLC.
const LEAST_CHANCE: f64 = 0.02;

#[derive(Default)]
pub struct Experiment {
    pub background: Background,
    pub numbers: Numbers,
    cues: Cues,
    beliefs: Beliefs,
    has_delivered: bool,
}

/// What a launch's connections without a report are worth, as it stood when the launch ended.
#[derive(Clone, Copy, Default)]
pub struct Evidence {
    /// The chance that the background made a broken GMLC look right. 0 rules that out.
    false_pass: f64,
    /// The chance that it made a correct one look wrong.
    false_failure: f64,
    has_background: bool,
    /// A connection was turned away during the call, and may have been its retry.
    turned_away: bool,
    checks_fail_handshakes: bool,
    /// Whether the GMLC may have thought a server down when the call was placed.
    believed_down: Pair<bool>,
}

/// What the next launch is planned on.
#[derive(Clone, Copy, Debug)]
pub struct Outlook {
    /// Why the latest launch's result is open, if it is.
    pub doubt: Option<Doubt>,
    pub has_background: bool,
    /// Where calls have begun.
    pub begins_at: Pair<bool>,
    /// It keeps away from a server that has failed.
    pub avoids: bool,
    /// Its health checks have yet to pass often enough for a server to count as up.
    pub recovering: bool,
    pub since_fault: Micros,
    /// A pool has just tried to refill, so it will not for a while.
    pub just_turned_away: bool,
}

impl Experiment {
    /// Forgets everything but the background, which is the GMLC's whatever is played.
    pub fn restart(&mut self) {
        *self = Self { background: std::mem::take(&mut self.background), ..Self::default() };
    }

    /// `awaited` is when the launch began whose call has yet to come.
    pub fn note_probe(&mut self, probe: &Probe, offset: u64, awaited: Option<Micros>) {
        let (server, at) = (probe.origin.server, probe.began.unwrap_or(probe.origin.opened));
        self.background.note(server, at, probe.kind, offset);
        match probe.kind {
            ProbeKind::TurnedAway => {
                let perhaps_check = !self.background.keeps_a_beat(server, at);
                self.beliefs.note_turned_away(server, at, perhaps_check);
            }
            ProbeKind::Pooled => {}
            _ if awaited.is_some_and(|began| at - began < PROMPTED) => {}
            _ => self.beliefs.note_checked(server),
        }
    }

    /// Weighs a launch that has ended, and learns from it.
    pub fn conclude(&mut self, launch: &Launch, all: &[Call], terms: Terms) -> Evidence {
        let calls = &all.iter().filter(|call| call.is_call()).collect::<Vec<_>>();
        let evidence = self.weigh(launch, calls);
        for call in calls {
            self.cues.learn(call, &self.background);
            self.has_delivered |= call.delivery(terms.tolerance).is_some();
        }
        self.beliefs.note_beginnings(launch.began, calls, evidence, &self.background);
        all.iter().for_each(|call| self.beliefs.note_failures(call, terms));
        evidence
    }

    fn weigh(&self, launch: &Launch, calls: &[&Call]) -> Evidence {
        let attempts = || calls.iter().flat_map(|call| &call.attempts);
        let (first, second) = (attempts().next(), attempts().nth(1));
        let chance = |attempt: &Attempt, window: Micros| {
            let rate = self.background.rate_at(attempt.server, attempt.start, launch.began);
            if attempt.report.is_none() { rate * window.as_ms() / 1000.0 } else { 0.0 }
        };
        // To pass for one attempt of two, the background must come right beside the other. To pass
        // for the first, it must also be followed by a call that is no later than usual.
        let false_pass = match first.zip(second) {
            Some((first, second)) => {
                let gap = second.came_after(first.start) - first.start;
                let usual =
                    self.cues.after(None).latest().map_or(Micros::MAX, |it| it + it + USUAL);
                let first_window =
                    if second.start - launch.began <= usual { gap } else { Micros::ZERO };
                // A GMLC whose timer has been seen to fire just then needs no background to stand in.
                let retries = self
                    .cues
                    .after(Some(first))
                    .latest()
                    .is_some_and(|latest| (USUAL..=latest).contains(&gap));
                let second_window = if retries { Micros::ZERO } else { gap };
                chance(first, first.exposure.min(first_window))
                    + chance(second, second.exposure.min(second_window))
            }
            None => first.map_or(0.0, |only| chance(only, only.exposure)),
        };
        // To spoil a play it need only come first, at either server that the call might, but to
        // spoil it in this way it must come as close to the call's attempts as these are.
        let span = first.zip(attempts().last()).filter(|_| second.is_some());
        let span = span.map_or(Micros::MAX, |(first, last)| {
            last.came_after(first.start) - first.start + Micros::millis(1)
        });
        let spoils = |(index, attempt): (usize, &Attempt)| {
            let cue = self.cues.after(first.filter(|_| index > 0));
            let spread =
                cue.latest().zip(cue.soonest()).map_or(Micros::ZERO, |(to, from)| to - from);
            let servers = if index == 0 && launch.follows_first_contact() { 2.0 } else { 1.0 };
            if attempt.report.is_none() && self.cues.brings_company() {
                return 1.0;
            }
            servers * chance(attempt, spread.max(attempt.exposure + cues::MARGIN).min(span))
        };
        let false_failure: f64 = attempts().enumerate().map(spoils).sum();
        // A correct GMLC shows a report, unless the fault took both its attempts and nothing else.
        let turned_away = self.background.turned_away_since(launch.began);
        let absent = self.has_delivered
            && !launch.is_manual()
            && !turned_away
            && attempts().all(|attempt| attempt.report.is_none());
        let believed_down = |server| match calls {
            [] if self.has_delivered => {
                self.beliefs.was_troubled(server, launch.began, &self.background)
            }
            _ => self.beliefs.may_be_down(server, launch.began, &self.background),
        };
        Evidence {
            false_pass: false_pass.min(1.0),
            false_failure: if absent || false_failure == 0.0 {
                0.0
            } else {
                false_failure.clamp(LEAST_CHANCE, 1.0)
            },
            has_background: self.background.exists(),
            turned_away,
            checks_fail_handshakes: self.background.fails_handshakes,
            believed_down: Pair::from_fn(believed_down),
        }
    }

    /// Learns from how a launch was judged.
    pub fn note_result(&mut self, result: series::Standing, now: Micros) {
        self.beliefs.note_result(result, now, &self.background);
    }

    pub fn outlook(&self, doubt: Option<Doubt>, now: Micros) -> Outlook {
        let recovering = |server| self.beliefs.is_recovering(server, now, &self.background);
        Outlook {
            doubt,
            has_background: self.background.exists(),
            begins_at: self.beliefs.begins_at,
            avoids: self.beliefs.avoids(),
            recovering: Server::BOTH.into_iter().any(recovering),
            since_fault: self.beliefs.since_fault(now),
            just_turned_away: self.background.turned_away_since(now - cues::MARGIN),
        }
    }
}
