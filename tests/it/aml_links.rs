//! Each step on an SMPP link, and each kind of bad input, by what a real client gets.

use std::{
    io::ErrorKind::*,
    net::TcpStream,
    time::{Duration, Instant},
};

use crate::{smpp::*, support::*};

fn links(primary: &str) -> Sim {
    Sim::start(&format!("service: aml\nprimary: {primary}"), "")
}

fn arm(sim: &Sim, primary: &str) {
    sim.api(
        "PUT /api/v1/scenario",
        &format!("service: aml\nprimary: {primary}"),
    );
}

/// Delivers on the secondary link, and gives the verdict and the message's tries.
fn fail_over(mut sim: Sim) -> (String, String) {
    assert_eq!(Peer::bound(&sim, "SECONDARY").submit(1), Ok(0));
    let verdict = sim.stop();
    let scenario = verdict["scenarios"].as_array().unwrap().last().unwrap();
    (gist(&verdict), story(&scenario["calls"][0]))
}

#[test]
fn a_message_gets_its_status_or_its_broken_link() {
    let steps = [
        ("{smpp: throttled}", Ok(0x58), "88"),
        ("{smpp: queue-full}", Ok(0x14), "20"),
        ("{smpp: system-error}", Ok(0x08), "8"),
        ("{smpp: temporary}", Ok(0x64), "100"),
        ("{smpp: permanent}", Ok(0x65), "101"),
        ("{smpp: 0x401}", Ok(0x401), "1025"),
        ("reset", Err(ConnectionReset), "reset"),
        ("close", Err(UnexpectedEof), "closed"),
        ("garbage", Err(InvalidData), "garbled"),
    ];
    side_by_side(steps, |(step, got, recorded)| {
        let sim = links(step);
        assert_eq!(Peer::bound(&sim, "PRIMARY").submit(1), got, "{step}");
        assert_eq!(
            fail_over(sim),
            ("pass".into(), format!("primary {recorded}, secondary 0"))
        );
    });
}

#[test]
fn a_silent_message_holds_up_nothing_behind_it() {
    let mut sim = links("[silent, ok]");
    let mut peer = Peer::bound(&sim, "PRIMARY");
    peer.send(&pdu(SUBMIT, 1, &message(ALICE, 0, aml_text(1).as_bytes())));
    assert_eq!([peer.ask(ENQUIRE, b""), peer.submit(1)], [Ok(0), Ok(0)]);
    assert_eq!(
        story(&sim.stop()["scenarios"][0]["calls"][0]),
        "primary silent, primary 0"
    );
}

#[test]
fn a_dead_link_answers_nothing_until_the_next_scenario_ends_it() {
    let sim = links("ok");
    let mut peers = [
        Peer::bound(&sim, "PRIMARY"),
        Peer::connect(&sim, "PRIMARY").unwrap(),
    ];
    arm(&sim, "dead");
    peers[0].send(&pdu(ENQUIRE, 1, b"")).send(&pdu(
        SUBMIT,
        2,
        &message(ALICE, 0, aml_text(1).as_bytes()),
    ));
    eventually("the message", || sim.events("short-message").pop());
    peers[1].send(&pdu(BIND, 1, LOGIN));
    eventually("the bind", || sim.events("intercepted").pop());
    assert_eq!(story(&sim.calls()[0]), "primary silent, primary silent");
    arm(&sim, "ok");
    assert_eq!(peers.each_mut().map(Peer::read), [Err(UnexpectedEof); 2]);
}

#[test]
fn a_link_that_goes_down_is_dropped_and_each_rejected_bind_is_a_try() {
    let sim = Sim::start("healthy", "--aml");
    let mut peer = Peer::bound(&sim, "PRIMARY");
    arm(&sim, "[reject-bind, reject-bind, {smpp: throttled}]");
    assert_eq!(peer.read(), Err(UnexpectedEof));
    let mut peer = Peer::connect(&sim, "PRIMARY").unwrap();
    assert_eq!(
        [(); 3].map(|()| peer.ask(BIND, LOGIN)),
        [Ok(0x0d), Ok(0x0d), Ok(0)]
    );
    assert_eq!(peer.submit(1), Ok(0x58));
    assert_eq!(
        fail_over(sim),
        (
            "pass".into(),
            "primary 13, primary 13, primary 88, secondary 0".into()
        )
    );
}

