//! How the messages of a scenario of many calls are matched, paced and judged.

use super::*;
use crate::{
    services::common::{CallStage, PlanningInput},
    verdict::location::made_up_number,
};

const TWO_IN_TURN: &str = "calls: {count: 2}";
const TWO_AT_ONCE: &str = "calls: {count: 2, every: 0s}";
/// The serial number of a text that no launch is given.
const OWN_TEXT: u32 = 90;

fn number(serial: u32) -> String {
    made_up_number(serial as usize)
}

impl LinkHistory {
    /// `run` has come to the first group, and the sender has bound the secondary link.
    fn run_groups(yaml: &str) -> Self {
        let mut links = Self::run_groups_unbound(yaml);
        links.link_changed(0, Secondary, LinkChange::Bound, None);
        links
    }

    fn run_groups_unbound(yaml: &str) -> Self {
        let loaded = ScenarioLoaded {
            on_launch: true,
            ..loading(yaml)
        };
        let mut links = Self::new(loaded, |_| {});
        links.group(0, 0);
        links
    }

    fn group(&mut self, t: u64, group: usize) -> &mut Self {
        let reached = GroupReached {
            group,
            ..GroupReached::default()
        };
        self.at(t, EventKind::Group(reached))
    }

    /// Places the message with that serial number's text and number.
    fn place(&mut self, t: u64, serial: u32) -> &mut Self {
        let play = LaunchOptions {
            texts: vec![aml_text(serial)],
            ..LaunchOptions::default()
        };
        let msid = number(serial);
        self.at(t, EventKind::Placed { msid, play })
    }

    /// A try with that serial number's text, from the sender's own number.
    fn send(&mut self, t: u64, serial: u32, status: u16) -> &mut Self {
        self.set_text(aml_text(serial))
            .answered(t, Secondary, status)
    }

    /// The stages of the messages that are not over.
    fn stages_at(&self, t: u64) -> Vec<CallStage> {
        let in_progress = self.history.judge.calls_in_progress(ServiceId::Aml, ms(t));
        in_progress.stages.into_values().collect()
    }

    fn planning_input(&self) -> PlanningInput {
        self.history.judge.planning_input(ServiceId::Aml, ms(0))
    }
}

#[test]
fn a_message_is_known_by_its_text_and_timed_from_its_own_placing() {
    for (second_comes_at, expected) in [(35_200, "pass 2"), (35_300, "fail 2 aml-lost")] {
        let mut links = LinkHistory::run_groups("calls: {count: 2, every: 10s}");
        links.place(0, 1).place(10_000, 2).send(20_000, 1, ACCEPTED);
        links.send(second_comes_at, 2, ACCEPTED);
        assert_eq!(links.summary_at(36_000), expected);
    }
}

#[test]
fn a_message_with_the_senders_own_text_is_known_by_its_number() {
    let mut links = LinkHistory::run_groups(TWO_AT_ONCE);
    links.source = number(2).leak();
    links.place(0, 1).place(0, 2).send(5, OWN_TEXT, ACCEPTED);
    assert!(!links.planning_input().has_own_number);
    let verdict = links.verdict_at(26_000);
    let calls = verdict.scenarios[0].calls.iter();
    let results: Vec<_> = calls
        .map(|call| (call.place.unwrap().number, call.delivered))
        .collect();
    assert_eq!(results, [(1, false), (2, true)]);
    let finding = verdict.scenarios[0].findings[0].message();
    assert!(finding.starts_with("1 of 2 calls failed"), "{finding}");
}

#[test]
fn a_placed_message_is_compared_with_the_text_that_it_was_given() {
    let mut links = LinkHistory::run_groups(TWO_AT_ONCE);
    links.place(0, 1).place(0, 2).send(5, 1, ACCEPTED);
    links
        .set_text(aml_text(2).replace("rd=9", "rd=8"))
        .answered(6, Primary, ACCEPTED);
    assert_eq!(links.summary_at(2000), "fail 2 aml-altered");
}

#[test]
fn a_message_is_lost_only_if_a_link_of_its_own_group_would_have_taken_it() {
    let outage = "{primary: refuse, secondary: refuse}";
    for (groups, expected) in [
        (format!("[{outage}, {{}}]"), "pass 2"),
        (format!("[{{}}, {outage}]"), "fail 2 aml-lost"),
    ] {
        let mut links = LinkHistory::run_groups(&format!("calls: {groups}"));
        links.place(0, 1).refused(5, Primary).group(25_300, 1);
        links.place(25_300, 2).send(25_400, 2, ACCEPTED);
        assert_eq!(links.summary_at(26_000), expected);
    }
}

#[test]
fn a_message_is_open_until_it_is_accepted_or_overdue() {
    let mut links = LinkHistory::run_groups(TWO_IN_TURN);
    assert_eq!(links.place(0, 1).stages_at(25_000), [CallStage::Open]);
    // There has been no sign of it, which may be why `run` stops placing more.
    assert_eq!(links.stages_at(25_300), [CallStage::NotBegun]);
    assert_eq!(links.send(5, 1, THROTTLED).stages_at(6), [CallStage::Open]);
    assert_eq!(links.stages_at(25_300), []);
    assert!(!links.planning_input().has_sent);
    assert_eq!(links.send(9, 1, ACCEPTED).stages_at(10), []);
    assert!(links.planning_input().has_sent);
}

#[test]
fn a_message_that_no_link_could_take_is_over_at_its_deadline() {
    let mut links = LinkHistory::run_groups("calls: {primary: refuse, secondary: dead}");
    assert_eq!(links.place(0, 1).stages_at(25_000), [CallStage::Open]);
    assert_eq!(links.stages_at(25_300), []);
}

