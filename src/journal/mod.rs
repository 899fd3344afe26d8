//! The journal: one JSON line for each thing that happens, written as it happens.

mod event;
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

/// The version that this release writes, and the newest that it reads.
pub const FORMAT: u32 = 1;
