//! The steps that a scenario can have: what each one means, and how it is written.

pub(super) mod aml;
mod answer;
mod connection;
mod grammar;
pub(super) mod push;
mod reply;
mod step;

pub use self::{
    answer::Answer,
    grammar::Grammar,
    reply::{Effect, HttpReply, Reply, SmppReply},
    step::{Connect, Step},
};
