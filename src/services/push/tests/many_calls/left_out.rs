//! Groups that `run` leaves out.

use super::*;

impl History {
    fn leave_out(&mut self, t: u64, group: usize, why: LeftOut) -> &mut Self {
        let reached = GroupReached {
            group,
            again: false,
            left_out: Some(why),
        };
        self.at(t, EventKind::Group(reached))
    }

    /// Places a call, which the secondary takes after a 503.
    fn fail_over(&mut self, t: u64, call: usize) -> &mut Self {
        self.place(t, call)
            .answered(t, Primary, 503)
            .answered(t, Secondary, 200)
    }

    fn skip(&mut self, t: u64) -> &mut Self {
        let settled = EventKind::Settled {
            command: "skipped".into(),
            timed_out: false,
            skipped: true,
        };
        self.at(t, settled)
    }
}

const TWO_FAULTS: &str = "{primary: 503}, {count: 2, every: 0s, primary: 503}";

#[test]
fn a_group_with_a_fault_that_is_left_out_costs_the_pass_and_gets_a_remedy() {
    for (why, remedy) in [
        (LeftOut::Manual, "with a command"),
        (LeftOut::OwnNumber, "ECLIPS_MSID"),
        (LeftOut::NoAttempts, "raise --settle"),
    ] {
        let mut history = recommended(TWO_FAULTS);
        history.fail_over(1000, 2).leave_out(2000, 2, why);
        let verdict = history.assert_verdict("inconclusive not-exercised");
        assert!(first_finding_message(&verdict).contains(remedy));
    }
}

#[test]
fn a_group_with_no_fault_costs_no_pass_unless_the_gmlc_had_stopped_sending() {
    for (why, expected) in [
        (LeftOut::Manual, "pass"),
        (LeftOut::OwnNumber, "pass"),
        (LeftOut::NoAttempts, "inconclusive not-exercised"),
    ] {
        let mut history = recommended("{primary: 503}, {count: 2, every: 0s}");
        history.fail_over(1000, 2).leave_out(2000, 2, why);
        history.assert_verdict(expected);
    }
}

#[test]
fn a_scenario_with_every_group_left_out_says_so_even_if_it_has_no_fault() {
    let mut history = History::planned_run();
    history.load_groups("{count: 2, every: 0s}", Recommended, true);
    history.leave_out(0, 0, LeftOut::Manual);
    let verdict = history.assert_verdict("inconclusive not-exercised");
    assert!(first_finding_message(&verdict).contains("by hand"));
}

#[test]
fn a_certain_failure_stands_whatever_is_left_out() {
    let mut history = recommended(TWO_FAULTS);
    history.place(1000, 2).answered(1000, Primary, 503);
    history.leave_out(9000, 2, LeftOut::OwnNumber);
    history.assert_verdict("fail no-failover");
}

#[test]
fn a_repeat_starts_afresh() {
    let mut history = recommended(TWO_FAULTS);
    history.fail_over(1000, 2);
    history.leave_out(2000, 2, LeftOut::NoAttempts).settle(3000);
    let again = GroupReached {
        again: true,
        ..GroupReached::default()
    };
    history.at(3000, EventKind::Group(again));
    history.group(3000, 2).fail_over(3000, 3);
    history.assert_verdict("pass");
}

#[test]
fn a_tester_who_skips_the_rest_loses_the_pass_only_if_it_had_a_fault() {
    for (rest, expected) in [
        ("{}", "pass"),
        ("{secondary: 503}", "inconclusive not-exercised"),
    ] {
        let mut history = recommended(&format!("{{primary: 503}}, {{}}, {rest}"));
        history.fail_over(1000, 2).group(2000, 2).skip(2000);
        history.stop_and_assert_verdict(expected);
    }
}

#[test]
fn another_number_is_noted_even_if_none_of_its_calls_is_judged() {
    let mut history = History::planned_run();
    history.load_groups("{count: 2, every: 0s}", Recommended, true);
    history.group(0, 0).place(0, 1).place(0, 2);
    history.set_subscriber(ALICE).answered(10, Primary, 200);
    history.leave_out(20, 0, LeftOut::OwnNumber);
    let verdict = history.assert_verdict("inconclusive not-exercised");
    assert!(verdict.notes[0].contains(ALICE), "{:?}", verdict.notes);
}
