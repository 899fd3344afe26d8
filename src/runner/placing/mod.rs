//! Has the calls of one scenario placed, and waits for their attempts.
//!
//! `one_call` and `many_calls` do that for the two kinds of scenario. `plan` and `pacing` make their
//! decisions without any I/O, so that tests can drive them on a simulated clock.

pub mod many_calls;
pub mod numbers;
pub mod one_call;
pub mod pacing;
pub mod plan;
pub mod scenario_run;
pub mod wait;
