//! How the judge allows for delay and packet loss when the GMLC is on another host.

use super::*;
use crate::services::common::{CallCounts, Doubt};

impl History {
    /// A history under `serve`, with a GMLC that is `round_trip` milliseconds away.
    pub(super) fn remote(round_trip: u64) -> Self {
        let mut history = Self::with_header(Recommended, |header| {
            for (server, last_byte) in [(Primary, 21), (Secondary, 22)] {
                header.servers[server].http = ([198, 51, 100, last_byte], 50005).into();
            }
        });
        history.round_trip = Some(round_trip);
        history
    }

    /// A launch under `run`. One at time 0 is the first, and any later one is a repeat.
    pub(super) fn launch_or_repeat(&mut self, t: u64) -> &mut Self {
        let play = Some(LaunchOptions {
            again: t > 0,
            ..LaunchOptions::default()
        });
        let msid = ALICE.into();
        self.at(t, EventKind::Launched { msid, play })
    }

    /// A connection whose SYN comes at `t`, and whose report comes a round trip later. If `ok_in`
    /// is given, a 200 is due that long after the report.
    pub(super) fn posts(&mut self, t: u64, server: Server, ok_in: Option<u64>) -> &mut Self {
        let sent = t + self.round_trip.unwrap_or(0);
        self.request(sent, server, |request| {
            request.origin.opened = ms(t);
            request.ok_in = ok_in.map(ms);
            if ok_in == Some(0) {
                request.fault = None;
            }
        })
    }

    pub(super) fn delivers(&mut self, t: u64, server: Server) -> &mut Self {
        let answered = t + self.round_trip.unwrap_or(0);
        self.posts(t, server, Some(0))
            .end(answered, Ending::answered(200))
    }

    /// The primary is silent, and the retry's SYN comes `gap` after the first.
    pub(super) fn retries_after(&mut self, t: u64, gap: u64) -> &mut Self {
        self.posts(t, Primary, None)
            .sender_gives_up(t + 3000)
            .delivers(t + gap, Secondary)
    }

    /// Records what is known of whether the latest attempt's answer reached the GMLC.
    pub(super) fn receipt(&mut self, t: u64, receipt: Receipt) -> &mut Self {
        let attempt = self.attempts;
        self.at(t, EventKind::Receipt { attempt, receipt })
    }

    pub(super) fn syn_repeated(&mut self, t: u64) -> &mut Self {
        let attempt = self.attempts;
        self.at(t, EventKind::SynRepeated { attempt })
    }

    pub(super) fn network_problem(
        &mut self,
        t: u64,
        server: Server,
        problem: NetworkProblem,
    ) -> &mut Self {
        let origin = self.origin(t, server);
        self.at(t, EventKind::Network(NetworkEvent { origin, problem }))
    }
}

#[test]
fn a_200_counts_from_when_it_can_have_reached_the_gmlc() {
    // The 200 is written at 2.6 s, and arrives after the GMLC's 3 s.
    History::remote(600)
        .launch_or_repeat(0)
        .posts(0, Primary, Some(2000))
        .end(2600, Ending::answered(200))
        .delivers(3000, Secondary)
        .assert_verdict("pass");
    // The 200 is written at 1.1 s, and arrives in good time.
    History::remote(100)
        .launch_or_repeat(0)
        .posts(0, Primary, Some(1000))
        .end(1100, Ending::answered(200))
        .delivers(3000, Secondary)
        .assert_verdict("fail needless-retry");
}

#[test]
fn a_retry_is_needless_only_if_the_200_was_acknowledged_in_time() {
    let check = |receipts: &[(u64, Receipt)], expected| {
        let mut history = History::remote(80);
        history.launch_or_repeat(0).delivers(0, Primary);
        for (t, receipt) in receipts {
            history.receipt(*t, receipt.clone());
        }
        history.delivers(3000, Secondary).assert_verdict(expected);
    };
    check(&[], "fail needless-retry");
    check(&[(410, Receipt::Overdue)], "pass");
    check(
        &[(410, Receipt::Overdue), (600, Receipt::Acknowledged)],
        "fail needless-retry",
    );
    check(
        &[(410, Receipt::Overdue), (2900, Receipt::Acknowledged)],
        "pass",
    );
}

