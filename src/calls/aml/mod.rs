//! Which AML message a try belongs to. A message is known by its content, so no pairing is in doubt
//! but that of connections and binds, and no failure rests on those.

mod forwarding;
mod launches;
mod messages;
mod open;

pub use self::{
    forwarding::{Forwarding, Shown},
    launches::AmlLaunch,
    messages::{Gathered, Messages, Taken},
};
