//! A temporary folder in which to run the binary.

use std::{
    fs,
    os::unix::fs::PermissionsExt,
    path::PathBuf,
    process::{Command, Stdio},
    time::Duration,
};

use serde_json::Value;
use tempfile::TempDir;

use super::CommandOutput;

/// The tolerance is wide, so that a loaded machine changes no verdict. The judge's own tests cover
/// the exact limits.
const TOLERANCE: &str = "800ms";

/// The working folder of the commands that a test runs, which is also their `TMPDIR`.
pub struct TestDir(TempDir);

impl TestDir {
    pub fn new() -> Self {
        Self(TempDir::new().unwrap())
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, content: impl AsRef<[u8]>) -> &Self {
        fs::write(self.path(name), content).unwrap();
        self
    }

    pub fn read(&self, name: &str) -> String {
        fs::read_to_string(self.path(name)).unwrap()
    }

    pub fn read_if_present(&self, name: &str) -> Option<String> {
        fs::read_to_string(self.path(name)).ok()
    }

    pub fn read_json(&self, name: &str) -> Value {
        serde_json::from_str(&self.read(name)).unwrap()
    }

    pub fn permission_bits(&self, name: &str) -> u32 {
        self.path(name).metadata().unwrap().permissions().mode() & 0o777
    }

    /// The events of one kind that have been written to a journal so far.
    pub fn events(&self, journal: &str, kind: &str) -> Vec<Value> {
        self.read(journal)
            .lines()
            .filter_map(|line| serde_json::from_str(line).ok())
            .filter(|event: &Value| event["event"] == kind)
            .collect()
    }

    /// The longest time for which a journal says that the simulator was kept from running.
    pub fn longest_lag(&self, journal: &str) -> Duration {
        let length = |lag: &Value| {
            let from = lag["since_us"].as_u64().unwrap();
            let to = lag["t_us"].as_u64().unwrap();
            Duration::from_micros(to - from)
        };
        let lags = self.events(journal, "lagged");
        lags.iter().map(length).max().unwrap_or_default()
    }

    /// Prepares a shell line, in which `$SIM` is the binary and `$PROJECT` is the repository.
    pub fn command(&self, line: &str) -> Command {
        let mut command = Command::new("sh");
        command
            .args(["-c", line])
            .current_dir(self.0.path())
            .stdin(Stdio::null())
            .env("TMPDIR", self.0.path())
            .env("SIM", env!("CARGO_BIN_EXE_eclips-sim"))
            .env("PROJECT", env!("CARGO_MANIFEST_DIR"))
            .env("ECLIPS_SIM_TOLERANCE", TOLERANCE)
            .env("no_proxy", "*");
        command
    }

    /// Runs a shell line to its end.
    pub fn sh(&self, line: &str) -> CommandOutput {
        self.command(line).output().unwrap().into()
    }

    pub fn eclips_sim(&self, arguments: &str) -> CommandOutput {
        self.sh(&format!("exec $SIM {arguments}"))
    }

    /// Returns the verdict of `eclips-sim run`, having checked that the exit code matches it.
    pub fn run(&self, arguments: &str) -> Value {
        let output = self.eclips_sim(&format!(
            "run --ephemeral --settle 100ms --json - {arguments}"
        ));
        let verdict = output.json();
        let grade = match output.code {
            0 => "pass",
            1 => "fail",
            3 => "inconclusive",
            code => panic!("exit {code}: {}", output.stderr),
        };
        assert_eq!(verdict["verdict"], grade);
        verdict
    }

    /// Asserts that `verify`, on the journal's own settings, gives this exit code and verdict.
    #[track_caller]
    pub fn assert_journal_gives(&self, journal: &str, code: i32, verdict: &Value) {
        let verified = self.sh(&format!(
            "unset ECLIPS_SIM_TOLERANCE; $SIM verify {journal} --json -"
        ));
        assert_eq!(verified.code, code);
        assert_eq!(verified.json(), *verdict);
    }
}
