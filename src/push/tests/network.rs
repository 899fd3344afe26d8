//! A GMLC on another host.

use super::*;
use crate::service::{CallCounts, Doubt};

impl History {
    /// A GMLC at that round trip, under `serve`.
    fn remote(round_trip: u64) -> Self {
        let mut history = Self::with(Recommended, |header| {
            for (server, last) in [(P, 21), (S, 22)] {
                header.servers[server].http = ([198, 51, 100, last], 50005).into();
            }
        });
        history.round_trip = Some(round_trip);
        history
    }

    /// A launch under `run`, which is a repeat unless it is at 0.
    fn dial(&mut self, t: u64) -> &mut Self {
        let play = Some(Play {
            again: t > 0,
            ..Play::default()
        });
        let msid = ALICE.into();
        self.at(t, EventKind::Launched { msid, play })
    }

    /// A connection whose SYN came at `t`, and its report a round trip later. A 200 is due `after` that.
    fn posts(&mut self, t: u64, server: Server, after: Option<u64>) -> &mut Self {
        let sent = t + self.round_trip.unwrap_or(0);
        self.request(sent, server, |it| {
            it.origin.opened = ms(t);
            it.ok_in = after.map(ms);
            if after == Some(0) {
                it.fault = None;
            }
        })
    }

    fn delivers(&mut self, t: u64, server: Server) -> &mut Self {
        let answered = t + self.round_trip.unwrap_or(0);
        self.posts(t, server, Some(0))
            .end(answered, Ending::answered(200))
    }

    /// The primary is silent, and the retry's SYN comes `gap` after the first.
    fn retries_after(&mut self, t: u64, gap: u64) -> &mut Self {
        self.posts(t, P, None).leaves(t + 3000).delivers(t + gap, S)
    }

    /// For the latest attempt.
    fn receipt(&mut self, t: u64, receipt: Receipt) -> &mut Self {
        let attempt = self.attempts;
        self.at(t, EventKind::Receipt { attempt, receipt })
    }

    fn syn_again(&mut self, t: u64) -> &mut Self {
        let attempt = self.attempts;
        self.at(t, EventKind::SynRepeated { attempt })
    }

    fn problem(&mut self, t: u64, server: Server, problem: NetworkProblem) -> &mut Self {
        let origin = self.origin(t, server);
        self.at(t, EventKind::Network(NetworkEvent { origin, problem }))
    }
}

#[test]
fn a_200_counts_from_when_it_can_have_reached_the_gmlc() {
    // Written at 2.6 s, it arrives after the GMLC's 3 s.
    History::remote(600)
        .dial(0)
        .posts(0, P, Some(2000))
        .end(2600, Ending::answered(200))
        .delivers(3000, S)
        .gives("pass");
    // Written at 1.1 s, it arrives in good time.
    History::remote(100)
        .dial(0)
        .posts(0, P, Some(1000))
        .end(1100, Ending::answered(200))
        .delivers(3000, S)
        .gives("fail needless-retry");
}

#[test]
fn a_retry_is_needless_only_if_the_200_was_acknowledged_in_time() {
    let with = |receipts: &[(u64, Receipt)], expected| {
        let mut history = History::remote(80);
        history.dial(0).delivers(0, P);
        for (t, receipt) in receipts {
            history.receipt(*t, receipt.clone());
        }
        history.delivers(3000, S).gives(expected);
    };
    with(&[], "fail needless-retry");
    with(&[(410, Receipt::Overdue)], "pass");
    with(
        &[(410, Receipt::Overdue), (600, Receipt::Acknowledged)],
        "fail needless-retry",
    );
    with(
        &[(410, Receipt::Overdue), (2900, Receipt::Acknowledged)],
        "pass",
    );
}

#[test]
fn a_gmlc_that_left_while_the_200_was_on_its_way_has_not_delivered() {
    let verdict = History::remote(300)
        .dial(0)
        .posts(0, P, Some(1000))
        .end(1300, Ending::answered(200))
        .receipt(1600, Receipt::Missed { left: ms(1400) })
        .gives("fail no-failover abandoned-attempt");
    assert_eq!(verdict.summary.delivered, 0);
}

#[test]
fn the_handshakes_do_not_make_a_timely_200_seem_too_late_to_wait_for() {
    for (round_trip, expected) in [
        (150, "fail abandoned-attempt"),
        (450, "fail abandoned-attempt"),
        (550, "pass early-failover"),
    ] {
        let left = Ending {
            left: Some(ms(1000)),
            ..Ending::new(Outcome::Silent, Party::Sender)
        };
        History::remote(round_trip)
            .dial(0)
            .posts(0, P, Some(2500))
            .end(1000 + round_trip, left)
            .delivers(1000 + round_trip, S)
            .gives(expected);
    }
}

