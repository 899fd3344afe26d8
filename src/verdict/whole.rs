//! The verdict on a whole journal. Serialised, it is the verdict JSON.

use jiff::Timestamp;
use serde::Serialize;

use super::{
    DependsOn, Grade,
    coverage::{Coverage, Omitted},
    network::NetworkSummary,
    scenario_results::ScenarioVerdict,
    tally::Summary,
};
use crate::journal::{Exploration, Roles, ServiceId};

#[derive(Debug, PartialEq, Serialize)]
#[cfg_attr(test, derive(utoipa::ToSchema))]
pub struct Verdict {
    pub format: u32,
    pub verdict: Grade,
    /// The name of what was tested, as given with `--subject`.
    pub subject: Option<String>,
    /// Whether `verify` was given the subject, which the journal does not record.
    #[serde(skip)]
    pub is_subject_added_afterwards: bool,
    /// The release of eclips-sim that recorded the journal.
    pub version: String,
    #[cfg_attr(test, schema(value_type = String))]
    pub started: Timestamp,
    pub tolerance_ms: f64,
    pub query_after_ms: f64,
    /// The deadline for delivering an AML message. Present only if AML was judged.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub deliver_within_ms: Option<f64>,
    pub strict: bool,
    pub probes: bool,
    #[cfg_attr(test, schema(value_type = String))]
    pub roles: Roles,
    /// Why real connection faults were not available and others were substituted. Null if they were
    /// available.
    pub substitution: Option<String>,
    /// Things that a reader should know, but that change no result.
    pub notes: Vec<String>,
    pub network: NetworkSummary,
    pub coverage: Coverage,
    /// The numbers of the missing shards, if `verify` was given several of a run's shards but not
    /// all.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    #[cfg_attr(test, schema(required = false))]
    pub missing_shards: Vec<usize>,
    /// What the search did and found. Present only for `explore` and `shrink`.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub explore: Option<Exploration>,
    pub summary: Summary,
    pub scenarios: Vec<ScenarioVerdict>,
    /// The services whose standard anything in the verdict was held to.
    #[serde(skip)]
    pub services: Vec<ServiceId>,
}

impl Verdict {
    /// Whether earlier calls may have caused a failure.
    pub fn is_worth_shrinking(&self) -> bool {
        let calls = self.scenarios.iter().flat_map(|scenario| &scenario.calls);
        calls.filter_map(|call| call.failure()).any(|it| {
            matches!(
                it.depends_on,
                DependsOn::History | DependsOn::PerhapsHistory
            )
        })
    }

    /// The grade that decides the exit code. It differs from `verdict` only through known failures.
    pub fn exit_grade(&self) -> Grade {
        let grades = self.scenarios.iter().map(ScenarioVerdict::exit_grade);
        let worst = grades.max().unwrap_or(Grade::Inconclusive);
        // `--fail-fast` may have stopped the run at a failure that was listed only afterwards.
        let stopped_at_failure =
            self.verdict == Grade::Fail && !self.coverage.omitted(Omitted::NotReached).is_empty();
        if stopped_at_failure || !self.missing_shards.is_empty() {
            worst.max(Grade::Inconclusive)
        } else {
            worst
        }
    }
}
