//! Pull (ETSI TS 102 164): asks a GMLC for a location, and judges its answer.

mod ask;
mod judged;
mod mask;
pub mod output;
mod rules;
#[cfg(test)]
mod tests;

pub use self::{ask::PullClient, judged::Pulled};
