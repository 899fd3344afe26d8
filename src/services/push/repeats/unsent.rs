//! The calls of a launch that got no attempt, from a COMMAND that has made the GMLC send before.

use std::sync::Arc;

use crate::{
    services::push::{calls::Call, rules::UnsentCall},
    verdict::attempts::Launch,
};

pub struct Unsent {
    /// Those that were missing when the launch ended. A late report may since have come.
    pub calls: Vec<UnsentCall>,
}

impl Unsent {
    /// The launch's numbers that surely had no call. None is sure while a call is from another
    /// number, or from no known one.
    pub fn missing_from<'a, 'b>(
        launch: &'a Launch,
        calls: impl Iterator<Item = &'b Call>,
    ) -> Vec<&'a Arc<str>> {
        let mut missing = Vec::from_iter(&launch.given);
        for call in calls.filter(|call| call.is_call()) {
            match &call.key {
                Some((subscriber, _)) if launch.given.contains(subscriber) => {
                    missing.retain(|number| *number != subscriber)
                }
                _ => return Vec::new(),
            }
        }
        missing
    }
}
