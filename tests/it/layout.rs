//! The layout that docs/architecture.md draws: what may import what, and no import circle.

use std::{
    collections::{BTreeMap, BTreeSet},
    fs,
    path::Path,
};

use proc_macro2::{TokenStream, TokenTree};

/// Any part of the crate may use these.
const BASICS: [&str; 6] = ["error", "files", "lock", "micros", "pair", "text"];

/// The folders of `src/`, from the bottom up. A folder may import those in the layers below its own.
const LAYERS: &[&[&str]] = &[
    &["journal"],
    &["scenario"],
    &["net", "verdict"],
    &["services"],
    &["simulator", "report"],
    &["runner", "operator"],
    &["admin"],
    &["cli", "fuzzing"],
];

/// The folders in `services/` that hold one service each. Neither may import the other.
const SERVICES: [&str; 2] = ["push", "aml"];

/// Besides the list in `services/mod.rs`, the only code that may import a service's folder, or tell
/// one service from another.
const MAY_NAME_A_SERVICE: &[&str] = &[
    "services::push",
    "services::aml",
    "services::launcher",
    // Its plain data says which service an event is for.
    "journal",
    // Each service has steps and suites of its own.
    "scenario::steps",
    "scenario::builtin",
    // It shows each service's location beside the others, and pull speaks push's MLP.
    "operator",
    "fuzzing",
    // These are one service's own commands and flags.
    "cli::commands::gmlc",
    "cli::commands::smsc",
    "cli::commands::inspect",
    "cli::commands::demo::why_failover_matters",
    "cli::commands::serve::link_banner",
    "cli::flags::aml_links",
];

/// A module's place in the crate, such as `["net", "server"]`.
type Module = Vec<String>;

#[derive(Default)]
struct Source {
    /// Every path that it writes out, each branch of a `use` tree apart.
    paths: Vec<Vec<String>>,
    /// Those of its `use` items, with the name that each brings in.
    imports: Vec<(String, Vec<String>)>,
    words: BTreeSet<String>,
    /// The structs, enums and traits that it defines.
    types: BTreeSet<String>,
}

impl Source {
    fn scan(&mut self, tokens: TokenStream, prefix: &[String], mut in_use: bool) {
        let (mut path, mut joined) = (prefix.to_vec(), true);
        let mut tokens = tokens.into_iter().peekable();
        let inside_use = in_use;
        while let Some(token) = tokens.next() {
            match token {
                TokenTree::Ident(word) if word == "as" && in_use => {
                    let name = tokens.next().unwrap().to_string();
                    self.imports.push((name, path.clone()));
                }
                TokenTree::Ident(word) => {
                    if !joined {
                        self.end(&mut path, prefix, in_use);
                    }
                    let word = word.to_string();
                    // Tests may import what they like, and stand last in their file.
                    if word == "mod" && tokens.peek().is_some_and(|it| it.to_string() == "tests") {
                        tokens.nth(1);
                    }
                    if ["struct", "enum", "trait"].contains(&word.as_str())
                        && let Some(TokenTree::Ident(name)) = tokens.peek()
                    {
                        self.types.insert(name.to_string());
                    }
                    in_use |= word == "use";
                    self.words.insert(word.clone());
                    path.push(word);
                    joined = false;
                }
                TokenTree::Punct(mark)
                    if mark.as_char() == ':'
                        && matches!(mark.spacing(), proc_macro2::Spacing::Joint) =>
                {
                    joined = tokens.next().is_some();
                }
                TokenTree::Punct(mark) if mark.as_char() == '*' && in_use => path.push("*".into()),
                // `pub(super)` and its like name no import.
                TokenTree::Group(_) if path == ["pub"] => {}
                TokenTree::Group(group) if joined && in_use => {
                    self.scan(group.stream(), &std::mem::take(&mut path), true);
                }
                other => {
                    self.end(&mut path, prefix, in_use);
                    joined = true;
                    match other {
                        TokenTree::Group(group) => self.scan(group.stream(), &[], false),
                        other if other.to_string() == ";" => in_use = inside_use,
                        _ => {}
                    }
                }
            }
        }
        self.end(&mut path, prefix, in_use);
    }

    fn end(&mut self, path: &mut Vec<String>, prefix: &[String], in_use: bool) {
        let mut path = std::mem::replace(path, prefix.to_vec());
        if path.len() > prefix.len().max(1) {
            path.pop_if(|last| last == "self");
            if in_use {
                self.imports
                    .push((path.last().unwrap().clone(), path.clone()));
            }
            self.paths.push(path);
        }
    }
}

struct Crate(BTreeMap<Module, Source>);