#[test]
fn a_late_retry_that_one_lost_syn_explains_is_played_again() {
    let first_play = || {
        let mut history = History::remote(80);
        history.dial(0).retries_after(0, 4000).settle(5000);
        assert_eq!(history.doubt(), Some(Doubt::LostPacket));
        history
    };
    let verdict = first_play()
        .dial(10_000)
        .retries_after(10_000, 3000)
        .gives("pass");
    assert!(verdict.scenarios[0].played_again[0].contains("looked like late-failover"));
    first_play()
        .dial(10_000)
        .retries_after(10_000, 4000)
        .gives("fail late-failover");
    first_play().gives("inconclusive ambiguous");
}

#[test]
fn one_that_is_too_late_for_that_or_is_from_this_host_stands_at_once() {
    History::remote(80)
        .dial(0)
        .retries_after(0, 4600)
        .gives("fail late-failover");
    History::serve(Recommended)
        .dial(0)
        .retries_after(0, 4000)
        .gives("fail late-failover");
}

#[test]
fn where_packets_are_known_to_be_lost_it_takes_three_plays() {
    let mut history = History::remote(80);
    history.problem(0, P, NetworkProblem::PacketLoss);
    for (t, doubt) in [
        (0, Some(Doubt::LostPacket)),
        (10_000, Some(Doubt::LostPacket)),
        (20_000, None),
    ] {
        history.dial(t).retries_after(t, 4000).settle(t + 5000);
        assert_eq!(history.doubt(), doubt);
    }
    history.gives("fail late-failover");
}

#[test]
fn there_a_miss_of_several_lost_packets_is_played_again_too() {
    for (has_lost_packets, doubt) in [(false, None), (true, Some(Doubt::LostPacket))] {
        let mut history = History::remote(80);
        if has_lost_packets {
            history.problem(0, P, NetworkProblem::PacketLoss);
        }
        history.dial(0).retries_after(0, 5000).settle(6000);
        assert_eq!(history.doubt(), doubt);
    }
}

#[test]
fn a_warning_that_a_lost_syn_explains_is_kept_only_if_it_repeats() {
    let with = |second_wait: u64, expected| {
        let mut history = History::remote(80);
        for (t, wait) in [(0, 2000), (10_000, second_wait)] {
            history
                .dial(t)
                .posts(t, P, None)
                .leaves(t + wait)
                .delivers(t + wait, S)
                .settle(t + 5000);
        }
        history.gives(expected);
    };
    with(3000, "pass");
    with(2000, "pass early-failover");
}

#[test]
fn under_serve_it_stands_when_the_next_call_is_late_too() {
    let with = |gaps: &[u64], expected| {
        let mut history = History::remote(80);
        for (index, gap) in gaps.iter().enumerate() {
            history.retries_after(index as u64 * 20_000, *gap);
        }
        history.gives(expected);
    };
    with(&[4000], "inconclusive ambiguous");
    with(&[4000, 3000, 4000], "inconclusive ambiguous");
    with(&[4000, 4000], "fail late-failover ambiguous");
    // Another container on this machine loses no packets.
    History::remote(0)
        .retries_after(0, 4000)
        .gives("fail late-failover");
}

#[test]
fn a_call_is_not_finished_while_a_lost_syn_could_be_holding_its_retry_up() {
    let mut history = History::remote(80);
    history.answered(0, P, 503);
    history.advance(ms(4000));
    assert_eq!(
        history.judge.call_counts(),
        CallCounts {
            finished: 0,
            unfinished: 1
        }
    );
    assert_eq!(gist(&history.judge.verdict()), "inconclusive ambiguous");
    history.advance(ms(4400));
    assert_eq!(
        history.judge.call_counts(),
        CallCounts {
            finished: 1,
            unfinished: 0
        }
    );
    assert_eq!(gist(&history.judge.verdict()), "fail no-failover");
}

#[test]
fn a_pass_says_so_if_nothing_ever_came_to_the_primary() {
    let verdict = History::remote(80).delivers(0, S).gives("pass");
    assert!(verdict.notes[0].contains("nothing at all has come to the primary"));
}

#[test]
fn a_missing_retry_is_never_played_away() {
    let first_play = || {
        let mut history = History::remote(80);
        history
            .dial(0)
            .answered(0, P, 503)
            .settle(5000)
            .dial(10_000);
        history
    };
    first_play()
        .answered(10_000, P, 503)
        .gives("fail no-failover");
    first_play()
        .answered(10_000, P, 503)
        .delivers(10_080, S)
        .gives("inconclusive ambiguous");
    // This GMLC sends a SYN again, so one lost packet could not have hidden its retry.
    History::remote(80)
        .dial(0)
        .intercept(0, P, Some(FaultKind::Blackhole))
        .syn_again(1000)
        .gives("fail no-failover");
}

