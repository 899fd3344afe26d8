//! How a message that lacks a part is judged.

use super::*;

const REFERENCE: u16 = 1;

fn answered_part(links: &mut LinkHistory) -> Part {
    Part {
        origin: links.new_connection(5, Primary),
        source: ALICE.into(),
        reference: REFERENCE,
        have: 1,
        of: 2,
        unanswered: false,
    }
}

/// The primary link goes dead, and then gets the first of two parts.
fn leave_a_part_unanswered(links: &mut LinkHistory) -> &mut LinkHistory {
    let part = Part {
        unanswered: true,
        ..answered_part(links)
    };
    links
        .link_changed(4, Primary, LinkChange::Unbound, Some(FaultKind::Dead))
        .at(5, EventKind::Part(part))
}

#[test]
fn a_part_that_never_comes_makes_its_message_unreadable() {
    for (end, expected) in [
        (9000, "inconclusive 0 not-exercised ambiguous"),
        (70_000, "fail 0 not-exercised aml-unreadable"),
    ] {
        let mut links = LinkHistory::serve("primary: ok");
        let part = answered_part(&mut links);
        assert_eq!(links.at(5, EventKind::Part(part)).summary_at(end), expected);
    }
}

#[test]
fn a_lone_part_is_no_fault_once_its_message_has_come_whole() {
    for (replaces, expected) in [
        (vec![REFERENCE], "pass 1"),
        (vec![], "fail 1 aml-unreadable"),
    ] {
        let mut links = LinkHistory::run("primary: ok");
        let part = answered_part(&mut links);
        links.replaces = replaces;
        links
            .at(5, EventKind::Part(part))
            .answered(9, Secondary, ACCEPTED);
        assert_eq!(links.summary_at(26_000), expected);
    }
}

#[test]
fn stopping_at_an_unanswered_part_fails_only_if_a_link_would_take_the_message() {
    for (scenario, expected) in [
        ("primary: dead", "fail 1 aml-lost"),
        ("primary: dead\nsecondary: dead", "pass 1"),
    ] {
        let mut links = LinkHistory::run(scenario);
        assert_eq!(
            leave_a_part_unanswered(&mut links).summary_at(26_000),
            expected
        );
    }
}

#[test]
fn under_serve_a_sender_may_take_minutes_to_retry_after_an_unanswered_part() {
    let mut links = LinkHistory::serve("primary: dead");
    links.replaces = vec![REFERENCE];
    leave_a_part_unanswered(&mut links).answered(300_000, Secondary, ACCEPTED);
    assert_eq!(links.summary_at(301_000), "pass 1");
}

#[test]
fn under_serve_a_part_that_is_never_sent_again_fails_only_if_a_link_would_take_it() {
    for (scenario, expected) in [
        ("primary: dead", "fail 0 not-exercised aml-unreadable"),
        (
            "primary: dead\nsecondary: dead",
            "inconclusive 0 not-exercised",
        ),
    ] {
        for end in [26_000, 700_000] {
            let mut links = LinkHistory::serve(scenario);
            assert_eq!(
                leave_a_part_unanswered(&mut links).summary_at(end),
                expected
            );
        }
    }
}
