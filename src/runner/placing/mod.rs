//! Has the calls of one scenario placed.

pub mod many_calls;
pub mod numbers;
pub mod pacing;
pub mod plan;
pub mod prepare;
pub mod round;
pub mod wait;
