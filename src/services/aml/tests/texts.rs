//! How the text of a message is judged, and which launch the message belongs to.

use super::*;
use crate::{operator::Stored, report::operator_view, verdict::location::Coordinate};

#[test]
fn what_arrives_must_be_the_handsets_own_message() {
    let summary_after = |change: fn(&mut LinkHistory)| {
        let mut links = LinkHistory::run("primary: ok");
        change(&mut links);
        links.answered(5, Primary, ACCEPTED).summary_at(999)
    };
    assert_eq!(summary_after(|links| links.text.push_str("\r\n")), "pass 1");
    assert_eq!(
        summary_after(|links| links.text = aml_text(2)),
        "pass 1",
        "a text of the sender's own"
    );
    assert_eq!(
        summary_after(|links| links.destination = "+611262612626"),
        "pass 1"
    );
    assert_eq!(
        summary_after(|links| links.destination = "000"),
        "pass 1 aml-wrong-destination"
    );
    assert_eq!(
        summary_after(|links| links.text = links.text.replace("rd=9", "rd=8")),
        "fail 1 aml-altered"
    );
    assert_eq!(
        summary_after(|links| links.text.truncate(70)),
        "fail 1 aml-unreadable"
    );
    assert_eq!(
        summary_after(|links| links.source = "CARRIER"),
        "fail 1 aml-unreadable"
    );
}

#[test]
fn a_text_with_another_handset_or_time_may_have_been_altered() {
    let masked = aml_text(1).replace("ei=000000000000001", "ei=0");
    for changed in [
        masked.replace("lt=-35.30000", "lt=+35.3"),
        masked.replace(";ei=0", ""),
        masked,
        aml_text(1).replace("top=20", "top=21"),
    ] {
        let mut alone = LinkHistory::run("primary: ok");
        alone
            .set_text(changed.clone())
            .answered(5, Primary, ACCEPTED);
        assert_eq!(
            alone.summary_at(999),
            "inconclusive 1 ambiguous",
            "{changed}"
        );

        let mut with_the_original = LinkHistory::run("primary: ok");
        with_the_original
            .set_text(changed)
            .answered(5, Primary, ACCEPTED);
        with_the_original
            .set_text(aml_text(1))
            .answered(9, Primary, ACCEPTED);
        assert_eq!(with_the_original.summary_at(999), "pass 2");
    }
}

#[test]
fn a_difference_that_cannot_be_seen_is_spelt_out() {
    for (changed, words) in [
        (aml_text(1) + " ", r"\u{20}` where"),
        (
            aml_text(1) + ";",
            "an extra `;` where the handset's text has nothing more",
        ),
        (
            aml_text(1).replace("pm=G", "pm=G\u{200b}"),
            r"`pm=G\u{200b}` where",
        ),
        (
            aml_text(1).replace("pm=G", "pm=\u{a0}G"),
            r"`pm=\u{a0}G` where",
        ),
    ] {
        let mut links = LinkHistory::run("primary: ok");
        let verdict = links
            .set_text(changed)
            .answered(5, Primary, ACCEPTED)
            .verdict_at(999);
        let message = verdict.scenarios[0].calls[0].findings[0].message();
        assert!(message.contains(words), "{message}");
    }
}

#[test]
fn a_copy_is_a_duplicate_however_late_but_a_new_position_is_not() {
    let links = || LinkHistory::serve("primary: ok");
    assert_eq!(
        links()
            .answered(5, Primary, ACCEPTED)
            .answered(9, Secondary, ACCEPTED)
            .summary_at(999),
        "pass 1 aml-duplicate"
    );
    assert_eq!(
        links()
            .answered(5, Primary, ACCEPTED)
            .answered(60_000, Primary, ACCEPTED)
            .summary_at(61_000),
        "pass 2 aml-duplicate"
    );
    let moved = aml_text(1).replace("-35.3", "-35.4");
    assert_eq!(
        links()
            .answered(5, Primary, ACCEPTED)
            .set_text(moved)
            .answered(9, Primary, ACCEPTED)
            .summary_at(999),
        "pass 2"
    );
}

