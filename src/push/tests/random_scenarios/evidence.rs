//! Decides, by trying every assignment, whether what the servers saw could have come from a correct
//! GMLC. It shares no code with the judge. Times are milliseconds.

use std::collections::{BTreeSet, HashSet};

use crate::{journal::Failover, push::tests::model_servers::SeenAttempt};

const TOLERANCE: u64 = 250;
const ATTEMPT_LIMIT: u64 = 3000;
const SESSION_LIMIT: u64 = 6000;
/// The search gives up after this many steps, and then proves nothing.
const MAX_STEPS: usize = 20_000;

pub struct SeenCall<'a> {
    pub placed_at: u64,
    /// The attempts that showed its number.
    pub reports: Vec<&'a SeenAttempt>,
}

/// Whether these could be all the attempts of a correct call.
pub fn is_correct(attempts: &[&SeenAttempt], process: Failover) -> bool {
    let is_awaited_rightly = |attempt: &&SeenAttempt| {
        let waited = attempt.last_waiting - attempt.start;
        let ok_was_due = attempt
            .ok_at
            .is_some_and(|at| at - attempt.start + TOLERANCE <= ATTEMPT_LIMIT);
        let was_abandoned = ok_was_due && attempt.status.is_none();
        !was_abandoned && waited <= SESSION_LIMIT + TOLERANCE + (attempt.sent - attempt.start)
    };
    let has_failed = |attempt: &SeenAttempt| attempt.status.is_none_or(|status| status >= 500);
    attempts.iter().all(is_awaited_rightly)
        && match attempts {
            [only] => !has_failed(only),
            [first, second] => {
                let has_succeeded = first.status == Some(200)
                    && first.last_waiting - first.start + TOLERANCE <= ATTEMPT_LIMIT;
                !has_succeeded
                    && second.start.saturating_sub(first.sent) <= ATTEMPT_LIMIT + TOLERANCE
                    && (!has_failed(first) || process.allows(first.server, second.server))
            }
            _ => false,
        }
}

/// Whether it is proved that no assignment of the anonymous attempts makes every call correct. An
/// attempt that is left over may be a health check.
pub fn proves_a_fault(calls: &[SeenCall], anonymous: &[&SeenAttempt], process: Failover) -> bool {
    let choices = calls.iter().map(|call| choices(call, anonymous, process));
    let mut choices = Vec::from_iter(choices.filter(|it| !it.contains(&Vec::new())));
    choices.sort_by_key(Vec::len);
    let needed = choices.iter().filter_map(|it| it.first()).map(Vec::len);
    if needed.sum::<usize>() > anonymous.len() {
        return true;
    }
    let mut tried = HashSet::new();
    !may_be_met(&choices, &BTreeSet::new(), &mut tried)
}

/// Each set of anonymous attempts that would make the call correct, by their indexes.
fn choices(call: &SeenCall, anonymous: &[&SeenAttempt], process: Failover) -> Vec<Vec<usize>> {
    let is_correct_with = |chosen: &Vec<usize>| {
        let mut attempts = call.reports.clone();
        attempts.extend(chosen.iter().map(|index| anonymous[*index]));
        attempts.sort_by_key(|attempt| (attempt.start, attempt.id));
        is_correct(&attempts, process)
    };
    if is_correct_with(&Vec::new()) {
        return vec![Vec::new()];
    }
    let after_placing = || (0..anonymous.len()).filter(|it| anonymous[*it].start >= call.placed_at);
    let sets = match call.reports.len() {
        0 => Vec::from_iter(after_placing().flat_map(|first| {
            after_placing()
                .filter(move |it| *it > first)
                .map(move |it| vec![first, it])
        })),
        _ => Vec::from_iter(after_placing().map(|it| vec![it])),
    };
    sets.into_iter().filter(is_correct_with).collect()
}

fn may_be_met(
    calls: &[Vec<Vec<usize>>],
    used: &BTreeSet<usize>,
    tried: &mut HashSet<BTreeSet<usize>>,
) -> bool {
    let Some((choices, others)) = calls.split_first() else {
        return true;
    };
    let mut unused = choices
        .iter()
        .filter(|it| it.iter().all(|it| !used.contains(it)));
    unused.any(|chosen| {
        let used = used.iter().chain(chosen).copied().collect::<BTreeSet<_>>();
        tried.len() >= MAX_STEPS || (tried.insert(used.clone()) && may_be_met(others, &used, tried))
    })
}
