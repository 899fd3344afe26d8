//! What the operator sees, and the dialled code.

use std::{
    io::Write,
    sync::{Arc, Barrier},
    thread,
};

use serde_json::{Value, json};

use crate::{pull, smpp::Peer, support::*};

fn best(sim: &Sim, query: &str) -> Value {
    sim.api(&format!("GET /api/v1/operator/{query}"), "")["best"].take()
}

#[test]
fn the_best_source_is_the_first_that_holds_a_location() {
    let sim = Sim::start("healthy", "--aml");
    let nothing = json!({"best": null, "aml": null, "push": null, "pull": null, "dialled": null});
    assert_eq!(
        sim.api(&format!("GET /api/v1/operator/{ALICE}"), ""),
        nothing
    );
    let by_code = [
        "1411+62+000+984",
        "000123",
        "000980",
        "14112000",
        "nonsense",
    ]
    .map(|code| best(&sim, &format!("{ALICE}?dialled={code}")));
    assert_eq!(
        json!(by_code),
        json!(["dialled", "dialled", null, null, null])
    );
    assert_eq!(attempt(sim.primary(), ALICE), Ok(200));
    assert_eq!(best(&sim, "0491570156?dialled=000984"), "push");
    assert_eq!(Peer::bound(&sim, "PRIMARY").submit(1), Ok(0));
    assert_eq!(best(&sim, "+61491570156"), "aml");
    assert_eq!(
        sim.api("GET /api/v1/locations/0491570156", "")["shape"]["radius_m"],
        1000.0
    );
}

#[test]
fn a_slow_gmlc_holds_up_only_its_own_query() {
    let turns = Arc::new(Barrier::new(2));
    let theirs = turns.clone();
    let url = pull::gmlc(move |request, stream| {
        let msid = if request.contains(ALICE) {
            ALICE
        } else {
            "61491570157"
        };
        (0..2)
            .filter(|_| msid == ALICE)
            .for_each(|_| _ = theirs.wait());
        write!(stream, "HTTP/1.0 200 OK\r\n\r\n{}", pull::answer(msid)).unwrap();
    });
    let sim = Sim::start(
        "healthy",
        &format!("--pull {url} --id ecp --pwd Zq9secret --pull-timeout 30s"),
    );
    thread::scope(|scope| {
        let slow = scope.spawn(|| best(&sim, ALICE));
        turns.wait();
        assert_eq!(attempt(sim.primary(), &number(1)), Ok(200));
        assert_eq!(
            [best(&sim, &number(1)), best(&sim, "0491570157")],
            ["push", "pull"]
        );
        turns.wait();
        assert_eq!(slow.join().unwrap(), "pull");
    });
    assert_eq!(sim.events("pulled").len(), 2);
    assert!(!sim.desk.read("journal.jsonl").contains("Zq9"));
}

#[test]
fn a_gmlc_that_never_answers_leaves_the_dialled_code() {
    let url = pull::gmlc(|_, stream| pull::stall(stream));
    let sim = Sim::start(
        "healthy",
        &format!("--pull {url} --id ecp --pwd secret --pull-timeout 200ms"),
    );
    assert_eq!(best(&sim, &format!("{ALICE}?dialled=000984")), "dialled");
    assert_eq!(sim.events("pulled")[0]["found"], false);
}

#[test]
fn dialled_exits_by_whether_the_number_can_be_read() {
    let read = |digits: &str| Desk::new().sim(&format!("dialled {digits} --json -"));
    let tasmania = json!({"format": 1, "service": "106", "abc": "984", "area": "Location Independent TAS", "state": "TAS", "findings": []});
    assert_eq!(read("1411 62 106 984").json(), tasmania);
    assert_eq!(
        ["000984", "'1411 2 000'", "000986", "112"].map(|it| read(it).code),
        [0, 0, 1, 1]
    );
}
