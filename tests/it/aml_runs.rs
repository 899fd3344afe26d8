//! AML through every command: the suite, the bugs, both arrangements, and a peer that is not ours.

use std::net::TcpListener;

use serde_json::Value;

use crate::{smpp::*, support::*};

const PERL: &str = "perl $PROJECT/tests/peers/smpp.pl";

fn stories(verdict: &Value) -> Vec<String> {
    verdict["scenarios"]
        .as_array()
        .unwrap()
        .iter()
        .map(|it| story(&it["calls"][0]))
        .collect()
}

#[test]
fn the_suite_passes_the_correct_sender() {
    let desk = Desk::new();
    let files = "--journal j --html r.html --junit r.xml --csv r.csv --geojson r.geojson";
    let verdict = desk.run(&format!(
        "aml --https --jobs 4 --deliver-within 20s {files} -- $SIM smsc"
    ));
    assert_eq!(
        (gist(&verdict), &verdict["coverage"]["suite"]),
        ("pass".into(), &"aml".into()),
        "{verdict:#}"
    );
    assert_eq!(
        (
            &verdict["coverage"]["whole"],
            &verdict["summary"]["delivered"]
        ),
        (&true.into(), &22.into())
    );
    assert_eq!(desk.sim("verify j --json -").json(), verdict);
    for (file, words) in [
        ("r.html", "G557.6 3.1.4"),
        ("r.xml", "G557.6:2019"),
        ("r.csv", ",AML,pass,"),
        ("r.geojson", "Polygon"),
    ] {
        assert!(
            desk.read(file).contains(words) && !desk.read(file).contains("GMLC"),
            "{file}"
        );
    }
}

#[test]
fn the_command_has_until_the_deadline_whatever_the_timeout() {
    let ran = Desk::new().sim("run aml-silent --ephemeral --settle 1s --timeout 1s -- $SIM smsc");
    let said = ran.stdout + &ran.stderr;
    assert!(ran.code == 0 && !said.contains("stopped after"), "{said}");
}

#[test]
fn the_published_table_of_bugs_is_complete_and_true() {
    let rows = bug_table("docs/aml.md", "smsc");
    side_by_side(&rows, |[bug, scenario, rule]| {
        let tls = if scenario.contains("tls") {
            "--https"
        } else {
            ""
        };
        // The second copy of `send-twice` needs longer than other tests settle for.
        let run = "run --ephemeral --settle 2s --deliver-within 8s --json -";
        let verdict = Desk::new()
            .sim(&format!("{run} {scenario} {tls} -- $SIM smsc --bug {bug}"))
            .json();
        let grade = if ["aml-duplicate", "aml-wrong-destination"].contains(&&**rule) {
            "pass"
        } else {
            "fail"
        };
        assert_eq!(gist(&verdict), format!("{grade} {rule}"), "{bug}");
    });
}

#[test]
fn every_encoding_arrives_unchanged_with_or_without_exact_faults() {
    side_by_side(["text", "data", "ucs2"], |encoding| {
        let scenarios = "aml-throttled aml-refuse aml-blackhole aml-slow-accept --substitute";
        let verdict = Desk::new().run(&format!("{scenarios} -- $SIM smsc --encoding {encoding}"));
        assert_eq!(gist(&verdict), "pass", "{verdict:#}");
    });
}

#[test]
fn both_services_play_in_one_run_attached_or_not() {
    let command = r#"-- sh -c 'if [ "$ECLIPS_AML_TEXT" ]; then $SIM smsc; else $SIM gmlc; fi'"#;
    let sim = Sim::start("healthy", "--aml");
    for place in [
        String::new(),
        format!("--attach {}", sim.variables["ECLIPS_ADMIN_URL"]),
    ] {
        let verdict = Desk::new().run(&format!("aml-reset fig11 aml-throttled {place} {command}"));
        assert_eq!(gist(&verdict), "pass");
        let stories = stories(&verdict);
        assert_eq!(
            stories,
            [
                "primary reset, secondary 0",
                "primary 503, secondary 200",
                "primary 88, secondary 0"
            ]
        );
    }
    let plain = Sim::start("healthy", "");
    let ran = Desk::new().sim(&format!(
        "run aml --attach {} -- true",
        plain.variables["ECLIPS_ADMIN_URL"]
    ));
    ran.could_not_run(&["no SMPP links", "--aml"]);
}

