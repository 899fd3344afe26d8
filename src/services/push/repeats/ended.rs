//! Launches that have ended, kept because a report belongs to its launch however late it comes.

use std::{
    collections::{HashMap, VecDeque},
    sync::Arc,
};

use super::{health::FailureCause, launch::EndedLaunch, series::LaunchSeries};
use crate::{
    journal::{AttemptId, Ending, Header},
    micros::Micros,
    services::{common::Doubt, push::calls::Call},
    verdict::{
        Entry,
        attempts::{CallId, Launch},
    },
};

#[derive(Default)]
pub struct EndedLaunches {
    series: VecDeque<LaunchSeries>,
    /// The call of each late attempt that has yet to end.
    open: HashMap<AttemptId, CallId>,
}

impl EndedLaunches {
    pub fn add(&mut self, ended: EndedLaunch, header: &Header) -> FailureCause {
        let is_repeat = ended.launch.is_repeat();
        let earlier = self
            .series
            .pop_back_if(|series| is_repeat && series.can_add(&ended));
        let mut series = earlier.unwrap_or_default();
        series.launches.push(ended);
        let failure_cause = series.judge(header);
        self.series.push_back(series);
        failure_cause
    }

    /// Takes out the results of every series except the latest `kept`.
    pub fn take_oldest(&mut self, kept: usize) -> impl Iterator<Item = (usize, Entry)> {
        let excess = self.series.len().saturating_sub(kept);
        self.series
            .drain(..excess)
            .flat_map(|series| series.entries)
    }

    /// Every result, with the index of its scenario, oldest first.
    pub fn entries(&self) -> impl Iterator<Item = (usize, &Entry)> {
        let entries = self.series.iter().flat_map(|series| &series.entries);
        entries.map(|(scenario, entry)| (*scenario, entry))
    }

    pub fn doubt(&self) -> Option<Doubt> {
        self.series.back()?.doubt
    }

    /// Adds a call's late attempts to a launch. Returns false if the launch has been forgotten, or
    /// has no room for them.
    pub fn add_late_call(&mut self, launch: &Arc<Launch>, late: Call, header: &Header) -> bool {
        let open = late.attempts.iter().filter(|it| it.end.is_none());
        let open = Vec::from_iter(open.map(|attempt| attempt.id));
        for series in &mut self.series {
            let mut launches = series.launches.iter_mut();
            if let Some(ended) = launches.find(|it| Arc::ptr_eq(&it.launch, launch)) {
                let Some(id) = ended.add_late_call(late) else {
                    return false;
                };
                self.open.extend(open.into_iter().map(|it| (it, id)));
                series.judge(header);
                return true;
            }
        }
        false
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
            let calls = series.launches.iter_mut().flat_map(|it| &mut it.calls);
            let mut attempts = calls
                .filter(|(call, _)| call.id == id)
                .flat_map(|(call, _)| &mut call.attempts);
            if let Some(found) = attempts.find(|found| found.id == attempt) {
                found.note_ending(ending, now);
                series.judge(header);
                return;
            }
        }
    }
}
