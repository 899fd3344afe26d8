//! What the 000 operator sees: pull, the dialled code, and every source side by side.

pub mod cards;
mod dialled;
pub mod pull;
mod view;

pub use self::{
    cards::{Card, cards},
    dialled::Dialled,
    pull::{PullClient, Pulled},
    view::{OperatorView, Stored},
};
