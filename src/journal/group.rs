//! What a journal says of a scenario's groups of calls.

use serde::{Deserialize, Serialize};

/// A scenario has come to one of its groups. The calls of earlier groups are over.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
#[cfg_attr(test, derive(utoipa::ToSchema))]
pub struct GroupReached {
    /// The group's index, from 0.
    pub group: usize,
    /// The scenario is being played again from its first group, because its result was open.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    #[cfg_attr(test, schema(required = false))]
    pub again: bool,
    /// Why the group, or the rest of it, is not played. The group in force then stays in force.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub left_out: Option<LeftOut>,
}

impl GroupReached {
    /// The group that is in force from now on, unless this one is left out.
    pub fn in_force(self) -> Option<usize> {
        match self.left_out {
            None => Some(self.group),
            Some(_) => None,
        }
    }
}

/// Why `run` did not place a group's calls.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[cfg_attr(test, derive(utoipa::ToSchema))]
#[serde(rename_all = "kebab-case")]
pub enum LeftOut {
    /// Its calls overlap, and a person places them.
    Manual,
    /// Its calls overlap, and the sender does not use the numbers that it is given.
    OwnNumber,
    /// The sender had stopped making attempts.
    NoAttempts,
    /// Enough calls had failed already.
    AlreadyFailed,
}

impl LeftOut {
    /// A clause that can follow "because".
    pub fn reason(self) -> &'static str {
        match self {
            Self::Manual => "its calls overlap, and overlapping calls cannot be placed by hand",
            Self::OwnNumber => {
                "its calls overlap, and the command does not call from the number in ECLIPS_MSID"
            }
            Self::NoAttempts => "the sender had stopped making attempts",
            Self::AlreadyFailed => "enough calls had failed already",
        }
    }
}
