//! What a journal says of `explore` and `shrink`.

use serde::{Deserialize, Serialize};

/// Says how the scenarios of a search count in the verdict.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(tag = "stage", rename_all = "kebab-case")]
pub enum SearchEvent {
    /// The scenarios that follow are generated histories. The verdict has one item for them all.
    Exploring,
    /// The scenarios that follow are trials, which count for nothing.
    Shrinking,
    /// The trial that has just been played does count.
    Kept,
    Ended(Box<Exploration>),
}

/// What `explore` or `shrink` did, and what it found.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[cfg_attr(test, derive(utoipa::ToSchema))]
pub struct Exploration {
    /// The seed of the generated histories. Null for `shrink`, which generates none.
    pub seed: Option<u64>,
    /// How many histories were generated and played.
    pub histories: u64,
    /// How many calls those histories placed.
    pub calls: u64,
    /// A sentence or two on what was covered, or on why nothing was saved.
    pub summary: String,
    /// Null if nothing failed.
    pub found: Option<Discovery>,
}

/// A failure, and the scenario that was saved for it.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[cfg_attr(test, derive(utoipa::ToSchema))]
pub struct Discovery {
    pub file: String,
    /// The id of the rule that was broken.
    pub rule: String,
    /// The standard, and the clause of it that was broken.
    pub clause: String,
    /// How many calls the saved scenario has.
    pub calls: u64,
    /// False if the file holds the calls before the failure, as they were first played.
    pub shrunk: bool,
    /// How many times the saved scenario was played to confirm it.
    pub replays: u64,
    /// How many of those replays broke the rule.
    pub failed: u64,
    /// What happened, in numbered lines.
    pub story: Vec<String>,
    /// How reliable the saved scenario is, and whether it could be shorter.
    pub remarks: Vec<String>,
    /// The saved scenario's YAML.
    pub scenario: String,
}
