//! Works out which AML message each attempt belongs to. A message is identified by its content, so
//! only connections and binds can be paired wrongly, and no failure rests on those.

mod launches;
mod message;
mod open;
mod tracker;

pub use self::{
    launches::AmlLaunch,
    message::{LinkHistoryEntry, Message},
    tracker::{ClosedMessages, IncompleteMessage, MessageTracker, Observed},
};
