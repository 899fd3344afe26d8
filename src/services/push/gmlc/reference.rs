//! The reference GMLC, as `demo` and the live page use it.

use std::{net::Ipv4Addr, sync::Arc};

use clap::ValueEnum;

use super::{
    Bug, Gmlc, GmlcAttempt, Payload, ShapeKind, attempt::RequestOutcome, habits::Habits,
    memory::Memory,
};
use crate::{
    Error,
    services::common::{
        DroppedCall, PreparedCall, ReferenceCall, ReferenceSender, RunningSender, parse_bug,
    },
};

/// Numbered calls come from 127.0.1.1 and the addresses after it, in turn.
const SOURCE_ADDRESSES: usize = 250;

pub const SENDER: ReferenceSender = ReferenceSender {
    bugs: Bug::summaries,
    demo_deadline: None,
    start,
};

/// The servers' URLs and the process may change from call to call, so only the memory and the pool are
/// kept.
fn start(bug: Option<&str>) -> Result<RunningSender, Error> {
    let bug = bug.map(parse_bug).transpose()?;
    let memory = Arc::new(Memory::new(bug));
    let habits = Arc::new(Habits::new(Vec::new(), bug));
    Ok(Box::new(move |call| {
        prepare_call(call, bug, &memory, &habits)
    }))
}

fn prepare_call(
    call: &ReferenceCall<'_>,
    bug: Option<Bug>,
    memory: &Arc<Memory>,
    habits: &Arc<Habits>,
) -> Result<PreparedCall, Error> {
    let mut gmlc = Gmlc::from_variables(call.variables, call.failover.into(), bug)?;
    gmlc.memory = memory.clone();
    gmlc.habits = habits.clone();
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
        let outcome = gmlc.call(&msid, &Payload::somewhere(shape)).await;
        let was_sent =
            |attempt: &GmlcAttempt| !matches!(attempt.outcome, RequestOutcome::NotSent(_));
        if !outcome.attempts.iter().any(was_sent)
            && let Some(first) = outcome.attempts.first()
            && let RequestOutcome::NotSent(reason) = &first.outcome
        {
            let reason = reason.to_string();
            return Err(DroppedCall { reason });
        }
        Ok(())
    }))
}
