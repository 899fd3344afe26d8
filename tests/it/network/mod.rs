//! A GMLC on another host: the GMLC, a router and the simulator, each in a network namespace.

mod advertise;
mod aml;
mod capture;
mod delay;
mod loss;
mod nat;
mod routes;
mod setup;

use serde_json::Value;

use crate::support::*;

const SERVERS: &str = "--primary 198.51.100.21 --secondary 198.51.100.22";
/// The addresses that NAT gives the servers.
const ADVERTISED: &str = "--advertise 203.0.113.21,203.0.113.22";
/// Matches the first packet to reach it, and no other.
const ONCE: &str = "numgen inc mod 1000000 0";
const SYN: &str = "tcp flags & (syn | ack) == syn";
const RST: &str = "tcp flags & rst == rst";

fn has_lab() -> bool {
    let lab = || Desk::new().sh("$PROJECT/tests/peers/lab.sh 0 nft list ruleset");
    available("root, TUN devices, ip, nft and python3", lab().code == 0)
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

    /// Adds an nftables rule. Those of `prerouting` and `postrouting` are for NAT.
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
        let map = "dnat ip to ip daddr map { 203.0.113.21 : 198.51.100.21, 203.0.113.22 : 198.51.100.22 }";
        self.command(
            Host::Router,
            "ip route add 203.0.113.0/24 via 198.51.100.21",
        )
        .rule(Host::Sim, "prerouting", map)
    }

    /// Runs shell lines on the router, once the network is set up.
    fn sh(&self, desk: &Desk, lines: &str) -> Ran {
        desk.write(
            "lab",
            format!("set -e\n{}\n{lines}", self.commands.join("\n")),
        );
        let round_trip = self.round_trip_ms;
        desk.sh(&format!("$PROJECT/tests/peers/lab.sh {round_trip} sh lab"))
    }

    /// `run` with those arguments, against a command on the GMLC's host.
    fn run(&self, arguments: &str, command: &str) -> Played {
        let desk = Desk::new();
        let ran = self.sh(
            &desk,
            &format!(
                "ip netns exec sim $SIM run {arguments} --settle 300ms --journal j --json v --html h -- ip netns exec gmlc {command}"
            ),
        );
        assert!(desk.path("v").exists(), "{}{}", ran.stdout, ran.stderr);
        let verdict: Value = serde_json::from_str(&desk.read("v")).unwrap();
        let saved = desk.sh("unset ECLIPS_SIM_TOLERANCE; $SIM verify j --json -");
        assert_eq!((saved.code, saved.json()), (ran.code, verdict.clone()));
        Played { verdict, ran, desk }
    }
}

struct Played {
    verdict: Value,
    ran: Ran,
    desk: Desk,
}

impl Played {
    /// The last play of the last scenario, which is the one that decides.
    fn call(&self) -> &Value {
        let scenario = self.verdict["scenarios"]
            .as_array()
            .unwrap()
            .last()
            .unwrap();
        scenario["calls"].as_array().unwrap().last().unwrap()
    }

    /// All that was printed, with its lines joined.
    fn output(&self) -> String {
        let text = format!("{} {}", self.ran.stderr, self.ran.stdout);
        text.split_whitespace().collect::<Vec<_>>().join(" ")
    }

    #[track_caller]
    fn gives(&self, expected: &str) -> &Self {
        assert_eq!(gist(&self.verdict), expected, "{}", self.ran.stdout);
        self
    }

    #[track_caller]
    fn records(&self, expected: &str) -> &Self {
        assert_eq!(story(self.call()), expected, "{}", self.ran.stdout);
        self
    }

    #[track_caller]
    fn says(&self, words: &str) -> &Self {
        assert!(
            self.output().contains(words),
            "no `{words}` in: {}{}",
            self.ran.stderr,
            self.ran.stdout
        );
        self
    }
}
