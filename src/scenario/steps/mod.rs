//! The steps that a scenario can have: what each one means, and how it is written.

pub(super) mod aml;
mod answer;
mod grammar;
pub(super) mod push;
mod reply;
mod slow_accept;
mod step;
mod write;

pub use self::{
    answer::{Answer, Disconnect, IdleEnd, PartialBody},
    grammar::Grammar,
    reply::{Effect, HttpReply, Reply, SmppReply},
    step::{Connect, Step},
    write::one_or_list,
};
