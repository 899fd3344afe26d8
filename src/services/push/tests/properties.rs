//! Properties of the judge that hold for any script and any timing of calls under `serve`.

use proptest::{prelude::*, sample::select};

use super::{
    overlapping_calls::{CallPlan, Defect, play_calls},
    *,
};

const SHORT_CONNECT_TIMEOUT: u64 = 800;

const SCRIPTS: &[&str] = &[
    "ok",
    "refuse",
    "503",
    "silent",
    "blackhole",
    "reset",
    "[refuse, ok]",
    "[503, ok]",
    "[silent, ok]",
    "[blackhole, ok]",
    "[silent, refuse]",
    "[503, refuse]",
    "[refuse, 503]",
    "{status: 200, after: 2s}",
    "[{status: 200, after: 4s}, ok]",
    "{slow-accept: 1500ms}",
    "[{slow-accept: 2s, then: silent}, ok]",
    "{random: [ok, refuse, 503, silent, blackhole, {slow-accept: 1s}, {status: 200, after: 2s}]}",
    "{phases: [{for: 2s, do: refuse}, {for: 2s, do: ok}, {for: 1s, do: blackhole}], loop: true}",
];

/// A correct call, whose jitter adds up to no more than the tolerance. `extras_chance` is the
/// probability that it sends a release, and also the probability that it probes first.
fn correct_call(
    gap: impl Strategy<Value = u64>,
    extras_chance: f64,
) -> impl Strategy<Value = CallPlan> {
    let choices = (
        gap,
        2900..=3080_u64,
        any::<bool>(),
        0..80_u64,
        prop::bool::weighted(extras_chance),
        prop::bool::weighted(extras_chance),
    );
    choices.prop_map(
        |(gap, timeout, is_short, pause_before_retry, sends_release, probes_first)| CallPlan {
            gap,
            timeout,
            connect_timeout: if is_short {
                SHORT_CONNECT_TIMEOUT
            } else {
                timeout
            },
            pause_before_retry,
            sends_release,
            probes_first,
            defect: None,
        },
    )
}

/// A correct call with no release and no probes.
fn plain_call(gap: impl Strategy<Value = u64>) -> impl Strategy<Value = CallPlan> {
    correct_call(gap, 0.0)
}

fn any_correct_call() -> impl Strategy<Value = CallPlan> {
    correct_call(any_gap(), 0.2)
}

fn any_gap() -> impl Strategy<Value = u64> {
    prop_oneof![0..3_u64, 0..200_u64, 0..8000_u64]
}

fn any_process() -> impl Strategy<Value = Failover> {
    select(&[Recommended, Alternate][..])
}

proptest! {
    #![proptest_config(seeded_config())]

    #[test]
    fn a_correct_gmlc_never_fails(
        process in any_process(),
        judge_knows_process in any::<bool>(),
        scripts in [select(SCRIPTS), select(SCRIPTS)],
        calls in prop::collection::vec(any_correct_call(), 1..12),
    ) {
        let judged_as = if judge_knows_process { process } else { Either };
        let verdict = play_calls(process, judged_as, scripts, calls).final_verdict();
        prop_assert_ne!(verdict.verdict, Grade::Fail, "{:#?}", verdict.scenarios[0].calls);
    }

    #[test]
    fn a_correct_gmlc_passes_where_calls_can_be_told_apart(
        process in any_process(),
        scripts in [select(SCRIPTS), select(SCRIPTS)],
        calls in prop::collection::vec(plain_call(16_000..20_000_u64), 1..5),
    ) {
        play_calls(process, process, scripts, calls).assert_verdict("pass");
    }

    #[test]
    fn overlapping_calls_pass_the_recommended_figures(
        script in select(&["refuse", "503", "silent", "blackhole"][..]),
        calls in prop::collection::vec(plain_call(any_gap()), 1..20),
    ) {
        play_calls(Recommended, Recommended, [script, "ok"], calls).assert_verdict("pass");
    }

    #[test]
    fn one_defect_among_overlapping_reports_always_fails(
        process in any_process(),
        (defect, script, rule) in select(&[
            (Defect::NoRetry, "503", "no-failover"),
            (Defect::NoRetry, "silent", "no-failover"),
            (Defect::WrongServer, "reset", "wrong-server"),
            (Defect::LateRetry, "503", "late-failover"),
            (Defect::ThirdAttempt, "503", "too-many-attempts"),
            (Defect::RetryAfter200, "ok", "needless-retry"),
            (Defect::LongSecondTimeout, "silent", "session-too-long"),
        ][..]),
        mut calls in prop::collection::vec(any_correct_call(), 1..12),
        defective_call in any::<prop::sample::Index>(),
    ) {
        defective_call.get_mut(&mut calls).defect = Some(defect);
        let verdict = play_calls(process, process, [script, script], calls)
            .assert_verdict(&format!("fail {rule}"));
        prop_assert_eq!(verdict.summary.failed, 1);
    }

    #[test]
    fn a_defect_after_a_lone_connection_fault_always_fails(
        process in any_process(),
        script in select(&["[refuse, ok]", "[blackhole, ok]"][..]),
        defect in select(&[Defect::NoRetry, Defect::WrongServer, Defect::LateRetry][..]),
        mut call in plain_call(any_gap()),
    ) {
        call.defect = Some(defect);
        // With a short connect timeout, even a late retry is still within the session.
        call.connect_timeout = SHORT_CONNECT_TIMEOUT;
        let verdict = play_calls(process, process, [script, "ok"], vec![call]).final_verdict();
        prop_assert_eq!(verdict.verdict, Grade::Fail);
    }

    #[test]
    fn a_saved_journal_gets_the_live_verdict(
        process in any_process(),
        scripts in [select(SCRIPTS), select(SCRIPTS)],
        mut calls in prop::collection::vec(any_correct_call(), 1..8),
        defect in prop::option::of(
            select(&[Defect::NoRetry, Defect::LateRetry, Defect::ThirdAttempt][..])
        ),
    ) {
        calls[0].defect = defect;
        let mut history = play_calls(process, process, scripts, calls);
        let live = history.final_verdict();
        let saved = verdict_from_saved_journal(&history.events);
        prop_assert_eq!(serde_json::to_value(saved).unwrap(), serde_json::to_value(live).unwrap());
    }

    #[test]
    fn no_order_of_events_causes_a_panic(
        scripts in [select(SCRIPTS), select(SCRIPTS)],
        calls in prop::collection::vec(any_correct_call(), 1..8),
        picks in prop::collection::vec((any::<prop::sample::Index>(), 0..2000_u64), 1..60),
        probes in any::<bool>(),
    ) {
        let mut source = play_calls(Recommended, Either, scripts, calls);
        source
            .launch(900_000, ALICE)
            .at(900_000, EventKind::Reset { programme: None, subject: None })
            .final_verdict();
        let mut shuffled = History::with_header(Either, |header| header.settings.probes = probes);
        let mut t = 0;
        for (pick, gap) in picks {
            t += gap;
            shuffled.at(t, pick.get(&source.events).kind.clone());
        }
        let verdict = shuffled.judge.verdict();
        prop_assert!(crate::report::html::render(&verdict, &Default::default()).is_ok());
        prop_assert!(crate::report::terminal::whole(&verdict).contains("passed"));
    }
}
