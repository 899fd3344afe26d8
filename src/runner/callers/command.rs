//! Places calls by running the user's command.

use std::{
    collections::BTreeMap,
    ffi::{OsStr, OsString},
    io,
    process::ExitStatus,
    time::Instant,
};

use futures_util::future::join_all;
use tokio::time::timeout;

use super::{
    Caller,
    output::OutputPipe,
    process::{Child, StopSignal, check_program_exists},
};
use crate::{
    Error,
    micros::Micros,
    runner::messages::Settle,
    services::common::{CommandKind, Variables},
};

/// In a scenario of many calls, the processes that a call leaves running are not killed until this
/// many later calls have ended, because they may still send something.
const MAX_RETIRED: usize = 64;

/// The program that makes the GMLC place a call, and its arguments.
pub struct Command {
    words: Vec<OsString>,
    /// A command that is expected to exit is stopped if it is still running after this long.
    limit: Micros,
    /// The processes of the current launch, and those of the latest calls that are over.
    running: Vec<Child>,
    /// The processes of the calls that are in progress, in a scenario of many calls. They are kept
    /// here so that an interruption does not stop them before the journal has been closed.
    started: BTreeMap<u64, Child>,
    /// The key in `started` of the next such process.
    next_key: u64,
    output: CommandOutput,
}

/// Where the command's output goes.
enum CommandOutput {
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
            output: CommandOutput::Shown,
        })
    }

    /// Keeps each scenario's output for the journal, besides showing it.
    pub fn keep_output(&mut self) {
        self.output = CommandOutput::Kept(None);
    }

    fn spawn(&mut self, variables: &Variables) -> Result<Child, Error> {
        let pipe = match &mut self.output {
            CommandOutput::Shown => None,
            CommandOutput::Kept(Some(pipe)) => Some(&*pipe),
            CommandOutput::Kept(unopened) => {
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
                CommandOutput::Shown => CommandOutput::Shown,
                CommandOutput::Kept(_) => CommandOutput::Kept(None),
            },
        }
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
        for variables in calls {
            let child = self.spawn(variables)?;
            self.running.push(child);
        }
        let limit = self.limit_for(kind);
        let waits = self.running.iter_mut().map(|child| async move {
            match timeout(limit.into(), child.process.wait()).await {
                Ok(status) => exited(status),
                Err(_) => timed_out(limit),
            }
        });
        // The worst ending stands for all the processes.
        let endings = join_all(waits).await.into_iter();
        let worst = endings.max_by_key(|ending| (ending.timed_out, ending.failed));
        Ok(worst.unwrap_or_default())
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
        let CommandOutput::Kept(pipe) = &mut self.output else {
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
