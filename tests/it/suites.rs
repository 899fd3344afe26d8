//! The suites pass both correct GMLCs, and fail every bug as the published table says.

use crate::{daemons::Daemon, support::*};

const PROCESSES: [&str; 2] = ["recommended", "alternate"];

#[test]
fn each_suite_passes_its_correct_gmlc() {
    side_by_side(PROCESSES, |process| {
        let verdict = Desk::new().run(&format!(
            "{process} --https --jobs 4 -- $SIM gmlc --failover {process}"
        ));
        assert_eq!(
            (
                gist(&verdict),
                verdict["scenarios"].as_array().unwrap().len()
            ),
            ("pass".into(), 38),
            "{verdict:#}"
        );
        assert_eq!(verdict["coverage"]["whole"], true);
    });
}

#[test]
fn the_published_table_of_bugs_is_complete_and_true() {
    let rows = bug_table("docs/testing-your-gmlc.md", "gmlc");
    let needs_gate =
        |bug: &str| ["two-timers", "no-connect-timeout", "no-retry-on-refusal"].contains(&bug);
    for process in PROCESSES {
        let suite = Desk::new().sim(&format!("scenarios {process}")).stdout;
        side_by_side(
            rows.iter()
                .filter(|row| !needs_gate(&row[0]) || has_raw_sockets()),
            |row| {
                let [bug, scenario, rule] = row.each_ref().map(String::as_str);
                assert!(suite.contains(&format!("\n{scenario} ")), "{scenario}");
                let verdict = match bug {
                    "one-at-a-time" => Daemon::start(process, "--bug one-at-a-time", "")
                        .run(&format!("{scenario} --simultaneous 2")),
                    _ => {
                        let terms = match bug {
                            // A 200 after 2.5 s is surely in time only with little tolerance.
                            _ if bug.starts_with("short-") => "--tolerance 250ms",
                            // Dozens of handshakes at once would use up the others' time.
                            _ if scenario.contains("tls") || rule == "tls-rejected" => "--https",
                            _ => "",
                        };
                        let flags = format!("{terms} --failover {process} --timeout 12s");
                        Desk::new().run(&format!(
                            "{scenario} {flags} -- $SIM gmlc --failover {process} --bug {bug}"
                        ))
                    }
                };
                let findings = verdict["scenarios"][0]["calls"].as_array().unwrap().iter();
                let mut findings = findings.flat_map(|call| call["findings"].as_array().unwrap());
                let level = findings
                    .find(|finding| finding["rule"] == rule)
                    .map(|finding| &finding["level"]);
                let expected = if level.is_some_and(|level| level == "warn") {
                    "pass"
                } else {
                    "fail"
                };
                assert!(
                    level.is_some() && verdict["verdict"] == expected,
                    "{bug}: {verdict:#}"
                );
            },
        );
    }
}

#[test]
fn a_suite_says_that_it_skips_tls_without_https() {
    let ran = Desk::new().sim("run recommended --ephemeral --settle 0s --json - -- true");
    assert!(
        ran.stderr.contains("Skipping 6 TLS scenarios") && ran.stderr.contains("[1/32]"),
        "{}",
        ran.stderr
    );
    assert_eq!(
        (ran.code, gist(&ran.json())),
        (3, "inconclusive not-exercised".into())
    );
}
