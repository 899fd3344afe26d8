//! Pass, inconclusive or fail.

use serde::Serialize;

use super::rules::{Finding, Level};

/// Ordered from best to worst; the worst wins.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Serialize)]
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
        ["pass", "inconclusive", "fail"][self as usize]
    }

    pub fn sign(self) -> char {
        ['✔', '?', '✘'][self as usize]
    }

    pub fn exit_code(self) -> u8 {
        [0, 3, 1][self as usize]
    }
}
