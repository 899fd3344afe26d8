//! Which attempts make a call, and what is said where that cannot be known.

use super::*;

fn attempts(verdict: &Verdict) -> Vec<usize> {
    verdict
        .scenarios
        .iter()
        .flat_map(|scenario| &scenario.calls)
        .map(|call| call.attempts.len())
        .collect()
}

#[test]
fn every_form_of_a_number_is_one_subscriber_from_any_node() {
    for form in ["491570156", "0491570156", "+61491570156"] {
        let mut history = History::serve(Recommended);
        history
            .answered(0, P, 503)
            .subscriber(form)
            .host(9)
            .answered(2000, S, 200);
        assert_eq!(attempts(&history.gives("pass")), [2]);
    }
}

#[test]
fn a_handset_can_call_again() {
    let differs = History::serve(Either)
        .answered(0, P, 200)
        .answered(1000, P, 200)
        .gives("pass");
    assert_eq!(attempts(&differs), [1, 1]);
    let released = History::serve(Either)
        .answered(0, P, 200)
        .released(1, P, 200)
        .answered(2, P, 200)
        .gives("pass");
    assert_eq!((released.summary.calls, released.summary.notices), (2, 1));
    let mut quiet = History::serve(Either);
    quiet
        .answered(0, P, 503)
        .answered(1, S, 503)
        .answered(6002, P, 503)
        .answered(6003, S, 503);
    assert_eq!(attempts(&quiet.gives("pass")), [2, 2]);
}

#[test]
fn a_release_is_not_a_retry() {
    History::run(Recommended)
        .answered(0, P, 503)
        .released(1, P, 503)
        .refused(2, S)
        .gives("pass");
    History::run(Recommended)
        .answered(0, P, 503)
        .released(1, S, 200)
        .gives("fail no-failover");
    History::run(Recommended)
        .answered(0, P, 200)
        .released(1, P, 503)
        .gives("pass");
    History::run(Recommended)
        .refused(0, P)
        .answered(1, S, 200)
        .refused(2, P)
        .released(3, S, 200)
        .gives("pass");
    History::run(Recommended)
        .refused(0, P)
        .answered(1, S, 503)
        .refused(2, P)
        .released(3, S, 503)
        .gives("pass");
    History::run(Alternate)
        .refused(0, P)
        .answered(1, P, 200)
        .refused(2, P)
        .gives("pass unattributed");
}

#[test]
fn a_lone_connection_fails_unless_its_sender_ever_fails_over_or_probes() {
    History::serve(Recommended)
        .refused(0, P)
        .gives("fail no-failover");
    History::serve(Recommended)
        .refused(0, P)
        .answered(1, S, 200)
        .refused(20_000, P)
        .gives("inconclusive ambiguous");
    History::serve(Recommended)
        .refused(0, P)
        .refused(20_000, P)
        .answered(20_001, S, 200)
        .gives("inconclusive ambiguous");
    History::serve(Recommended)
        .refused(0, P)
        .probe(20_000, S)
        .gives("inconclusive ambiguous");
    History::serve(Recommended)
        .refused(0, P)
        .answered(1, S, 200)
        .host(2)
        .refused(20_000, P)
        .gives("fail no-failover");
}

#[test]
fn a_probing_sender_still_fails_on_its_reports() {
    History::run(Recommended)
        .probe(0, S)
        .answered(1, P, 503)
        .gives("fail no-failover");
    History::run(Recommended)
        .probe(0, S)
        .refused(1, P)
        .refused(2, P)
        .answered(3, S, 200)
        .gives("inconclusive ambiguous");
}

#[test]
fn a_health_check_that_used_up_the_fault_earns_no_pass() {
    History::run(Alternate)
        .refused(0, P)
        .probe(1, S)
        .answered(2, P, 200)
        .gives("inconclusive ambiguous");
    History::serve(Alternate)
        .probe(0, S)
        .refused(9000, P)
        .answered(9001, P, 200)
        .gives("pass");
}

#[test]
fn declared_probes_fold_into_one_attempt() {
    for launched in [false, true] {
        let mut history = History::with(Recommended, |header| header.settings.probes = true);
        if launched {
            history.launch(0, ALICE);
        }
        history
            .refused(0, P)
            .refused(1000, P)
            .refused(2500, P)
            .answered(2501, S, 200);
        assert_eq!(attempts(&history.gives("pass")), [2]);
    }
}

#[test]
fn folding_hides_neither_a_prompt_retry_nor_a_third_attempt() {
    let declared = || History::with(Recommended, |header| header.settings.probes = true);
    declared()
        .refused(0, P)
        .refused(1, P)
        .answered(2, S, 200)
        .gives("inconclusive ambiguous");
    declared()
        .launch(0, ALICE)
        .refused(0, P)
        .refused(1, S)
        .refused(900, P)
        .gives("inconclusive ambiguous");
}

