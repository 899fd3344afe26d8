//! Which attempts belong to one call, and what the verdict says where that cannot be known.

use super::*;

fn attempts_per_call(verdict: &Verdict) -> Vec<usize> {
    verdict
        .scenarios
        .iter()
        .flat_map(|scenario| &scenario.calls)
        .map(|call| call.attempts.len())
        .collect()
}

#[test]
fn every_form_of_a_number_is_the_same_subscriber_from_any_address() {
    for form in ["491570156", "0491570156", "+61491570156"] {
        let mut history = History::serve(Recommended);
        history
            .answered(0, Primary, 503)
            .set_subscriber(form)
            .set_host(9)
            .answered(2000, Secondary, 200);
        assert_eq!(attempts_per_call(&history.assert_verdict("pass")), [2]);
    }
}

#[test]
fn a_handset_can_call_again() {
    let different_reports = History::serve(Either)
        .answered(0, Primary, 200)
        .answered(1000, Primary, 200)
        .assert_verdict("pass");
    assert_eq!(attempts_per_call(&different_reports), [1, 1]);
    let released = History::serve(Either)
        .answered(0, Primary, 200)
        .release_answered(1, Primary, 200)
        .answered(2, Primary, 200)
        .assert_verdict("pass");
    assert_eq!((released.summary.calls, released.summary.notices), (2, 1));
    let mut after_a_pause = History::serve(Either);
    after_a_pause
        .answered(0, Primary, 503)
        .answered(1, Secondary, 503)
        .answered(6002, Primary, 503)
        .answered(6003, Secondary, 503);
    assert_eq!(
        attempts_per_call(&after_a_pause.assert_verdict("pass")),
        [2, 2]
    );
}

#[test]
fn a_release_is_not_a_retry() {
    History::run(Recommended)
        .answered(0, Primary, 503)
        .release_answered(1, Primary, 503)
        .refused(2, Secondary)
        .assert_verdict("pass");
    History::run(Recommended)
        .answered(0, Primary, 503)
        .release_answered(1, Secondary, 200)
        .assert_verdict("fail no-failover");
    History::run(Recommended)
        .answered(0, Primary, 200)
        .release_answered(1, Primary, 503)
        .assert_verdict("pass");
    History::run(Recommended)
        .refused(0, Primary)
        .answered(1, Secondary, 200)
        .refused(2, Primary)
        .release_answered(3, Secondary, 200)
        .assert_verdict("pass");
    History::run(Recommended)
        .refused(0, Primary)
        .answered(1, Secondary, 503)
        .refused(2, Primary)
        .release_answered(3, Secondary, 503)
        .assert_verdict("pass");
    History::run(Alternate)
        .refused(0, Primary)
        .answered(1, Primary, 200)
        .refused(2, Primary)
        .assert_verdict("pass unattributed");
}

#[test]
fn a_refusal_with_no_retry_fails_unless_its_sender_ever_fails_over_or_probes() {
    History::serve(Recommended)
        .refused(0, Primary)
        .assert_verdict("fail no-failover");
    History::serve(Recommended)
        .refused(0, Primary)
        .answered(1, Secondary, 200)
        .refused(20_000, Primary)
        .assert_verdict("inconclusive ambiguous");
    History::serve(Recommended)
        .refused(0, Primary)
        .refused(20_000, Primary)
        .answered(20_001, Secondary, 200)
        .assert_verdict("inconclusive ambiguous");
    History::serve(Recommended)
        .refused(0, Primary)
        .probe(20_000, Secondary)
        .assert_verdict("inconclusive ambiguous");
    History::serve(Recommended)
        .refused(0, Primary)
        .answered(1, Secondary, 200)
        .set_host(2)
        .refused(20_000, Primary)
        .assert_verdict("fail no-failover");
}

#[test]
fn a_probing_sender_still_fails_on_its_reports() {
    History::run(Recommended)
        .probe(0, Secondary)
        .answered(1, Primary, 503)
        .assert_verdict("fail no-failover");
    History::run(Recommended)
        .probe(0, Secondary)
        .refused(1, Primary)
        .refused(2, Primary)
        .answered(3, Secondary, 200)
        .assert_verdict("inconclusive ambiguous");
}

#[test]
fn a_call_does_not_pass_if_a_health_check_may_have_met_its_fault() {
    History::run(Alternate)
        .refused(0, Primary)
        .probe(1, Secondary)
        .answered(2, Primary, 200)
        .assert_verdict("inconclusive ambiguous");
    History::serve(Alternate)
        .probe(0, Secondary)
        .refused(9000, Primary)
        .answered(9001, Primary, 200)
        .assert_verdict("pass");
}

