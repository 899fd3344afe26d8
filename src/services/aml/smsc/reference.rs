//! The reference SMSC, as `demo` and the live page use it.

use super::{Bug, Smsc};
use crate::{
    Error,
    micros::Micros,
    services::{
        aml::sms,
        common::{
            BugSummary, PreparedCall, ReferenceCall, ReferenceSender, RunningSender, parse_bug,
        },
    },
};

pub struct ReferenceSmsc;

impl ReferenceSender for ReferenceSmsc {
    fn bugs(&self) -> Vec<BugSummary> {
        Bug::summaries()
    }

    fn demo_deadline(&self) -> Option<Micros> {
        Some(Micros::secs(8))
    }

    fn start(&self, bug: Option<&str>) -> Result<Box<dyn RunningSender>, Error> {
        let bug = bug.map(parse_bug).transpose()?;
        Ok(Box::new(RunningSmsc { bug }))
    }
}

struct RunningSmsc {
    bug: Option<Bug>,
}

impl RunningSender for RunningSmsc {
    fn prepare_call(&self, call: &ReferenceCall<'_>) -> Result<PreparedCall, Error> {
        let smsc = Smsc::from_variables(call.variables, self.bug)?;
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
}
