//! The experiment behind `run` and `demo`: arm a scenario, let the GMLC recover, place a call,
//! watch, and play it again while the result is open.

mod aml;
mod attach;
mod caller;
mod command;
mod jobs;
mod lingering;
pub mod messages;
mod news;
pub mod person;
pub mod plan;
mod play;
mod terms;
mod transcript;
mod venue;

pub use self::{
    attach::Attached,
    caller::{Caller, Then},
    command::{Before, Command},
    jobs::Jobs,
    news::News,
    play::Trial,
    terms::{Expected, Terms},
    venue::Venue,
};