#[test]
fn connection_faults_are_those_of_push_and_leave_push_alone() {
    if !has_raw_sockets() {
        return;
    }
    let sim = links("refuse");
    assert_eq!(
        Peer::connect(&sim, "PRIMARY").err().map(|it| it.kind()),
        Some(ConnectionRefused)
    );
    assert_eq!(attempt(sim.primary(), &number(1)), Ok(200));
    assert_eq!(
        fail_over(sim),
        ("pass".into(), "primary refused, secondary 0".into())
    );

    let sim = links("blackhole");
    let address = sim.variables["ECLIPS_AML_PRIMARY"].parse().unwrap();
    let connected = TcpStream::connect_timeout(&address, Duration::from_millis(500));
    assert_eq!(connected.err().map(|it| it.kind()), Some(TimedOut));
    assert_eq!(
        fail_over(sim),
        ("pass".into(), "primary dropped, secondary 0".into())
    );

    let (sim, began) = (
        links("{slow-accept: 500ms, then: {smpp: 69}}"),
        Instant::now(),
    );
    let mut peer = Peer::connect(&sim, "PRIMARY").unwrap();
    assert!(began.elapsed() >= Duration::from_millis(500));
    assert_eq!([peer.ask(BIND, LOGIN), peer.submit(1)], [Ok(0), Ok(69)]);
    assert_eq!(
        fail_over(sim),
        ("pass".into(), "primary 69, secondary 0".into())
    );
}

#[test]
fn a_link_that_was_slowly_accepted_meets_the_next_scenarios_step() {
    let sim = links("{slow-accept: 100ms}");
    let mut peer = Peer::bound(&sim, "PRIMARY");
    arm(&sim, "{smpp: throttled}");
    assert_eq!(peer.submit(1), Ok(0x58));
}

#[test]
fn by_first_contact_the_link_that_the_message_chooses_is_the_dead_one() {
    let mut sim = Sim::start("healthy", "--aml --roles first-contact");
    let [mut primary, mut secondary] = ["PRIMARY", "SECONDARY"].map(|it| Peer::bound(&sim, it));
    arm(&sim, "dead");
    assert_eq!(
        [&mut primary, &mut secondary].map(|it| it.ask(ENQUIRE, b"")),
        [Ok(0); 2]
    );
    secondary.send(&pdu(SUBMIT, 1, &message(ALICE, 0, aml_text(1).as_bytes())));
    eventually("the message", || sim.events("short-message").pop());
    assert_eq!([primary.ask(ENQUIRE, b""), primary.submit(1)], [Ok(0); 2]);
    let verdict = sim.stop();
    assert_eq!(
        story(&verdict["scenarios"][0]["calls"][0]),
        "secondary silent, primary 0"
    );
}

#[test]
fn the_parts_of_a_message_are_one_try() {
    let (sim, text) = (links("{smpp: throttled}"), aml_text(1));
    let (front, back) = text.as_bytes().split_at(30);
    let part = |number: u8, octets: &[u8]| {
        message(
            ALICE,
            0x40,
            &[&[5, 0, 3, 9, 2, number][..], octets].concat(),
        )
    };
    let mut peer = Peer::bound(&sim, "PRIMARY");
    assert_eq!(
        [
            peer.ask(SUBMIT, &part(2, back)),
            peer.ask(SUBMIT, &part(1, front))
        ],
        [Ok(0), Ok(0x58)]
    );
    assert_eq!(
        fail_over(sim),
        ("pass".into(), "primary 88, secondary 0".into())
    );
}

