//! The routes of the API.

pub mod calls;
pub mod events;
pub mod hold;
pub mod hold_routes;
pub mod launches;
pub mod metrics;
pub mod operator;
pub mod scenario;
pub mod verdict;
