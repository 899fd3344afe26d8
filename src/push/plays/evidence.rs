//! The chance that a GMLC's background, and not its call, met a launch's fault.

use super::health::PerceivedHealth;
use crate::{
    calls::{Attempt, Launch},
    micros::Micros,
    pair::Pair,
    push::calls::{Call, GmlcProfile, MARGIN},
};

/// How much later than twice its latest so far that a call may still be said to come as usual.
const USUAL: Micros = Micros::millis(250);
/// No connection is taken to be less likely than this to have been the background's, when that
/// would clear the GMLC.
const LEAST_CHANCE: f64 = 0.02;

/// What a launch's connections without a report are worth, as it stood when the launch ended.
#[derive(Clone, Copy, Default)]
pub struct Evidence {
    /// The chance that the background made a broken GMLC look right. 0 rules that out.
    pub false_pass: f64,
    /// The chance that it made a correct one look wrong.
    pub false_failure: f64,
    pub has_background: bool,
    /// A connection was turned away during the call, and may have been its retry.
    pub turned_away: bool,
    pub checks_fail_handshakes: bool,
    /// Whether the GMLC may have thought a server down when the call was placed.
    pub believed_down: Pair<bool>,
}

impl Evidence {
    pub fn weigh(
        launch: &Launch,
        calls: &[&Call],
        profile: &GmlcProfile,
        health: &PerceivedHealth,
    ) -> Self {
        let GmlcProfile {
            background,
            timings,
            has_delivered,
            ..
        } = profile;
        let attempts = || calls.iter().flat_map(|call| &call.attempts);
        let (first, second) = (attempts().next(), attempts().nth(1));
        let chance = |attempt: &Attempt, window: Micros| {
            let rate = background.rate_at(attempt.server, attempt.start, launch.began);
            if attempt.report.is_none() {
                rate * window.as_ms() / 1000.0
            } else {
                0.0
            }
        };
        // To pass for one attempt of two, the background must come right beside the other. To pass
        // for the first, it must also be followed by a call that is no later than usual.
        let false_pass = match first.zip(second) {
            Some((first, second)) => {
                let gap = second.came_after(first.start) - first.start;
                let usual = timings
                    .after(None)
                    .latest()
                    .map_or(Micros::MAX, |it| it + it + USUAL);
                let first_window = if second.start - launch.began <= usual {
                    gap
                } else {
                    Micros::ZERO
                };
                // A GMLC whose timer has been seen to fire just then needs no background to stand in.
                let retries = timings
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
            let timing = timings.after(first.filter(|_| index > 0));
            let spread = timing
                .latest()
                .zip(timing.soonest())
                .map_or(Micros::ZERO, |(to, from)| to - from);
            let servers = if index == 0 && launch.follows_first_contact() {
                2.0
            } else {
                1.0
            };
            if attempt.report.is_none() && timings.call_opens_other_connections() {
                return 1.0;
            }
            servers * chance(attempt, spread.max(attempt.exposure + MARGIN).min(span))
        };
        let false_failure: f64 = attempts().enumerate().map(spoils).sum();
        // A correct GMLC shows a report, unless the fault took both its attempts and nothing else.
        let turned_away = background.turned_away_since(launch.began);
        let absent = *has_delivered
            && !launch.is_manual()
            && !turned_away
            && attempts().all(|attempt| attempt.report.is_none());
        let believed_down = |server| match calls {
            [] if *has_delivered => health.was_troubled(server, launch.began, background),
            _ => health.may_be_down(server, launch.began, background),
        };
        Self {
            false_pass: false_pass.min(1.0),
            false_failure: if absent || false_failure == 0.0 {
                0.0
            } else {
                false_failure.clamp(LEAST_CHANCE, 1.0)
            },
            has_background: background.exists(),
            turned_away,
            checks_fail_handshakes: background.fails_handshakes,
            believed_down: Pair::from_fn(believed_down),
        }
    }
}