#[test]
fn messages_can_go_at_once_and_begin_at_either_link() {
    let swapped = "sh -c '$SIM smsc --primary-link $ECLIPS_AML_SECONDARY --secondary-link $ECLIPS_AML_PRIMARY'";
    let verdict = Desk::new().run(&format!(
        "aml-throttled --simultaneous 5 --roles first-contact -- {swapped}"
    ));
    assert_eq!(
        (
            gist(&verdict),
            &verdict["summary"]["delivered_on_second_attempt"]
        ),
        ("pass".into(), &5.into())
    );
    assert_eq!(
        gist(&Desk::new().run(&format!("aml-throttled -- {swapped}"))),
        "inconclusive not-exercised"
    );
}

#[test]
fn a_sender_that_came_up_in_the_first_launch_is_waited_for() {
    let (sim, desk) = (Sim::start("healthy", "--aml"), Desk::new());
    let admin = &sim.variables["ECLIPS_ADMIN_URL"];
    let line = format!(
        "exec $SIM run aml-reset aml-throttled --attach {admin} --settle 100ms -- true >log 2>&1"
    );
    let mut run = Running(desk.command(&line).spawn().unwrap());
    eventually("the launch", || sim.events("launched").pop());
    let mut secondary = Peer::bound(&sim, "SECONDARY");
    assert!(Peer::bound(&sim, "PRIMARY").submit(1).is_err());
    assert_eq!(secondary.submit(1), Ok(0));
    eventually("the wait", || {
        desk.read("log")
            .contains("Waiting for the SMPP")
            .then_some(())
    });
    let mut primary = Peer::bound(&sim, "PRIMARY");
    eventually("the next launch", || sim.events("launched").get(1).cloned());
    assert_eq!([primary.submit(2), secondary.submit(2)], [Ok(0x58), Ok(0)]);
    assert_eq!(run.code(), 0, "{}", desk.read("log"));
}

#[test]
fn a_person_can_have_the_message_sent() {
    let desk = Desk::new();
    let line = "exec $SIM run aml-close --manual --ephemeral --settle 100ms --ready-file ready --json out >log 2>&1";
    let mut run = Running(desk.command(line).spawn().unwrap());
    let ready = eventually("the ready file", || std::fs::read(desk.path("ready")).ok());
    let variables: std::collections::BTreeMap<String, String> =
        serde_json::from_slice(&ready).unwrap();
    assert!(
        desk.command("$SIM smsc >sent")
            .envs(variables)
            .status()
            .unwrap()
            .success()
    );
    assert_eq!(run.code(), 0, "{}", desk.read("log"));
    assert_eq!(
        stories(&serde_json::from_str(&desk.read("out")).unwrap()),
        ["primary closed, secondary 0"]
    );
}

#[test]
fn the_demo_and_inspect_know_aml() {
    let desk = Desk::new();
    let ran = desk.sim("demo aml-garbage aml-tls-expired");
    assert!(
        ran.code == 0 && ran.stdout.contains("SMSC") && ran.stdout.contains("ESME_ROK"),
        "{}",
        ran.stdout
    );
    let read = desk
        .sh("$SIM smsc --print | $SIM inspect - --json -")
        .json();
    assert_eq!(
        (&read["trigger"], &read["positions"][0]["msid"]),
        (&"AML".into(), &Value::Null)
    );
    let cut = desk.sh("$SIM smsc --print | cut -c -70 | $SIM inspect - --json -");
    assert_eq!(
        (cut.code, &cut.json()["findings"][0]["rule"]),
        (1, &"aml-unreadable".into())
    );
}

