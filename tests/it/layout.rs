//! The layout that docs/architecture.md draws: what may import what, and no import circle.

use std::{
    collections::{BTreeMap, BTreeSet},
    fs,
    path::Path,
};

use proc_macro2::{TokenStream, TokenTree};

/// Any part of the crate may use these.
const BASICS: [&str; 4] = ["error", "files", "micros", "text"];

/// Each part of `src/`, and the others that it may import.
const ALLOWED: &[(&str, &str)] = &[
    ("scenario", ""),
    ("catalogue", "scenario journal"),
    ("client", "pki"),
    ("pki", "scenario"),
    ("journal", "scenario"),
    ("mlp", "journal"),
    ("sms", "journal mlp"),
    ("smpp", "sms"),
    ("wire", "scenario pki journal"),
    ("calls", "scenario journal mlp sms"),
    ("judge", "scenario journal mlp sms calls"),
    ("hub", "scenario journal mlp sms calls judge wire"),
    ("push", "scenario journal mlp calls wire hub"),
    ("aml", "scenario client journal sms smpp wire hub"),
    (
        "servers",
        "scenario client pki journal smpp judge wire hub push aml",
    ),
    ("replay", "journal mlp judge"),
    ("pull", "client journal mlp judge"),
    ("dialled", "judge::rules"),
    ("bug_table", "judge::rules"),
    ("operator", "judge dialled"),
    (
        "report",
        "scenario journal mlp calls judge pull dialled operator",
    ),
    ("gmlc", "scenario pki mlp client servers bug_table"),
    ("smsc", "scenario pki sms smpp client bug_table"),
    (
        "trial",
        "scenario client journal mlp sms judge wire hub servers",
    ),
    ("simulator", "scenario catalogue judge servers report"),
    (
        "control",
        "scenario catalogue journal mlp sms calls judge hub servers replay report gmlc smsc trial pull dialled operator",
    ),
];

/// A module's place in the crate, such as `["wire", "gate"]`.
type Module = Vec<String>;

#[derive(Default)]
struct Source {
    /// Every path that it writes out, each branch of a `use` tree apart.
    paths: Vec<Vec<String>>,
    /// Those of its `use` items, with the name that each brings in.
    imports: Vec<(String, Vec<String>)>,
    words: BTreeSet<String>,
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
        let is_allowed = |(from, to): &(Module, Module)| {
            let file = to.join("::");
            let (Some(from), Some(to)) = (from.first(), to.first()) else {
                return from.is_empty();
            };
            let listed = ALLOWED.iter().find(|(part, _)| part == from);
            from == to
                || ["cli", "fuzzing"].contains(&from.as_str())
                || BASICS.contains(&to.as_str())
                || listed
                    .is_some_and(|(_, others)| others.split(' ').any(|it| it == to || it == file))
        };
        self.imports()
            .iter()
            .filter(|it| !is_allowed(it))
            .map(arrow)
            .collect()
    }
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
        ["cli::signals", "wire::sys"]
    );
}

#[test]
fn a_breach_is_seen_however_it_is_written() {
    let with = |a: &str| {
        let files = [
            ("lib.rs", "mod wire; mod judge;"),
            ("judge.rs", "pub struct Judge;"),
            (
                "wire/mod.rs",
                "mod a; mod b; mod c; pub use self::{a::A, b::B, c::*};",
            ),
            ("wire/b.rs", "use super::A; pub struct B;"),
            ("wire/c.rs", "use super::A; pub struct C;"),
            ("wire/a.rs", a),
        ];
        Crate::of(files.map(|(name, text)| (name.into(), text.into())))
    };
    let innocent =
        with("pub(super) struct A; // super::B\n mod tests { use crate::judge::Judge; }");
    assert_eq!((innocent.circles(), innocent.forbidden()), (vec![], vec![]));
    for circle in [
        "use super::B;",
        "use super::C;",
        "use crate::{wire::{b::{self}}};",
        "use super::b::B as Other;",
        "fn f() { println!(\"{}\", crate::wire::B); }",
    ] {
        assert_ne!(with(circle).circles(), [""; 0], "{circle}");
    }
    assert_eq!(
        with("fn f(_: &crate::judge::Judge) {}").forbidden(),
        ["wire::a -> judge"]
    );
}