impl Crate {
    fn of(files: impl IntoIterator<Item = (String, String)>) -> Self {
        let read = |(name, text): (String, String)| {
            let parts = name.trim_end_matches(".rs").split(['/', '\\']);
            let module = parts
                .filter(|it| !["mod", "lib"].contains(it))
                .map(String::from);
            let mut source = Source::default();
            source.scan(text.parse().unwrap(), &[], false);
            (module.collect::<Module>(), source)
        };
        let is_product = |(module, _): &(Module, _)| !module.iter().any(|it| it == "tests");
        Self(files.into_iter().map(read).filter(is_product).collect())
    }

    /// The file that defines what `path` names, through any re-exports.
    fn resolve(&self, from: &Module, path: &[String]) -> Option<Module> {
        let mut at = from.clone();
        for (index, word) in path.iter().enumerate() {
            let child = [&at[..], std::slice::from_ref(word)].concat();
            match word.as_str() {
                "crate" => at.clear(),
                "super" => drop(at.pop()),
                "self" => {}
                _ if self.0.contains_key(&child) => at = child,
                _ if index == 0 => return None,
                _ => {
                    let imports = || self.0[&at].imports.iter();
                    if let Some((_, source)) = imports().find(|(name, _)| name == word) {
                        return self.resolve(&at, &[source, &path[index + 1..]].concat());
                    }
                    let globs = imports().filter(|(name, _)| name == "*");
                    let mut files = globs
                        .filter_map(|(_, source)| self.resolve(&at, &source[..source.len() - 1]));
                    let defines = |file: &Module| {
                        let source = &self.0[file];
                        source.words.contains(word)
                            && source.imports.iter().all(|(name, _)| name != word)
                    };
                    return files.find(defines).or(Some(at));
                }
            }
        }
        Some(at)
    }

    fn imports(&self) -> BTreeSet<(Module, Module)> {
        let all = self.0.iter().flat_map(|(from, source)| {
            source
                .paths
                .iter()
                .filter_map(|path| Some((from.clone(), self.resolve(from, path)?)))
        });
        all.filter(|(from, to)| from != to).collect()
    }

    /// The imports that lie on a circle, or between two.
    fn circles(&self) -> Vec<String> {
        let mut left = self.imports();
        loop {
            let (importers, imported): (BTreeSet<_>, BTreeSet<_>) = left.iter().cloned().unzip();
            let before = left.len();
            left.retain(|(from, to)| imported.contains(from) && importers.contains(to));
            if left.len() == before {
                return left.iter().map(arrow).collect();
            }
        }
    }

    fn forbidden(&self) -> Vec<String> {
        let layer = |part: &str| LAYERS.iter().position(|parts| parts.contains(&part));
        let is_allowed = |(from, to): &(Module, Module)| {
            let (Some(importer), Some(imported)) = (from.first(), to.first()) else {
                // Only `lib.rs` has no part. It may import anything, and the fuzz targets use its API.
                return from.is_empty() || from == &["fuzzing"];
            };
            let is_below = layer(imported).is_some() && layer(imported) < layer(importer);
            let layers_allow =
                importer == imported || is_below || BASICS.contains(&imported.as_str());
            let services_allow = match (service_of(from), service_of(to)) {
                (_, None) => true,
                (Some(own), Some(other)) => own == other,
                (None, Some(_)) => may_name_a_service(from),
            };
            layers_allow && services_allow
        };
        self.imports()
            .iter()
            .filter(|import| !is_allowed(import))
            .map(arrow)
            .collect()
    }

    /// The shared files that tell one service from another.
    fn branching_on_a_service(&self) -> Vec<String> {
        let names_a_service = |path: &Vec<String>| match path.as_slice() {
            [.., kind, name] => {
                ["ServiceId", "Standard"].contains(&kind.as_str())
                    && ["Push", "Aml", "*"].contains(&name.as_str())
            }
            _ => false,
        };
        let branches = |source: &Source| {
            source.paths.iter().any(names_a_service)
                || ["is_push", "LinkSetup"]
                    .iter()
                    .any(|word| source.words.contains(*word))
        };
        self.0
            .iter()
            .filter(|(module, source)| !may_name_a_service(module) && branches(source))
            .map(|(module, _)| module.join("::"))
            .collect()
    }
}

fn service_of(module: &Module) -> Option<&str> {
    match module.as_slice() {
        [folder, name, ..] if folder == "services" && SERVICES.contains(&name.as_str()) => {
            Some(name)
        }
        _ => None,
    }
}

fn may_name_a_service(module: &Module) -> bool {
    let is_within =
        |name: &&str| module.starts_with(&name.split("::").map(String::from).collect::<Module>());
    module == &["services"] || MAY_NAME_A_SERVICE.iter().any(is_within)
}

fn arrow((from, to): &(Module, Module)) -> String {
    format!("{} -> {}", from.join("::"), to.join("::"))
}

