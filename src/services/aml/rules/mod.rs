//! The rules of G557.6, on AML messages.

mod availability;
mod checks;
mod exercised;
mod record;

pub use self::{
    availability::{Availability, LinkAvailability},
    checks::{MessageContext, bound_despite_bad_certificate, incomplete, late_duplicate},
    exercised::why_not_exercised,
    record::message_record,
};
