//! What the HTML report and the terminal's summary tell a reader who does not know this tool.

use crate::support::*;

/// The text of the report's first page, without its markup.
fn first_page(html: &str) -> String {
    let (_, page) = html.split_once(r#"<section class="first-page">"#).unwrap();
    let (page, _) = page.split_once("</section>").unwrap();
    let texts = page.split('<').filter_map(|it| it.split_once('>'));
    let words = texts.flat_map(|(_, text)| text.split_whitespace());
    Vec::from_iter(words).join(" ").replace("&#39;", "'")
}

#[track_caller]
fn assert_has(text: &str, phrases: &[&str]) {
    for phrase in phrases {
        assert!(text.contains(phrase), "{phrase}: {text}");
    }
}

#[track_caller]
fn assert_lacks(text: &str, phrases: &[&str]) {
    for phrase in phrases {
        assert!(!text.contains(phrase), "{phrase}: {text}");
    }
}

#[track_caller]
fn assert_plain(page: &str) {
    let terms = ["--", "`", "COMMAND", "ECLIPS_", "launch", "play", " arm"];
    assert_lacks(page, &terms);
}

#[test]
fn undeliverable_calls_are_counted_apart_and_each_has_its_reason() {
    let dir = TestDir::new();
    dir.write(
        "s.yaml",
        "title: Two faults\nprimary: reset\nsecondary: 502",
    );
    let verdict = dir.run("fig11 both-503 s.yaml --journal j --html r.html -- $SIM gmlc");
    let totals = &verdict["summary"]["totals"];
    assert_eq!(totals["calls"], 3);
    assert_eq!(totals["deliverable"], 1);
    assert_eq!(totals["undeliverable"], 2);

    let reasons = [
        "Both servers answered 503 Service Unavailable.",
        "The primary reset the connection, then the secondary answered 502",
    ];
    let page = first_page(&dir.read("r.html"));
    assert_has(&dir.read("r.html"), &reasons);
    assert_has(
        &page,
        &[
            "Every call that a server could take was delivered (1).",
            "blocked 2 calls besides these",
            "two attempts, of 3 s each",
            "must go to the other server",
            "Not tested, because no server kept an attempt waiting.",
        ],
    );
    assert_lacks(&page, &["Undeliverable", "99%"]);
    assert_has(&page, &["3 scenarios that the tester chose", "Signature"]);
    assert_plain(&page);
    let printed = dir.eclips_sim("verify j").stdout;
    assert_has(&printed, &reasons);
    assert_has(&printed, &["That covers only the 3 scenarios listed."]);
    for text in [printed, dir.read("r.html")] {
        assert_lacks(&text, &["suite", "not delivered"]);
    }
}

#[test]
fn calls_that_were_repeated_are_not_in_the_totals() {
    let dir = TestDir::new();
    let output = dir.eclips_sim(
        "verify $PROJECT/tests/fixtures/v1-network/journal.jsonl --json v.json --html r.html",
    );
    let summary = &dir.read_json("v.json")["summary"];
    assert_eq!(summary["calls"], 10);
    assert_eq!(summary["totals"]["calls"], 5);
    assert_eq!(summary["totals"]["superseded"], 5);
    assert_has(&output.stdout, &["Calls                  5\n"]);
    let page = first_page(&dir.read("r.html"));
    assert_has(&page, &["5 calls that had to be repeated"]);
    assert_has(&page, &["Calls placed by Not recorded"]);
    assert_plain(&page);
}

#[test]
fn a_suite_that_ends_early_says_what_was_asked_for_and_what_was_left_out() {
    let dir = TestDir::new();
    dir.run("recommended --fail-fast --html r.html -- $SIM gmlc --bug no-retry");
    let html = dir.read("r.html");
    let page = first_page(&html);
    assert_has(
        &page,
        &[
            "1 scenario failed Part of the test was not run",
            "The recommended suite (38 scenarios).",
            "30 scenarios, because the test ended early.",
            "6 scenarios, because TLS was not part of this test.",
            "Requirement not met If the first attempt fails, the GMLC must make a second attempt",
            "“Figure 9: connection failure to the primary”",
            "1 call lost, 1 delivered.",
        ],
    );
    assert_lacks(&page, &["fig09", "no-failover", "outages"]);
    assert_plain(&page);
    assert_has(&html, &["outcome fail partial", "The primary answers 599"]);
    let position = |number| html.find(&format!(r#"id="scenario-{number}""#)).unwrap();
    assert!(position(2) < position(1));
}

#[test]
fn the_finding_that_lost_most_calls_comes_first() {
    let dir = TestDir::new();
    dir.write("many.yaml", "calls: {count: 3, primary: 503}")
        .write(
            "call.sh",
            r#"[ $ECLIPS_SCENARIO = many ] && exec $SIM gmlc --failover alternate
           exec $SIM gmlc --bug no-retry"#,
        );
    dir.run("fig11 many.yaml --failover recommended --html r.html -- sh call.sh");
    let page = first_page(&dir.read("r.html"));
    let position = |words| page.find(words).expect(&page);
    assert!(position("3 calls ( 3 lost )") < position("1 call ( 1 lost )"));
}

#[test]
fn a_run_without_calls_is_explained_in_plain_words() {
    let dir = TestDir::new();
    dir.run("fig11 --html r.html -- true");
    let page = first_page(&dir.read("r.html"));
    assert_has(
        &page,
        &["Not decided No call arrived.", "could not be decided"],
    );
    assert_plain(&page);
}

#[test]
fn an_advisory_does_not_look_like_a_requirement_that_was_not_met() {
    let dir = TestDir::new();
    dir.write("r.xml", report(ALICE).replace(">1000<", ">1000.5<"));
    dir.run("healthy --html r.html -- $SIM gmlc --file r.xml");
    let html = dir.read("r.html");
    assert_has(
        &first_page(&html),
        &["Advisory The location report should use MLP"],
    );
    assert_lacks(&html, &["Requirement not met", "Not met"]);
    let (requirements, advisories) = html.split_once("<h2>Advisories</h2>").unwrap();
    assert_lacks(requirements, &["<code>off-profile</code>"]);
    assert_has(advisories, &["<code>off-profile</code>", "! Noted"]);
}

#[test]
fn the_report_names_its_journal_and_command_but_no_secret() {
    let dir = TestDir::new();
    let verdict = dir.run(
        "fig11 fig12 --jobs 2 --token Zq9a --journal first.jsonl --html live.html \
         -- env DB_PASSWORD=Zq9b $SIM gmlc",
    );
    let sum = dir.sh("sha256sum first.jsonl").stdout;
    let (sha256, _) = sum.split_once(' ').unwrap();
    let live = dir.read("live.html");
    assert_has(&first_page(&live), &["first.jsonl", sha256]);
    assert_has(&live, &[">--jobs<", ">--token<", "DB_PASSWORD=***"]);
    assert_has(&live, &["The XML of attempt 1", "&#60;msid"]);
    assert_lacks(&live, &["Zq9"]);
    assert_lacks(&dir.read("first.jsonl"), &["Zq9"]);

    dir.sh("mv first.jsonl moved.jsonl; $SIM verify moved.jsonl --html later.html");
    assert_has(&dir.read("later.html"), &["moved.jsonl", sha256]);
    dir.assert_journal_gives("moved.jsonl", 1, &verdict);

    dir.sh("cat moved.jsonl | $SIM verify /dev/stdin --html piped.html");
    assert_has(&dir.read("piped.html"), &["could not be read again"]);
}

#[test]
fn the_built_in_gmlc_is_named_even_when_a_script_starts_it() {
    let dir = TestDir::new();
    dir.write("call.sh", r#"exec "$SIM" gmlc"#);
    dir.run("healthy --subject Acme --html r.html -- sh call.sh");
    let page = first_page(&dir.read("r.html"));
    assert_has(
        &page,
        &["The simulator's own reference GMLC placed these calls."],
    );
}

#[test]
fn another_sender_is_told_from_the_built_in_one_and_its_xml_is_bounded_text() {
    let mut sim = Sim::start("healthy", "--html r.html");
    let body = report(ALICE) + &format!("<!-- </pre><script>{} -->", "x".repeat(20_000));
    let request = format!(
        "POST / HTTP/1.1\r\nHost: a\r\nConnection: close\r\nContent-Length: {}\r\n\r\n{body}",
        body.len()
    );
    let answer = exchange(sim.primary(), request.as_bytes()).unwrap();
    assert!(answer.starts_with("HTTP/1.1 200"), "{answer}");
    assert_eq!(sim.stop()["summary"]["totals"]["delivered"], 1);
    let html = sim.dir.read("r.html");
    assert_has(&first_page(&html), &["not the simulator's reference GMLC"]);
    assert_has(&html, &["its first 8000 characters", "&#60;script&#62;"]);
    assert_lacks(&html, &["<script", &"x".repeat(8000)]);
}

#[test]
fn substituted_refusals_are_called_untested_in_the_last_line_and_on_the_first_page() {
    const UNTESTED: &str = "Similar faults were substituted, so refusals were not tested.";
    let dir = TestDir::new();
    let run = dir.eclips_sim(
        "run fig09 --ephemeral --substitute --settle 100ms --quiet --journal j --html r.html \
         -- $SIM gmlc --bug no-retry-on-refusal",
    );
    for output in [run, dir.eclips_sim("verify j")] {
        assert_eq!(output.code, 0, "{}", output.stdout);
        assert_eq!(output.stdout.lines().last(), Some(UNTESTED));
    }
    let report = dir.read("r.html");
    let (first_page, _) = report.split_once("<main>").unwrap();
    assert!(first_page.contains(UNTESTED));
}
