//! The suites pass both correct GMLCs, and fail every bug as the published table says.

use crate::support::*;

const PROCESSES: [&str; 2] = ["recommended", "alternate"];

#[test]
fn each_suite_passes_its_correct_gmlc() {
    side_by_side(PROCESSES, |process| {
        let verdict =
            Desk::new().run(&format!("{process} --https -- $SIM gmlc --failover {process}"));
        assert_eq!(
            (gist(&verdict), verdict["scenarios"].as_array().unwrap().len()),
            ("pass".into(), 32),
            "{verdict:#}"
        );
    });
}

#[test]
fn the_published_table_of_bugs_is_complete_and_true() {
    let manual = std::fs::read_to_string("docs/testing-your-gmlc.md").unwrap();
    let table = manual
        .split_once("| Bug |")
        .unwrap()
        .1
        .lines()
        .skip(2)
        .take_while(|line| line.starts_with('|'));
    let rows: Vec<Vec<_>> = table
        .map(|line| line.split('|').map(|cell| cell.trim().trim_matches('`')).collect())
        .collect();
    let help = Desk::new().sh("COLUMNS=500 $SIM gmlc --help | tr -s ' \\n' ' '").stdout;
    assert_eq!(help.matches("` raises ").count(), rows.len());

    let needs_gate = |bug| ["two-timers", "no-connect-timeout"].contains(&bug);
    for process in PROCESSES {
        let suite = Desk::new().sim(&format!("scenarios {process}")).stdout;
        side_by_side(rows.iter().filter(|row| !needs_gate(row[1]) || has_raw_sockets()), |row| {
            let [_, bug, what, scenario, rule, _] = row[..] else { panic!("{row:?}") };
            assert!(
                help.contains(&format!("- {bug}: {what} (`{scenario}` raises {rule})")),
                "{bug}: {help}"
            );
            assert!(suite.contains(&format!("\n{scenario} ")), "{scenario}");
            let flags = format!("--https --failover {process} --timeout 12s");
            let verdict = Desk::new()
                .run(&format!("{scenario} {flags} -- $SIM gmlc --failover {process} --bug {bug}"));
            assert!(
                verdict["verdict"] == "fail" && gist(&verdict).contains(rule),
                "{bug}: {verdict:#}"
            );
        });
    }
}

#[test]
fn a_suite_says_that_it_skips_tls_without_https() {
    let ran = Desk::new().sim("run recommended --ephemeral --settle 0s --json - -- true");
    assert!(
        ran.stderr.contains("Skipping 5 TLS scenarios") && ran.stderr.contains("[27/27]"),
        "{}",
        ran.stderr
    );
    assert_eq!((ran.code, gist(&ran.json())), (3, "inconclusive not-exercised".into()));
}
