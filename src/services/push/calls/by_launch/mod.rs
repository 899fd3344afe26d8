//! Calls under `run`, in a scenario of one call. Whatever comes during a launch is taken to be part
//! of it, unless its number shows that it belongs to an earlier launch.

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
