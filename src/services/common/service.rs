//! What the rest of the code needs of a service.

use std::sync::Arc;

use super::{Checker, ReferenceSender, Setup, Wording};
use crate::{
    journal::{EventKind, Header, ServiceId},
    verdict::{WhyNotExercised, attempts::CallIds, location::Reading},
};

/// `push/` and `aml/` each have one of these.
pub struct Service {
    pub id: ServiceId,
    pub wording: Wording,
    /// Sets its servers up on free ports.
    pub default_setup: fn() -> Arc<dyn Setup>,
    /// Reads the report in an event before the checker sees it, if reading that report is slow.
    pub read_ahead: fn(&EventKind) -> Option<Reading>,
    pub checker: fn(&Header, CallIds) -> Box<dyn Checker>,
    pub why_not_exercised: WhyNotExercised,
    pub reference_sender: ReferenceSender,
}
