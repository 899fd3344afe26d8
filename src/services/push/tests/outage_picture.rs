//! The picture of an outage: its model, and how the reports draw it.

use proptest::prelude::*;
use serde_json::json;

use super::*;
use crate::{
    report::{html, outage, terminal},
    scenario,
    scenario::Suite,
    verdict::{CallResult, Outage, location::FICTIONAL_NUMBERS},
};

const OUTAGE: &str = "calls:
  - {count: 2}
  - {count: 4, primary: 503}
  - {primary: 503, secondary: 503}
  - {count: 2}";

fn serve(yaml: &str) -> History {
    let scenario = scenario::parse(yaml.as_bytes(), "test").unwrap();
    let mut history = History::without_scenario(|_| {});
    history.at(
        0,
        EventKind::ScenarioLoaded(ScenarioLoaded::from(&scenario)),
    );
    history
}

impl History {
    /// A call from a new subscriber. Its attempts go to the primary and then to the secondary, and
    /// get these statuses at once.
    fn call_answered(&mut self, t: u64, statuses: &[u16]) -> &mut Self {
        self.set_subscriber(FICTIONAL_NUMBERS[self.attempts as usize % FICTIONAL_NUMBERS.len()]);
        for (server, status) in Server::BOTH.into_iter().zip(statuses) {
            self.answered(t, server, *status);
        }
        self
    }

    fn take_primary_down(&mut self, t: u64, down: bool) -> &mut Self {
        let server = Primary;
        self.at(t, EventKind::Switched { server, down })
    }

    fn outage(&mut self) -> Option<Outage> {
        let verdict = self.stop(self.last_event_time() + 60_000);
        assert_eq!(
            json!(verdict),
            json!(verdict_from_saved_journal(&self.events))
        );
        verdict.scenarios[0].outage.clone()
    }
}

/// A call each second. Call 5 is not retried, and call 7 meets two failing servers.
fn play_the_outage() -> History {
    let mut history = serve(OUTAGE);
    history
        .call_answered(1000, &[200])
        .call_answered(2000, &[200])
        .group(2500, 1)
        .call_answered(3000, &[503, 200])
        .call_answered(4000, &[503, 200])
        .call_answered(5000, &[503])
        .call_answered(6000, &[503, 200])
        .group(6500, 2)
        .call_answered(7000, &[503, 503])
        .group(7500, 3)
        .call_answered(8000, &[200])
        .call_answered(9000, &[200]);
    history
}

/// Each span's start in whole milliseconds, and its state.
fn band(outage: &Outage, server: Server) -> Vec<(u64, &'static str)> {
    let spans = outage.server(server).band.iter();
    spans
        .map(|span| (span.from_ms as u64, span.state.name()))
        .collect()
}

#[test]
fn groups_give_the_bands_and_each_call_has_a_mark() {
    use CallResult::{Lost, Primary as AtPrimary, Secondary as AtSecondary, Undeliverable};

    let outage = play_the_outage().outage().unwrap();
    assert_eq!(
        band(&outage, Primary),
        [(0, "healthy"), (1500, "failing"), (6500, "healthy")]
    );
    assert_eq!(
        band(&outage, Secondary),
        [(0, "healthy"), (5500, "failing"), (6500, "healthy")]
    );
    assert_eq!(
        Vec::from_iter(outage.marks.iter().map(|mark| mark.result)),
        [
            AtPrimary,
            AtPrimary,
            AtSecondary,
            AtSecondary,
            Lost,
            AtSecondary,
            Undeliverable,
            AtPrimary,
            AtPrimary
        ]
    );
    let outage = json!(outage);
    assert_eq!(
        outage["marks"][4],
        json!({"at_ms": 4000.0, "call": 5, "place": {"group": 1, "number": 5}, "count": 1,
               "result": "lost", "verdict": "fail"})
    );
    assert_eq!(
        outage["groups"][1],
        json!({"primary": "failing", "secondary": "healthy", "totals": {"calls": 4, "primary": 0,
               "secondary": 3, "undeliverable": 0, "undecided": 0, "lost": 1, "failed": 1,
               "longest_delivery_ms": 0.0}})
    );
    assert_eq!(
        outage["recoveries"],
        json!([{"at_ms": 6500.0, "returned_after_ms": 500.0}])
    );
}

#[test]
fn the_terminal_picture_is_exactly_this() {
    let verdict = play_the_outage().stop(60_000);
    let text = terminal::plain(&outage::text(&verdict.scenarios[0]).unwrap());
    assert_eq!(text, include_str!("outage_picture.txt"));
}