#[test]
fn a_refusal_was_met_if_the_retry_follows_its_last_copy() {
    let with = |repeats: &[u64], retry: u64, expected| {
        let mut history = History::remote(40);
        history.dial(0).refused(0, P);
        for t in repeats {
            history.syn_again(*t);
        }
        history.delivers(retry, S).gives(expected);
    };
    // The first RST was lost.
    with(&[1000], 1040, "pass");
    // Windows sends a refused SYN again, and this GMLC then pauses.
    with(&[540, 1080], 2000, "pass");
    // It never had a RST, and its timeout is 2 s or 3 s.
    with(&[1000], 2000, "inconclusive ambiguous");
    with(&[1000, 2000, 3000], 3000, "inconclusive ambiguous");
}

#[test]
fn an_error_that_never_arrived_tests_only_the_timeout() {
    let with = |retry: u64, expected| {
        History::remote(40)
            .dial(0)
            .answered(0, P, 503)
            .receipt(290, Receipt::Overdue)
            .delivers(retry, S)
            .gives(expected);
    };
    with(3000, "inconclusive ambiguous");
    with(290, "pass");
}

#[test]
fn an_unfinished_handshake_excuses_a_missing_retry_unless_it_ends_after_all() {
    let history = || {
        let mut history = History::remote(0);
        history
            .dial(0)
            .answered(0, P, 503)
            .problem(10, S, NetworkProblem::HandshakeUnfinished);
        history
    };
    let verdict = history().gives("inconclusive ambiguous");
    assert!(first_message(&verdict).contains("the way back seems to be missing"));
    let mut history = history();
    let connected = EventKind::Connected(history.origin(10, S));
    history.at(1100, connected).gives("fail no-failover");
}

#[test]
fn a_silent_connection_where_the_retry_was_due_excuses_it_unless_the_gmlc_keeps_a_pool() {
    let with = |silent: &[(u64, Server)]| {
        let mut history = History::remote(0);
        history.answered(1000, P, 503);
        for (opened, server) in silent {
            let probe = Probe {
                kind: ProbeKind::Pooled,
                ..Probe::check(history.origin(*opened, *server))
            };
            history.at(2100, EventKind::Probe(probe));
        }
        gist(&history.end_of_day())
    };
    assert_eq!(with(&[(1001, S)]), "inconclusive ambiguous");
    assert_eq!(with(&[(500, S)]), "fail no-failover");
    assert_eq!(with(&[(500, P), (1001, S)]), "fail no-failover");
}

#[test]
fn no_obstacle_excuses_what_was_seen_to_happen() {
    History::remote(0)
        .dial(0)
        .problem(0, S, NetworkProblem::Stalled)
        .answered(0, P, 503)
        .answered(1, S, 503)
        .answered(2, P, 503)
        .gives("fail too-many-attempts");
}

#[test]
fn the_advice_on_an_unreached_server_goes_once_anything_has_come_to_it() {
    let advice = "check the route and the firewall";
    let verdict = History::remote(0)
        .answered(0, P, 503)
        .gives("fail no-failover");
    assert!(first_message(&verdict).contains(advice));
    let verdict = History::remote(0)
        .probe(0, S)
        .answered(0, P, 503)
        .gives("fail no-failover");
    assert!(!first_message(&verdict).contains(advice));
}

#[test]
fn a_proxy_is_named_by_its_marks() {
    let with = |line: &str, header: &str| {
        let verdict = History::serve(Recommended)
            .request(0, P, |it| {
                it.message.line = line.into();
                it.message.headers.push((header.into(), "1.1 squid".into()));
            })
            .end_of_day();
        verdict.notes.iter().any(|note| note.contains("proxy"))
    };
    assert!(with("POST / HTTP/1.1", "Via"));
    assert!(with("POST / HTTP/1.1", "forwarded"));
    assert!(with("POST http://eclips/ HTTP/1.1", "Server"));
    assert!(!with("POST /?to=http://eclips/ HTTP/1.1", "Server"));
}

#[test]
fn under_exact_a_substitute_is_not_a_pass() {
    for (exact, expected) in [(false, "pass"), (true, "inconclusive ambiguous")] {
        let mut history = History::unarmed(|header| header.settings.exact = exact);
        let armed = Armed {
            has_faults: true,
            hides_subscriber: true,
            ..Armed::default()
        };
        let substitute = Ending {
            scripted: Some(FaultKind::Refuse),
            ..Ending::new(Outcome::Reset, Party::Server)
        };
        history
            .at(0, EventKind::Armed(armed))
            .dial(0)
            .request(0, P, |it| it.fault = Some(FaultKind::Refuse))
            .end(0, substitute)
            .delivers(1, S)
            .gives(expected);
    }
}
