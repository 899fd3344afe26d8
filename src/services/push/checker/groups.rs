//! Under `run`: judging the calls of a scenario of many.

use std::sync::Arc;

use super::{
    judging::{Judging, group_overlaps},
    round::Round,
    state::PushChecker,
};
use crate::{
    journal::GroupReached,
    micros::Micros,
    services::{
        common::{CallsInProgress, Doubt, Facts},
        push::{
            calls::{Call, Closing, PlacedCall},
            rules::{call_record, content_findings},
        },
    },
    verdict::{
        Entry, Results,
        attempts::{Attempt, CallId, Cutoff},
    },
};

impl PushChecker {
    /// Acts on a `group` event, before the tracker has seen it.
    pub(super) fn reach_group(&mut self, reached: GroupReached, results: &mut Results) {
        if !self.calls.placed.is_playing {
            self.round = if reached.again {
                let doubt = self.closed.supersede();
                let reason = doubt.map_or("the tester asked for a repeat", Doubt::reason);
                results.enter(results.in_play(), Entry::PlayedAgain(reason.into()));
                self.round.again()
            } else {
                Round::default()
            };
            self.closed.begin_play(self.calls.pairing.ids.latest());
        }
    }

    /// Ends a scenario of many calls, if one is being played.
    pub(super) fn end_placed(&mut self, end: Cutoff<'_>, facts: &Facts, results: &mut Results) {
        if self.calls.placed.is_playing {
            let complete = matches!(end, Cutoff::Settled(_));
            self.close_placed(Closing::All, complete, facts, results);
            if !self.calls.profile.probes.any_seen()
                && let Some(finding) = self.round.unattributed()
            {
                results.remark(finding);
            }
            if matches!(end, Cutoff::Skipped(_)) && !self.closed.has_calls_in_latest_play() {
                results.note_skipped();
            }
        }
        for id in self.closed.unfinished() {
            self.judge_closed_again(id, facts);
        }
        self.apply_what_is_known(facts);
    }

    /// Judges afresh the closed calls whose doubt has been settled by what later calls showed.
    fn apply_what_is_known(&mut self, facts: &Facts) {
        let mut settled = Vec::new();
        if self.calls.profile.is_number_no_excuse() {
            settled.extend(self.closed.rule_out_numbers());
        }
        if let Some(process) = self.calls.profile.process {
            settled.extend(self.calls.placed.settle_by(process));
        }
        for id in settled {
            self.judge_closed_again(id, facts);
        }
    }

    /// Closes calls and judges them. `complete` is whether they were watched to their end.
    pub(super) fn close_placed(
        &mut self,
        which: Closing,
        complete: bool,
        facts: &Facts,
        results: &mut Results,
    ) {
        self.apply_what_is_known(facts);
        let closed = self.calls.close_placed(which, complete);
        if self.cannot_tell_calls_apart(facts) {
            return;
        }
        let placed = closed
            .calls
            .iter()
            .filter_map(|id| self.calls.placed.get(*id));
        // A person who skips a call has not placed it.
        let was_skipped = |it: &PlacedCall| it.launch.is_manual() && it.with(&it.share).is_none();
        let placed: Vec<_> = placed.filter(|it| !was_skipped(it)).collect();
        let group = self.calls.pairing.groups.group;
        let mut loss = self.round.loss.remove(&group).unwrap_or_default();
        let is_watched = complete || which == Closing::ThoseThatAreOver;
        let mut judged = Vec::new();
        for one in &placed {
            let call = one.with(&one.share);
            let judging = self.judging(one, call.as_ref(), &placed, is_watched, facts);
            if let Some(call) = call.filter(Call::is_remote) {
                let context = &judging.context;
                loss.add(&context.findings(one, &one.share, Some(&call), judging.criteria));
            }
            judged.push((*one, judging));
        }
        let shared_loss = Arc::new(loss.clone());
        self.round.loss.insert(group, loss);
        for (one, judging) in judged {
            let judging = Judging {
                loss: shared_loss.clone(),
                ..judging
            };
            self.closed
                .add(one, results.in_play(), judging, &facts.header);
        }
        let attempts = placed.iter().flat_map(|call| &call.attempts);
        self.health.note_outage(&closed.unused, attempts);
        let (reports, connections): (Vec<_>, Vec<_>) = closed
            .unused
            .into_iter()
            .partition(|it| it.report.is_some());
        self.round
            .note_unused(&connections, closed.spare.saturating_sub(reports.len()));
        self.enter_unused_reports(reports, facts, results);
        while let Some((scenario, entry)) = self.closed.take_excess() {
            results.enter(scenario, entry);
        }
    }

    /// Whether the calls of the group in force overlap, and all came from one number.
    fn cannot_tell_calls_apart(&self, facts: &Facts) -> bool {
        self.calls.profile.numbers.are_ignored() && group_overlaps(facts)
    }

    /// Enters each anonymous report that no call needed.
    fn enter_unused_reports(&mut self, unused: Vec<Attempt>, facts: &Facts, results: &mut Results) {
        let criteria = self.calls.criteria(true);
        for attempt in unused {
            let id = self.calls.pairing.ids.next();
            let call = Call::new(id, attempt.peer.ip(), vec![attempt], facts.now);
            let findings = content_findings(&call, criteria);
            let record = call_record(&call, &facts.loaded, findings, criteria, &facts.header);
            results.enter(results.in_play(), Entry::Call(record.into()));
        }
    }

    /// Returns false if the call has been forgotten.
    pub(super) fn judge_closed_again(&mut self, id: CallId, facts: &Facts) -> bool {
        let placed = self.calls.placed.get(id);
        placed.is_some_and(|placed| self.closed.judge_again(placed, facts.now, &facts.header))
    }

    fn judging(
        &self,
        placed: &PlacedCall,
        call: Option<&Call>,
        group: &[&PlacedCall],
        complete: bool,
        facts: &Facts,
    ) -> Judging {
        let call = call.map(|call| (call, self.context_under_run(call, facts)));
        Judging::new(placed, call, group, complete, &self.calls, facts)
    }

    /// The open placed calls that are `wanted`, each judged as it stands when it is taken.
    pub(super) fn open_placed<'a>(
        &'a self,
        wanted: impl Fn(&PlacedCall) -> bool + 'a,
        facts: &'a Facts,
    ) -> impl DoubleEndedIterator<Item = Entry> + 'a {
        let mut group = Vec::from_iter(self.calls.placed.open());
        if self.cannot_tell_calls_apart(facts) {
            group.clear();
        }
        let shares = self
            .calls
            .placed
            .share(&group, self.calls.terms(false))
            .shares;
        let shared = group.clone().into_iter().zip(shares);
        shared
            .filter(move |(placed, _)| wanted(placed))
            .map(move |(placed, share)| {
                let call = placed.with(&share);
                let judging = self.judging(placed, call.as_ref(), &group, false, facts);
                judging.entry(placed, &share, call.as_ref(), &facts.header)
            })
    }

    pub(super) fn placed_in_progress(&self, now: Micros) -> CallsInProgress {
        let mut terms = self.calls.terms(false);
        terms.criteria.now = now;
        self.calls.placed.in_progress(terms)
    }
}
