//! `man`: the manual pages.

use std::{collections::BTreeSet, fs};

use crate::support::*;

/// The commands that `--help` lists.
fn commands(dir: &TestDir) -> Vec<String> {
    let help = dir.eclips_sim("--help").stdout;
    let (lists, _) = help.split_once("Options:").unwrap();
    lists
        .lines()
        .filter_map(|line| line.strip_prefix("  ")?.split(' ').next())
        .map(String::from)
        .collect()
}

#[test]
fn the_program_and_each_command_get_a_page_in_a_new_folder() {
    let dir = TestDir::new();
    let output = dir.eclips_sim("man share/man1");
    assert_eq!(output.code, 0, "{}", output.stderr);

    let mut expected = BTreeSet::from(["eclips-sim.1".to_owned()]);
    for command in commands(&dir) {
        expected.insert(format!("eclips-sim-{command}.1"));
    }
    let written: BTreeSet<_> = fs::read_dir(dir.path("share/man1"))
        .unwrap()
        .map(|entry| entry.unwrap().file_name().into_string().unwrap())
        .collect();
    assert_eq!(written, expected);
    assert!(written.contains("eclips-sim-run.1"));
}

#[test]
fn pages_are_replaced_and_do_not_depend_on_the_environment() {
    let dir = TestDir::new();
    dir.eclips_sim("man .");
    let first = dir.read("eclips-sim-gmlc.1");
    dir.write("eclips-sim-gmlc.1", "out of date");
    let output = dir.sh("ECLIPS_MSID=0491570006 ECLIPS_CA_CERT= COLUMNS=40 $SIM man .");
    assert_eq!(output.code, 0, "{}", output.stderr);
    assert_eq!(dir.read("eclips-sim-gmlc.1"), first);
}

#[test]
fn a_folder_or_page_that_cannot_be_written_is_named_in_the_error() {
    let dir = TestDir::new();
    dir.write("file", "kept");
    dir.eclips_sim("man file/pages")
        .assert_could_not_run(&["cannot write file/pages"]);
    assert_eq!(dir.read("file"), "kept");

    fs::create_dir_all(dir.path("pages/eclips-sim-run.1")).unwrap();
    dir.eclips_sim("man pages")
        .assert_could_not_run(&["cannot write pages/eclips-sim-run.1"]);
}

#[test]
fn man_shows_every_page_without_warnings_and_keeps_each_example_on_its_own_line() {
    if !has_tool("groff") || !has_tool("man") {
        return;
    }
    let dir = TestDir::new();
    dir.eclips_sim("man .");
    let shown = dir.sh("for page in *.1; do MANWIDTH=100 man --warnings -l $page; done");
    assert_eq!(shown.stderr, "");
    let lines: Vec<_> = shown.stdout.lines().map(str::trim).collect();
    for line in [
        "eclips-sim run [OPTIONS] [SCENARIO]... [-- <COMMAND>...]",
        "EXAMPLES",
        "eclips-sim run fig09 fig11 fig13 -- eclips-sim gmlc",
    ] {
        assert!(lines.contains(&line), "no `{line}` in: {}", shown.stdout);
    }
}
