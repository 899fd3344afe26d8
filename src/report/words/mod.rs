//! The sentences and figures that more than one output gives, so that each is worked out once.

pub mod call;
pub mod scenario;
pub mod scope;
pub mod totals;
