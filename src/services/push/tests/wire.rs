//! Partial bodies, interim answers, forgotten connections, renewal and cleartext.

use super::*;
use crate::{
    journal::{Cause, Stale},
    report::diagram::sequence,
};

impl History {
    /// A report gets the head of an answer at once, and then only a part of the body.
    fn partly_answered(&mut self, t: u64, server: Server, status: u16) -> &mut Self {
        self.request(t, server, |request| {
            request.fault = Some(FaultKind::PartialBody);
            request.ok_in = (status == 200).then_some(ms(0));
        });
        let attempt = self.attempts;
        self.at(t + 1, EventKind::HeadSent { attempt, status })
    }

    fn on_forgotten_connection(&mut self, t: u64, server: Server) -> &mut Self {
        self.request(t, server, |request| {
            request.usable = None;
            request.fault = None;
            request.stale = Some(Stale {
                since: ms(0),
                missed_fault: None,
                missed_ok_in: Some(ms(0)),
                forgotten: true,
            });
        });
        self.end(t + 3000, Ending::new(Outcome::Silent, Party::Unseen))
    }

    fn delivered_over_https(&mut self, t: u64, server: Server, renewed: bool) -> &mut Self {
        self.request(t, server, |request| {
            request.origin.https = true;
            request.renewed = renewed;
        });
        self.end(t + 1, Ending::answered(200))
    }

    fn left_after_renewal(&mut self, t: u64, cause: Cause) -> &mut Self {
        let ending = Ending::new(Outcome::TlsFailed, Party::Sender).because(cause);
        self.intercept(t, Primary, None).end(t + 1, ending)
    }
}

fn labels(verdict: &Verdict) -> Vec<String> {
    let arrows = sequence::arrows(&verdict.scenarios[0].calls[0]);
    arrows.into_iter().map(|arrow| arrow.label).collect()
}

#[test]
fn a_5xx_with_a_partial_body_may_be_retried_at_once_and_must_be_within_3_s() {
    for start in [History::run, History::serve] {
        let retried_at = |t: u64, expected| {
            start(Recommended)
                .partly_answered(100, Primary, 503)
                .sender_gives_up(t)
                .answered(t, Secondary, 200)
                .assert_verdict(expected)
        };
        retried_at(102, "pass");
        let verdict = retried_at(3350, "pass");
        retried_at(3351, "fail late-failover");
        assert_eq!(
            labels(&verdict)[..3],
            [
                "POST report",
                "503, half of its body",
                "unfinished: gives up"
            ]
        );
        let cut = Ending::new(Outcome::Closed, Party::Server);
        start(Recommended)
            .partly_answered(100, Primary, 503)
            .end(102, cut)
            .assert_verdict("fail no-failover");
    }
}

#[test]
fn after_a_200_with_a_partial_body_the_gmlc_may_stop_or_retry_but_not_wait_past_6_s() {
    for start in [History::run, History::serve] {
        let left_at = |t| {
            let mut history = start(Recommended);
            history
                .partly_answered(100, Primary, 200)
                .sender_gives_up(t);
            history
        };
        let stopped = left_at(102).assert_verdict("pass");
        assert_eq!(stopped.summary.totals.delivered, 1);
        left_at(102)
            .answered(103, Secondary, 200)
            .assert_verdict("pass");
        left_at(3100)
            .answered(3100, Secondary, 200)
            .assert_verdict("pass");
        left_at(6350).assert_verdict("pass");
        left_at(6351).assert_verdict("fail session-too-long");
    }
}

#[test]
fn leaving_after_a_1xx_abandons_the_200_that_follows() {
    let mut history = History::run(Recommended);
    history.ok_due_after(100, Primary, 200);
    let (attempt, status) = (history.attempts, 100);
    let verdict = history
        .at(101, EventKind::HeadSent { attempt, status })
        .sender_gives_up(102)
        .answered(103, Secondary, 200)
        .assert_verdict("fail abandoned-attempt");
    assert!(first_finding_message(&verdict).contains("just after a 1xx"));
    assert_eq!(labels(&verdict)[1], "100 Continue");
}

#[test]
fn a_request_on_a_forgotten_connection_times_out_and_is_a_warning_if_the_call_is_lost() {
    for start in [History::run, History::serve] {
        let after_one = || {
            let mut history = start(Recommended);
            history.on_forgotten_connection(100, Primary);
            history
        };
        let verdict = after_one()
            .answered(3101, Secondary, 200)
            .assert_verdict("pass");
        assert_eq!(
            labels(&verdict),
            [
                "POST: no reply",
                "forgotten: times out",
                "POST report",
                "200 OK"
            ]
        );
        after_one()
            .on_forgotten_connection(3101, Secondary)
            .assert_verdict("pass stale-connection");
        after_one()
            .answered(3351, Secondary, 200)
            .assert_verdict("fail late-failover");
        after_one().assert_verdict("fail no-failover stale-connection");
    }
}

#[test]
fn a_renewal_counts_as_rejected_only_if_the_earlier_certificate_was_accepted() {
    for cause in [Cause::RenewalRejected, Cause::RenewalUnused] {
        let rejecting = |history: &mut History| {
            history
                .set_subscriber(BOB)
                .left_after_renewal(10_000, cause.clone())
                .answered(10_002, Secondary, 200);
        };
        let mut history = History::serve(Recommended);
        rejecting(history.delivered_over_https(100, Primary, false));
        history.assert_verdict("pass rejected-renewal");

        let mut history = History::serve(Recommended);
        rejecting(&mut history);
        history.assert_verdict("inconclusive ambiguous");
    }
}

#[test]
fn a_call_that_a_rejected_renewal_stops_is_lost_and_not_undeliverable() {
    let verdict = History::serve(Recommended)
        .delivered_over_https(100, Primary, false)
        .set_subscriber(BOB)
        .left_after_renewal(10_000, Cause::RenewalUnused)
        .answered(10_002, Secondary, 503)
        .assert_verdict("pass rejected-renewal");
    let totals = &verdict.summary.totals;
    assert_eq!((totals.lost, totals.undeliverable), (1, 0));
}

#[test]
fn a_connection_that_is_only_closed_is_no_rejection_once_the_renewal_has_been_accepted() {
    History::serve(Recommended)
        .delivered_over_https(100, Primary, true)
        .set_subscriber(BOB)
        .left_after_renewal(10_000, Cause::RenewalUnused)
        .answered(10_002, Secondary, 200)
        .assert_verdict("pass");
}

#[test]
fn a_report_over_plain_http_is_a_warning_only_in_a_test_of_https() {
    let under = |https| History::with_header(Recommended, |header| header.https = https);
    under(true)
        .answered(100, Primary, 200)
        .assert_verdict("pass cleartext-report");
    under(true)
        .delivered_over_https(100, Primary, false)
        .assert_verdict("pass");
    under(false)
        .answered(100, Primary, 200)
        .assert_verdict("pass");
}
