//! A sender on another host. A fault of the network or of the set-up is never its failure.

mod loss;
mod observed;
mod obstacle;
mod reach;

pub use self::{
    loss::{LossHistory, LossStreaks, MAY_BE_LOSS},
    observed::{Network, NetworkSummary},
    obstacle::Obstacle,
};
