//! `--before`: a command that runs before each scenario.

use std::ffi::OsString;

use tokio::time::timeout;

use super::process::Child;
use crate::{Error, micros::Micros, services::common::Variables};

/// A shell line that resets the GMLC before each scenario.
#[derive(Clone)]
pub struct Before {
    pub line: String,
    pub limit: Micros,
}

impl Before {
    /// Runs the line. If it succeeds, the processes that it leaves behind are not killed, because
    /// one of them may be the GMLC.
    pub async fn run(&self, variables: &Variables) -> Result<(), Error> {
        const MUST_SUCCEED: &str =
            "make the --before command exit with code 0. Anything that it printed is shown above";
        let (shell, flag) = if cfg!(windows) {
            ("cmd", "/C")
        } else {
            ("sh", "-c")
        };
        let words = [shell, flag, &self.line].map(OsString::from);
        let mut child = Child::spawn(&words, variables, None)?;
        let (cause, remedy) = match timeout(self.limit.into(), child.process.wait()).await {
            Ok(Ok(status)) if status.success() => {
                child.leave_running();
                return Ok(());
            }
            Ok(Ok(status)) => (format!("failed ({status})"), MUST_SUCCEED),
            Ok(Err(error)) => (format!("failed ({error})"), MUST_SUCCEED),
            Err(_) => (
                format!("was still running after {}", self.limit),
                if cfg!(windows) {
                    "raise --timeout, or begin the command with `start /b` to leave it running in the \
                     background"
                } else {
                    "raise --timeout, or end the command with `&` to leave it running in the \
                     background"
                },
            ),
        };
        let scenario = variables.get("ECLIPS_SCENARIO").map_or("", String::as_str);
        Err(Error::new(
            format!(
                "the --before command `{}` {cause}, so the scenario {scenario} was not run",
                self.line
            ),
            remedy,
        ))
    }
}