#[test]
fn the_probes_flag_merges_repeated_refusals_into_one_attempt() {
    for launched in [false, true] {
        let mut history = History::with_header(Recommended, |header| header.settings.probes = true);
        if launched {
            history.launch(0, ALICE);
        }
        history
            .refused(0, Primary)
            .refused(1000, Primary)
            .refused(2500, Primary)
            .answered(2501, Secondary, 200);
        assert_eq!(attempts_per_call(&history.assert_verdict("pass")), [2]);
    }
}

#[test]
fn merging_refusals_hides_neither_a_prompt_retry_nor_a_third_attempt() {
    let with_probes_flag =
        || History::with_header(Recommended, |header| header.settings.probes = true);
    with_probes_flag()
        .refused(0, Primary)
        .refused(1, Primary)
        .answered(2, Secondary, 200)
        .assert_verdict("inconclusive ambiguous");
    with_probes_flag()
        .launch(0, ALICE)
        .refused(0, Primary)
        .refused(1, Secondary)
        .refused(900, Primary)
        .assert_verdict("inconclusive ambiguous");
}

#[test]
fn a_flag_is_advised_only_where_it_would_change_the_result() {
    let advises = |history: &mut History, flag| {
        first_finding_message(&history.final_verdict()).contains(flag)
    };
    let refused_after_a_probe = || {
        let mut history = History::run(Recommended);
        history.probe(0, Secondary).refused(1, Primary);
        history
    };
    assert!(advises(
        refused_after_a_probe()
            .refused(900, Primary)
            .answered(901, Secondary, 200),
        "--probes"
    ));
    assert!(!advises(&mut refused_after_a_probe(), "--probes"));
    for (lag, is_advised) in [(1000, true), (5000, false)] {
        let mut history = History::serve(Either);
        history
            .answered(0, Primary, 503)
            .at(lag, EventKind::Lagged { since_us: ms(0) });
        assert_eq!(advises(&mut history, "--tolerance"), is_advised);
    }
}

#[test]
fn a_retry_from_another_address_is_not_a_failure() {
    History::serve(Recommended)
        .refused(0, Primary)
        .set_host(2)
        .answered(1, Secondary, 200)
        .assert_verdict("inconclusive ambiguous");
    History::run(Recommended)
        .refused(0, Primary)
        .set_host(2)
        .answered(1, Secondary, 200)
        .assert_verdict("pass");
    let mut two_networks = History::with_header(Recommended, |header| {
        header.servers.secondary.http = ([127, 9, 0, 1], 50005).into()
    });
    two_networks
        .refused(0, Primary)
        .set_host(2)
        .answered(1, Secondary, 200)
        .assert_verdict("pass");
}

#[test]
fn overlapping_refusals_pair_in_time_order() {
    for process in [Recommended, Either] {
        let mut history = History::serve(process);
        history
            .refused(0, Primary)
            .refused(1, Primary)
            .answered(2, Secondary, 200)
            .set_subscriber(BOB)
            .answered(3, Secondary, 200);
        assert_eq!(attempts_per_call(&history.assert_verdict("pass")), [2, 2]);
    }
}

#[test]
fn a_possible_third_attempt_never_passes_under_serve() {
    History::serve(Alternate)
        .refused(0, Primary)
        .refused(1, Primary)
        .answered(2, Secondary, 200)
        .assert_verdict("inconclusive ambiguous");
    History::serve(Recommended)
        .refused(0, Primary)
        .refused(1, Secondary)
        .refused(2, Primary)
        .assert_verdict("inconclusive ambiguous");
}

#[test]
fn several_calls_in_one_launch_are_not_blamed_for_each_other() {
    let mut history = History::run(Recommended);
    history
        .refused(0, Primary)
        .refused(1, Primary)
        .answered(2, Secondary, 200)
        .set_subscriber(BOB)
        .answered(3, Secondary, 200)
        .assert_verdict("inconclusive ambiguous");
    History::run(Recommended)
        .answered(0, Primary, 200)
        .set_subscriber(BOB)
        .answered(1, Primary, 200)
        .assert_verdict("pass");
}