#[test]
fn a_gmlc_that_left_while_the_200_was_on_its_way_has_not_delivered() {
    let verdict = History::remote(300)
        .launch_or_repeat(0)
        .posts(0, Primary, Some(1000))
        .end(1300, Ending::answered(200))
        .receipt(1600, Receipt::Missed { left: ms(1400) })
        .assert_verdict("fail no-failover abandoned-attempt");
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
            .launch_or_repeat(0)
            .posts(0, Primary, Some(2500))
            .end(1000 + round_trip, left)
            .delivers(1000 + round_trip, Secondary)
            .assert_verdict(expected);
    }
}

#[test]
fn a_late_retry_that_one_lost_syn_explains_is_played_again() {
    let first_play = || {
        let mut history = History::remote(80);
        history
            .launch_or_repeat(0)
            .retries_after(0, 4000)
            .settle(5000);
        assert_eq!(history.doubt(), Some(Doubt::LostPacket));
        history
    };
    let verdict = first_play()
        .launch_or_repeat(10_000)
        .retries_after(10_000, 3000)
        .assert_verdict("pass");
    assert!(verdict.scenarios[0].played_again[0].contains("the rule `late-failover`"));
    first_play()
        .launch_or_repeat(10_000)
        .retries_after(10_000, 4000)
        .assert_verdict("fail late-failover");
    first_play().assert_verdict("inconclusive ambiguous");
}

#[test]
fn a_late_retry_fails_at_once_if_a_lost_syn_cannot_explain_it() {
    History::remote(80)
        .launch_or_repeat(0)
        .retries_after(0, 4600)
        .assert_verdict("fail late-failover");
    History::serve(Recommended)
        .launch_or_repeat(0)
        .retries_after(0, 4000)
        .assert_verdict("fail late-failover");
}

#[test]
fn after_known_packet_loss_a_late_retry_takes_three_plays_to_fail() {
    let mut history = History::remote(80);
    history.network_problem(0, Primary, NetworkProblem::PacketLoss);
    for (t, doubt) in [
        (0, Some(Doubt::LostPacket)),
        (10_000, Some(Doubt::LostPacket)),
        (20_000, None),
    ] {
        history
            .launch_or_repeat(t)
            .retries_after(t, 4000)
            .settle(t + 5000);
        assert_eq!(history.doubt(), doubt);
    }
    history.assert_verdict("fail late-failover");
}

#[test]
fn after_known_packet_loss_a_retry_late_by_several_lost_packets_is_played_again() {
    for (has_lost_packets, doubt) in [(false, None), (true, Some(Doubt::LostPacket))] {
        let mut history = History::remote(80);
        if has_lost_packets {
            history.network_problem(0, Primary, NetworkProblem::PacketLoss);
        }
        history
            .launch_or_repeat(0)
            .retries_after(0, 5000)
            .settle(6000);
        assert_eq!(history.doubt(), doubt);
    }
}

#[test]
fn a_warning_that_a_lost_syn_explains_is_kept_only_if_it_repeats() {
    let check = |second_wait: u64, expected| {
        let mut history = History::remote(80);
        for (t, wait) in [(0, 2000), (10_000, second_wait)] {
            history
                .launch_or_repeat(t)
                .posts(t, Primary, None)
                .sender_gives_up(t + wait)
                .delivers(t + wait, Secondary)
                .settle(t + 5000);
        }
        history.assert_verdict(expected);
    };
    check(3000, "pass");
    check(2000, "pass early-failover");
}

#[test]
fn under_serve_a_late_retry_fails_when_the_next_call_is_late_too() {
    let check = |gaps: &[u64], expected| {
        let mut history = History::remote(80);
        for (index, gap) in gaps.iter().enumerate() {
            history.retries_after(index as u64 * 20_000, *gap);
        }
        history.assert_verdict(expected);
    };
    check(&[4000], "inconclusive ambiguous");
    check(&[4000, 3000, 4000], "inconclusive ambiguous");
    check(&[4000, 4000], "fail late-failover ambiguous");
    // Another container on this machine loses no packets.
    History::remote(0)
        .retries_after(0, 4000)
        .assert_verdict("fail late-failover");
}

