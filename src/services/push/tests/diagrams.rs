//! The diagram's arrows and its time axis, read back from the SVG.

use std::sync::Arc;

use proptest::prelude::*;

use super::*;
use crate::{
    report::{
        diagram::{self, Frame},
        html, sequence,
    },
    verdict::CallRecord,
};

/// Something that the diagram draws on its time axis.
#[derive(Debug)]
struct Point {
    time_us: u64,
    y: f64,
}

/// Every mark, tick and limit.
fn drawn_points(svg: &str) -> Vec<Point> {
    let mut points = Vec::new();
    for group in svg.split("<g class=\"") {
        let point = |y_prefix| Point {
            time_us: number_after(group, "data-us=\"") as u64,
            y: number_after(group, y_prefix),
        };
        if group.starts_with("beat") {
            points.push(point("cy=\""));
        } else if group.starts_with("tick") {
            points.push(point("d=\"M104 "));
        } else if group.starts_with("limit") {
            points.push(point("d=\"M97 "));
        }
    }
    points
}

fn number_after(text: &str, prefix: &str) -> f64 {
    let (_, rest) = text.split_once(prefix).unwrap();
    let length = rest
        .find(|c: char| !c.is_ascii_digit() && c != '.')
        .unwrap();
    rest[..length].parse().unwrap()
}

/// A duration in milliseconds, most often at or near a limit.
fn gap() -> impl Strategy<Value = u64> {
    prop_oneof![
        0..3_u64,
        990..1010_u64,
        2995..3005_u64,
        3245..3255_u64,
        0..20_000_u64
    ]
}

proptest! {
    #![proptest_config(seeded_config())]

    #[test]
    fn whatever_is_later_is_drawn_lower(
        attempts in prop::collection::vec([gap(), gap(), gap()], 1..4),
    ) {
        let mut history = History::run(Either);
        let mut t = 0;
        for [connecting, waiting, pause] in &attempts {
            history
                .slowly_accepted(t, t + connecting, Primary)
                .sender_gives_up(t + connecting + waiting);
            t += connecting + waiting + pause;
        }
        let verdict = history.final_verdict();
        let svg = diagram::svg(Some(&verdict.scenarios[0].calls[0]), ServiceId::Push, ms(250));
        prop_assert!(html::render(&verdict, &Default::default()).unwrap().contains(&svg));
        let points = drawn_points(&svg);
        prop_assert!(points.len() > 4 * attempts.len());
        prop_assert!(points.iter().any(|point| point.time_us == 3_250_000));
        for earlier in &points {
            for later in points.iter().filter(|point| point.time_us > earlier.time_us) {
                prop_assert!(earlier.y < later.y, "{earlier:?} is not above {later:?}");
            }
        }
    }
}

fn first_call(history: &mut History) -> Arc<CallRecord> {
    history.final_verdict().scenarios[0].calls[0].clone()
}

fn arrow_labels(call: &CallRecord) -> Vec<String> {
    let arrows = sequence::arrows(call).into_iter();
    arrows.map(|arrow| arrow.label).collect()
}

/// A call whose retry comes at 3 s, and whose first attempt is seen to close at `closed`.
fn retry_before_close(closed: u64) -> Arc<CallRecord> {
    let mut history = History::run(Either);
    let ending = Ending::new(Outcome::Silent, Party::Sender);
    history
        .unanswered(0, Primary)
        .answered(3000, Secondary, 200)
        .at(closed, EventKind::Ended(Ended { attempt: 1, ending }));
    first_call(&mut history)
}

#[test]
fn giving_up_is_drawn_above_a_retry_that_only_just_overtook_it() {
    assert_eq!(
        arrow_labels(&retry_before_close(3002)),
        [
            "POST report",
            "no answer: gives up",
            "POST report",
            "200 OK"
        ]
    );
}

#[test]
fn an_attempt_that_stays_open_beside_its_retry_is_drawn_so() {
    assert_eq!(
        arrow_labels(&retry_before_close(3200)),
        [
            "POST report",
            "POST report",
            "200 OK",
            "no answer: gives up"
        ]
    );
}

#[test]
fn a_slow_accept_is_drawn_above_the_report_that_it_let_in() {
    let mut history = History::run(Either);
    history
        .intercept(0, Primary, Some(FaultKind::SlowAccept))
        .at(2003, EventKind::Admitted { attempt: 1 })
        .request(2003, Primary, |request| {
            request.attempt = 1;
            request.origin.opened = ms(0);
            request.usable = Some(ms(2001));
            request.first_byte = ms(2001);
        });
    let call = first_call(&mut history);
    assert_eq!(call.attempts[0].sent_ms, Some(2001.0));
    assert_eq!(
        arrow_labels(&call)[..3],
        ["connect", "accepted, slowly", "POST report"]
    );
}

#[test]
fn a_drip_is_not_drawn_as_silence() {
    let mut history = History::run(Either);
    history
        .request(0, Primary, |request| request.fault = Some(FaultKind::Drip))
        .sender_gives_up(3000)
        .answered(3001, Secondary, 200);
    let svg = diagram::svg(Some(&first_call(&mut history)), ServiceId::Push, ms(250));
    for words in ["wait drip", "a byte at a time", "unfinished: gives up"] {
        assert!(svg.contains(words), "{words}");
    }
    for words in ["silen", "no answer"] {
        assert!(!svg.contains(words), "{words}");
    }
}

