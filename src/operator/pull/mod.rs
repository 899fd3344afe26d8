//! Pull (ETSI TS 102 164): asks a GMLC for a location, and judges its answer.

mod ask;
mod judged;
pub mod output;

pub use self::{ask::PullClient, judged::Pulled};
