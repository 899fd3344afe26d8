//! Scenarios: YAML to a validated script, and which step an attempt meets. No I/O.

mod definition;
mod error;
mod grammar;
mod parse;
mod script;
mod step;
mod suite;
#[cfg(test)]
mod tests;
pub mod values;
mod yaml;

pub(crate) use self::suite::embed;
pub use self::{
    definition::Scenario,
    error::ScenarioError,
    grammar::{Grammar, Phrases},
    parse::parse,
    script::{Draw, Script},
    step::{Connect, Effect, Reply, Step},
    suite::{Builtin, Suite},
    yaml::{MAX_BYTES, Node, Parsed, Value},
};