#[test]
fn a_call_cut_short_is_ambiguous_unless_it_is_decided() {
    assert_eq!(
        grade_and_rules(&History::serve(Either).answered(0, Primary, 503).stop(3000)),
        "inconclusive ambiguous"
    );
    assert_eq!(
        grade_and_rules(&History::serve(Either).answered(0, Primary, 503).stop(3300)),
        "fail no-failover"
    );
    assert_eq!(
        grade_and_rules(
            &History::serve(Either)
                .answered(0, Primary, 503)
                .unanswered(1, Secondary)
                .stop(9)
        ),
        "inconclusive ambiguous"
    );
    assert_eq!(
        grade_and_rules(
            &History::serve(Either)
                .answered(0, Primary, 503)
                .answered(1, Secondary, 503)
                .stop(1)
        ),
        "pass"
    );
    let mut unfinished_run = History::with_header(Either, |header| header.planned_launches = 2);
    unfinished_run
        .launch(0, ALICE)
        .answered(1, Primary, 200)
        .assert_verdict("inconclusive ambiguous");
}

#[test]
fn late_attempts_do_not_count_against_the_next_scenario() {
    let mut launched = History::run(Recommended);
    launched
        .answered(0, Primary, 503)
        .settle(300)
        .load(300, Recommended)
        .launch(300, BOB);
    launched
        .set_subscriber(ALICE)
        .answered(310, Secondary, 503)
        .set_subscriber(BOB)
        .answered(320, Primary, 200);
    let mut served = History::serve(Recommended);
    served
        .unanswered(0, Primary)
        .load(1000, Recommended)
        .answered(3000, Secondary, 503)
        .set_subscriber(BOB)
        .answered(3001, Primary, 200);
    for mut history in [launched, served] {
        let next = &history.final_verdict().scenarios[1];
        assert_eq!((next.verdict, next.calls.len()), (Grade::Pass, 1));
    }
}

#[test]
fn a_command_may_ignore_the_number_that_it_is_given() {
    let mut history = History::serve(Either);
    for (index, given) in [BOB, ALICE, "61491570158"].into_iter().enumerate() {
        let t = index as u64 * 10;
        history
            .launch(t, given)
            .set_subscriber(ALICE)
            .answered(t, Primary, 200)
            .settle(t + 1);
    }
    assert_eq!(history.assert_verdict("pass").summary.calls, 3);
}

#[test]
fn totals_stay_exact_when_the_list_of_calls_is_truncated() {
    let mut history = History::serve(Recommended);
    history.answered(0, Primary, 503);
    for index in 1..=10_500 {
        history
            .set_subscriber(&format!("611{index:08}"))
            .answered(index * 10, Primary, 503)
            .answered(index * 10 + 2, Secondary, 200);
    }
    let verdict = history.assert_verdict("fail no-failover");
    let scenario = &verdict.scenarios[0];
    assert_eq!(
        (verdict.summary.calls, verdict.summary.delivered),
        (10_501, 10_500)
    );
    assert_eq!(
        (
            scenario.calls.len(),
            scenario.calls_omitted,
            scenario.calls[0].verdict
        ),
        (10_001, 500, Grade::Fail)
    );
    assert_eq!(
        verdict
            .summary
            .failover_ms
            .map(|times| (times.p50, times.max)),
        Some((2.0, 2.0))
    );
}

#[test]
fn the_list_of_scenarios_is_bounded_and_keeps_every_grade() {
    let mut history = History::serve(Recommended);
    history
        .launch(0, ALICE)
        .answered(0, Primary, 503)
        .settle(4000);
    history.load(5000, Recommended);
    for index in 1..=3000 {
        let t = index * 10_000;
        history.load(t, Recommended).answered(t, Primary, 200);
    }
    let verdict = history.assert_verdict("fail no-failover not-exercised");
    let grades: Vec<_> = verdict
        .scenarios
        .iter()
        .map(|scenario| scenario.verdict)
        .collect();
    assert_eq!(grades.len(), 1002);
    assert_eq!(grades[..3], [Grade::Fail, Grade::Inconclusive, Grade::Pass]);
    assert_eq!(verdict.summary.calls, 3001);
    assert!(
        verdict
            .notes
            .iter()
            .any(|note| note.contains("2000 earlier scenarios"))
    );
}

#[test]
fn a_short_lag_does_not_cut_short_the_doubt_after_lost_evidence() {
    let lost = EventKind::Lost {
        since_us: ms(0),
        cause: "connections were reset".into(),
    };
    let mut history = History::serve(Recommended);
    history
        .at(0, lost)
        .at(300, EventKind::Lagged { since_us: ms(0) })
        .answered(800, Primary, 503);
    history.assert_verdict("inconclusive ambiguous");
}
