//! How the judge allows for a firewall, a missing route or a proxy between it and the GMLC.

use super::*;

#[test]
fn an_unfinished_handshake_excuses_a_missing_retry_unless_it_finishes_later() {
    let unfinished_handshake = || {
        let mut history = History::remote(0);
        history
            .launch_or_repeat(0)
            .answered(0, Primary, 503)
            .network_problem(10, Secondary, NetworkProblem::HandshakeUnfinished);
        history
    };
    let verdict = unfinished_handshake().assert_verdict("inconclusive ambiguous");
    assert!(first_finding_message(&verdict).contains("replies do not seem to reach that address"));
    let mut history = unfinished_handshake();
    let connected = EventKind::Connected(history.origin(10, Secondary));
    history
        .at(1100, connected)
        .assert_verdict("fail no-failover");
}

#[test]
fn a_silent_connection_where_the_retry_was_due_excuses_it_unless_the_gmlc_keeps_a_pool() {
    let verdict_with_silent_connections = |silent: &[(u64, Server)]| {
        let mut history = History::remote(0);
        history.answered(1000, Primary, 503);
        for (opened, server) in silent {
            let probe = Probe {
                kind: ProbeKind::Pooled,
                ..Probe::check(history.origin(*opened, *server))
            };
            history.at(2100, EventKind::Probe(probe));
        }
        grade_and_rules(&history.final_verdict())
    };
    assert_eq!(
        verdict_with_silent_connections(&[(1001, Secondary)]),
        "inconclusive ambiguous"
    );
    assert_eq!(
        verdict_with_silent_connections(&[(500, Secondary)]),
        "fail no-failover"
    );
    assert_eq!(
        verdict_with_silent_connections(&[(500, Primary), (1001, Secondary)]),
        "fail no-failover"
    );
}

#[test]
fn a_network_problem_does_not_excuse_a_third_attempt() {
    History::remote(0)
        .launch_or_repeat(0)
        .network_problem(0, Secondary, NetworkProblem::Stalled)
        .answered(0, Primary, 503)
        .answered(1, Secondary, 503)
        .answered(2, Primary, 503)
        .assert_verdict("fail too-many-attempts");
}

#[test]
fn routing_advice_is_given_only_if_nothing_has_reached_the_server() {
    let advice = "Check the route and the firewall";
    let verdict = History::remote(0)
        .answered(0, Primary, 503)
        .assert_verdict("fail no-failover");
    assert!(first_finding_message(&verdict).contains(advice));
    let verdict = History::remote(0)
        .probe(0, Secondary)
        .answered(0, Primary, 503)
        .assert_verdict("fail no-failover");
    assert!(!first_finding_message(&verdict).contains(advice));
}

#[test]
fn a_proxy_is_recognised_by_its_headers_or_an_absolute_url() {
    let notes_a_proxy = |line: &str, header: &str| {
        let verdict = History::serve(Recommended)
            .request(0, Primary, |request| {
                request.message.line = line.into();
                request
                    .message
                    .headers
                    .push((header.into(), "1.1 squid".into()));
            })
            .final_verdict();
        verdict.notes.iter().any(|note| note.contains("proxy"))
    };
    assert!(notes_a_proxy("POST / HTTP/1.1", "Via"));
    assert!(notes_a_proxy("POST / HTTP/1.1", "forwarded"));
    assert!(notes_a_proxy("POST http://eclips/ HTTP/1.1", "Server"));
    assert!(!notes_a_proxy(
        "POST /?to=http://eclips/ HTTP/1.1",
        "Server"
    ));
}