#[test]
fn a_sender_that_never_binds_is_not_waited_for_or_failed() {
    let mut links = LinkHistory::run_groups_unbound(TWO_IN_TURN);
    assert_eq!(links.place(0, 1).stages_at(1), [CallStage::NotBegun]);
    assert_eq!(links.summary_at(30_000), "inconclusive 0 not-exercised");
}

#[test]
fn a_duplicate_is_seen_in_a_later_group_however_late() {
    for again_at in [100, 60_000] {
        let mut links = LinkHistory::run_groups("calls: [{}, {}]");
        links.place(0, 1).send(5, 1, ACCEPTED).group(10, 1);
        links.place(10, 2).send(15, 2, ACCEPTED);
        links.send(again_at, 1, ACCEPTED);
        assert_eq!(links.summary_at(61_000), "pass 2 aml-duplicate");
    }
}

#[test]
fn a_sender_with_its_own_text_and_number_is_matched_by_order() {
    for second_text in [OWN_TEXT, OWN_TEXT + 1] {
        let mut links = LinkHistory::run_groups(TWO_IN_TURN);
        links.place(0, 1).send(5, OWN_TEXT, ACCEPTED);
        assert!(links.planning_input().has_own_number);
        links.place(9000, 2).send(9005, second_text, ACCEPTED);
        assert_eq!(links.summary_at(10_000), "pass 2");
    }
}

#[test]
fn overlapping_messages_that_cannot_be_told_apart_are_not_judged() {
    let mut links = LinkHistory::run_groups(TWO_AT_ONCE);
    links.place(0, 1).place(0, 2).send(5, OWN_TEXT, ACCEPTED);
    assert_eq!(
        links.summary_at(26_000),
        "inconclusive 0 not-exercised ambiguous"
    );
}

#[test]
fn a_late_message_that_may_have_been_taken_for_the_next_is_ambiguous() {
    for (both_come, expected) in [(false, "inconclusive 2 ambiguous"), (true, "pass 3")] {
        let mut links = LinkHistory::run_groups("calls: [{primary: refuse, secondary: dead}, {}]");
        links.place(0, 1).refused(5, Primary).group(25_300, 1);
        links.place(25_300, 2).send(25_400, OWN_TEXT, ACCEPTED);
        if both_come {
            links.send(25_500, OWN_TEXT + 1, ACCEPTED);
        }
        assert_eq!(links.summary_at(26_000), expected);
    }
}

#[test]
fn a_loss_is_ambiguous_where_overlapping_messages_break_every_link() {
    for (secondary, expected) in [
        ("refuse", "inconclusive 2 ambiguous"),
        ("ok", "fail 2 aml-lost"),
    ] {
        let yaml = format!("primary: [reset, ok]\nsecondary: {secondary}\n{TWO_AT_ONCE}");
        let mut links = LinkHistory::run_groups(&yaml);
        links.place(0, 1).place(0, 2).refused(1, Secondary);
        assert_eq!(links.send(5, 1, ACCEPTED).summary_at(26_000), expected);
    }
}

#[test]
fn a_late_message_from_a_scenario_of_many_is_not_the_next_scenarios() {
    let mut links = LinkHistory::run_groups("calls: {primary: refuse, secondary: refuse}");
    links.place(0, 2).refused(5, Primary).settle(26_000);
    let next = ScenarioLoaded {
        on_launch: true,
        ..loading("primary: ok")
    };
    links.at(26_000, EventKind::ScenarioLoaded(next));
    links.launch(26_000, BOB, 1).send(26_100, 2, ACCEPTED);
    links.link_changed(26_200, Primary, LinkChange::Bound, None);
    assert_eq!(links.summary_at(52_000), "fail 2 aml-lost");
}

#[test]
fn under_serve_a_later_groups_outage_is_not_held_against_a_message() {
    for (next, expected) in [
        ("{}", "fail 1 aml-lost"),
        ("{secondary: refuse}", "inconclusive 1 ambiguous"),
    ] {
        let yaml = format!("calls: [{{primary: {{smpp: throttled}}}}, {next}]");
        let mut links = LinkHistory::serve(&yaml);
        links.answered(5, Primary, THROTTLED).group(5, 1);
        assert_eq!(links.summary_at(26_000), expected);
    }
}

#[test]
fn a_group_that_the_scenario_lacks_plays_the_scenarios_own_steps() {
    let mut links = LinkHistory::run_groups(TWO_IN_TURN);
    links.group(0, usize::MAX).place(0, 1);
    assert_eq!(links.summary_at(26_000), "fail 1 ambiguous aml-lost");
}

#[test]
fn only_the_messages_of_the_last_few_seconds_stay_open() {
    let mut links = LinkHistory::run_groups("calls: {count: 500}");
    for serial in 0..500 {
        let t = u64::from(serial) * 1000;
        links.place(t, serial).send(t + 5, serial, ACCEPTED);
    }
    assert_eq!(links.history.judge.totals().calls, 493);
}

#[test]
fn a_group_that_is_left_out_costs_the_pass_only_if_it_has_a_fault() {
    use crate::journal::{EventKind, GroupReached, LeftOut};
    for (step, expected) in [("ok", "pass 1"), ("silent", "inconclusive 1 not-exercised")] {
        let yaml = format!("calls: [{{}}, {{count: 2, every: 0s, primary: {step}}}]");
        let mut links = LinkHistory::run_groups(&yaml);
        let reached = GroupReached {
            group: 1,
            again: false,
            left_out: Some(LeftOut::Manual),
        };
        links.place(0, 1).send(5, 1, ACCEPTED);
        links.at(10, EventKind::Group(reached));
        assert_eq!(links.summary_at(10_000), expected);
    }
}
