//! ECLIPS: the HTTP conversation that brings a report, and its faults.

mod conversation;
mod exchange;
mod framing;
mod plan;
mod replies;
mod request;
mod response;
mod session;
mod unread;

pub use self::{conversation::serve, session::Eclips};
