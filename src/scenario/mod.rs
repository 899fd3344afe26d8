//! Scenarios: from YAML to a checked script, and which step an attempt gets. It does no I/O.

pub mod builtin;
mod clock;
mod definition;
mod error;
mod group;
mod parse;
mod script;
mod steps;
mod synonyms;
#[cfg(test)]
mod tests;
mod values;
mod yaml;

pub use self::{
    builtin::{Builtin, Suite},
    clock::ScenarioClock,
    definition::Scenario,
    error::ScenarioError,
    group::Group,
    parse::parse,
    script::{Draw, Script, ScriptAt},
    steps::{
        Answer, Connect, Disconnect, Effect, HttpReply, IdleEnd, PartialBody, SmppReply, Step,
        one_or_list,
    },
    yaml::MAX_BYTES,
};
