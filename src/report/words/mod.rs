//! The sentences and figures that more than one format gives, so that each is worked out once.

pub mod call;
pub mod causes;
pub mod figures;
pub mod scenario;
pub mod scope;
pub mod search;
