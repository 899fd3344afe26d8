//! Pass, inconclusive or fail.

use serde::{Deserialize, Serialize};

use super::{Finding, rules::Level};

/// Ordered from best to worst; the worst wins.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[cfg_attr(test, derive(utoipa::ToSchema))]
#[serde(rename_all = "lowercase")]
pub enum Grade {
    #[default]
    Pass,
    Inconclusive,
    Fail,
}

impl Grade {
    pub fn of(findings: &[Finding], strict: bool) -> Self {
        let grade = |finding: &Finding| match finding.level {
            Level::Warn if !strict => Self::Pass,
            Level::Warn | Level::Fail => Self::Fail,
            Level::Inconclusive => Self::Inconclusive,
        };
        findings.iter().map(grade).max().unwrap_or_default()
    }

    pub fn name(self) -> &'static str {
        match self {
            Self::Pass => "pass",
            Self::Inconclusive => "inconclusive",
            Self::Fail => "fail",
        }
    }

    pub fn sign(self) -> char {
        match self {
            Self::Pass => '✔',
            Self::Inconclusive => '?',
            Self::Fail => '✘',
        }
    }

    pub fn exit_code(self) -> u8 {
        match self {
            Self::Pass => 0,
            Self::Inconclusive => 3,
            Self::Fail => 1,
        }
    }
}