#[test]
fn a_message_from_an_earlier_launch_does_not_count_for_the_current_launch() {
    let second_launch = || {
        let mut links = LinkHistory::run("primary: ok");
        links
            .link_changed(1, Primary, LinkChange::Bound, None)
            .answered(5, Primary, ACCEPTED)
            .settle(999)
            .launch(1000, BOB, 2);
        links
    };
    assert_eq!(
        second_launch()
            .answered(1005, Primary, ACCEPTED)
            .summary_at(27_000),
        "fail 2 aml-lost"
    );
    // A sender with a text and a number of its own sends the same each time.
    let mut links = LinkHistory::run("primary: ok");
    links
        .set_text(aml_text(9))
        .answered(5, Primary, ACCEPTED)
        .settle(999)
        .launch(1000, BOB, 2);
    assert_eq!(
        links.answered(1005, Primary, ACCEPTED).summary_at(2000),
        "pass 2"
    );
}

#[test]
fn a_message_that_may_belong_to_the_previous_launch_is_ambiguous() {
    let after_a_loss = |first: Option<u32>, second: u32| {
        let mut links = LinkHistory::run("primary: ok");
        links.link_changed(1, Primary, LinkChange::Bound, None);
        if let Some(serial) = first {
            links
                .set_text(aml_text(serial))
                .answered(5, Primary, THROTTLED);
        }
        links.source = "61491570159";
        links.settle(26_000).launch(27_000, BOB, 2);
        links
            .set_text(aml_text(second))
            .answered(27_005, Primary, ACCEPTED)
            .summary_at(28_000)
    };
    assert_eq!(after_a_loss(None, 8), "fail 2 ambiguous aml-lost");
    assert_eq!(after_a_loss(Some(8), 8), "fail 2 ambiguous aml-lost");
    assert_eq!(after_a_loss(Some(8), 9), "fail 2 aml-lost");
    assert_eq!(after_a_loss(None, 2), "fail 2 aml-lost");
}

#[test]
fn the_operator_has_the_latest_fix_that_was_accepted() {
    let mut links = LinkHistory::serve("primary: ok");
    let later_fix_with = |from: &str, to: &str| {
        sms::write(
            Coordinate {
                lat: -35.3,
                lon: 149.1,
            },
            5,
            wall_clock(30_000),
            1,
        )
        .replace(from, to)
    };
    links
        .answered(1, Primary, ACCEPTED)
        .set_text(later_fix_with("rd=5", "rd=4"))
        .answered(2, Primary, THROTTLED);
    let radius = |links: &LinkHistory| {
        Stored::aml(&links.history.judge, "0491570156")
            .unwrap()
            .position
            .shape
            .unwrap()
            .to_string()
    };
    assert!(radius(&links).contains("of 9 m"));
    links
        .answered(3, Secondary, ACCEPTED)
        .set_text(later_fix_with("pm=G", "pm=N"))
        .answered(4, Primary, ACCEPTED)
        .set_text(aml_text(3))
        .answered(5, Primary, ACCEPTED);
    assert!(radius(&links).contains("of 4 m"));
    assert!(Stored::pushed(&links.history.judge, "0491570156").is_none());
}

#[test]
fn a_fix_with_no_time_is_as_new_as_its_arrival() {
    let mut links = LinkHistory::serve("primary: ok");
    links
        .answered(1, Primary, ACCEPTED)
        .set_text("A\"ML=2;lo=-35.3,149.1,4".into())
        .answered(5000, Primary, ACCEPTED);
    let stored = Stored::aml(&links.history.judge, "0491570156").unwrap();
    assert_eq!(stored.position.time, None);
}

#[test]
fn a_fix_with_no_time_is_still_shown_to_the_emergency_operator() {
    let mut links = LinkHistory::serve("primary: ok");
    links
        .set_text("A\"ML=2;lo=-35.3,149.1,4".into())
        .answered(1, Primary, ACCEPTED)
        .summary_at(60_000);
    let view = operator_view(&links.history.judge.latest_calls(1)[0]);
    assert!(
        view.contains("of 4 m") && view.contains("; received "),
        "{view}"
    );
}
