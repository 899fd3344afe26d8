//! The odds that a GMLC is at fault, rather than unlucky in when its probes came. Each launch
//! that is in doubt updates them, as in a sequential probability ratio test.

use crate::services::push::calls::Call;

/// At these odds or higher the GMLC fails, if it has also failed in the same way often enough.
const FAIL_THRESHOLD: f64 = 100_000.0;
/// How many launches must fail with the same pattern of attempts before the failure stands.
const MATCHING_FAILURES_NEEDED: usize = 4;
/// At these odds or higher, a launch that met only a substitute fault cannot pass the GMLC.
const SUSPECT_THRESHOLD: f64 = 20.0;
/// At these odds or lower the GMLC passes.
pub const PASS_THRESHOLD: f64 = 0.005;

/// What is compared of each attempt, to tell whether two launches failed in the same way.
#[derive(PartialEq)]
struct AttemptSummary {
    /// Whether it went to the same server as its call's first attempt.
    at_first_server: bool,
    has_report: bool,
}

pub struct Odds {
    at_fault: f64,
    /// The attempts of each launch that failed.
    failures: Vec<Vec<AttemptSummary>>,
    /// Whether a failure was discounted because the GMLC may have thought that a server was down.
    has_discounted_failure: bool,
}

impl Odds {
    pub fn even() -> Self {
        Self {
            at_fault: 1.0,
            failures: Vec::new(),
            has_discounted_failure: false,
        }
    }

    /// Counts a failure that probes had this likelihood of causing. Returns whether it stands.
    pub fn add_failure<'a>(
        &mut self,
        calls: impl Iterator<Item = &'a Call>,
        likelihood: f64,
    ) -> bool {
        let mut attempts = Vec::new();
        for call in calls {
            attempts.extend(call.attempts.iter().map(|attempt| AttemptSummary {
                at_first_server: attempt.server == call.first().server,
                has_report: attempt.report.is_some(),
            }));
        }
        let earlier_matches = self
            .failures
            .iter()
            .filter(|earlier| **earlier == attempts)
            .count();
        let matches = earlier_matches + 1;
        self.failures.push(attempts);
        self.at_fault /= likelihood;
        self.at_fault >= FAIL_THRESHOLD && matches >= MATCHING_FAILURES_NEEDED
    }

    /// Counts a pass that probes had this likelihood of causing. Returns whether it stands.
    pub fn add_pass<'a>(
        &mut self,
        mut calls: impl Iterator<Item = &'a Call>,
        likelihood: f64,
    ) -> bool {
        // An extra attempt would have been let in and shown its report. So a pass with no report
        // at all cancels what earlier launches counted against the GMLC.
        if calls.all(|call| call.attempts.iter().all(|attempt| attempt.report.is_none())) {
            self.at_fault = self.at_fault.min(1.0);
        }
        self.at_fault *= likelihood;
        self.at_fault <= PASS_THRESHOLD
    }

    /// Notes a failure that is not counted, because the GMLC may have thought a server was down.
    pub fn note_discounted_failure(&mut self) {
        self.has_discounted_failure = true;
    }

    /// Whether earlier launches have left too much doubt for a substitute fault to settle.
    pub fn is_suspect(&self) -> bool {
        self.has_discounted_failure || self.at_fault >= SUSPECT_THRESHOLD
    }
}
