//! Decides, by trying every assignment, whether what the servers saw could have come from a correct
//! GMLC. It shares no code with the judge. Times are milliseconds.

use std::collections::{BTreeSet, HashSet};

use crate::{journal::Failover, services::push::tests::model_servers::SeenAttempt};

const TOLERANCE: u64 = 250;
const ATTEMPT_LIMIT: u64 = 3000;
const SESSION_LIMIT: u64 = 6000;
/// The end of an attempt that was still open when the servers stopped.
const NEVER: u64 = u64::MAX / 2;
/// The search gives up after this many steps, and then proves nothing.
const MAX_STEPS: usize = 20_000;
/// With more anonymous attempts than this, only a call that is wrong by itself proves a fault.
const MAX_ANONYMOUS: usize = 300;

pub struct SeenCall<'a> {
    pub placed_at: u64,
    /// The attempts that showed its number.
    pub reports: Vec<&'a SeenAttempt>,
}

/// Whether these could be all the attempts of a correct call.
pub fn is_correct(attempts: &[&SeenAttempt], process: Failover) -> bool {
    let waited = |attempt: &SeenAttempt| attempt.last_waiting.unwrap_or(NEVER) - attempt.clock;
    let was_abandoned = |attempt: &&SeenAttempt| {
        let is_in_time = |due| due - attempt.start + TOLERANCE <= ATTEMPT_LIMIT;
        attempt.status.is_none()
            && attempt.partial_answer.is_none()
            && attempt.ok_at.is_some_and(is_in_time)
    };
    let has_failed = |attempt: &SeenAttempt| match attempt.partial_answer {
        Some((_, status)) => status >= 500,
        None => {
            attempt.status.is_none_or(|status| status >= 500)
                || waited(attempt) > ATTEMPT_LIMIT + TOLERANCE
        }
    };
    !attempts.iter().any(was_abandoned)
        && match attempts {
            [only] => !has_failed(only),
            [first, second] => {
                let took = first.clock - first.start + waited(first);
                let has_succeeded = first.status == Some(200) && took + TOLERANCE <= ATTEMPT_LIMIT;
                let gap = second.start.saturating_sub(first.clock);
                !has_succeeded
                    && gap <= ATTEMPT_LIMIT + TOLERANCE
                    && waited(first).max(gap + waited(second)) <= SESSION_LIMIT + TOLERANCE
                    && (!has_failed(first) || process.allows(first.server, second.server))
            }
            _ => false,
        }
}

/// Whether it is proved that no assignment of the anonymous attempts makes every call correct. An
/// attempt that is left over may be a health check.
pub fn proves_a_fault(calls: &[SeenCall], anonymous: &[&SeenAttempt], process: Failover) -> bool {
    if anonymous.len() > MAX_ANONYMOUS {
        let mut with_reports = calls.iter().filter(|call| !call.reports.is_empty());
        return with_reports.any(|call| choices(call, anonymous, process).is_empty());
    }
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
    let after_placing = (0..anonymous.len()).filter(|it| anonymous[*it].start >= call.placed_at);
    let after_placing = Vec::from_iter(after_placing);
    if !call.reports.is_empty() {
        let singles = after_placing.iter().map(|it| vec![*it]);
        return singles.filter(is_correct_with).collect();
    }
    let pairs = after_placing.iter().enumerate().flat_map(|(index, first)| {
        let latest = anonymous[*first].start + ATTEMPT_LIMIT + TOLERANCE;
        let later = after_placing[index + 1..].iter();
        let in_time = later.take_while(move |it| anonymous[**it].start <= latest);
        in_time.map(|second| vec![*first, *second])
    });
    pairs.filter(is_correct_with).collect()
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
