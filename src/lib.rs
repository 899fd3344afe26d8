//! A simulated pair of ECLIPS servers that plays scripted faults, records every attempt, and says
//! whether a GMLC's failover meets G557.5:2014.
//!
//! A mobile carrier's GMLC (Gateway Mobile Location Centre) sends the location of each Australian
//! emergency call to ECLIPS (Enhanced Calling Line Identification Processing System).
//!
//! Most people want the `eclips-sim` command. This library starts the same pair inside a Rust test:
//!
//! ```
//! # use std::io::{Read, Write};
//! # fn place_a_call(primary: &str, secondary: &str) {
//! #     let report = "<svc_result><emerep><eme_event eme_trigger='EME_ORG'><eme_pos>\
//! #         <msid>61491570156</msid></eme_pos></eme_event></emerep></svc_result>";
//! #     for url in [primary, secondary] {
//! #         let mut stream = std::net::TcpStream::connect(&url["http://".len()..]).unwrap();
//! #         write!(stream, "POST / HTTP/1.0\r\nContent-Length: {}\r\n\r\n{report}", report.len()).unwrap();
//! #         stream.read_to_end(&mut Vec::new()).unwrap();
//! #     }
//! # }
//! let eclips = eclips_sim::Simulator::start("fig11")?;
//! place_a_call(eclips.primary_url(), eclips.secondary_url()); // your GMLC
//! let verdict = eclips.finish()?;
//! assert!(verdict.passed(), "{verdict}");
//! # Ok::<(), eclips_sim::Error>(())
//! ```
//!
//! This is an independent test tool. It is not endorsed by the publisher of the standard or by the
//! company that runs ECLIPS.

mod admin;
mod cli;
mod error;
mod files;
/// Entry points for `.fuzz/`. They exist only in a fuzzing build.
#[cfg(fuzzing)]
pub mod fuzzing;
mod journal;
mod lock;
mod micros;
mod net;
mod operator;
mod pair;
mod report;
mod runner;
mod scenario;
mod services;
mod simulator;
mod text;
mod verdict;

use std::{fmt, path::Path, thread, time::Duration};

#[doc(hidden)]
pub use self::cli::main as cli_main;
pub use self::error::Error;
use self::{
    report::terminal,
    services::common::Sender,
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
            scenario::parse(scenario.as_bytes(), "inline")?
        } else {
            runner::catalogue::one(scenario)?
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
pub struct Verdict(verdict::Verdict);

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
