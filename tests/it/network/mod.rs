//! A GMLC on another host: the GMLC, a router and the simulator, each in a network namespace.

mod advertise;
mod aml;
mod capture;
mod delay;
mod forgotten;
mod loss;
mod nat;
mod routes;
mod setup;

use serde_json::Value;

use crate::support::*;

const SERVERS: &str = "--primary 198.51.100.21 --secondary 198.51.100.22";
/// The addresses that NAT gives the servers.
const ADVERTISED: &str = "--advertise 203.0.113.21,203.0.113.22";
/// An nftables match for the first packet that reaches the rule, and no other.
const FIRST_PACKET_ONLY: &str = "numgen inc mod 1000000 0";
const SYN: &str = "tcp flags & (syn | ack) == syn";
const RST: &str = "tcp flags & rst == rst";

fn has_lab() -> bool {
    let lab = || TestDir::new().sh("$PROJECT/tests/peers/lab.sh 0 nft list ruleset");
    check_prerequisite("root, TUN devices, ip, nft and python3", lab().code == 0)
}

/// The network of `tests/peers/lab.sh`, and the commands that change it.
#[derive(Clone)]
struct Lab {
    round_trip_ms: u32,
    commands: Vec<String>,
}

#[derive(Clone, Copy)]
enum Host {
    Gmlc,
    Router,
    Sim,
}

impl Lab {
    fn new(round_trip_ms: u32) -> Self {
        Self {
            round_trip_ms,
            commands: Vec::new(),
        }
    }

    fn command(mut self, host: Host, command: &str) -> Self {
        let prefix = match host {
            Host::Gmlc => "ip netns exec gmlc",
            Host::Router => "",
            Host::Sim => "ip netns exec sim",
        };
        self.commands.push(format!("{prefix} {command}"));
        self
    }

    /// Adds an nftables rule. The `prerouting` and `postrouting` hooks get a NAT chain.
    fn rule(self, host: Host, hook: &str, rule: &str) -> Self {
        let (kind, priority) = match hook {
            "prerouting" => ("nat", "dstnat"),
            "postrouting" => ("nat", "srcnat"),
            _ => ("filter", "filter"),
        };
        let chain =
            format!("chain {hook} {{ type {kind} hook {hook} priority {priority}; {rule}; }}");
        self.command(host, &format!("nft 'table inet lab {{ {chain}; }}'"))
    }

    /// The default route leads nowhere, and the servers' addresses have a table of their own.
    fn with_source_routes(self) -> Self {
        self.command(Host::Sim, "ip link add office type veth")
            .command(Host::Sim, "ip link set office up")
            .command(Host::Sim, "ip route replace default dev office")
            .command(Host::Sim, "ip route add default via 198.51.100.1 table 9")
            .command(Host::Sim, "ip rule add from 198.51.100.16/29 table 9")
    }

    /// The simulator's own host translates the advertised addresses.
    fn with_nat_on_the_host(self) -> Self {
        let map = "dnat ip to ip daddr map \
                   { 203.0.113.21 : 198.51.100.21, 203.0.113.22 : 198.51.100.22 }";
        self.command(
            Host::Router,
            "ip route add 203.0.113.0/24 via 198.51.100.21",
        )
        .rule(Host::Sim, "prerouting", map)
    }

    /// Runs shell lines on the router, once the network is set up.
    fn sh(&self, dir: &TestDir, lines: &str) -> CommandOutput {
        dir.write(
            "lab",
            format!("set -e\n{}\n{lines}", self.commands.join("\n")),
        );
        let round_trip = self.round_trip_ms;
        dir.sh(&format!("$PROJECT/tests/peers/lab.sh {round_trip} sh lab"))
    }

    /// Runs `eclips-sim run` on the simulator's host, with a `command` that runs on the GMLC's.
    fn run(&self, arguments: &str, command: &str) -> LabRun {
        let dir = TestDir::new();
        let output = self.sh(
            &dir,
            &format!(
                "ip netns exec sim $SIM run {arguments} --settle 300ms \
                 --journal journal.jsonl --json verdict.json --html report.html \
                 -- ip netns exec gmlc {command}"
            ),
        );
        assert!(
            dir.path("verdict.json").exists(),
            "{}{}",
            output.stdout,
            output.stderr
        );
        let verdict = dir.read_json("verdict.json");
        dir.assert_journal_gives("journal.jsonl", output.code, &verdict);
        LabRun {
            verdict,
            output,
            dir,
        }
    }
}

struct LabRun {
    verdict: Value,
    output: CommandOutput,
    dir: TestDir,
}

impl LabRun {
    /// The call of the last play of the last scenario. Only the last play decides the verdict.
    fn last_call(&self) -> &Value {
        let scenario = scenarios_of(&self.verdict).last().unwrap();
        scenario["calls"].as_array().unwrap().last().unwrap()
    }

    /// Everything that `run` printed, as one line, so that wrapping cannot split a phrase.
    fn printed(&self) -> String {
        on_one_line(&format!("{} {}", self.output.stderr, self.output.stdout))
    }

    #[track_caller]
    fn assert_verdict(&self, expected: &str) -> &Self {
        assert_eq!(
            grade_and_rules(&self.verdict),
            expected,
            "{}",
            self.output.stdout
        );
        self
    }

    #[track_caller]
    fn assert_attempts(&self, expected: &str) -> &Self {
        assert_eq!(
            attempts_of(self.last_call()),
            expected,
            "{}",
            self.output.stdout
        );
        self
    }

    #[track_caller]
    fn assert_printed(&self, words: &str) -> &Self {
        assert!(
            self.printed().contains(words),
            "no `{words}` in: {}{}",
            self.output.stderr,
            self.output.stdout
        );
        self
    }
}
