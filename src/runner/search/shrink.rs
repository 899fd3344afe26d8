//! Finds a shorter history that still fails. It knows nothing of how a history is played.
//!
//! Every history that is tried is simpler than the last one that failed, so whoever plays them can
//! keep each failure as the best so far, and can stop at any time.

use std::collections::HashSet;

use super::{
    faults::step,
    history::{CallStart, History, PlannedCall, Steps, healthy},
};
use crate::{
    journal::Failover,
    micros::Micros,
    pair::{Pair, Server},
    scenario::Step,
};

/// The pauses that are tried. They are far apart, so that the one that is kept is seldom only just
/// long enough, which would make the failure come and go.
const PAUSES: [Micros; 6] = [
    Micros::millis(500),
    Micros::millis(1500),
    Micros::millis(3500),
    Micros::secs(6),
    Micros::secs(12),
    Micros::secs(35),
];
/// The time between overlapping calls that is easiest to read, and to hit on a busy host.
const PLAIN_GAP: Micros = Micros::millis(500);
/// Before a history that takes longer than this is tried, every quicker version of it is.
const LONG_TRIAL: Micros = Micros::secs(20);
/// The last few calls are kept even so, because they are the likeliest to matter.
const RECENT_CALLS: usize = 2;
/// Each generated history ends by testing both servers, so the damage was done in this many calls.
const SUSPECTED_CALLS: usize = 80;
/// With no more calls than this, it is quickest to try them by their position alone.
const SHORT_HISTORY: usize = 12;

/// Plays histories against a GMLC that has no memory of earlier ones.
pub trait Trials {
    /// Why no more histories can be played.
    type Stop;

    /// If the history fails, returns how many of its calls had begun by then.
    async fn fails_after(&mut self, history: &History) -> Result<Option<usize>, Self::Stop>;
}

/// Returns a history from which no one call can be taken, or `None` if no part of `history` fails.
pub async fn shrink<T: Trials>(
    history: &History,
    trials: &mut T,
) -> Result<Option<History>, T::Stop> {
    let mut shrinker = Shrinker {
        trials,
        best: History::default(),
        tried: HashSet::new(),
    };
    if !shrinker.widen(history).await? {
        return Ok(None);
    }
    loop {
        let before = shrinker.best.clone();
        shrinker.remove_calls().await?;
        shrinker.simplify().await?;
        if shrinker.best == before {
            return Ok(Some(before));
        }
    }
}

struct Shrinker<'a, T> {
    trials: &'a mut T,
    best: History,
    /// The YAML of each history that has been played.
    tried: HashSet<String>,
}

