//! Which AML message a try belongs to. A message is known by its content, so no pairing is in doubt
//! but that of connections and binds, and no failure rests on those.

mod launches;
mod message;
mod open;
mod tracker;

pub use self::{
    launches::AmlLaunch,
    message::{Message, Shown},
    tracker::{ClosedMessages, Messages, Observed},
};
