//! Calls under `run`, in a scenario of one call. Whatever comes during a launch is taken to be part
//! of it, unless its number shows that it belongs to an earlier launch.
//!
//! A connection fault is applied to at most two connections, which should be the call's attempts.
//! Every other connection is accepted, and its request shows what it is, so a third attempt is
//! always seen.
//!
//! If the GMLC makes no probes, the fault goes to the first connections after the launch. With
//! health checks at a steady interval, it skips a connection that comes when a check is due. With
//! any other probes, it starts just before the call is expected, and is substituted until that
//! delay has been measured.

mod awaited;
mod launches;
mod placement;
mod profile;

pub use self::{
    awaited::AwaitedAttempt,
    launches::{
        LaunchCalls, REMEMBERED_LAUNCHES, add_request, earlier_launch_of, end_launch,
        launch_identified_by,
    },
    placement::{choose_call_in_launch, main_call},
    profile::{GmlcProfile, ProbeHistory, TIMING_MARGIN},
};
