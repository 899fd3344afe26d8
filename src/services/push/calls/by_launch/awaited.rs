//! The attempt that a launch is waiting for.

use super::call::Call;
use crate::{journal::Failover, micros::Micros, pair::Server, verdict::attempts::Launch};

/// The next attempt of a launch's call, which has not come yet.
#[derive(Clone, Copy)]
pub struct AwaitedAttempt<'a> {
    pub launch: &'a Launch,
    /// The call, if its first attempt has come.
    pub call: Option<&'a Call>,
    pub failover: Failover,
}

impl AwaitedAttempt<'_> {
    /// When the wait for the attempt began.
    pub fn since(&self) -> Micros {
        self.call
            .map_or(self.launch.began, |call| call.first().start)
    }

    /// Whether a connection to the server could be taken for the attempt.
    pub(super) fn may_come_to(&self, server: Server) -> bool {
        let is_last_resort = self
            .launch
            .play
            .as_ref()
            .is_some_and(|play| play.last_resort);
        let is_allowed = |call: &Call| self.failover.allows(call.first().server, server);
        !is_last_resort && self.call.is_none_or(is_allowed)
    }
}
