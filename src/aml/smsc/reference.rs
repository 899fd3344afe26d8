//! The reference SMSC, as `demo` and the live page use it.

use futures_util::future::BoxFuture;

use super::{Bug, Smsc};
use crate::{
    Error,
    aml::sms,
    micros::Micros,
    service::{BugSummary, ReferenceCall, ReferenceSender},
};

pub struct ReferenceSmsc;

impl ReferenceSender for ReferenceSmsc {
    fn bugs(&self) -> Vec<BugSummary> {
        let summarise = |bug: &Bug| BugSummary {
            name: bug.name(),
            description: bug.description(),
            needs_tls: bug.needs_tls(),
        };
        Bug::ALL.iter().map(summarise).collect()
    }

    fn demo_deadline(&self) -> Option<Micros> {
        Some(Micros::secs(8))
    }

    fn prepare_call(&self, call: &ReferenceCall<'_>) -> Result<BoxFuture<'static, ()>, Error> {
        let smsc = Smsc::from_variables(call.variables, call.parse_bug()?)?;
        let msid = call.number.to_owned();
        let text = match call.variables.get("ECLIPS_AML_TEXT") {
            Some(text) => text.clone(),
            None => sms::random_text(),
        };
        Ok(Box::pin(async move {
            smsc.forward(&msid, &text).await;
        }))
    }
}