impl<T: Trials> Shrinker<'_, T> {
    /// Plays the candidate, and keeps it if it fails.
    async fn adopt(&mut self, mut candidate: History) -> Result<bool, T::Stop> {
        let key = |history: &History| history.to_yaml("", Failover::Either);
        if candidate.calls.is_empty() || !self.tried.insert(key(&candidate)) {
            return Ok(false);
        }
        let Some(needed) = self.trials.fails_after(&candidate).await? else {
            return Ok(false);
        };
        candidate.calls.truncate(needed);
        self.tried.insert(key(&candidate));
        self.best = candidate;
        Ok(true)
    }

    /// Tries the candidates with the numbers 0, 1, 2 and so on, until there are no more. After one
    /// is kept, its number is tried again, because it then stands for another change.
    async fn try_each(
        &mut self,
        candidate: impl Fn(&History, usize) -> Option<History>,
    ) -> Result<(), T::Stop> {
        let mut number = 0;
        while let Some(history) = candidate(&self.best, number) {
            if !self.adopt(history).await? {
                number += 1;
            }
        }
        Ok(())
    }

    /// Tries the last call alone, and then reaches further and further back.
    async fn widen(&mut self, history: &History) -> Result<bool, T::Stop> {
        let mut length = 1;
        let mut sifted = sifted(history).into_iter();
        loop {
            let recent = history.last(length);
            let duration = recent.duration();
            // The cause may have built up over the whole search, as a leak does. So the further back
            // this has to reach, the more versions of the whole history it tries first.
            let versions = if duration > LONG_TRIAL {
                usize::MAX
            } else {
                usize::from(length > SHORT_HISTORY)
            };
            for candidate in sifted.by_ref().take(versions) {
                if self.adopt(candidate).await? {
                    return Ok(true);
                }
            }
            if self.adopt(recent).await? {
                return Ok(true);
            }
            if length >= history.len() {
                return Ok(false);
            }
            // Quick calls add little to the time of a trial, so take in many of them at once.
            length *= 2;
            while length < history.len() && history.last(length * 2).duration() < duration * 3 / 2 {
                length *= 2;
            }
        }
    }

    /// Removes what takes longest first, so that the many later trials are quick.
    async fn remove_calls(&mut self) -> Result<(), T::Stop> {
        let in_turn = changed(&self.best, |_, call| call.start = CallStart::NEXT);
        if in_turn.duration() < self.best.duration() * 2 {
            self.adopt(in_turn).await?;
        }
        let last = self.best.len() - 1;
        let mut last_call_waits = self.best.clone();
        if last_call_waits.calls[last].overlaps() {
            last_call_waits.calls[last].start = CallStart::NEXT;
            self.adopt(last_call_waits).await?;
        }
        self.remove_parts(slow_calls).await?;
        if self.best.len() > SHORT_HISTORY {
            for most in [1, 3] {
                if self.adopt(with_short_runs(&self.best, most)).await? {
                    break;
                }
            }
            self.remove_parts(calls_of_each_kind).await?;
        }
        self.remove_parts(|best| (0..best.len()).map(|index| vec![index]).collect())
            .await
    }

    /// Tries to remove half of the parts at a time, then a quarter, and so on down to one. A part is
    /// a list of indexes of calls.
    async fn remove_parts(
        &mut self,
        parts: fn(&History) -> Vec<Vec<usize>>,
    ) -> Result<(), T::Stop> {
        let mut size = usize::MAX;
        while size > 1 {
            size = size.min(parts(&self.best).len()).div_ceil(2).max(1);
            self.try_each(|best, number| {
                let mut removed =
                    HashSet::<usize>::from_iter(parts(best).chunks(size).nth(number)?.concat());
                // The failure shows in the last call, so it is only ever removed by itself.
                if removed.len() > 1 {
                    removed.remove(&(best.len() - 1));
                }
                Some(best.only(|index| !removed.contains(&index)))
            })
            .await?;
        }
        Ok(())
    }

    async fn simplify(&mut self) -> Result<(), T::Stop> {
        for size in [8, 3, 1] {
            self.try_each(|best, number| with_pause_for_calls(best, number * size, size))
                .await?;
        }
        self.try_each(|best, number| {
            let mut changes = best.calls.iter().enumerate().flat_map(|(index, call)| {
                simpler_starts(call).into_iter().map(move |it| (index, it))
            });
            let (index, start) = changes.nth(number)?;
            let mut candidate = best.clone();
            candidate.calls[index].start = start;
            Some(candidate)
        })
        .await?;
        self.adopt(changed(&self.best, |_, call| call.same_caller = false))
            .await?;
        self.try_each(|best, number| {
            let mut changes = kinds(best)
                .into_iter()
                .flat_map(|kind| simpler_steps(kind).into_iter().map(move |it| (kind, it)));
            let (kind, simpler) = changes.nth(number)?;
            Some(changed(best, |_, call| {
                if call.steps == *kind {
                    call.steps.clone_from(&simpler);
                }
            }))
        })
        .await
    }
}

fn changed(history: &History, change: impl Fn(usize, &mut PlannedCall)) -> History {
    let mut history = history.clone();
    for (index, call) in history.calls.iter_mut().enumerate() {
        change(index, call);
    }
    history
}

/// The different steps that the calls meet, with the slowest first.
fn kinds(history: &History) -> Vec<&Steps> {
    let mut calls = Vec::from_iter(&history.calls);
    calls.sort_by_key(|call| std::cmp::Reverse(call.wait()));
    let mut kinds = Vec::new();
    for call in calls {
        if !kinds.contains(&&call.steps) {
            kinds.push(&call.steps);
        }
    }
    kinds
}

fn slow_calls(history: &History) -> Vec<Vec<usize>> {
    let is_slow = |call: &PlannedCall| call.wait() > Micros::ZERO || call.start != CallStart::NEXT;
    let indexes = (0..history.len() - 1).filter(|index| is_slow(&history.calls[*index]));
    indexes.map(|index| vec![index]).collect()
}

fn calls_of_each_kind(history: &History) -> Vec<Vec<usize>> {
    let calls_of = |kind: &Steps| {
        Vec::from_iter((0..history.len() - 1).filter(|it| history.calls[*it].steps == *kind))
    };
    kinds(history).into_iter().map(calls_of).collect()
}

