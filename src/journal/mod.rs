//! The journal: one JSON line for each thing that happens, written as it happens.

mod event;
mod line;
mod message;
mod read;
mod setup;
mod write;

pub use self::{
    event::*,
    message::*,
    read::{Reader, event_at, lines_from},
    setup::*,
    write::Writer,
};
