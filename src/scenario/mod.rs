//! Scenarios: YAML to a validated script, and which step an attempt gets. No I/O.

mod clock;
mod definition;
mod error;
mod grammar;
mod group;
mod parse;
mod script;
pub mod steps;
mod suite;
mod synonyms;
#[cfg(test)]
mod tests;
pub mod values;
mod yaml;

pub(crate) use self::suite::embed;
pub use self::{
    clock::ScenarioClock,
    definition::Scenario,
    error::ScenarioError,
    grammar::{Grammar, Phrases},
    group::Group,
    parse::parse,
    script::{Draw, Script, ScriptAt},
    steps::{Connect, Effect, Reply, Step},
    suite::{Builtin, Suite},
    synonyms::Synonyms,
    yaml::{MAX_BYTES, Node, Parsed, Value},
};
