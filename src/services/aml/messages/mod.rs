//! Works out which AML message each attempt belongs to. A message is identified by its content, so
//! only connections and binds can be paired wrongly, and no failure depends on those.

mod arrivals;
mod digests;
mod earlier;
mod incomplete;
mod launch;
mod links;
mod message;
mod open;
mod placed;
mod store;
mod tracker;

pub use self::{
    arrivals::Observed,
    incomplete::IncompleteMessage,
    launch::AmlLaunch,
    message::Message,
    placed::PlacedMessages,
    tracker::{ClosedMessages, MessageTracker},
};
