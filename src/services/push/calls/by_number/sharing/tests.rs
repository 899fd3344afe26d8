//! The matching, against a search of every way to match. The verdicts that rest on the sharing are
//! tested in `push/tests/many_calls/` and `push/tests/random_scenarios/`.

use proptest::prelude::*;

use super::matching::{Matching, Need};
use crate::{
    journal::Failover,
    pair::Server,
    services::push::tests::{History, ms, seeded_config},
    verdict::attempts::Attempt,
};

/// A server, and the first and last times in milliseconds.
type Window = (Server, u64, u64);

fn can_all_be_met(needs: &[Window], attempts: &[(Server, u64)]) -> bool {
    let Some(((server, from, until), others)) = needs.split_first() else {
        return true;
    };
    (0..attempts.len()).any(|index| {
        let mut rest = attempts.to_vec();
        let (at, start) = rest.remove(index);
        at == *server && (from..=until).contains(&&start) && can_all_be_met(others, &rest)
    })
}

fn any_server() -> impl Strategy<Value = Server> {
    prop::sample::select(&Server::BOTH[..])
}

proptest! {
    #![proptest_config(seeded_config())]

    #[test]
    fn a_need_is_met_exactly_if_it_and_all_the_earlier_ones_can_be(
        starts in prop::collection::vec((any_server(), 0..12_u64), 0..9),
        needs in prop::collection::vec((any_server(), 0..12_u64, 0..8_u64), 0..10),
    ) {
        let history = History::serve(Failover::Either);
        let attempts = Vec::from_iter(starts.iter().zip(1..).map(|((server, start), id)| {
            Attempt::new(id, &history.origin(*start, *server), None, 0)
        }));
        let mut matching = Matching::new(attempts.iter().collect());
        let mut met = Vec::new();
        for (server, from, length) in needs {
            met.push((server, from, from + length));
            let is_met = matching.meet(met.len() - 1, Need::at(server, ms(from)..=ms(from + length)));
            prop_assert_eq!(is_met, can_all_be_met(&met, &starts));
            if !is_met {
                met.pop();
            }
        }
        let mut matches = Vec::from_iter(matching.matches());
        matches.sort_by_key(|(need, _)| *need);
        prop_assert_eq!(matches.len(), met.len());
        for ((_, attempt), (server, from, until)) in matches.into_iter().zip(met) {
            prop_assert!(attempt.server == server && (ms(from)..=ms(until)).contains(&attempt.start));
        }
    }
}