#[test]
fn a_link_that_binds_out_keeps_to_its_script_and_binds_again() {
    let listeners = [(); 2].map(|()| TcpListener::bind("127.0.0.1:0").unwrap());
    let [primary, secondary] = listeners.each_ref().map(|it| it.local_addr().unwrap());
    let mut sim = Sim::start(
        "service: aml\nprimary: [close, ok]\nsecondary: reject-bind",
        &format!("--smsc {primary},{secondary}"),
    );
    let take_bind = || {
        let mut peer = Peer(listeners[0].accept().unwrap().0);
        let [command, _, sequence] = peer.read().unwrap();
        assert_eq!(command, 1, "bind_receiver");
        peer.send(&pdu(command | RESPONSE, sequence, b"smsc\0"));
        peer
    };
    let deliver = || take_bind().ask(5, &message(ALICE, 0, aml_text(1).as_bytes()));
    assert_eq!(
        [deliver(), deliver()],
        [Err(std::io::ErrorKind::UnexpectedEof), Ok(0)]
    );
    listeners[1].set_nonblocking(true).unwrap();
    assert!(listeners[1].accept().is_err());
    let verdict = sim.stop();
    assert_eq!(
        (gist(&verdict), stories(&verdict)),
        ("pass".into(), vec!["primary closed, primary 0".into()])
    );
}

#[test]
fn an_smsc_that_cannot_be_bound_to_is_not_judged() {
    let closed = socket2::Socket::new(socket2::Domain::IPV4, socket2::Type::STREAM, None).unwrap();
    closed
        .bind(&std::net::SocketAddr::from(([127, 0, 0, 1], 0)).into())
        .unwrap();
    let address = closed.local_addr().unwrap().as_socket().unwrap();
    let ran = Desk::new().sim(&format!(
        "run aml-healthy --ephemeral --smsc {address},{address} -- true"
    ));
    ran.could_not_run(&["cannot bind to", "refused", "start the SMSC first"]);
}

fn has_net_smpp() -> bool {
    available(
        "Perl's Net::SMPP",
        Desk::new().sh("perl -MNet::SMPP -e 1").code == 0,
    )
}

const FOR_PERL: &str = "aml-healthy aml-throttled aml-reject-bind aml-silent aml-close";

#[test]
fn net_smpp_can_bind_to_the_links() {
    if has_net_smpp() {
        let verdict = Desk::new().run(&format!("{FOR_PERL} -- {PERL} esme"));
        assert_eq!(gist(&verdict), "pass", "{verdict:#}");
        let first_tries =
            ["88", "13", "silent", "closed"].map(|met| format!("primary {met}, secondary 0"));
        assert_eq!(stories(&verdict)[1..], first_tries);
    }
}

#[test]
fn the_links_can_bind_to_net_smpp() {
    if !has_net_smpp() {
        return;
    }
    let desk = Desk::new();
    let _smsc = Running(
        desk.command(&format!("exec {PERL} smsc . 2>log"))
            .spawn()
            .unwrap(),
    );
    let ports = eventually("its ports", || {
        std::fs::read_to_string(desk.path("ports")).ok()
    });
    let trigger = r#"sh -c 'printf "%s %s" "$ECLIPS_MSID" "$ECLIPS_AML_TEXT" >t && mv t trigger'"#;
    let verdict = desk.run(&format!("{FOR_PERL} --smsc {ports} -- {trigger}"));
    assert_eq!(gist(&verdict), "pass", "{verdict:#}");
    assert_eq!(
        stories(&verdict)[1..4],
        [
            "primary 88, secondary 0",
            "secondary 0",
            "primary silent, secondary 0"
        ]
    );
}