#[test]
fn phases_that_loop_are_drawn_to_the_millisecond() {
    let yaml = "primary:
      phases: [{for: 2s, do: {status: 200, after: 1s}}, {for: 500ms, do: refuse}]
      loop: true";
    let outage = serve(yaml)
        .call_answered(0, &[200])
        .call_answered(2600, &[200])
        .call_answered(6000, &[503, 200])
        .outage()
        .unwrap();
    assert_eq!(
        band(&outage, Primary),
        [
            (0, "slow"),
            (2000, "down"),
            (2500, "slow"),
            (4500, "down"),
            (5000, "slow")
        ]
    );
    let returns = outage.recoveries.iter().map(|it| it.returned_after_ms);
    assert_eq!(Vec::from_iter(returns), [Some(100.0), None]);
}

#[test]
fn a_loop_that_is_too_fast_to_draw_is_one_intermittent_span() {
    let yaml = "primary: {phases: [{for: 1ms, do: ok}, {for: 1ms, do: 503}], loop: true}";
    for length in [4000, 3_600_000, 1_000_000_000_000] {
        let mut history = serve(yaml);
        history.call_answered(0, &[200]);
        history.call_answered(length, &[200]);
        let outage = history.outage().unwrap();
        assert_eq!(band(&outage, Primary), [(0, "intermittent")], "{length}");
    }
}

#[test]
fn without_groups_a_picture_needs_a_change_and_two_calls() {
    let mut steady = serve("primary: 503");
    steady
        .call_answered(0, &[503, 200])
        .call_answered(1000, &[503, 200]);
    assert_eq!(steady.outage(), None);

    let mut one_call = serve("primary: ok");
    one_call
        .call_answered(0, &[200])
        .take_primary_down(500, true);
    assert_eq!(one_call.outage(), None);

    let outage = serve("primary: ok")
        .call_answered(0, &[200])
        .take_primary_down(500, true)
        .take_primary_down(1500, false)
        .set_subscriber(BOB)
        .answered(2000, Secondary, 200)
        .outage()
        .unwrap();
    assert_eq!(
        band(&outage, Primary),
        [(0, "healthy"), (500, "down"), (1500, "healthy")]
    );
    assert_eq!(
        outage::recovery(&outage, ServiceId::Push).unwrap(),
        "The primary recovered at 1.5 s, and no call returned to it. That alone is not a \
         failure, because the GMLC may keep using the secondary."
    );
}