#[test]
fn a_flag_is_advised_only_where_it_would_change_the_result() {
    let advises = |history: &mut History, flag| first_message(&history.end_of_day()).contains(flag);
    let probing = || {
        let mut history = History::run(Recommended);
        history.probe(0, S).refused(1, P);
        history
    };
    assert!(advises(
        probing().refused(900, P).answered(901, S, 200),
        "--probes"
    ));
    assert!(!advises(&mut probing(), "--probes"));
    for (lag, helps) in [(1000, true), (5000, false)] {
        let mut history = History::serve(Either);
        history
            .answered(0, P, 503)
            .at(lag, EventKind::Lagged { since_us: ms(0) });
        assert_eq!(advises(&mut history, "--tolerance"), helps);
    }
}

#[test]
fn a_retry_from_another_address_is_not_a_failure() {
    History::serve(Recommended)
        .refused(0, P)
        .host(2)
        .answered(1, S, 200)
        .gives("inconclusive ambiguous");
    History::run(Recommended)
        .refused(0, P)
        .host(2)
        .answered(1, S, 200)
        .gives("pass");
    let mut two_networks = History::with(Recommended, |header| {
        header.servers.secondary.http = ([127, 9, 0, 1], 50005).into()
    });
    two_networks
        .refused(0, P)
        .host(2)
        .answered(1, S, 200)
        .gives("pass");
}

#[test]
fn overlapping_refusals_pair_in_time_order() {
    for process in [Recommended, Either] {
        let mut history = History::serve(process);
        history
            .refused(0, P)
            .refused(1, P)
            .answered(2, S, 200)
            .subscriber(BOB)
            .answered(3, S, 200);
        assert_eq!(attempts(&history.gives("pass")), [2, 2]);
    }
}

#[test]
fn a_possible_third_attempt_never_passes_under_serve() {
    History::serve(Alternate)
        .refused(0, P)
        .refused(1, P)
        .answered(2, S, 200)
        .gives("inconclusive ambiguous");
    History::serve(Recommended)
        .refused(0, P)
        .refused(1, S)
        .refused(2, P)
        .gives("inconclusive ambiguous");
}

#[test]
fn several_calls_in_one_launch_are_not_blamed_for_each_other() {
    let mut history = History::run(Recommended);
    history
        .refused(0, P)
        .refused(1, P)
        .answered(2, S, 200)
        .subscriber(BOB)
        .answered(3, S, 200)
        .gives("inconclusive ambiguous");
    History::run(Recommended)
        .answered(0, P, 200)
        .subscriber(BOB)
        .answered(1, P, 200)
        .gives("pass");
}

#[test]
fn a_call_cut_short_is_ambiguous_unless_it_is_decided() {
    assert_eq!(
        gist(&History::serve(Either).answered(0, P, 503).stop(3000)),
        "inconclusive ambiguous"
    );
    assert_eq!(
        gist(&History::serve(Either).answered(0, P, 503).stop(3300)),
        "fail no-failover"
    );
    assert_eq!(
        gist(
            &History::serve(Either)
                .answered(0, P, 503)
                .hangs(1, S)
                .stop(9)
        ),
        "inconclusive ambiguous"
    );
    assert_eq!(
        gist(
            &History::serve(Either)
                .answered(0, P, 503)
                .answered(1, S, 503)
                .stop(1)
        ),
        "pass"
    );
    let mut unfinished_run = History::with(Either, |header| header.planned_launches = 2);
    unfinished_run
        .launch(0, ALICE)
        .answered(1, P, 200)
        .gives("inconclusive ambiguous");
}

#[test]
fn stragglers_do_not_count_against_the_next_scenario() {
    let mut launched = History::run(Recommended);
    launched
        .answered(0, P, 503)
        .settle(300)
        .arm(300, Recommended)
        .launch(300, BOB);
    launched
        .subscriber(ALICE)
        .answered(310, S, 503)
        .subscriber(BOB)
        .answered(320, P, 200);
    let mut served = History::serve(Recommended);
    served
        .hangs(0, P)
        .arm(1000, Recommended)
        .answered(3000, S, 503)
        .subscriber(BOB)
        .answered(3001, P, 200);
    for mut history in [launched, served] {
        let next = &history.end_of_day().scenarios[1];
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
            .subscriber(ALICE)
            .answered(t, P, 200)
            .settle(t + 1);
    }
    assert_eq!(history.gives("pass").summary.calls, 3);
}

#[test]
fn totals_stay_exact_when_the_list_is_cut() {
    let mut history = History::serve(Recommended);
    history.answered(0, P, 503);
    for index in 1..=10_500 {
        history
            .subscriber(&format!("611{index:08}"))
            .answered(index * 10, P, 503)
            .answered(index * 10 + 2, S, 200);
    }
    let verdict = history.gives("fail no-failover");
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
        verdict.summary.failover_ms.map(|it| (it.p50, it.max)),
        Some((2.0, 2.0))
    );
}

#[test]
fn a_simulator_that_is_armed_without_end_lists_a_bounded_number_of_scenarios_and_every_kind() {
    let mut history = History::serve(Recommended);
    history.launch(0, ALICE).answered(0, P, 503).settle(4000);
    history.arm(5000, Recommended);
    for index in 1..=3000 {
        let t = index * 10_000;
        history.arm(t, Recommended).answered(t, P, 200);
    }
    let verdict = history.gives("fail no-failover not-exercised");
    let grades: Vec<_> = verdict.scenarios.iter().map(|it| it.verdict).collect();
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
