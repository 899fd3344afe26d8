//! `forget-after` across the network, beside a real firewall that forgets a connection.

use super::*;

/// Runs `tests/peers/idle_client.py` against `serve`, and returns what the client saw.
fn experience(lab: Lab, servers: &str, scenario: &str) -> (String, TestDir) {
    let dir = TestDir::new();
    dir.write("case.yaml", scenario)
        .write("report.xml", report(ALICE));
    let output = lab.sh(
        &dir,
        &format!(
            "ip netns exec sim $SIM serve case.yaml {servers} --ready-file ready --journal \
             journal.jsonl >/dev/null &
             for _ in $(seq 300); do [ -e ready ] || sleep 0.1; done
             ip netns exec gmlc python3 $PROJECT/tests/peers/idle_client.py ready report.xml"
        ),
    );
    assert_eq!(output.code, 0, "{}", output.stderr);
    (output.stdout, dir)
}

#[test]
fn a_forgotten_connection_behaves_as_it_does_behind_a_firewall_that_has_forgotten_it() {
    if !has_lab() {
        return;
    }
    const SEEN: &str = "first request: 200\nnext request: no answer, and not \
                        acknowledged\nkeep-alive: timed out\nnew connection: 200\n";
    let firewall = Lab::new(20)
        .rule(Host::Router, "forward", "ct state invalid drop")
        .command(
            Host::Router,
            "sysctl -qw net.netfilter.nf_conntrack_tcp_loose=0 \
             net.netfilter.nf_conntrack_tcp_timeout_established=1",
        );
    let step = "primary: {status: 200, forget-after: 1s}";
    let ipv6 = "--primary 2001:db8:b::21 --secondary 2001:db8:b::22";
    in_parallel(
        [
            (firewall, SERVERS, "primary: ok", 0),
            (Lab::new(20), SERVERS, step, 1),
            (Lab::new(20), ipv6, step, 1),
        ],
        |(lab, servers, scenario, recorded)| {
            let (seen, dir) = experience(lab, servers, scenario);
            assert_eq!(seen, SEEN, "{scenario} {servers}");
            let requests = dir.events("journal.jsonl", "request");
            let forgotten = requests
                .iter()
                .filter(|it| it["stale"]["forgotten"] == true);
            assert_eq!(forgotten.count(), recorded, "{scenario} {servers}");
        },
    );
}