#[test]
fn many_calls_share_marks_but_one_lost_call_stays_in_view() {
    const CALLS: u64 = 3000;
    const LOST: u64 = 1234;
    let mut history = serve("calls: {count: 3000, primary: 503}");
    for call in 1..=CALLS {
        let statuses: &[u16] = if call == LOST { &[503] } else { &[503, 200] };
        history.call_answered(call * 500, statuses);
    }
    let verdict = history.stop(2_000_000);
    let outage = verdict.scenarios[0].outage.as_ref().unwrap();
    assert!((250..=502).contains(&outage.marks.len()));
    assert_eq!(outage.marks.iter().map(|it| it.count).sum::<u64>(), CALLS);
    assert_eq!(outage.totals.secondary, CALLS - 1);
    let mut marks = outage.marks.iter();
    let lost = marks.find(|mark| mark.result == CallResult::Lost).unwrap();
    assert_eq!((lost.call, lost.count), (LOST, 1));

    let text = terminal::plain(&terminal::scenario(&verdict.scenarios[0]));
    let row = text.lines().find(|line| line.contains("Not delivered"));
    assert_eq!(row.unwrap().matches('✘').count(), 1, "{text}");
    assert_eq!(text.matches("POST report").count(), 1, "{text}");

    let page = html::render(&verdict, &Default::default()).unwrap();
    assert!(page.contains(r#"<section class="call" id="call-1234">"#));
    let links = page.matches(r##"href="#call-"##).count();
    assert_eq!(links, page.matches(r#"id="call-"#).count());
    assert!((100..=151).contains(&links), "{links}");
}

#[test]
fn a_group_that_is_left_out_is_named_and_an_unknown_one_is_ignored() {
    let left_out = |group| {
        EventKind::Group(GroupReached {
            group,
            again: false,
            left_out: Some(LeftOut::OwnNumber),
        })
    };
    let verdict = serve(OUTAGE)
        .call_answered(0, &[200])
        .at(10, left_out(1))
        .at(10, left_out(usize::MAX))
        .group(20, usize::MAX)
        .call_answered(30, &[503])
        .stop(60_000);
    assert_eq!(
        json!(verdict.coverage.groups_left_out),
        json!([{"scenario": "test", "group": 1, "why": "own-number"}])
    );
    let text = terminal::plain(&terminal::whole(&verdict));
    assert!(text.contains("Group 2 was left out, because its calls overlap"));
    assert!(text.contains("Left out: group 2 of test, because its calls overlap"));
    assert!(
        html::render(&verdict, &Default::default())
            .unwrap()
            .contains("group 2 of test")
    );
}

#[test]
fn text_from_a_scenario_stays_text_in_the_picture() {
    let mut verdict = play_the_outage().stop(60_000);
    let hostile = "<b class=\"x\">&\x1b[2J";
    let picture = verdict.scenarios[0].outage.as_mut().unwrap();
    picture.primary.band[1].doing = hostile.into();
    let svg = outage::svg(picture, ServiceId::Push, |_| true);
    let document = roxmltree::Document::parse(&svg).unwrap();
    let mut texts = document.descendants().filter_map(|node| node.text());
    assert!(texts.any(|text| text == "failing: <b class=\"x\">&\\u{1b}[2J"));
    let text = outage::text(&verdict.scenarios[0]).unwrap();
    assert!(!text.contains("\x1b[2J"), "{text}");
}

#[test]
fn only_the_latest_periods_are_kept_but_every_call_is() {
    let mut history = serve("primary: ok");
    history.call_answered(0, &[200]);
    for change in 1..=3000 {
        history.take_primary_down(change * 10, change % 2 == 1);
    }
    let outage = history.call_answered(40_000, &[200]).outage().unwrap();
    assert_eq!(outage.periods.len(), 2001);
    assert_eq!(band(&outage, Primary)[0], (10_000, "healthy"));
    assert_eq!(outage.marks[0].at_ms, 0.0);
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 64, ..seeded_config() })]

    #[test]
    fn any_order_of_groups_is_drawn_in_80_columns_with_every_mark(
        steps in prop::collection::vec(
            (prop_oneof![0..3_u64, 0..5000_u64, 0..1_000_000_000_u64], 0..6_usize, 0..4_usize),
            1..60,
        ),
    ) {
        let mut history = serve(OUTAGE);
        history.call_answered(0, &[200]);
        let mut t = 0;
        for (pause, group, action) in steps {
            t += pause;
            match action {
                0 => history.group(t, group),
                1 => history.take_primary_down(t, group % 2 == 0),
                2 => history.call_answered(t, &[503]),
                _ => history.call_answered(t, &[503, 200]),
            };
        }
        let verdict = history.stop(t + 60_000);
        let text = terminal::plain(&outage::text(&verdict.scenarios[0]).unwrap());
        prop_assert!(text.lines().all(|line| line.chars().count() <= 80), "{text}");
        let picture = verdict.scenarios[0].outage.as_ref().unwrap();
        let svg = outage::svg(picture, ServiceId::Push, |_| false);
        prop_assert_eq!(svg.matches("data-call").count() as u64, picture.totals.calls);
        prop_assert!(!svg.contains("NaN") && !svg.contains("inf"), "{svg}");
    }
}

/// Plays every scenario of the suites, with one call for each group that `is_played`.
fn coverage_of(suites: &[&str], is_played: fn(&str, usize) -> bool) -> Verdict {
    let mut history = History::without_scenario(|_| {});
    let mut t = 0;
    for suite in suites {
        for scenario in Suite::find(suite).unwrap().scenarios() {
            t += 60_000;
            history.at(
                t,
                EventKind::ScenarioLoaded(ScenarioLoaded::from(&scenario)),
            );
            for group in 0..scenario.groups.len().max(1) {
                t += 100;
                let left_out = (!is_played(&scenario.name, group)).then_some(LeftOut::Manual);
                let reached = GroupReached {
                    group,
                    again: false,
                    left_out,
                };
                history.at(t, EventKind::Group(reached));
                if left_out.is_none() {
                    history.call_answered(t, &[200]);
                }
            }
        }
    }
    history.stop(t + 60_000)
}

#[test]
fn the_outages_suite_is_measured_by_itself_or_beside_another() {
    let alone = coverage_of(&["outages"], |_, _| true);
    assert_eq!(
        json!(alone.coverage),
        json!({"suite": "outages", "size": 9, "played": 9, "whole": true, "not_played": []})
    );

    let both = coverage_of(&["recommended", "outages"], |name, group| {
        name != "many-503" || group != 1
    });
    assert_eq!(
        json!(both.coverage),
        json!({"suite": "recommended", "size": 38, "played": 38, "whole": true, "not_played": [],
               "other_suites": [{"suite": "outages", "size": 9, "played": 9, "whole": false}],
               "groups_left_out": [{"scenario": "many-503", "group": 1, "why": "manual"}]})
    );
    let conclusion = terminal::plain(&terminal::conclusion(&both, ""));
    assert!(
        conclusion.ends_with(
            "That covers all 38 scenarios of the recommended suite,\n\
             and all 9 scenarios of the outages suite, but not all of their calls.\n"
        ),
        "{conclusion}"
    );
}
