//! Runs the user's command. It gets its own process group (on Windows, a Job Object), so that
//! everything that it starts can be stopped with it.

use std::{
    collections::BTreeMap,
    ffi::{OsStr, OsString},
    io,
    path::Path,
    process::{ExitStatus, Stdio},
    time::{Duration, Instant},
};

use futures_util::future::join_all;
use tokio::time::timeout;

use crate::runner::{caller::Caller, messages::Settle, output::OutputPipe};
use crate::{
    Error,
    micros::Micros,
    services::common::{CommandKind, Variables},
};

/// How long the command has between SIGTERM and SIGKILL.
const TERMINATION_GRACE: Duration = Duration::from_secs(1);
/// In a scenario of many calls, the processes that a call leaves running are not killed until this
/// many later calls have ended, because they may still send something.
const MAX_RETIRED: usize = 64;

/// The program that makes the GMLC place a call, and its arguments.
pub struct Command {
    words: Vec<OsString>,
    /// A command that is expected to exit is stopped if it is still running after this long.
    limit: Micros,
    running: Vec<Child>,
    /// The processes of the calls that are in progress, in a scenario of many calls. They are kept
    /// here so that an interruption does not stop them before the journal has been closed.
    started: BTreeMap<u64, Child>,
    /// The key in `started` of the next such process.
    next_key: u64,
    output: Output,
}

/// Where the command's output goes.
enum Output {
    /// It goes straight to standard error.
    Shown,
    /// It is also kept for the journal. Each scenario has a pipe, which is opened for its first process.
    Kept(Option<OutputPipe>),
}

impl Command {
    pub fn new(words: Vec<OsString>, limit: Micros) -> Result<Self, Error> {
        check_program_exists(words.first().map_or(OsStr::new(""), OsString::as_os_str))?;
        Ok(Self {
            words,
            limit,
            running: Vec::new(),
            started: BTreeMap::new(),
            next_key: 0,
            output: Output::Shown,
        })
    }

    /// Keeps each scenario's output for the journal, besides showing it.
    pub fn keep_output(&mut self) {
        self.output = Output::Kept(None);
    }

    fn spawn(&mut self, variables: &Variables) -> Result<Child, Error> {
        let pipe = match &mut self.output {
            Output::Shown => None,
            Output::Kept(Some(pipe)) => Some(&*pipe),
            Output::Kept(unopened) => {
                Some(&*unopened.insert(OutputPipe::open().map_err(Error::system)?))
            }
        };
        Child::spawn(&self.words, variables, pipe)
    }

    fn limit_for(&self, kind: CommandKind) -> Micros {
        match kind {
            CommandKind::Exits => self.limit,
            CommandKind::MayStayUp => Micros::MAX,
        }
    }

    async fn run(&mut self, calls: &[Variables], limit: Micros) -> Result<Settle, Error> {
        for variables in calls {
            let child = self.spawn(variables)?;
            self.running.push(child);
        }
        let endings = join_all(self.running.iter_mut().map(|child| child.wait(limit))).await;
        // The worst ending stands for all the processes.
        Ok(endings
            .into_iter()
            .max_by_key(|ending| (ending.timed_out, ending.failed))
            .unwrap_or_default())
    }
}

impl Clone for Command {
    fn clone(&self) -> Self {
        Self {
            words: self.words.clone(),
            limit: self.limit,
            running: Vec::new(),
            started: BTreeMap::new(),
            next_key: 0,
            output: match self.output {
                Output::Shown => Output::Shown,
                Output::Kept(_) => Output::Kept(None),
            },
        }
    }
}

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

/// The running command of one call, in a scenario of many calls.
pub struct StartedCommand {
    key: u64,
    began: Instant,
    limit: Micros,
}

impl Caller for Command {
    type Started = StartedCommand;

    async fn place(&mut self, calls: &[Variables], kind: CommandKind) -> Result<Settle, Error> {
        self.run(calls, self.limit_for(kind)).await
    }

