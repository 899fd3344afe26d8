//! What the run's other calls show about a failure: what came just before it, and whether its own
//! faults are enough to cause it. A finding keeps its advice only if nothing speaks against it.

use std::sync::Arc;

use crate::{
    journal::{Header, Outcome, Party},
    pair::Server,
    text::count,
    verdict::{AttemptRecord, CallRecord, DependsOn, Finding, Results, Rule, ScenarioVerdict},
};

/// How many runs of like calls are given, of those that came just before a failure.
const RUNS_TOLD: usize = 2;
/// How many calls on each side of a failure are looked at, to see whether they overlapped it.
const NEIGHBOURS: usize = 100;
/// The most calls with different faults that are remembered as evidence.
const MOST_EXAMPLES: usize = 500;

/// Every call that is kept, in every scenario.
#[derive(Default)]
pub struct OtherCalls<'a> {
    /// In the order in which they began.
    calls: Vec<&'a CallRecord>,
    /// For each call, the index of the first in its run of calls that met the same.
    run_starts: Vec<usize>,
    /// The first call that passed with each set of faults.
    handled: Vec<&'a CallRecord>,
    /// The calls that failed as the one call of their scenario.
    failed_alone: Vec<&'a CallRecord>,
    /// Whether each scenario had a sender of its own, so that no other says anything about it.
    has_sender_for_each_scenario: bool,
}

impl<'a> OtherCalls<'a> {
    pub fn of(results: &'a Results, header: &Header) -> Self {
        if results.total.summary.failed == 0 {
            return Self::default();
        }
        let mut calls = Vec::from_iter(results.calls().map(AsRef::<CallRecord>::as_ref));
        calls.retain(|call| !call.is_notice() && !call.steps.primary.is_empty());
        calls.sort_by_key(|call| call.id);
        let invocation = header.invocation.as_ref();
        let mut all = Self {
            has_sender_for_each_scenario: invocation.is_some_and(|it| it.built_in_sender),
            ..Self::default()
        };
        for (index, call) in calls.iter().copied().enumerate() {
            let previous = all.run_starts.last().copied();
            let is_alike = |start: &usize| outcomes(calls[*start]).eq(outcomes(call));
            all.run_starts
                .push(previous.filter(is_alike).unwrap_or(index));
            let is_like = |other: &&CallRecord| {
                all.have_one_sender(other, call)
                    && outcomes(other).eq(outcomes(call))
                    && met_the_same(other, call, false)
            };
            // A call that was repeated has no findings, though it may have gone wrong.
            let was_handled = call.findings.is_empty() && !call.is_superseded();
            if was_handled && !all.handled.iter().any(is_like) {
                all.handled.push(call);
            } else if call.failure().is_some() && call.place.is_none() {
                all.failed_alone.push(call);
            }
            all.handled.truncate(MOST_EXAMPLES);
            all.failed_alone.truncate(MOST_EXAMPLES);
        }
        Self { calls, ..all }
    }

    /// Adds what the other calls show to each failure in the scenario.
    pub fn explain_failures(&self, scenario: &mut ScenarioVerdict) {
        for call in &mut scenario.calls {
            let Some(rule) = call.failure().map(|finding| finding.rule) else {
                continue;
            };
            if let Ok(index) = self.calls.binary_search_by_key(&call.id, |it| it.id)
                && may_depend_on_history(rule)
                && let Some(finding) = Arc::make_mut(call)
                    .findings
                    .iter_mut()
                    .find(|it| it.rule == rule)
            {
                self.explain(finding, index);
            }
        }
    }

    fn explain(&self, finding: &mut Finding, index: usize) {
        let call = self.calls[index];
        let is_about_first_attempt = matches!(
            finding.rule,
            Rule::NoFailover | Rule::LateFailover | Rule::WrongServer
        );
        let is_precedent = |other: &&&CallRecord| {
            other.id < call.id
                && self.have_one_sender(other, call)
                && (call.attempts.is_empty() || met_the_same(other, call, is_about_first_attempt))
        };
        let broke_same_rule = |other: &&&CallRecord| {
            other.failure().is_some_and(|it| it.rule == finding.rule) && !call.attempts.is_empty()
        };
        let handled = self.handled.iter().find(is_precedent);
        let mut failed_alone = self.failed_alone.iter().filter(broke_same_rule);
        let alone = failed_alone.clone().find(|other| {
            other.id < call.id
                && self.have_one_sender(other, call)
                && outcomes(other).next() == outcomes(call).next()
        });
        let overlapping = self.overlapping(index);
        let mut earlier = self.calls[..index].iter().rev();
        let follows_a_fault = earlier.any(|it| it.met_fault && self.have_one_sender(it, call));

        if let (None, Some(alone), Some(_)) = (handled, alone, call.place) {
            finding.depends_on = DependsOn::OwnFaults;
            return finding.text.add_explanation(format!(
                "The same fault failed on a single call, in {}, so that fault is the cause.",
                alone.scenario
            ));
        }
        if handled.is_none() && !follows_a_fault && overlapping == 0 {
            finding.depends_on = DependsOn::OwnFaults;
            return;
        }
        // The wire cannot show why an attempt was not made, so advice on that is a guess, unless
        // it comes from a note on the set-up.
        let ended_by = call.attempts.first().map(|attempt| attempt.ended_by);
        let is_guess = matches!(
            (finding.rule, ended_by),
            (Rule::NoFailover, Some(Some(Party::Server)))
        );
        if (handled.is_some() || is_guess) && finding.quoted_note.is_none() {
            finding.text.remove_advice();
        }
        if let Some(before) = self.calls_before(index) {
            finding.text.add_explanation(before);
        }
        if overlapping > 0 {
            let others = count(overlapping, "other call");
            finding
                .text
                .add_explanation(format!("It overlapped {others}."));
        }
        if let Some(handled) = handled {
            finding.depends_on = DependsOn::History;
            let what = match call.attempts.first() {
                None => "made its attempts",
                Some(first) if first.fault.is_some() => "handled the same fault",
                Some(_) => "handled the same answer",
            };
            let mut which = format!("call {}", handled.number());
            if handled.scenario != call.scenario {
                which = format!("the scenario {}", handled.scenario);
            }
            // A limit that was missed may have been missed by chance.
            let or = if finding.margin.is_some() {
                ", or on timing"
            } else {
                ""
            };
            finding.text.add_explanation(format!(
                "The GMLC {what} in {which}, so this failure depends on history{or}."
            ));
            finding.text.add_advice(
                "Run `eclips-sim shrink` on the journal to find the calls that cause it.",
            );
        } else if (is_guess || call.place.is_some()) && !failed_alone.any(|it| it.id < call.id) {
            finding.depends_on = DependsOn::PerhapsHistory;
            finding.text.add_advice(
                "To see whether other calls played a part, run `eclips-sim shrink` on the journal.",
            );
        }
    }

