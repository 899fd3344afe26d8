//! Works out from the journal what lies between the servers and a sender on another host, so that
//! the sender is never failed for a problem of the network or the set-up.

mod certificates;
mod load;
mod note;
mod observed;
mod obstacle;
mod reach;
mod summary;

pub use self::{
    certificates::CertificateTrust,
    load::Overload,
    note::SetUpNote,
    observed::{NEARBY, Network},
    obstacle::Obstacle,
    summary::{NetworkSummary, RoundTrips},
};
