//! ECLIPS: the HTTP server that receives reports, and plays faults to their sender.

mod conversation;
mod exchange;
mod framing;
mod plan;

mod redirects;
mod replies;
mod request;
mod response;
mod session;
mod stale;
mod timetable;

pub use self::{conversation::serve, session::Eclips};
