//! Signing off a release: `compare`, delivery times, `--gmlc-log`, and the files that a run leaves.

use std::fs;

use crate::support::*;

const ONLY_503: &str = "$SIM gmlc --bug only-503";

#[test]
fn compare_reads_the_journals_and_verdicts_of_every_release() {
    for release in ["v1", "v1-aml", "v1-groups", "v1-network"] {
        let folder = format!("$PROJECT/tests/fixtures/{release}");
        let output = TestDir::new().sh(&format!(
            "cat {folder}/journal.jsonl | $SIM compare {folder}/verdict.json /dev/stdin --json -"
        ));
        assert_eq!(output.code, 0, "{}", output.stderr);
        let changes = output.json();
        let failing = changes["still_failing"].as_array().unwrap();
        assert_eq!(
            failing.len(),
            usize::from(release != "v1-network"),
            "{changes}"
        );
        assert_eq!(changes["new_warnings"], serde_json::json!([]));
    }
}

#[test]
fn compare_names_a_regression_in_markdown_and_reads_what_powershell_saves() {
    let dir = TestDir::new();
    dir.write("s.yaml", "name: '`<b>@all'\nprimary: 502");
    let old = dir.run("s.yaml -- $SIM gmlc");
    let utf16 = format!("\u{feff}{old:#}");
    dir.write(
        "old",
        Vec::from_iter(utf16.encode_utf16().flat_map(u16::to_le_bytes)),
    );
    dir.run(&format!("s.yaml --journal new -- {ONLY_503}"));
    let output = dir.eclips_sim("compare old new --markdown -");
    assert_eq!(output.code, 1);
    assert_eq!(
        output.stdout,
        "### Newly failing\n\n- `'<b>@all`: was pass, now fail; newly breaks `no-failover`\n\n\
         ✘ 1 scenario newly failed.\n"
    );
    dir.eclips_sim("compare old s.yaml")
        .assert_could_not_run(&["s.yaml is neither"]);
    for other in ["$SIM", "/dev/zero"] {
        dir.eclips_sim(&format!("compare old {other}"))
            .assert_could_not_run(&["does not begin with"]);
    }
    dir.eclips_sim("compare old new --json new")
        .assert_could_not_run(&["overwrite"]);
}

#[test]
fn a_failing_call_shows_its_own_log_lines_as_text_and_when_it_was_placed() {
    let dir = TestDir::new();
    dir.write("log", "an old line\n")
        .write("s.yaml", "calls: [{}, {primary: 502}]")
        .write(
            "call.sh",
            format!(r#"printf '<b>\033[2J\377 for %s\n' "$ECLIPS_MSID" >>log; exec {ONLY_503}"#),
        );
    dir.sh("mkfifo pipe");
    let before = jiff::Timestamp::now();
    let verdict = dir.run(
        "healthy s.yaml --jobs 2 --journal j --html r.html --junit r.xml --gmlc-log log \
         --gmlc-log pipe --gmlc-log . --gmlc-log absent -- sh call.sh",
    );
    let calls = &verdict["scenarios"][1]["calls"];
    let placed: jiff::Timestamp = calls[1]["placed_time"].as_str().unwrap().parse().unwrap();
    assert!((before..jiff::Timestamp::now()).contains(&placed));
    let line_of = |index: usize| format!(" for 61{}", &calls[index]["msid"].as_str().unwrap()[1..]);
    for text in [
        dir.eclips_sim("verify j").stdout,
        dir.read("r.html"),
        dir.read("r.xml"),
    ] {
        assert!(text.contains(&line_of(1)), "{text}");
        assert!(text.contains(&placed.strftime("%T%.3f").to_string()));
        for absent in [&line_of(0), "an old line", "\x1b"] {
            assert!(!text.contains(absent), "{absent}: {text}");
        }
    }
    assert!(dir.read("r.html").contains("&#60;b&#62;"));
}

#[test]
fn a_calls_details_have_its_headers_but_no_secret_and_its_number_as_sent() {
    let mut sim = Sim::start("healthy", "--html r.html");
    let body = report("61491570156");
    let request = format!(
        "POST / HTTP/1.1\r\nHost: a\r\nConnection: close\r\nX-Request-Id: <7>\r\n\
         Authorization: Zq9a\r\nCookie: Zq9b\r\nContent-Length: {}\r\n\r\n{body}",
        body.len()
    );
    exchange(sim.primary(), request.as_bytes()).unwrap();
    sim.stop();
    let html = sim.dir.read("r.html");
    assert!(html.contains("X-Request-Id: &#60;7&#62;"));
    assert!(html.contains("sent as <code>61491570156</code>"));
    assert!(!html.contains("Zq9"));
}

#[test]
fn run_names_its_files_keeps_the_reports_journal_and_points_out_likely_slips() {
    let dir = TestDir::new();
    let output = dir.eclips_sim(
        "run healthy --ephemeral --settle 100ms --html out/r.pdf --junit r.xml \
         -- sh -c '$SIM gmlc' - --csv r.csv --failover alternate",
    );
    let (_, files) = output
        .stdout
        .split_once("\nWrote r.xml, out/r.pdf, out/")
        .unwrap();
    let journal = files.lines().next().unwrap();
    assert_eq!(
        fs::read(dir.path("out").join(journal)).unwrap(),
        dir.read(journal).as_bytes()
    );
    assert!(dir.read("out/r.pdf").contains(journal));
    let notes = on_one_line(&output.stderr);
    assert!(notes.contains("--html writes HTML"), "{notes}");
    assert!(notes.contains("--csv comes after `--`"), "{notes}");
    assert!(!notes.contains("--failover comes"), "{notes}");
    let junit = dir.read("r.xml");
    let (root, suite) = junit.split_once("<testsuite ").unwrap();
    assert!(!root.contains("timestamp=") && suite.contains("timestamp="));
}