fn ours() -> Crate {
    let root = Path::new(env!("CARGO_MANIFEST_DIR")).join("src");
    let (mut folders, mut files) = (vec![root.clone()], Vec::new());
    while let Some(folder) = folders.pop() {
        for path in fs::read_dir(folder)
            .unwrap()
            .map(|entry| entry.unwrap().path())
        {
            if path.is_dir() {
                folders.push(path);
            } else if path.extension().is_some_and(|it| it == "rs") {
                let name = path.strip_prefix(&root).unwrap().display().to_string();
                files.push((name, fs::read_to_string(path).unwrap()));
            }
        }
    }
    Crate::of(files)
}

#[test]
fn no_files_import_each_other_in_a_circle() {
    let circles = ours().circles();
    assert!(circles.is_empty(), "{circles:#?}");
}

#[test]
fn each_part_imports_only_what_the_layout_allows() {
    let forbidden = ours().forbidden();
    assert!(forbidden.is_empty(), "{forbidden:#?}");
}

#[test]
fn shared_code_does_not_branch_on_the_service() {
    assert_eq!(ours().branching_on_a_service(), [""; 0]);
    assert!(!include_str!("../../templates/report.html").contains("is_push"));
}

#[test]
fn shared_code_that_names_a_service_is_caught() {
    let with_report = |report: &str| {
        let files = [
            ("lib.rs", "mod services; mod report;"),
            ("services/mod.rs", "pub mod aml;"),
            ("services/aml.rs", "pub struct Links(ServiceId::Aml);"),
            ("report.rs", report),
        ];
        Crate::of(files.map(|(name, text)| (name.into(), text.into())))
    };
    assert_eq!(
        with_report("const ALL: _ = ServiceId::ALL;").branching_on_a_service(),
        [""; 0]
    );
    for branch in [
        "fn f() { id == ServiceId::Aml }",
        "fn f() { id.is_push() }",
        "fn f() { standard == Standard::Push }",
        "use ServiceId::*;",
    ] {
        assert_eq!(
            with_report(branch).branching_on_a_service(),
            ["report"],
            "{branch}"
        );
    }
    assert_eq!(
        with_report("use crate::services::aml::Links;").forbidden(),
        ["report -> services::aml"]
    );
}

#[test]
fn a_service_that_imports_the_other_is_caught() {
    let files = [
        ("lib.rs", "mod services;"),
        ("services/mod.rs", "mod aml; mod push;"),
        ("services/aml.rs", "pub struct Links;"),
        ("services/push.rs", "use super::aml::Links;"),
    ];
    assert_eq!(
        Crate::of(files.map(|(name, text)| (name.into(), text.into()))).forbidden(),
        ["services::push -> services::aml"]
    );
}

#[test]
fn no_two_types_have_one_name() {
    let ours = ours();
    // These stand in for the file beside them on other systems.
    let is_stand_in = |file: &str| ["absent", "sys_portable"].contains(&file);
    let mut files_by_name: BTreeMap<&str, Vec<String>> = BTreeMap::new();
    for (module, source) in &ours.0 {
        // `lib.rs` has the public types, which wrap ours and keep their released names.
        if module.last().is_some_and(|file| !is_stand_in(file)) {
            for name in &source.types {
                let files = files_by_name.entry(name).or_default();
                files.push(module.join("::"));
            }
        }
    }
    assert!(files_by_name.contains_key("Scenario"));
    files_by_name.retain(|_, files| files.len() > 1);
    assert!(files_by_name.is_empty(), "{files_by_name:#?}");
}

#[test]
fn unsafe_code_is_only_for_system_calls() {
    let ours = ours();
    let files = ours
        .0
        .iter()
        .filter(|(_, source)| source.words.contains("unsafe"));
    assert_eq!(
        files
            .map(|(module, _)| module.join("::"))
            .collect::<Vec<_>>(),
        ["cli::signals", "net::server::sys"]
    );
}

#[test]
fn a_breach_is_seen_however_it_is_written() {
    let with = |a: &str| {
        let files = [
            ("lib.rs", "mod net; mod runner;"),
            ("runner.rs", "pub struct Runner;"),
            (
                "net/mod.rs",
                "mod a; mod b; mod c; pub use self::{a::A, b::B, c::*};",
            ),
            ("net/b.rs", "use super::A; pub struct B;"),
            ("net/c.rs", "use super::A; pub struct C;"),
            ("net/a.rs", a),
        ];
        Crate::of(files.map(|(name, text)| (name.into(), text.into())))
    };
    let innocent =
        with("pub(super) struct A; // super::B\n mod tests { use crate::runner::Runner; }");
    assert_eq!((innocent.circles(), innocent.forbidden()), (vec![], vec![]));
    for circle in [
        "use super::B;",
        "use super::C;",
        "use crate::{net::{b::{self}}};",
        "use super::b::B as Other;",
        "fn f() { println!(\"{}\", crate::net::B); }",
    ] {
        assert_ne!(with(circle).circles(), [""; 0], "{circle}");
    }
    assert_eq!(
        with("fn f(_: &crate::runner::Runner) {}").forbidden(),
        ["net::a -> runner"]
    );
}