#[test]
fn a_call_is_not_finished_while_a_lost_syn_could_be_holding_its_retry_up() {
    let mut history = History::remote(80);
    history.answered(0, Primary, 503);
    history.advance(ms(4000));
    assert_eq!(
        history.judge.call_counts(),
        CallCounts {
            finished: 0,
            unfinished: 1
        }
    );
    assert_eq!(
        grade_and_rules(&history.judge.verdict()),
        "inconclusive ambiguous"
    );
    history.advance(ms(4400));
    assert_eq!(
        history.judge.call_counts(),
        CallCounts {
            finished: 1,
            unfinished: 0
        }
    );
    assert_eq!(
        grade_and_rules(&history.judge.verdict()),
        "fail no-failover"
    );
}

#[test]
fn a_pass_says_so_if_nothing_ever_came_to_the_primary() {
    let verdict = History::remote(80)
        .delivers(0, Secondary)
        .assert_verdict("pass");
    assert!(verdict.notes[0].contains("No connection has reached the primary"));
}

#[test]
fn a_later_play_never_turns_a_missing_retry_into_a_pass() {
    let first_play = || {
        let mut history = History::remote(80);
        history
            .launch_or_repeat(0)
            .answered(0, Primary, 503)
            .settle(5000)
            .launch_or_repeat(10_000);
        history
    };
    first_play()
        .answered(10_000, Primary, 503)
        .assert_verdict("fail no-failover");
    first_play()
        .answered(10_000, Primary, 503)
        .delivers(10_080, Secondary)
        .assert_verdict("inconclusive ambiguous");
    // This GMLC sends a SYN again, so one lost packet could not have hidden its retry.
    History::remote(80)
        .launch_or_repeat(0)
        .intercept(0, Primary, Some(FaultKind::Blackhole))
        .syn_repeated(1000)
        .assert_verdict("fail no-failover");
}

#[test]
fn a_refusal_was_met_if_the_retry_follows_the_last_refused_syn() {
    let check = |repeats: &[u64], retry: u64, expected| {
        let mut history = History::remote(40);
        history.launch_or_repeat(0).refused(0, Primary);
        for t in repeats {
            history.syn_repeated(*t);
        }
        history.delivers(retry, Secondary).assert_verdict(expected);
    };
    // The first RST was lost.
    check(&[1000], 1040, "pass");
    // Windows sends a refused SYN again, and this GMLC then pauses.
    check(&[540, 1080], 2000, "pass");
    // The GMLC never received a RST, and its timeout is 2 s or 3 s.
    check(&[1000], 2000, "inconclusive ambiguous");
    check(&[1000, 2000, 3000], 3000, "inconclusive ambiguous");
}

#[test]
fn an_error_that_never_arrived_tests_only_the_timeout() {
    let check = |retry: u64, expected| {
        History::remote(40)
            .launch_or_repeat(0)
            .answered(0, Primary, 503)
            .receipt(290, Receipt::Overdue)
            .delivers(retry, Secondary)
            .assert_verdict(expected);
    };
    check(3000, "inconclusive ambiguous");
    check(290, "pass");
}

#[test]
fn under_exact_a_substitute_is_not_a_pass() {
    for (exact, expected) in [(false, "pass"), (true, "inconclusive ambiguous")] {
        let mut history = History::without_scenario(|header| header.settings.exact = exact);
        let loaded = ScenarioLoaded {
            has_faults: true,
            hides_subscriber: true,
            ..ScenarioLoaded::default()
        };
        let substitute = Ending {
            scripted: Some(FaultKind::Refuse),
            ..Ending::new(Outcome::Reset, Party::Server)
        };
        history
            .at(0, EventKind::ScenarioLoaded(loaded))
            .launch_or_repeat(0)
            .request(0, Primary, |request| {
                request.fault = Some(FaultKind::Refuse)
            })
            .end(0, substitute)
            .delivers(1, Secondary)
            .assert_verdict(expected);
    }
}