#[test]
fn a_time_is_labelled_once_however_much_happens_at_it() {
    let svg = diagram::svg(Some(&retry_before_close(3000)), ServiceId::Push, ms(250));
    for label in [">0 ms<", ">1 s<", ">3 s<"] {
        assert_eq!(svg.matches(label).count(), 1, "{label}");
    }
}

#[test]
fn a_diagram_is_as_tall_as_its_part_of_the_screen() {
    let call = retry_before_close(3000);
    for shape in [0.6, 0.75, 1.5] {
        let svg = diagram::svg_in(
            Frame::Screen { shape },
            Some(&call),
            ServiceId::Push,
            ms(250),
        );
        let height = number_after(&svg, "viewBox=\"0 0 680 ");
        assert!((height - 680.0 * shape).abs() <= 1.0, "{shape}: {height}");
    }
}

fn drawn(history: &mut History) -> String {
    diagram::svg(Some(&first_call(history)), ServiceId::Push, ms(250))
}

fn figure_13(retry_at: u64) -> String {
    drawn(
        History::run(Either)
            .unanswered(0, Primary)
            .sender_gives_up(retry_at)
            .answered(retry_at, Secondary, 200),
    )
}

/// The y coordinate of what is drawn at that many milliseconds.
fn y_of(svg: &str, time: u64) -> f64 {
    let mut points = drawn_points(svg).into_iter();
    points.find(|it| it.time_us == time * 1000).unwrap().y
}

#[test]
fn a_retry_within_the_tolerance_is_above_the_line_and_is_not_red() {
    for retry_at in [3011, 3249] {
        let svg = figure_13(retry_at);
        assert!(svg.contains("3 s limit + 250 ms tolerance"));
        assert!(y_of(&svg, retry_at) < y_of(&svg, 3250));
        assert!(!svg.contains("overrun") && !svg.contains(" late"), "{svg}");
    }
}

#[test]
fn a_late_retry_ends_a_red_overrun_that_begins_at_the_line() {
    let svg = figure_13(4000);
    let (_, overrun) = svg.split_once("overrun fail").unwrap();
    let top = number_after(overrun, " y=\"");
    assert_eq!(top, y_of(&svg, 3250));
    assert!(top + number_after(overrun, "height=\"") >= y_of(&svg, 4000));
    assert!(overrun.contains(">750 ms late<") && svg.contains("beat sent late fail"));
}

#[test]
fn a_retry_that_is_late_only_from_connecting_is_above_the_line_that_decides() {
    let svg = drawn(
        History::run(Either)
            .slowly_accepted(0, 2000, Primary)
            .sender_gives_up(5000)
            .answered(5000, Secondary, 200),
    );
    assert!(svg.contains("limit advisory\" data-us=\"3250000"), "{svg}");
    assert!(svg.contains("\"limit\" data-us=\"5250000"), "{svg}");
    assert!(svg.contains("overrun warn") && !svg.contains("overrun fail"));
}

#[test]
fn a_wait_past_the_end_of_the_session_is_an_overrun() {
    let svg = drawn(
        History::run(Either)
            .unanswered(0, Primary)
            .sender_gives_up(3000)
            .unanswered(3000, Secondary)
            .sender_gives_up(8000),
    );
    assert_eq!(svg.matches("overrun fail").count(), 1, "{svg}");
    assert!(svg.contains(">1.75 s too long<"), "{svg}");
}

#[test]
fn plain_http_at_the_tls_port_is_not_drawn_as_a_tls_hello() {
    // Journals have always stored the cause in these words.
    let stored = r#""plain HTTP was sent to the HTTPS port; use an https:// URL""#;
    let cause: crate::journal::Cause = serde_json::from_str(stored).unwrap();
    let ending = Ending::new(Outcome::TlsFailed, Party::Server).because(cause);
    let mut history = History::run(Either);
    history
        .intercept(0, Primary, None)
        .at(1, EventKind::Ended(Ended { attempt: 1, ending }));
    assert_eq!(
        arrow_labels(&first_call(&mut history)),
        ["plain HTTP", "port needs TLS"]
    );
}

#[test]
fn a_late_1xx_and_half_of_a_200_are_drawn_as_neither_an_accept_nor_a_success() {
    let head = |status| EventKind::HeadSent { attempt: 1, status };
    let svg = drawn(
        History::run(Either)
            .unanswered(0, Primary)
            .at(1500, head(100))
            .sender_gives_up(3000),
    );
    assert!(svg.contains("only a 1xx: gives up") && !svg.contains("not accepting"));
    let svg = drawn(
        History::run(Either)
            .unanswered(0, Primary)
            .at(1, head(200))
            .sender_gives_up(3000),
    );
    assert!(svg.contains("200, half of its body") && svg.contains("body stalls"));
    assert!(!svg.contains("beat success"), "{svg}");
}
