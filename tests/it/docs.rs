//! The manual's links lead somewhere, and what it shows is what the program does.
//! `.ci/tutorial` runs the tutorial.

use std::{
    fs,
    path::{Path, PathBuf},
};

use crate::support::*;

fn pages() -> Vec<PathBuf> {
    let in_docs = fs::read_dir("docs").unwrap().map(|it| it.unwrap().path());
    let mut pages: Vec<_> = in_docs
        .filter(|path| path.extension().is_some_and(|it| it == "md"))
        .collect();
    pages.push("README.md".into());
    pages
}

/// The names by which GitHub links to the page's headings.
fn anchors(page: &Path) -> Vec<String> {
    let anchor = |heading: &str| {
        let words = heading.trim_start_matches('#').trim().to_lowercase();
        words
            .replace(' ', "-")
            .replace(|c: char| !c.is_alphanumeric() && c != '-', "")
    };
    let text = fs::read_to_string(page).unwrap();
    let headings = text.lines().filter(|line| line.starts_with('#'));
    headings.map(anchor).collect()
}

/// The contents of the README's first block in that language under that heading.
fn readme_block(heading: &str, language: &str) -> String {
    let readme = fs::read_to_string("README.md").unwrap();
    let (_, section) = readme.split_once(&format!("## {heading}\n")).unwrap();
    let (_, rest) = section.split_once(&format!("```{language}\n")).unwrap();
    rest.split_once("```").unwrap().0.to_owned()
}

#[test]
fn every_link_leads_to_a_file_and_a_heading() {
    for page in pages() {
        let text = fs::read_to_string(&page).unwrap();
        let links = text
            .split("](")
            .skip(1)
            .map(|it| it.split_once(')').unwrap().0);
        for link in links.filter(|link| !link.starts_with("https://")) {
            let (file, anchor) = link.split_once('#').unwrap_or((link, ""));
            let target = if file.is_empty() {
                page.clone()
            } else {
                page.with_file_name(file)
            };
            assert!(target.exists(), "{page:?} links to {link}");
            assert!(
                anchor.is_empty() || anchors(&target).iter().any(|it| it == anchor),
                "{page:?} links to {link}"
            );
        }
    }
}

#[test]
fn the_readme_lists_every_page() {
    let readme = fs::read_to_string("README.md").unwrap();
    for page in pages().iter().filter(|page| page.starts_with("docs")) {
        let link = format!("]({}) |", page.display());
        assert!(readme.contains(&link), "{page:?}");
    }
}

#[test]
fn the_manual_stays_short() {
    const MAX_PAGES: usize = 18;
    const MAX_WORDS: usize = 19_000;

    let pages = pages();
    let in_docs = pages.iter().filter(|page| page.starts_with("docs")).count();
    assert!(in_docs <= MAX_PAGES, "docs/ has {in_docs} pages");

    let words_in = |page| fs::read_to_string(page).unwrap().split_whitespace().count();
    let words: usize = pages.iter().map(words_in).sum();
    assert!(
        words <= MAX_WORDS,
        "the README and docs/ have {words} words"
    );
}

#[test]
fn the_readme_shows_the_finding_that_the_program_prints() {
    let shown = readme_block("What a failure looks like", "text");
    let (_, finding) = shown.split_once("FAIL").unwrap();

    let output = TestDir::new()
        .eclips_sim("run fig11 --ephemeral --settle 100ms -- $SIM gmlc --bug any-answer");
    assert_eq!(output.code, 1);
    assert!(
        on_one_line(&output.stdout).contains(&on_one_line(finding)),
        "{}",
        output.stdout
    );
}

#[test]
fn the_readmes_scenario_passes_the_reference_gmlc() {
    let dir = TestDir::new();
    let scenario = readme_block("Write your own scenario", "yaml");
    dir.write("primary-resets.yaml", scenario);
    let verdict = dir.run("primary-resets.yaml -- $SIM gmlc");
    assert_eq!(grade_and_rules(&verdict), "pass");
    assert_eq!(verdict["summary"]["delivered_on_second_attempt"], 1);
}
