//! The reference GMLC, as `demo` and the live page use it.

use std::net::Ipv4Addr;

use clap::ValueEnum;
use futures_util::future::BoxFuture;

use super::{Bug, Gmlc, Payload, ShapeKind};
use crate::{
    Error,
    service::{BugSummary, ReferenceCall, ReferenceSender},
};

/// Numbered calls come from 127.0.1.1 and the addresses after it, in turn.
const SOURCE_ADDRESSES: usize = 250;

pub struct ReferenceGmlc;

impl ReferenceSender for ReferenceGmlc {
    fn bugs(&self) -> Vec<BugSummary> {
        let summarise = |bug: &Bug| BugSummary {
            name: bug.name(),
            description: bug.description(),
            needs_tls: bug.needs_tls(),
        };
        Bug::ALL.iter().map(summarise).collect()
    }

    fn prepare_call(&self, call: &ReferenceCall<'_>) -> Result<BoxFuture<'static, ()>, Error> {
        let mut gmlc =
            Gmlc::from_variables(call.variables, call.failover.into(), call.parse_bug()?)?;
        let mut shape = ShapeKind::Circle;
        if let Some(serial) = call.serial {
            // Each call comes from a loopback address of its own, so that a buggy GMLC is not given
            // the benefit of the doubt for what a correct one did before it.
            let host = 1 + (serial % SOURCE_ADDRESSES) as u8;
            gmlc.source = Some(Ipv4Addr::new(127, 0, 1, host));
            let shapes = ShapeKind::value_variants();
            shape = shapes[serial % shapes.len()];
        }
        let msid = call.number.to_owned();
        Ok(Box::pin(async move {
            gmlc.call(&msid, &Payload::somewhere(shape)).await;
        }))
    }
}
