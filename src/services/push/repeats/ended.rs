//! Launches that have ended, kept because a report belongs to its launch however late it comes.

use std::{
    collections::{HashMap, VecDeque},
    sync::Arc,
};

use super::{health::FailureCause, play::EndedPlay, series::PlaySeries};
use crate::{
    journal::{AttemptId, Ending, Header},
    micros::Micros,
    services::{
        common::Doubt,
        push::{
            calls::{Call, REMEMBERED_LAUNCHES},
            rules::CallContext,
        },
    },
    verdict::{
        Entry,
        attempts::{Attempt, CallId, Launch},
        location::Trigger,
    },
};

/// Late calls past this many, besides one for each number given, are not added to a launch.
const MAX_LATE_CALLS: usize = 16;

#[derive(Default)]
pub struct EndedLaunches {
    series: VecDeque<PlaySeries>,
    /// The call of each late attempt that has yet to end.
    open: HashMap<AttemptId, CallId>,
}

impl EndedLaunches {
    pub fn add(&mut self, play: EndedPlay, header: &Header) -> FailureCause {
        let is_repeat = play.launch.is_repeat();
        let earlier = self
            .series
            .pop_back_if(|series| is_repeat && series.can_add(&play));
        let mut series = earlier.unwrap_or_default();
        series.plays.push(play);
        let failure_cause = series.judge(header);
        self.series.push_back(series);
        failure_cause
    }

    pub fn take_oldest(&mut self) -> Option<PlaySeries> {
        self.series.pop_front()
    }

    /// Takes out the oldest series, if there are too many.
    pub fn take_excess(&mut self) -> Option<PlaySeries> {
        if self.series.len() > REMEMBERED_LAUNCHES {
            self.take_oldest()
        } else {
            None
        }
    }

    /// Every result, with the index of its scenario, oldest first.
    pub fn entries(&self) -> impl DoubleEndedIterator<Item = (usize, &Entry)> {
        self.series.iter().flat_map(PlaySeries::entries)
    }

    pub fn doubt(&self) -> Option<Doubt> {
        self.series.back()?.doubt
    }

    /// The index of the series that holds a launch, and the index of its play in that series.
    fn find(&self, launch: &Arc<Launch>) -> Option<(usize, usize)> {
        self.series
            .iter()
            .enumerate()
            .find_map(|(series_index, series)| {
                let is_wanted = |play: &EndedPlay| Arc::ptr_eq(&play.launch, launch);
                let play_index = series.plays.iter().position(is_wanted)?;
                Some((series_index, play_index))
            })
    }

    /// Adds a call's late attempts to a launch. Returns false if the launch has been forgotten, or
    /// has no room for them.
    pub fn add_late_call(&mut self, launch: &Arc<Launch>, mut late: Call, header: &Header) -> bool {
        let Some((series_index, play_index)) = self.find(launch) else {
            return false;
        };
        let play = &mut self.series[series_index].plays[play_index];
        let is_call = late
            .key
            .as_ref()
            .is_some_and(|key| key.1 == Trigger::Origination);
        let same =
            |call: &Call| call.key == late.key || (is_call && call.key.is_none() && call.is_call());
        let open: Vec<_> = late
            .attempts
            .iter()
            .filter(|attempt| attempt.end.is_none())
            .map(|attempt| attempt.id)
            .collect();
        let id = if let Some((call, _)) = play.calls.iter_mut().find(|(call, _)| same(call)) {
            call.key = late.key;
            for attempt in late.attempts {
                call.push(attempt);
            }
            call.id
        } else if play.calls.len() < play.launch.given.len() + MAX_LATE_CALLS {
            late.launch = Some(play.launch.clone());
            play.calls.push((late.clone(), CallContext::default()));
            late.id
        } else {
            return false;
        };
        self.open
            .extend(open.into_iter().map(|attempt| (attempt, id)));
        self.series[series_index].judge(header);
        true
    }

    /// Ends an attempt, if it is a late one.
    pub fn end_late_attempt(
        &mut self,
        attempt: AttemptId,
        now: Micros,
        ending: &Ending,
        header: &Header,
    ) {
        let Some(id) = self.open.remove(&attempt) else {
            return;
        };
        for series in &mut self.series {
            let calls = series.plays.iter_mut().flat_map(|play| &mut play.calls);
            let mut attempts = calls
                .filter(|(call, _)| call.id == id)
                .flat_map(|(call, _)| &mut call.attempts);
            if let Some(Attempt { end, .. }) = attempts.find(|found| found.id == attempt) {
                *end = Some((ending.left.unwrap_or(now), ending.clone()));
                series.judge(header);
                return;
            }
        }
    }
}
