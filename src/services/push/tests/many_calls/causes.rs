//! What a finding says of the calls before it, and when it names a cause.

use super::*;
use crate::report::terminal;

impl History {
    /// Plays a scenario of one call whose primary answers `status`, 10 s after the last event.
    fn one_call(&mut self, name: &str, status: u16, fails_over: bool) -> &mut Self {
        let t = self.last_event_time() + 10_000;
        let yaml = format!("failover: recommended\nprimary: {status}");
        let scenario = scenario::parse(yaml.as_bytes(), name).unwrap();
        self.at(
            t,
            EventKind::ScenarioLoaded(ScenarioLoaded::from(&scenario)),
        )
        .launch(t, &made_up_number(t as usize))
        .answered(t, Primary, status);
        if fails_over {
            self.answered(t, Secondary, 200);
        }
        self.settle(t + 7000)
    }
}

fn last_message(verdict: &Verdict) -> String {
    verdict.scenarios.last().unwrap().calls[0].findings[0].message()
}

/// The entries of the list that ends a run.
fn causes(verdict: &Verdict) -> String {
    let text = terminal::plain(&terminal::conclusion(verdict, ""));
    let (_, list) = text.split_once("What failed").unwrap();
    Vec::from_iter(list.split_once("\n\n").unwrap().0.split_whitespace()).join(" ")
}

#[test]
fn a_failure_that_follows_no_other_fault_keeps_its_advice() {
    let verdict = History::planned_run()
        .one_call("a", 504, false)
        .final_verdict();
    assert!(last_message(&verdict).ends_with("treats 504 as a failure."));
}

#[test]
fn a_failure_that_follows_other_faults_gives_them_in_place_of_a_guess() {
    let mut history = History::planned_run();
    history.one_call("a", 502, true).one_call("b", 504, false);
    let message = last_message(&history.final_verdict());
    let expected = "within 3 s. Before it came 1 call that got 502 from the primary and 200 from the secondary. To see whether";
    assert!(message.contains(expected), "{message}");
}

#[test]
fn a_fault_that_an_earlier_scenario_handled_is_not_the_cause() {
    let mut history = History::planned_run();
    history.one_call("a", 504, true).one_call("b", 504, false);
    let verdict = history.final_verdict();
    let message = last_message(&verdict);
    assert!(
        message.contains("in the scenario a, so this failure depends on history."),
        "{message}"
    );
    assert!(!message.contains("treats 504"), "{message}");
    assert!(verdict.is_worth_shrinking());
}

#[test]
fn a_fault_that_failed_on_a_single_call_is_the_cause_in_a_group_too() {
    let mut history = History::planned_run();
    history.one_call("alone", 503, false);
    history
        .load_groups("{count: 2, primary: 503}", Recommended, true)
        .group(20_000, 0);
    for (t, call) in [(20_000, 1), (24_000, 2)] {
        history.place(t, call).answered(t, Primary, 503);
    }
    let verdict = history.final_verdict();
    let message = verdict.scenarios[1].findings[0].message();
    assert!(
        message.ends_with("on a single call, in alone, so that fault is the cause."),
        "{message}"
    );
    assert!(!verdict.is_worth_shrinking());
    assert!(
        causes(&verdict).starts_with("3 calls in 2 scenarios: no-failover. The first is in alone")
    );
}

#[test]
fn a_run_ends_with_one_entry_for_each_cause_and_the_largest_first() {
    let mut history = History::planned_run();
    history.one_call("a", 500, false).one_call("b", 503, true);
    history.one_call("c", 503, false).one_call("d", 503, false);
    let seen = |status| {
        format!(
            "The first attempt got {status} from the primary, and the GMLC made no second attempt."
        )
    };
    let expected = format!(
        "2 calls in 2 scenarios: no-failover, depending on history. The first is in c: {} \
         1 call in 1 scenario: no-failover. The first is in a: {}",
        seen(503),
        seen(500)
    );
    assert_eq!(causes(&history.final_verdict()), expected);
}