#[test]
fn a_bad_pdu_gets_smpps_answer_and_is_recorded() {
    let sim = links("ok");
    let mut peer = Peer::connect(&sim, "PRIMARY").unwrap();
    assert_eq!(
        [
            peer.submit(1),
            peer.ask(BIND, b"ecp\0aml"),
            peer.ask(BIND, LOGIN)
        ],
        [Ok(4), Ok(2), Ok(0)]
    );
    assert_eq!(
        [
            peer.ask(BIND, LOGIN),
            peer.ask(SUBMIT, b"\0"),
            peer.ask(SUBMIT, &message(ALICE, 4, b"id:1"))
        ],
        [Ok(5), Ok(2), Ok(0)]
    );
    assert_eq!(
        peer.send(&pdu(RESPONSE, 1, b""))
            .send(&pdu(0x99, 8, b"??"))
            .read(),
        Ok([RESPONSE, 3, 8])
    );
    assert_eq!(peer.submit(1), Ok(0));
    for length in [0, 15, 66_561, u32::MAX] {
        let mut peer = Peer::connect(&sim, "PRIMARY").unwrap();
        peer.send([length, SUBMIT, 0, 6].map(u32::to_be_bytes).as_flattened());
        assert_eq!(
            [peer.read(), peer.read()],
            [Ok([RESPONSE, 2, 6]), Err(UnexpectedEof)]
        );
    }
    Peer::connect(&sim, "PRIMARY")
        .unwrap()
        .send(&pdu(BIND, 1, LOGIN)[..20]);
    eventually("every one", || {
        (sim.events("link")
            .iter()
            .filter(|it| it["change"] == "pdu")
            .count()
            == 11)
            .then_some(())
    });
    assert_eq!(story(&sim.calls()[0]), "primary 0");
}

#[test]
fn floods_are_cut_short() {
    let sim = links("ok");
    let mut peer = Peer::connect(&sim, "PRIMARY").unwrap();
    assert_eq!(
        [(); 8].map(|()| peer.ask(BIND, b"ecp\0x\0\0\x34\0\0\0")),
        [Ok(0x0e); 8]
    );
    assert_eq!(peer.read(), Err(UnexpectedEof));

    let mut peer = Peer::bound(&sim, "PRIMARY");
    (0..300).for_each(|_| assert_eq!(peer.ask(BIND, LOGIN), Ok(5)));
    assert_eq!(sim.events("link").len(), 1 + 100);

    let mut peer = Peer::bound(&sim, "SECONDARY");
    let mut first_part = |index| {
        peer.ask(
            SUBMIT,
            &message(&number(index), 0x40, &[5, 0, 3, 1, 2, 1, b'A']),
        )
    };
    (0..1000).for_each(|index| assert_eq!(first_part(index), Ok(0)));
    assert_eq!([first_part(1000), peer.submit(1)], [Ok(0x14), Ok(0)]);
}

#[test]
fn no_password_is_written_down() {
    let mut sim = Sim::start_in(
        Desk::new(),
        "ECLIPS_SIM_LOG=debug exec",
        "aml-healthy",
        "--password Zq9right --html report.html",
    );
    let mut peer = Peer::connect(&sim, "PRIMARY").unwrap();
    let logins = [&b"ecp\0Zq9wrong"[..], b"Zq9right\0ecp", b"ecp\0Zq9right"]
        .map(|it| [it, b"\0\0\x34\0\0\0"].concat());
    assert_eq!(
        logins.each_ref().map(|login| peer.ask(BIND, login)),
        [Ok(0x0e), Ok(0x0f), Ok(0)]
    );
    assert_eq!(peer.submit(1), Ok(0));
    let swallowing = message(ALICE, 0, &pdu(BIND, 1, &logins[2]));
    assert_eq!(peer.ask(SUBMIT, &swallowing), Ok(1));
    assert!(
        exchange(sim.primary(), &pdu(BIND, 1, &logins[2]))
            .unwrap()
            .starts_with("HTTP/1.1 400")
    );
    sim.stop();
    assert!(sim.events("request")[0]["body"].to_string().len() < 100);
    for file in [
        "journal.jsonl",
        "verdict.json",
        "report.html",
        "stdout",
        "stderr",
    ] {
        assert!(!sim.desk.read(file).contains("Zq9"), "{file}");
    }
    let ran = sim
        .desk
        .sim("serve --aml --ephemeral --password Zq9toolong");
    ran.could_not_run(&["--password to 8"]);
    assert!(!ran.stderr.contains("Zq9"));
}

#[test]
fn whoever_never_names_aml_gets_no_link() {
    let sim = Sim::start("healthy", "");
    assert!(sim.variables.keys().all(|name| !name.contains("AML")));
    let (status, answer) = sim.api_with("PUT /api/v1/scenario", "", "aml-dead");
    assert!(status == 422 && answer.contains("--aml"), "{answer}");
    let written = sim.desk.read("journal.jsonl") + &sim.api_with("GET /metrics", "", "").1;
    assert!(!written.contains("\"aml") && !written.contains("bind-rejected"));
}
