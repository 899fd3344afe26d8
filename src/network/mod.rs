//! A sender on another host. A fault of the network or of the set-up is never its failure.

mod certificates;
mod observed;
mod obstacle;
mod reach;

pub use self::{
    certificates::CertificateTrust,
    observed::{NEARBY, Network},
    obstacle::Obstacle,
};