/// Versions of a long history that are quick to play: with only one of its latest faults, and then
/// with all the quick ones. Each ends with the same few calls.
fn sifted(history: &History) -> Vec<History> {
    let is_recent = |index| index + RECENT_CALLS >= history.len();
    let hurried = changed(history, |index, call| {
        if !is_recent(index) {
            call.start = CallStart::NEXT;
        }
    });
    let mut faults = Vec::new();
    for call in history.calls.iter().rev().take(SUSPECTED_CALLS) {
        for step in call.steps.primary.iter().chain(&call.steps.secondary) {
            if step.is_fault() && !faults.contains(&step) {
                faults.push(step);
            }
        }
    }
    // A 503 is mostly there only to make a call need the other server.
    let error = step("503");
    faults.sort_by_key(|fault| **fault == error);
    let with_only = |fault: &Step| {
        // The first success after a fault stays too, so that a server that flapped still does.
        let mut is_down = Pair::<bool>::default();
        let kept = Vec::from_iter(history.calls.iter().map(|call| {
            let matters = Server::BOTH.map(|server| {
                let steps = &call.steps[server];
                let has_fault = steps.contains(fault);
                let recovers = is_down[server] && !steps[0].usual_attempt().is_retried;
                is_down[server] = has_fault || (is_down[server] && !recovers);
                has_fault || recovers
            });
            matters.contains(&true)
        }));
        hurried.only(|index| kept[index] || is_recent(index))
    };
    let mut candidates = Vec::from_iter(faults.into_iter().map(with_only));
    candidates.retain(|it| it.duration() < LONG_TRIAL * 2);

    candidates.push(hurried.only(|it| is_recent(it) || history.calls[it].wait() == Micros::ZERO));
    candidates
}

/// The history with no more than `most` calls in a row that meet the same steps.
fn with_short_runs(history: &History, most: usize) -> History {
    let calls = &history.calls;
    let repeats = |index: usize| {
        let mut earlier = calls[index - most..index].iter();
        calls[index].pause() == Micros::ZERO && earlier.all(|it| it.steps == calls[index].steps)
    };
    history.only(|index| index < most || !repeats(index))
}

/// Puts a pause in place of some calls, which may have been needed only to let time pass.
fn with_pause_for_calls(history: &History, from: usize, count: usize) -> Option<History> {
    let next = history.calls.get(from + count)?;
    let replaced = from..from + count;
    let time = history.only(|it| replaced.contains(&it)).duration();
    // Leaving out calls that take next to no time has been tried already.
    if next.overlaps() || time < Micros::millis(100) {
        return Some(History::default());
    }
    let needed = time + next.pause();
    let pause = PAUSES.into_iter().find(|it| *it > needed).unwrap_or(needed);
    let mut candidate = history.only(|it| !replaced.contains(&it));
    candidate.calls[from].start = CallStart::After(pause);
    Some(candidate)
}

fn simpler_starts(call: &PlannedCall) -> Vec<CallStart> {
    match call.start {
        CallStart::NEXT => Vec::new(),
        CallStart::Overlapping(PLAIN_GAP) => vec![CallStart::NEXT],
        CallStart::Overlapping(_) => vec![CallStart::NEXT, CallStart::Overlapping(PLAIN_GAP)],
        CallStart::After(pause) => {
            let shorter = PAUSES.into_iter().filter(|it| *it * 3 / 2 < pause);
            let pauses = [Micros::ZERO].into_iter().chain(shorter);
            pauses.map(CallStart::After).collect()
        }
    }
}

/// The steps with one server's made simpler: healthy, or without a second step, or a plain 503.
fn simpler_steps(steps: &Steps) -> Vec<Steps> {
    let error = step("503");
    let mut simpler = Vec::new();
    for server in [Server::Secondary, Server::Primary] {
        let own = &steps[server];
        let mut options = vec![vec![healthy()]];
        if own.len() > 1 {
            options.push(vec![own[0].clone()]);
        }
        for index in (0..own.len()).filter(|it| own[*it].is_fault()) {
            let mut option = own.clone();
            option[index] = error.clone();
            option.dedup();
            options.push(option);
        }
        for option in options.into_iter().filter(|it| it != own) {
            let mut changed = steps.clone();
            changed[server] = option;
            simpler.push(changed);
        }
    }
    simpler
}
