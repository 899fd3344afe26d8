//! Under `run`, judges the calls of a scenario that has groups, as each group ends.

use std::{collections::BTreeMap, sync::Arc};

use super::{
    closed_calls::ClosedCalls,
    judge::CallJudge,
    placed::{PlacedCallJudge, group_overlaps},
};
use crate::{
    services::{
        common::{Doubt, Facts},
        push::{
            calls::{Call, Calls, Closed, PlacedCall, REMEMBERED_CALLS},
            repeats::PerceivedHealth,
            rules::{LossInGroup, call_record, content_findings},
        },
    },
    text::count,
    verdict::{
        Entry, Results, Rule,
        attempts::{Attempt, Cutoff},
    },
};

#[derive(Default)]
pub struct GroupJudge {
    pub closed: ClosedCalls,
    /// What packet loss may have done in each group, by the group's index. A repeat of the scenario
    /// adds to these counts.
    loss: BTreeMap<usize, LossInGroup>,
    /// How many connections met a fault, carried no report and were not matched to any call.
    unused_connections: u64,
    /// What happened to the first of them.
    first_unused: Option<String>,
}

impl GroupJudge {
    /// Notes that a scenario's first group has begun, for the first time or as a repeat.
    pub fn begin_scenario(&mut self, is_repeat: bool, calls: &Calls, results: &mut Results) {
        if is_repeat {
            let doubt = self.closed.supersede();
            let reason = doubt.map_or("the tester asked for a repeat", Doubt::reason);
            results.enter(results.in_play(), Entry::Repeated(reason.into()));
        } else {
            self.loss.clear();
        }
        self.unused_connections = 0;
        self.first_unused = None;
        self.closed.begin_scenario(calls.store.ids.latest());
    }

    /// Enters the findings on the scenario as a whole, once its last group has been judged.
    pub fn end_scenario(&self, end: Cutoff<'_>, calls: &Calls, results: &mut Results) {
        if !calls.profile.probes.any_seen()
            && let Some(first) = &self.first_unused
        {
            results.remark(
                Rule::Unattributed
                    .finding(format!(
                        "The GMLC opened {} that carried no location report and could not be \
                         matched to a call",
                        count(self.unused_connections, "connection")
                    ))
                    .because(format!(
                        "The first such connection {first}. Such connections may be health checks, \
                         release notices or extra attempts."
                    ))
                    .advice("To tell which, run a scenario that has one call, such as fig09."),
            );
        }
        if matches!(end, Cutoff::Skipped(_)) && !self.closed.has_calls_in_scenario() {
            results.note_skipped();
        }
    }

    /// Judges afresh the closed calls that were not over, or whose doubt has since been settled.
    pub fn review(&mut self, calls: &mut Calls, facts: &Facts) {
        for id in self.closed.unfinished() {
            self.closed.judge_again(id, calls, facts);
        }
        self.apply_what_is_known(calls, facts);
    }

    /// Judges afresh the closed calls whose doubt has been settled by what later calls showed.
    fn apply_what_is_known(&mut self, calls: &mut Calls, facts: &Facts) {
        let mut settled = Vec::new();
        if calls.profile.is_number_no_excuse() {
            settled.extend(self.closed.rule_out_numbers());
        }
        if let Some(process) = calls.profile.process {
            settled.extend(calls.placed.settle_by(process));
        }
        for id in settled {
            self.closed.judge_again(id, calls, facts);
        }
    }

    /// Judges the calls that have just been closed.
    pub fn add(
        &mut self,
        closed: Closed,
        judge: &CallJudge,
        health: &mut PerceivedHealth,
        calls: &mut Calls,
        facts: &Facts,
        results: &mut Results,
    ) {
        self.apply_what_is_known(calls, facts);
        if cannot_tell_calls_apart(calls, facts) {
            return;
        }
        let placed = closed.calls.iter().filter_map(|id| calls.placed.get(*id));
        // A person who skips a call has not placed it.
        let was_skipped = |it: &PlacedCall| it.launch.is_manual() && it.with(&it.share).is_none();
        let placed: Vec<_> = placed.filter(|it| !was_skipped(it)).collect();
        // Each call is weighed against the whole group, so the losses are counted first.
        let loss = self.loss.entry(calls.store.groups.group).or_default();
        let mut judges = Vec::new();
        for one in &placed {
            let call = one.with(&one.share);
            let judge = PlacedCallJudge::new(
                one,
                call.as_ref(),
                &placed,
                closed.complete,
                judge,
                calls,
                facts,
            );
            if let Some(call) = call.filter(Call::is_remote) {
                let context = &judge.context;
                loss.add(&context.findings(one, &one.share, Some(&call), judge.criteria));
            }
            judges.push(judge);
        }
        let loss = Arc::new(loss.clone());
        for (one, mut judge) in placed.iter().zip(judges) {
            judge.loss = loss.clone();
            self.closed
                .add(one, results.in_play(), judge, &facts.header);
        }
        health.note_outage(
            &closed.unused,
            placed.iter().flat_map(|call| &call.attempts),
        );
        self.add_unused(closed.unused, closed.spare, calls, facts, results);
        self.closed.enter_oldest(REMEMBERED_CALLS, results);
    }

    /// Takes the anonymous attempts that were not matched to any call. `spare` says how many of
    /// them could not have belonged to one. Each report is judged for its content, and the other
    /// connections are counted.
    fn add_unused(
        &mut self,
        unused: Vec<Attempt>,
        spare: usize,
        calls: &Calls,
        facts: &Facts,
        results: &mut Results,
    ) {
        let (reports, connections): (Vec<_>, Vec<_>) =
            unused.into_iter().partition(|it| it.report.is_some());
        for connection in connections.iter().take(spare.saturating_sub(reports.len())) {
            self.unused_connections += 1;
            self.first_unused
                .get_or_insert_with(|| connection.describe_outcome());
        }
        let criteria = calls.criteria(true);
        for attempt in reports {
            let id = calls.store.ids.next();
            let call = Call::new(id, attempt.peer.ip(), vec![attempt], facts.now);
            let findings = content_findings(&call, criteria);
            let record = call_record(&call, &facts.loaded, findings, criteria, &facts.header);
            results.enter(results.in_play(), Entry::Call(record.into()));
        }
    }
}

/// Whether the calls of the group in force overlap, and all came from one number.
fn cannot_tell_calls_apart(calls: &Calls, facts: &Facts) -> bool {
    calls.profile.numbers.are_ignored() && group_overlaps(facts)
}

/// The open placed calls that are `wanted`. Each is judged only when the iterator reaches it.
pub fn open_entries<'a>(
    wanted: impl Fn(&PlacedCall) -> bool + 'a,
    judge: &'a CallJudge,
    calls: &'a Calls,
    facts: &'a Facts,
) -> impl DoubleEndedIterator<Item = Entry> + 'a {
    let mut group = Vec::from_iter(calls.placed.open());
    if cannot_tell_calls_apart(calls, facts) {
        group.clear();
    }
    let shares = calls.placed.share(&group, calls.terms(false)).shares;
    let shared = group.clone().into_iter().zip(shares);
    shared
        .filter(move |(placed, _)| wanted(placed))
        .map(move |(placed, share)| {
            let call = placed.with(&share);
            PlacedCallJudge::new(placed, call.as_ref(), &group, false, judge, calls, facts).entry(
                placed,
                &share,
                call.as_ref(),
                &facts.header,
            )
        })
}
