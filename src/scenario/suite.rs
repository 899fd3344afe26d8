//! Built-in scenarios, and the suites made of them.

use std::sync::OnceLock;

use super::{definition::Scenario, grammar::Grammar, parse::parse};
use crate::journal::Failover;

/// A file of `scenarios/`, embedded at build time.
#[derive(Clone, Copy)]
pub struct Builtin {
    pub name: &'static str,
    pub source: &'static str,
    pub grammar: &'static dyn Grammar,
}

/// Embeds the files with these stems, from a folder of `scenarios/`, as a slice of [`Builtin`].
macro_rules! embed {
    ($grammar:expr, $folder:literal: $($name:literal),*) => {
        &[$($crate::scenario::Builtin {
            name: $name,
            source: include_str!(concat!(
                env!("CARGO_MANIFEST_DIR"), "/scenarios/", $folder, $name, ".yaml"
            )),
            grammar: &$grammar,
        }),*]
    };
}

pub(crate) use embed;

impl Builtin {
    /// The name to type: `fig09` for `fig09-connection-failure`.
    pub fn short_name(self) -> &'static str {
        match self.name.split_once('-') {
            Some((figure, _)) if figure.starts_with("fig") => figure,
            _ => self.name,
        }
    }

    pub fn scenario(self) -> Scenario {
        parse(self.source.as_bytes(), self.name, &[self.grammar])
            .expect("a test reads every built-in scenario")
    }
}

pub struct Suite {
    pub name: &'static str,
    /// The process that its scenarios are held to.
    pub failover: Failover,
    /// In the order of play. Those that are written for the other process are left out.
    candidates: &'static [Builtin],
    members: OnceLock<Vec<String>>,
}

impl Suite {
    pub const fn new(
        name: &'static str,
        failover: Failover,
        candidates: &'static [Builtin],
    ) -> Self {
        Self {
            name,
            failover,
            candidates,
            members: OnceLock::new(),
        }
    }

    /// The suite's scenarios, each held to its process.
    pub fn scenarios(&self) -> impl Iterator<Item = Scenario> {
        let failover = self.failover;
        self.candidates
            .iter()
            .map(|builtin| builtin.scenario())
            .filter(move |scenario| [failover, Failover::Either].contains(&scenario.failover))
            .map(move |scenario| Scenario {
                failover,
                ..scenario
            })
    }

    /// The names of the suite's scenarios.
    pub fn members(&self) -> &[String] {
        self.members
            .get_or_init(|| self.scenarios().map(|scenario| scenario.name).collect())
    }
}
