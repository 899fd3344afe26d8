//! Figures 9-14 end to end, with and without the privilege.

use crate::support::*;

const FIGURES: [(&str, &str, &str); 6] = [
    ("fig09", "recommended", "primary refused, secondary 200"),
    ("fig10", "alternate", "primary refused, primary 200"),
    ("fig11", "recommended", "primary 503, secondary 200"),
    ("fig12", "alternate", "primary 503, primary 200"),
    ("fig13", "recommended", "primary silent, secondary 200"),
    ("fig14", "alternate", "primary silent, primary 200"),
];

fn play(flags: &str, refusal: &str) {
    side_by_side(FIGURES, |(figure, process, expected)| {
        let verdict = Desk::new().run(&format!(
            "{figure} {flags} -- $SIM gmlc --failover {process}"
        ));
        assert_eq!(gist(&verdict), "pass", "{verdict:#}");
        assert_eq!(
            story(&verdict["scenarios"][0]["calls"][0]),
            expected.replace("refused", refusal)
        );
    });
}

#[test]
fn the_figures_play_exactly_with_the_privilege() {
    if has_raw_sockets() {
        play("--exact", "refused");
        play("--exact --https", "refused");
    }
}

#[test]
fn the_figures_play_with_substitutes() {
    play("--substitute", "reset");
    play("--substitute --https", "reset");
}

#[test]
fn losing_the_privilege_is_said_once_and_exact_refuses() {
    if !has_raw_sockets()
        || !has_tool("setpriv")
        || !available(
            "root, to drop a capability",
            rustix::process::geteuid().is_root(),
        )
    {
        return;
    }
    let desk = Desk::new();
    let with = |capabilities, flags| {
        desk.sh(&format!("setpriv --bounding-set {capabilities} $SIM run fig09 fig09 --ephemeral --settle 100ms --json - {flags} -- $SIM gmlc"))
    };
    let without = with("-net_raw", "");
    assert_eq!(
        (without.code, without.stderr.matches("setcap").count()),
        (0, 1),
        "{}",
        without.stderr
    );
    assert_eq!(
        without.json()["scenarios"][0]["calls"][0]["attempts"][0]["scripted"],
        "refuse"
    );
    with("-net_raw", "--exact").could_not_run(&["CAP_NET_RAW"]);
    assert_eq!(
        story(&with("-all,+net_raw", "--exact").json()["scenarios"][0]["calls"][0]),
        FIGURES[0].2
    );
}

#[test]
fn first_contact_gives_the_primary_script_to_whichever_server_is_tried_first() {
    let reversed =
        "sh -c '$SIM gmlc --primary-url $ECLIPS_SECONDARY_URL --secondary-url $ECLIPS_PRIMARY_URL'";
    assert_eq!(
        gist(&Desk::new().run(&format!("fig11 -- {reversed}"))),
        "inconclusive not-exercised"
    );
    let verdict = Desk::new().run(&format!("fig11 --roles first-contact -- {reversed}"));
    assert_eq!(
        (gist(&verdict), story(&verdict["scenarios"][0]["calls"][0])),
        ("pass".into(), "secondary 503, primary 200".into())
    );
}

#[test]
fn four_hundred_overlapping_calls_pass_figures_9_and_12_and_do_not_fail_10() {
    for (figure, process) in [
        ("fig09", "recommended"),
        ("fig12", "alternate"),
        ("fig10", "alternate"),
    ] {
        let mut sim = Sim::start(figure, "--tolerance 2s");
        sim.sh(&format!(
            "$SIM gmlc --failover {process} --calls 400 --rate 100000"
        ));
        let verdict = sim.stop();
        match figure {
            "fig10" => assert_ne!(verdict["verdict"], "fail"),
            _ => assert_eq!(
                (
                    gist(&verdict),
                    &verdict["summary"]["delivered_on_second_attempt"]
                ),
                ("pass".into(), &400.into()),
                "{figure}"
            ),
        }
    }
}

#[test]
fn a_gmlc_that_always_sends_a_release_passes_where_both_servers_refuse() {
    let verdict =
        Desk::new().run("healthy fig09 both-refuse -- sh -c '$SIM gmlc; $SIM gmlc --release'");
    assert_eq!(
        (gist(&verdict), &verdict["summary"]["notices"]),
        ("pass".into(), &3.into()),
        "{verdict:#}"
    );
}

#[test]
fn the_demo_plays_the_figures_and_a_labelled_failure() {
    let ran = Desk::new().sim("demo");
    assert_eq!(
        (ran.code, ran.stdout.matches("✔ PASS  Call").count()),
        (0, 6),
        "{}",
        ran.stdout
    );
    let broken = ran.stdout.split_once("DELIBERATELY BROKEN").unwrap().1;
    assert!(broken.contains("fail: no-failover (G557.5 3.3.2)") && !ran.stdout.contains('\x1b'));
}

#[test]
fn the_lines_that_serve_prints_fail_over_with_curl() {
    if has_tool("curl") {
        let mut sim = Sim::start("fig09", "");
        let banner = eventually("the banner", || {
            Some(sim.desk.read("stdout")).filter(|text| text.contains("Waiting"))
        });
        assert_eq!(
            sim.sh(&banner[banner.find("R=$(").unwrap()..banner.find("Waiting").unwrap()])
                .code,
            0
        );
        assert_eq!(sim.stop()["summary"]["delivered_on_second_attempt"], 1);
    }
}

#[test]
fn the_library_starts_the_pair_and_judges() {
    let eclips = eclips_sim::Simulator::start("failover: alternate\nprimary: 503").unwrap();
    let journal = eclips.journal().to_owned();
    Desk::new()
        .command("$SIM gmlc")
        .envs(eclips.https_variables())
        .output()
        .unwrap();
    let verdict = eclips.finish().unwrap();
    std::fs::remove_file(journal).unwrap();
    assert!(
        !verdict.passed()
            && verdict.to_string().contains("wrong-server")
            && verdict.to_json().contains(r#""https":true"#)
    );
    assert!(
        eclips_sim::Simulator::start("fig9")
            .err()
            .unwrap()
            .to_string()
            .contains("fig09")
    );
}
