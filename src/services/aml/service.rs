//! AML, as the rest of the code sees it.

use std::sync::Arc;

use super::{checker::AmlChecker, rules, setup::AmlOptions, smsc::reference, wording::WORDING};
use crate::{journal::ServiceId, services::common::Service};

pub static SERVICE: Service = Service {
    id: ServiceId::Aml,
    wording: WORDING,
    default_setup: || Arc::new(AmlOptions::default()),
    read_ahead: |_| None,
    checker: |header, ids| Box::new(AmlChecker::new(header, ids)),
    why_not_exercised: rules::why_not_exercised,
    reference_sender: reference::SENDER,
};
