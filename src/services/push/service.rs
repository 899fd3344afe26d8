//! Push, as the rest of the code sees it.

use std::sync::Arc;

use super::{
    checker::PushChecker, gmlc::reference, mlp, rules, setup::PushSetup, wording::WORDING,
};
use crate::{
    journal::{EventKind, ServiceId},
    services::common::Service,
};

pub static SERVICE: Service = Service {
    id: ServiceId::Push,
    wording: WORDING,
    default_setup: || Arc::new(PushSetup),
    read_ahead: |event| match event {
        EventKind::Request(request) => Some(mlp::read_posted(&request.message)),
        _ => None,
    },
    checker: |header, ids| Box::new(PushChecker::new(header, ids)),
    why_not_exercised: rules::why_not_exercised,
    reference_sender: reference::SENDER,
};
