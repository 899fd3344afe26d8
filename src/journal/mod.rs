//! The journal: one JSON line for each thing that happens, written as it happens.

mod aml;
mod ending;
mod event;
mod line;
mod message;
mod network;
mod origin;
mod read;
mod setup;
mod write;

pub use self::{
    aml::*,
    ending::*,
    event::*,
    message::*,
    network::*,
    origin::*,
    read::{Reader, event_at, lines_from},
    setup::*,
    write::Writer,
};
