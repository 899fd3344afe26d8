//! Launches that have ended, kept because a report belongs to its launch however late it comes.

use std::{
    collections::{HashMap, VecDeque},
    sync::Arc,
};

use super::{health::FailureCause, play::EndedPlay, series::Series};
use crate::{
    calls::{Attempt, CallId, Launch},
    journal::{AttemptId, Ending, Header},
    location::Trigger,
    micros::Micros,
    push::{
        calls::{Call, REMEMBERED_LAUNCHES},
        rules::CallContext,
    },
    service::Doubt,
    verdict::Entry,
};

/// Late calls past this many, besides one for each number given, are not added to a launch.
const MAX_LATE_CALLS: usize = 16;

#[derive(Default)]
pub struct EndedLaunches {
    series: VecDeque<Series>,
    /// The late attempts that have yet to end.
    open: HashMap<AttemptId, CallId>,
}

impl EndedLaunches {
    pub fn add(&mut self, played: EndedPlay, header: &Header) -> FailureCause {
        let again = played.launch.play.as_ref().is_some_and(|play| play.again);
        let earlier = self
            .series
            .pop_back_if(|series| again && series.takes(&played));
        let mut series = earlier.unwrap_or_default();
        series.plays.push(played);
        let failure_cause = series.judge(header);
        self.series.push_back(series);
        failure_cause
    }

    pub fn take_oldest(&mut self) -> Option<Series> {
        self.series.pop_front()
    }

    /// Takes out the oldest series, if there are too many.
    pub fn take_excess(&mut self) -> Option<Series> {
        if self.series.len() > REMEMBERED_LAUNCHES {
            self.take_oldest()
        } else {
            None
        }
    }

    /// Every result, with the index of its scenario, oldest first.
    pub fn entries(&self) -> impl DoubleEndedIterator<Item = (usize, &Entry)> {
        self.series.iter().flat_map(Series::entries)
    }

    pub fn doubt(&self) -> Option<Doubt> {
        self.series.back()?.doubt
    }

    /// Where a launch is kept: its series, and its place in that.
    fn find(&self, launch: &Arc<Launch>) -> Option<(usize, usize)> {
        self.series.iter().enumerate().find_map(|(index, series)| {
            let mut plays = series.plays.iter();
            Some((
                index,
                plays.position(|played| Arc::ptr_eq(&played.launch, launch))?,
            ))
        })
    }

    /// Adds a call's late attempts to a launch. False if it has no room for them.
    pub fn join(&mut self, launch: &Arc<Launch>, mut late: Call, header: &Header) -> bool {
        let Some((series, play)) = self.find(launch) else {
            return false;
        };
        let played = &mut self.series[series].plays[play];
        let is_call = late
            .key
            .as_ref()
            .is_some_and(|key| key.1 == Trigger::Origination);
        let same =
            |call: &Call| call.key == late.key || (is_call && call.key.is_none() && call.is_call());
        let open: Vec<_> = late
            .attempts
            .iter()
            .filter(|it| it.end.is_none())
            .map(|it| it.id)
            .collect();
        let id = if let Some((call, _)) = played.calls.iter_mut().find(|(call, _)| same(call)) {
            call.key = late.key;
            late.attempts
                .into_iter()
                .for_each(|attempt| call.push(attempt));
            call.id
        } else if played.calls.len() < played.launch.given.len() + MAX_LATE_CALLS {
            late.launch = Some(played.launch.clone());
            played.calls.push((late.clone(), CallContext::default()));
            late.id
        } else {
            return false;
        };
        self.open
            .extend(open.into_iter().map(|attempt| (attempt, id)));
        self.series[series].judge(header);
        true
    }

    /// Ends an attempt, if it is a late one.
    pub fn end(&mut self, attempt: AttemptId, now: Micros, ending: &Ending, header: &Header) {
        let Some(id) = self.open.remove(&attempt) else {
            return;
        };
        for series in &mut self.series {
            let calls = series.plays.iter_mut().flat_map(|played| &mut played.calls);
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
