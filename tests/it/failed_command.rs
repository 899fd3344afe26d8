//! A command that fails or hangs is never the sender's failure, and never a pass.

use crate::support::*;

/// A command that does `slip` the second time that it is run, and otherwise runs `sender`.
fn slipping(slip: &str, sender: &str) -> String {
    format!("sh -c 'echo >> count; if [ $(wc -l < count) = 2 ]; then {slip}; fi; exec {sender}'")
}

#[test]
fn a_call_that_was_never_placed_is_ambiguous_and_the_finding_says_how_the_command_ended() {
    let cases = [
        ("push.yaml", "exit 255", "gmlc", "exit status: 255"),
        (
            "push.yaml --timeout 5s",
            "exec sleep 60",
            "gmlc",
            "--timeout",
        ),
        ("fig11 fig11", "exit 255", "gmlc", "exit status: 255"),
        (
            "aml.yaml --deliver-within 3s",
            "exit 255",
            "smsc",
            "exit status: 255",
        ),
    ];
    in_parallel(cases, |(scenarios, slip, sender, words)| {
        let dir = TestDir::new();
        dir.write("push.yaml", "calls: {count: 3, primary: 503}");
        dir.write("aml.yaml", "service: aml\ncalls: {count: 3}");
        let command = slipping(slip, &format!("$SIM {sender}"));
        let verdict = dir.run(&format!("{scenarios} --journal j -- {command}"));
        assert_eq!(verdict["verdict"], "inconclusive", "{verdict:#}");
        assert!(
            verdict["scenarios"].to_string().contains(words),
            "{verdict:#}"
        );
        dir.assert_journal_gives("j", 3, &verdict);
    });
}

#[test]
fn an_attached_simulator_is_told_of_the_failure() {
    let sim = Sim::start("healthy", "");
    let dir = TestDir::new();
    dir.write("s.yaml", "calls: {count: 3, primary: 503}");
    let command = slipping("exit 255", "$SIM gmlc");
    let verdict = dir.run(&format!("s.yaml --attach {} -- {command}", sim.admin_url()));
    assert_eq!(grade_and_rules(&verdict), "inconclusive ambiguous");
}

#[test]
fn a_gmlc_that_is_stopped_while_it_waits_gets_neither_a_failure_nor_a_warning() {
    let dir = TestDir::new();
    dir.write("s.yaml", "calls: {count: 2, primary: silent}");
    let verdict = dir.run("s.yaml --timeout 1500ms --journal j -- $SIM gmlc");
    let rules = grade_and_rules(&verdict);
    // On a loaded machine, the GMLC may be stopped before it has sent anything.
    let rules = rules
        .replace(" not-exercised", "")
        .replace(" ambiguous", "");
    assert_eq!(rules, "inconclusive", "{verdict:#}");
    assert_eq!(dir.events("j", "command-failed")[0]["timed_out"], true);
}
