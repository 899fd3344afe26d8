//! Starts and stops a process. It gets its own process group (on Windows, a Job Object), so that
//! everything that it starts can be stopped with it.

use std::{
    ffi::{OsStr, OsString},
    io,
    path::Path,
    process::Stdio,
    time::Duration,
};

use tokio::time::timeout;

use super::output::OutputPipe;
use crate::{Error, services::common::Variables};

/// How long a process has between SIGTERM and SIGKILL.
const TERMINATION_GRACE: Duration = Duration::from_secs(1);

/// A running process. Dropping this kills it, and every process that it has started.
pub struct Child {
    pub process: tokio::process::Child,
    /// The id of the process group, or `None` if the group is to be left running.
    #[cfg(unix)]
    group: Option<u32>,
    /// Windows kills every process in this Job Object when it is closed.
    #[cfg(windows)]
    job: Option<win32job::Job>,
}

#[derive(Clone, Copy)]
pub enum StopSignal {
    Terminate,
    Kill,
}

impl Child {
    /// Without a pipe, the process writes to our standard error.
    pub fn spawn(
        command: &[OsString],
        variables: &Variables,
        pipe: Option<&OutputPipe>,
    ) -> Result<Self, Error> {
        let mut builder = tokio::process::Command::new(&command[0]);
        builder
            .args(&command[1..])
            .envs(variables)
            .stdin(Stdio::null())
            .stdout(io::stderr())
            .kill_on_drop(true);
        if let Some(pipe) = pipe {
            builder.stdout(pipe.writer().map_err(Error::system)?);
            builder.stderr(pipe.writer().map_err(Error::system)?);
        }
        #[cfg(unix)]
        builder.process_group(0);
        let process = builder
            .spawn()
            .map_err(|error| cannot_start(&command[0], &error))?;
        Ok(Self {
            #[cfg(unix)]
            group: process.id(),
            #[cfg(windows)]
            job: put_in_job(&process),
            process,
        })
    }

    pub async fn stop(mut self) {
        self.signal(StopSignal::Terminate);
        let _ = timeout(TERMINATION_GRACE, self.process.wait()).await;
    }
}

#[cfg(unix)]
impl Child {
    fn process_group(&self) -> Option<rustix::process::Pid> {
        rustix::process::Pid::from_raw(self.group?.try_into().ok()?)
    }

    /// Whether the process, or anything that it started, is still running.
    pub fn is_group_alive(&self) -> bool {
        self.process_group()
            .is_some_and(|group| rustix::process::test_kill_process_group(group).is_ok())
    }

    pub fn signal(&mut self, signal: StopSignal) {
        use rustix::process::{Signal, kill_process_group};
        if let Some(group) = self.process_group() {
            let signal = match signal {
                StopSignal::Terminate => Signal::TERM,
                StopSignal::Kill => Signal::KILL,
            };
            // This fails only if every process in the group has already exited.
            let _ = kill_process_group(group, signal);
        }
    }

    /// Lets the processes that this one started keep running after it is dropped.
    pub fn leave_running(&mut self) {
        self.group = None;
    }
}

#[cfg(windows)]
impl Child {
    /// Whether the process, or anything that it started, is still running.
    pub fn is_group_alive(&self) -> bool {
        self.job.as_ref().is_some_and(|job| {
            job.query_basic_and_io_accounting_info()
                .is_ok_and(|info| info.active_processes > 0)
        })
    }

    /// Windows has nothing like SIGTERM, so either signal kills the processes at once.
    pub fn signal(&mut self, _: StopSignal) {
        drop(self.job.take());
    }

    /// Lets the processes that this one started keep running after it is dropped.
    pub fn leave_running(&mut self) {
        if let Some(job) = self.job.take() {
            let no_limits = win32job::ExtendedLimitInfo::new();
            let _ = job.set_extended_limit_info(&no_limits);
        }
    }
}

/// Puts a new process in a Job Object. Every process that it starts from then on joins the job too.
///
/// Windows refuses this if the process has already exited, so a failure is not an error. Without a
/// job, only the process itself is killed.
#[cfg(windows)]
fn put_in_job(process: &tokio::process::Child) -> Option<win32job::Job> {
    let mut limits = win32job::ExtendedLimitInfo::new();
    limits.limit_kill_on_job_close();
    let job = win32job::Job::create_with_limit_info(&limits).ok()?;
    job.assign_process(process.raw_handle()? as isize).ok()?;
    Some(job)
}

impl Drop for Child {
    fn drop(&mut self) {
        self.signal(StopSignal::Kill);
    }
}

/// Catches a mistyped command before the journal is created.
pub fn check_program_exists(program: &OsStr) -> Result<(), Error> {
    let path = Path::new(program);
    let on_path = |folders: OsString| {
        std::env::split_paths(&folders).any(|folder| folder.join(path).exists())
    };
    let found = if path.components().count() > 1 {
        path.exists()
    } else {
        std::env::var_os("PATH").is_none_or(on_path)
    };
    // Windows also tries extensions and other folders.
    if found || cfg!(windows) {
        Ok(())
    } else {
        Err(cannot_start(program, &io::ErrorKind::NotFound.into()))
    }
}

fn cannot_start(program: &OsStr, error: &io::Error) -> Error {
    let what = format!("cannot start your command `{}`", program.display());
    let remedy = match error.kind() {
        io::ErrorKind::NotFound => {
            let remedy = not_found_remedy(Path::new(program));
            return Error::new(format!("{what}: it was not found"), remedy);
        }
        io::ErrorKind::PermissionDenied => "make it executable with `chmod +x`",
        _ => "check that it is a program, or a script that begins with a #! line",
    };
    Error::io(what, error, remedy)
}

fn not_found_remedy(program: &Path) -> &'static str {
    let has_folder = program.components().count() > 1;
    if !has_folder {
        "write ./NAME for a file in this folder, or sh -c '...' for a line of shell. If it is a \
         script on the PATH, check that the program in its #! line exists"
    } else if program.is_file() {
        "the file exists, so check that the program in its #! line exists too"
    } else {
        "give the path of your own program or script. To try the simulator without one, use \
         `eclips-sim gmlc` as the command (or `eclips-sim smsc` for AML)"
    }
}