    /// The live page's reference GMLC calls from a new address whenever it may be another GMLC.
    fn have_one_sender(&self, one: &CallRecord, other: &CallRecord) -> bool {
        let have_two_hosts = match (one.attempts.first(), other.attempts.first()) {
            (Some(one), Some(other)) => one.peer.ip() != other.peer.ip(),
            _ => false,
        };
        !have_two_hosts && (!self.has_sender_for_each_scenario || one.scenario == other.scenario)
    }

    fn overlapping(&self, index: usize) -> u64 {
        let call = self.calls[index];
        let near = index.saturating_sub(NEIGHBOURS)..self.calls.len().min(index + NEIGHBOURS);
        let overlaps = |other: &&&CallRecord| {
            other.id != call.id
                && other.began < call.end_of_attempts(2)
                && call.began < other.end_of_attempts(2)
        };
        self.calls[near].iter().filter(overlaps).count() as u64
    }

    /// As "Before it came 20 calls that got no answer from the primary and 200 from the secondary."
    fn calls_before(&self, index: usize) -> Option<String> {
        let mut runs = Vec::new();
        let mut end = index;
        while end > 0
            && runs.len() < RUNS_TOLD
            && self.have_one_sender(self.calls[end - 1], self.calls[index])
        {
            let start = self.run_starts[end - 1];
            let got = Vec::from_iter(self.calls[start].attempts.iter().take(2).map(what_it_got));
            let calls = count((end - start) as u64, "call");
            runs.insert(
                0,
                match &got[..] {
                    [] => format!("{calls} with no attempt"),
                    _ => format!("{calls} that got {}", got.join(" and ")),
                },
            );
            end = start;
        }
        (!runs.is_empty()).then(|| format!("Before it came {}.", runs.join(", and then ")))
    }
}

/// Says what the first attempts of all these calls got, if that was the same.
pub fn in_common(calls: &[&CallRecord]) -> Option<String> {
    let first = calls
        .first()
        .filter(|call| !call.steps.primary.is_empty())?;
    let got = what_it_got(first.attempts.first()?);
    let is_shared = calls
        .iter()
        .all(|it| outcomes(it).next() == outcomes(first).next());
    is_shared.then(|| format!("In each of them, the first attempt got {got}."))
}

fn may_depend_on_history(rule: Rule) -> bool {
    matches!(
        rule,
        Rule::NoAttempt
            | Rule::NoFailover
            | Rule::WrongServer
            | Rule::LateFailover
            | Rule::TooManyAttempts
            | Rule::NeedlessRetry
            | Rule::SessionTooLong
            | Rule::AbandonedAttempt
    )
}

/// Whether two calls had the same steps at both servers. With `first_step_only`, it is enough that
/// their first attempts met the same step at one server.
fn met_the_same(one: &CallRecord, other: &CallRecord, first_step_only: bool) -> bool {
    let firsts = one
        .attempts_with_steps()
        .zip(other.attempts_with_steps())
        .next();
    firsts.is_some_and(|((a, a_step), (b, b_step))| {
        let began_alike = (a.server, a.stale, a_step) == (b.server, b.stale, b_step);
        (a.https, a.scripted) == (b.https, b.scripted)
            && (one.steps == other.steps || (first_step_only && began_alike))
    })
}

/// How the call's first two attempts ended.
fn outcomes(call: &CallRecord) -> impl Iterator<Item = (Server, Outcome, Option<u16>)> {
    let attempts = call.attempts.iter().take(2);
    attempts.map(|attempt| (attempt.server, attempt.outcome, attempt.status))
}

/// As "503 from the primary".
fn what_it_got(attempt: &AttemptRecord) -> String {
    let what = match attempt.outcome {
        Outcome::Answered => &attempt.status.unwrap_or_default().to_string(),
        Outcome::Refused | Outcome::BindRejected => "a refusal",
        Outcome::Dropped => "no connection",
        Outcome::Silent => "no answer",
        Outcome::Reset => "a reset",
        Outcome::Closed => "a close",
        Outcome::Garbled => "a broken answer",
        Outcome::TlsFailed => "a failed handshake",
    };
    format!("{what} from the {}", attempt.server)
}
