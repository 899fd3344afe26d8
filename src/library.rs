//! The crate's public API, which runs the two servers inside another program's tests.

use std::{fmt, path::Path, thread, time::Duration};

use crate::{
    Error,
    report::terminal,
    service::Sender,
    services,
    simulator::{Options, Servers},
    verdict::Grade,
};

/// `finish` checks this often, and this many times at most, whether every call is over.
const FINISH_POLL_INTERVAL: Duration = Duration::from_millis(10);
const MAX_FINISH_POLLS: usize = 700;

/// The two servers, on free loopback ports and a thread of their own. Dropping this stops them.
pub struct Simulator {
    servers: Servers,
}

impl Simulator {
    /// Starts the pair on a scenario: a built-in name such as `fig09`, a file's path, or YAML.
    pub fn start(scenario: &str) -> Result<Self, Error> {
        let is_yaml = scenario.contains(':') && !Path::new(scenario).exists();
        let scenario = if is_yaml {
            services::parse_scenario(scenario.as_bytes(), "inline")?
        } else {
            crate::catalogue::one(scenario)?
        };
        let options = Options {
            other_services: services::setups_for([&scenario]),
            ..Options::default()
        };
        let servers = Servers::start(options, &scenario)?;
        Ok(Self { servers })
    }

    /// The primary's HTTP URL.
    pub fn primary_url(&self) -> &str {
        &self.servers.urls(false, Sender::UnderTest).primary
    }

    /// The secondary's HTTP URL.
    pub fn secondary_url(&self) -> &str {
        &self.servers.urls(false, Sender::UnderTest).secondary
    }

    /// The `ECLIPS_*` variables, with the HTTPS URLs and the paths of the GMLC's certificates.
    pub fn https_variables(&self) -> impl Iterator<Item = (String, String)> + use<> {
        self.servers.variables(true, Sender::UnderTest).into_iter()
    }

    /// The journal, which is left behind for `eclips-sim verify`.
    pub fn journal(&self) -> &Path {
        &self.servers.journal
    }

    /// Blocks until every call that has begun is over (7 s at most), stops the pair and judges.
    ///
    /// It is an error if the journal could not be written, or if the simulator has panicked. Such a
    /// panic stops the pair from answering, but never ends your process.
    pub fn finish(self) -> Result<Verdict, Error> {
        for _ in 0..MAX_FINISH_POLLS {
            self.servers.simulation.flush()?;
            if self.servers.simulation.judge().call_counts().unfinished == 0 {
                break;
            }
            thread::sleep(FINISH_POLL_INTERVAL);
        }
        self.servers.finish(false).map(Verdict)
    }
}

/// What the simulator concluded. It displays as the diagrams and findings.
#[derive(Debug)]
pub struct Verdict(crate::verdict::Verdict);

impl Verdict {
    /// Whether the GMLC passed. An inconclusive verdict is not a pass.
    pub fn passed(&self) -> bool {
        self.0.verdict == Grade::Pass
    }

    /// The verdict JSON, as `--json` writes it.
    pub fn to_json(&self) -> String {
        serde_json::to_string(&self.0).unwrap_or_default()
    }
}

impl fmt::Display for Verdict {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&terminal::plain(&terminal::whole(&self.0)))
    }
}
