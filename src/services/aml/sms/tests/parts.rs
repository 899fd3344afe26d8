//! How the parts of a message are joined.

use super::*;
use crate::{
    micros::Micros,
    pair::Server::{Primary, Secondary},
};

const SOURCE: &str = "1";

fn first_of_two(reference: u16) -> PartNumber {
    PartNumber {
        reference,
        count: 2,
        number: 1,
    }
}

fn second_of_two(reference: u16) -> PartNumber {
    PartNumber {
        reference,
        count: 2,
        number: 2,
    }
}

fn content(octets: &[u8]) -> UserData {
    octets.into()
}

/// Adds a part that holds one octet, and that arrives `seconds` after the start.
fn add(parts: &mut Reassembler, sequence: PartNumber, octet: u8, seconds: u64) -> Joined {
    parts.add(
        SOURCE,
        sequence,
        content(&[octet]),
        CameOn::Live(Primary),
        Micros::secs(seconds),
    )
}

#[test]
fn parts_join_in_any_order_and_however_they_are_sent_again() {
    let parts = &mut Reassembler::default();
    let first = first_of_two(7);
    let second = second_of_two(7);
    let whole = Joined::Whole(vec![content(&[1]), content(&[2])]);
    assert_eq!(add(parts, second, 2, 0), Joined::Waiting(1));
    assert_eq!(add(parts, first, 1, 0), whole);

    // Only the part that was turned down is sent again.
    parts.turned_down(SOURCE, first);
    assert_eq!(add(parts, first, 1, 0), whole);

    // Both parts are sent again.
    assert_eq!(add(parts, first, 1, 0), Joined::Repeated);
    assert_eq!(add(parts, second, 2, 0), whole);

    // A different message uses the same reference.
    assert_eq!(add(parts, first, 9, 0), Joined::Waiting(1));

    // That message's first part has expired by the time that its second arrives.
    assert_eq!(add(parts, second, 2, 61), Joined::Waiting(1));
}

#[test]
fn incomplete_messages_take_bounded_memory() {
    let parts = &mut Reassembler::default();
    for reference in 0..1000 {
        assert_eq!(
            add(parts, first_of_two(reference), 1, 0),
            Joined::Waiting(1)
        );
    }
    assert_eq!(add(parts, first_of_two(1000), 1, 0), Joined::NoRoom);

    // Completing one message makes room for one more.
    let completed = add(parts, second_of_two(5), 2, 0);
    assert!(matches!(completed, Joined::Whole(_)));
    assert_eq!(add(parts, first_of_two(1001), 3, 0), Joined::Waiting(1));
    assert_eq!(add(parts, first_of_two(1002), 1, 0), Joined::NoRoom);

    // There is room again once the waiting messages have expired.
    assert_eq!(add(parts, first_of_two(1002), 1, 61), Joined::Waiting(1));

    let oversized = parts.add(
        "2",
        first_of_two(9),
        content(&[0; 5000]),
        CameOn::Live(Primary),
        Micros::ZERO,
    );
    assert_eq!(oversized, Joined::TooLong);
}

#[test]
fn a_message_on_both_links_is_whole_twice_however_its_parts_interleave() {
    let sends = [(Primary, 1), (Primary, 2), (Secondary, 1), (Secondary, 2)];
    for order in [
        [0, 1, 2, 3],
        [0, 2, 1, 3],
        [0, 2, 3, 1],
        [0, 3, 1, 2],
        [1, 3, 0, 2],
        [3, 0, 2, 1],
    ] {
        let mut parts = Reassembler::default();
        let mut whole_count = 0;
        for index in order {
            let (link, number) = sends[index];
            let sequence = PartNumber {
                number,
                ..first_of_two(7)
            };
            let joined = parts.add(
                SOURCE,
                sequence,
                content(&[number]),
                CameOn::Live(link),
                Micros::ZERO,
            );
            if matches!(joined, Joined::Whole(_)) {
                whole_count += 1;
            }
        }
        assert_eq!(whole_count, 2, "{order:?}");
    }
}

#[test]
fn a_whole_message_replaces_only_the_lone_parts_that_are_pieces_of_it() {
    let mut parts = Reassembler::default();
    for (source, reference, octets) in [
        (SOURCE, 1, &b"abc"[..]),
        (SOURCE, 2, b"\0a\0b"),
        (SOURCE, 3, b"abx"),
        ("2", 4, b"abc"),
    ] {
        parts.add(
            source,
            first_of_two(reference),
            content(octets),
            CameOn::Live(Primary),
            Micros::ZERO,
        );
    }
    let whole = [content(b"ab"), content(b"cd")];
    assert_eq!(parts.references_replaced_by(SOURCE, &whole, "abcd"), [1, 2]);
}

#[test]
fn a_lone_part_that_follows_its_whole_message_is_a_repeat() {
    let parts = &mut Reassembler::default();
    add(parts, first_of_two(7), 1, 0);
    add(parts, second_of_two(7), 2, 0);
    assert_eq!(add(parts, first_of_two(8), 1, 1), Joined::Repeated);
    assert!(matches!(
        add(parts, second_of_two(8), 2, 1),
        Joined::Whole(_)
    ));
    assert_eq!(add(parts, first_of_two(9), 9, 1), Joined::Waiting(1));
}

#[test]
fn a_part_that_a_dead_link_left_unanswered_must_come_again() {
    let parts = &mut Reassembler::default();
    let first = first_of_two(7);
    let second = second_of_two(7);
    let dead = CameOn::Dead(Secondary);
    parts.add(SOURCE, first, content(&[1]), dead, Micros::ZERO);
    assert_eq!(add(parts, second, 2, 0), Joined::Waiting(1));
    assert_eq!(
        add(parts, first, 1, 0),
        Joined::Whole(vec![content(&[1]), content(&[2])])
    );
}
