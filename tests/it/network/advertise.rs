//! The parts of `--advertise` that can be tested on one host.

use super::*;

#[test]
fn the_names_go_into_the_variables_and_the_built_in_senders_do_not_use_them() {
    let mut sim = Sim::start(
        "fig11",
        "--aml --https --advertise eclips.invalid,[2001:db8::2]",
    );
    let variable = |name: &str| sim.variables[name].clone();
    assert!(variable("ECLIPS_PRIMARY_URL").starts_with("https://eclips.invalid:"));
    assert!(variable("ECLIPS_SECONDARY_URL").starts_with("https://[2001:db8::2]:"));
    assert!(variable("ECLIPS_AML_PRIMARY").starts_with("eclips.invalid:"));
    assert_eq!(sim.api_request("POST /page/call", "", "{}").status, 202);
    sim.wait_for_ending(1);
    assert_eq!(grade_and_rules(&sim.stop()), "pass");
}

#[test]
fn a_value_that_is_not_two_hosts_is_refused() {
    for (value, words) in [
        ("one", "a comma"),
        ("a:50005,b", "no port"),
        ("https://a,b", "no scheme"),
        ("a,b,c", "not a host name"),
        ("0.0.0.0,b", "cannot connect"),
    ] {
        let output = TestDir::new().eclips_sim(&format!("run fig11 --advertise {value} -- true"));
        assert_eq!(output.code, 2, "{}", output.stderr);
        assert!(output.stderr.contains(words), "{}", output.stderr);
    }
    TestDir::new()
        .eclips_sim("run fig11 --advertise a,b --attach http://127.0.0.1:1 -- true")
        .assert_could_not_run(&["--advertise", "serve"]);
}
