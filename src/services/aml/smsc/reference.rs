//! The reference SMSC, as `demo` and the live page use it.

use super::{Bug, Smsc};
use crate::{
    Error,
    micros::Micros,
    services::{
        aml::sms,
        common::{PreparedCall, ReferenceCall, ReferenceSender, RunningSender, parse_bug},
    },
};

pub const SENDER: ReferenceSender = ReferenceSender {
    bugs: Bug::summaries,
    demo_deadline: Some(Micros::secs(8)),
    start,
};

fn start(bug: Option<&str>) -> Result<RunningSender, Error> {
    let bug = bug.map(parse_bug).transpose()?;
    Ok(Box::new(move |call| prepare_call(call, bug)))
}

fn prepare_call(call: &ReferenceCall<'_>, bug: Option<Bug>) -> Result<PreparedCall, Error> {
    let smsc = Smsc::from_variables(call.variables, bug)?;
    let msid = call.number.to_owned();
    let text = match call.variables.get("ECLIPS_AML_TEXT") {
        Some(text) => text.clone(),
        None => sms::random_text(),
    };
    Ok(Box::pin(async move {
        smsc.forward(&msid, &text).await;
        Ok(())
    }))
}
