//! Which faults the calls really met, and which were only ever substituted.

use super::CallRecord;
use crate::journal::FaultKind;

#[derive(Clone, Debug, Default, PartialEq)]
pub struct FaultsMet {
    real: Vec<FaultKind>,
    substituted: Vec<FaultKind>,
}

impl FaultsMet {
    pub(super) fn add(&mut self, call: &CallRecord) {
        for attempt in &call.attempts {
            let (faults, fault) = match (attempt.scripted, attempt.fault) {
                (Some(scripted), _) => (&mut self.substituted, scripted),
                // Only an attempt's end says whether its fault was a substitute.
                (None, Some(fault)) if attempt.ended_ms.is_some() => (&mut self.real, fault),
                (None, _) if attempt.forgotten && attempt.ended_ms.is_some() => {
                    (&mut self.real, FaultKind::ForgetAfter)
                }
                (None, _) => continue,
            };
            if !faults.contains(&fault) {
                faults.push(fault);
            }
        }
    }

    pub fn was_real(&self, fault: FaultKind) -> bool {
        self.real.contains(&fault)
    }

    pub fn was_only_substituted(&self, fault: FaultKind) -> bool {
        self.substituted.contains(&fault) && !self.was_real(fault)
    }
}