    fn start(&mut self, call: &Variables, kind: CommandKind) -> Result<StartedCommand, Error> {
        let child = self.spawn(call)?;
        let key = self.next_key;
        self.next_key += 1;
        self.started.insert(key, child);
        Ok(StartedCommand {
            key,
            began: Instant::now(),
            limit: self.limit_for(kind),
        })
    }

    fn ending(&mut self, started: &mut StartedCommand) -> Option<Settle> {
        let child = self.started.get_mut(&started.key)?;
        match child.process.try_wait().transpose() {
            Some(status) => Some(exited(status)),
            None if Micros::from(started.began.elapsed()) > started.limit => {
                Some(timed_out(started.limit))
            }
            None => None,
        }
    }

    fn stop(&mut self, started: &StartedCommand) {
        if let Some(child) = self.started.get_mut(&started.key) {
            child.signal(StopSignal::Kill);
        }
    }

    fn retire(&mut self, started: StartedCommand) {
        self.running.extend(self.started.remove(&started.key));
        self.running
            .drain(..self.running.len().saturating_sub(MAX_RETIRED));
    }

    fn has_left_work_running(&self) -> bool {
        self.running.iter().any(Child::is_group_alive)
    }

    async fn stop_commands(&mut self) {
        self.running
            .extend(std::mem::take(&mut self.started).into_values());
        join_all(self.running.drain(..).map(Child::stop)).await;
    }

    async fn take_output(&mut self) -> Option<String> {
        let Output::Kept(pipe) = &mut self.output else {
            return None;
        };
        let pipe = pipe.take()?;
        // The pipe cannot close while a process is left running.
        if self.running.is_empty() && self.started.is_empty() {
            Some(pipe.into_text().await)
        } else {
            Some(pipe.text())
        }
    }
}

fn exited(status: io::Result<ExitStatus>) -> Settle {
    Settle {
        failed: !status.as_ref().is_ok_and(ExitStatus::success),
        ..status.map_or_else(Settle::ended, Settle::ended)
    }
}

fn timed_out(limit: Micros) -> Settle {
    Settle {
        timed_out: true,
        ..Settle::ended(format!("stopped after {limit}; --timeout changes that"))
    }
}

/// Catches a mistyped command before the journal is created.
fn check_program_exists(program: &OsStr) -> Result<(), Error> {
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

/// A running process. Dropping this kills it, and every process that it has started.
struct Child {
    process: tokio::process::Child,
    /// The id of the process group, or `None` if the group is to be left running.
    #[cfg(unix)]
    group: Option<u32>,
    /// Windows kills every process in this Job Object when it is closed.
    #[cfg(windows)]
    job: Option<win32job::Job>,
}

#[derive(Clone, Copy)]
enum StopSignal {
    Terminate,
    Kill,
}

impl Child {
    /// Without a pipe, the process writes to our standard error.
    fn spawn(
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

    /// Waits until the process ends, or until `limit` has passed.
    async fn wait(&mut self, limit: Micros) -> Settle {
        match timeout(limit.into(), self.process.wait()).await {
            Ok(status) => exited(status),
            Err(_) => timed_out(limit),
        }
    }

    async fn stop(mut self) {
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
    fn is_group_alive(&self) -> bool {
        self.process_group()
            .is_some_and(|group| rustix::process::test_kill_process_group(group).is_ok())
    }

    fn signal(&mut self, signal: StopSignal) {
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
    fn leave_running(&mut self) {
        self.group = None;
    }
}

#[cfg(windows)]
impl Child {
    /// Whether the process, or anything that it started, is still running.
    fn is_group_alive(&self) -> bool {
        self.job.as_ref().is_some_and(|job| {
            job.query_basic_and_io_accounting_info()
                .is_ok_and(|info| info.active_processes > 0)
        })
    }

    /// Windows has nothing like SIGTERM, so either signal kills the processes at once.
    fn signal(&mut self, _: StopSignal) {
        drop(self.job.take());
    }

    /// Lets the processes that this one started keep running after it is dropped.
    fn leave_running(&mut self) {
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
