//! Calls under `serve`, where an attempt that shows no subscriber is paired by sender and time.

mod expected;
mod placement;
mod sender;

pub use self::{
    expected::ExpectedRetries,
    placement::{
        choose_call, note_confusable_calls, note_overlap, note_retry, register_sender,
        with_misdirected_retry,
    },
    sender::SenderCalls,
};
