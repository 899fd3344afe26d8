//! No sequence of API requests makes `serve` panic, lose its place in a scenario, or write a journal
//! that `verify` judges differently.

use rand::{RngExt, SeedableRng, rngs::ChaCha8Rng, seq::IndexedRandom};
use serde_json::{Value, json};

use crate::support::*;

const SEEDS: u64 = 2;
const REQUESTS: usize = 400;

const SCENARIOS: [&str; 7] = [
    "healthy",
    "fig11",
    "primary: refuse",
    "calls: [{count: 2, primary: 503}, {count: 3, every: 0s, secondary: refuse}, {}]",
    "service: aml\nprimary: {smpp: throttled}",
    "service: aml\ncalls: [{count: 2, primary: refuse}, {}]",
    "calls: {count: 18446744073709551615}",
];

struct Requests(ChaCha8Rng);

impl Requests {
    fn pick<T: Clone>(&mut self, items: &[T]) -> T {
        items.choose(&mut self.0).unwrap().clone()
    }

    fn flag(&mut self) -> bool {
        self.0.random_ratio(1, 4)
    }

    fn number(&mut self) -> u64 {
        self.pick(&[0, 0, 1, 1, 2, 3, 99, 1 << 32, 1 << 63, u64::MAX])
    }

    fn msid(&mut self) -> String {
        let long = "9".repeat(5000);
        self.pick(&[ALICE, ALICE, &nth_msid(1), "", "0", "é", &long])
            .to_owned()
    }

    fn list(&mut self) -> Vec<String> {
        match self.pick(&[0, 0, 0, 0, 0, 0, 1, 1, 2, 499, 10_000]) {
            length @ 0..=2 => (0..length).map(|_| self.msid()).collect(),
            length => (0..length).map(nth_msid).collect(),
        }
    }

    fn call(&mut self) -> Value {
        let play = json!({
            "again": self.flag(), "first_contact": self.flag(), "last_resort": self.flag(),
            "manual": self.flag(), "others": self.list(), "expected": self.list(), "texts": self.list(),
        });
        match self.0.random_range(0..3) {
            0 => json!({"msid": self.msid()}),
            1 => json!({"msid": self.msid(), "play": {}}),
            _ => json!({"msid": self.msid(), "play": play}),
        }
    }

    fn read(&mut self) -> String {
        let [a, b, c] = [(); 3].map(|()| self.number());
        let format = self.pick(&["json", "junit", "html", "text"]);
        let msid = self.pick(&[ALICE, "0", "%00", "%C3%A9"]);
        let saved = self.flag();
        let call = self.pick(&["call", "unused"]);
        let focus = format!("{call}={a}&scenario={b}&attempt={c}&saved={saved}");
        self.pick(&[
            format!("/api/v1/verdict?format={format}&calls={a}&timeout=1ms"),
            format!("/api/v1/calls?after={a}&limit={b}"),
            format!("/api/v1/calls?after={a}&msid={msid}"),
            format!("/api/v1/journal?after={a}"),
            format!("/api/v1/locations/{msid}"),
            format!("/api/v1/operator/{msid}?dialled={a}"),
            format!("/page/operator/{msid}?dialled={a}"),
            format!("/page/view?{focus}&width={b}&height={c}"),
            format!("/page/view?{focus}"),
            format!("/page/outage?{focus}"),
            format!("/page/attempt?{focus}"),
            "/page/choices".into(),
            "/api/v1/status".into(),
            "/metrics".into(),
        ])
    }

    /// A method with a path, and a body.
    fn next(&mut self, sim: &Sim) -> (String, String) {
        let post = |route: &str, body: Value| (format!("POST {route}"), body.to_string());
        match self.0.random_range(0..30) {
            0..3 => {
                let (on_launch, standby, seed) = (!self.flag(), self.flag(), self.number());
                let query = format!("on_launch={on_launch}&standby={standby}&seed={seed}");
                let route = format!("PUT /api/v1/scenario?{query}");
                (route, self.pick(&SCENARIOS).into())
            }
            3..5 => post("/api/v1/launch", self.call()),
            5..9 => post("/api/v1/place", self.call()),
            9..14 => {
                let left_out = self
                    .flag()
                    .then(|| self.pick(&["manual", "own-number", "no-attempts"]));
                let group =
                    json!({"group": self.number(), "again": self.flag(), "left_out": left_out});
                post("/api/v1/group", group)
            }
            14..16 => {
                let settle = json!({"command": self.msid(), "timed_out": self.flag(), "skipped": self.flag()});
                post("/api/v1/settle", settle)
            }
            16 => post("/api/v1/drain", json!({"first_contact": self.flag()})),
            17 => {
                let route = format!(
                    "PUT /api/v1/servers/{}",
                    self.pick(&["primary", "secondary"])
                );
                (route, json!({"down": self.flag()}).to_string())
            }
            18 => post("/page/call", json!({})),
            19 => match self.0.random_range(0..4) {
                0 => post("/api/v1/reset", Value::Null),
                1 => post("/page/walk", json!({"suite": "recommended"})),
                2 => post(
                    "/page/walk/answer",
                    json!(self.pick(&["next", "repeat", "skip", "stop"])),
                ),
                _ => ("POST /page/journal".into(), sim.dir.read("journal.jsonl")),
            },
            _ => (format!("GET {}", self.read()), String::new()),
        }
    }
}

#[test]
fn random_requests_are_answered_or_refused_and_leave_the_simulator_working() {
    in_parallel(0..SEEDS, |seed| {
        let mut sim = Sim::start("healthy", "--aml");
        let mut requests = Requests(ChaCha8Rng::seed_from_u64(seed));
        for index in 0..REQUESTS {
            let (route, body) = requests.next(&sim);
            let answer = sim.api_request(&route, "", &body);
            let place = format!("seed {seed}, request {index}, {route}");
            assert!(answer.status < 500, "{place}: {}", answer.body);
            let in_play = sim.api("GET /api/v1/scenario", "");
            let has_groups = in_play["source"].as_str().unwrap().contains("calls:");
            assert_eq!(in_play.get("group").is_some(), has_groups, "{place}");
            if requests.flag() {
                let server = requests.pick(&[sim.primary(), sim.secondary()]);
                // The server may be refusing connections.
                let _ = attempt(server, &requests.pick(&[ALICE.into(), nth_msid(1)]));
            }
        }
        sim.stop();
        assert!(!sim.dir.read("stderr").contains("panicked"));
    });
}
