//! COMMAND, in a process group of its own so that nothing it starts is left behind.

use std::{collections::BTreeMap, ffi::OsString, io, process::Stdio, time::Duration};

use tokio::{process::Command, time::timeout};

use crate::{Error, control::Settle, micros::Micros};

/// How long COMMAND has between SIGTERM and SIGKILL.
const GRACE: Duration = Duration::from_secs(1);

/// Dropping this kills the whole group.
pub struct Child {
    process: tokio::process::Child,
    group: Option<u32>,
}

impl Child {
    pub fn spawn(
        command: &[OsString],
        variables: &BTreeMap<String, String>,
    ) -> Result<Self, Error> {
        let mut builder = Command::new(&command[0]);
        builder
            .args(&command[1..])
            .envs(variables)
            .stdin(Stdio::null())
            .stdout(io::stderr())
            .kill_on_drop(true);
        #[cfg(unix)]
        builder.process_group(0);
        let process = builder.spawn().map_err(|error| {
            let remedy = match error.kind() {
                io::ErrorKind::PermissionDenied => "make it executable with `chmod +x`",
                _ => "check the path and the script's #! line; write ./NAME for a file here, or sh -c '...' for a shell line",
            };
            Error::new(format!("cannot start `{}`: {error}", command[0].display()), remedy)
        })?;
        Ok(Self { group: process.id(), process })
    }

    /// Waits for COMMAND to end, or for `limit`.
    pub async fn wait(&mut self, limit: Micros) -> Settle {
        match timeout(limit.into(), self.process.wait()).await {
            Ok(status) => Settle {
                command: status.map_or_else(|error| error.to_string(), |status| status.to_string()),
                timed_out: false,
            },
            Err(_) => Settle {
                command: format!("stopped after {limit}; --timeout changes that"),
                timed_out: true,
            },
        }
    }

    pub async fn stop(mut self) {
        self.signal(false);
        let _ = timeout(GRACE, self.process.wait()).await;
    }

    #[cfg(unix)]
    fn signal(&self, kill: bool) {
        use rustix::process::{Pid, Signal, kill_process_group};
        if let Some(group) = self.group.and_then(|id| Pid::from_raw(id.try_into().ok()?)) {
            // It fails only if they have all gone already.
            let _ = kill_process_group(group, if kill { Signal::KILL } else { Signal::TERM });
        }
    }

    #[cfg(not(unix))]
    fn signal(&self, _kill: bool) {
        let _ = self.group;
    }
}

impl Drop for Child {
    fn drop(&mut self) {
        self.signal(true);
    }
}
