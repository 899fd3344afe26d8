//! What every route can reach.

use std::sync::{Arc, Mutex, atomic::AtomicUsize};

use axum::http::StatusCode;
use tempfile::NamedTempFile;

use super::{Problem, walks::Walks};
use crate::{judge::Judge, operator::PullClient, scenario::Scenario, simulator::Servers};

pub struct Control {
    pub servers: Arc<Servers>,
    /// Whether the page's own calls go to the HTTPS ports.
    pub https: bool,
    /// How many calls the page has placed.
    pub placed: AtomicUsize,
    /// The saved journal that the page has open.
    pub opened: Mutex<Option<Arc<Opened>>>,
    pub walks: Walks,
    /// The GMLC that the operator asks when a query finds nothing.
    pub pull_client: Option<PullClient>,
}

pub type State = axum::extract::State<Arc<Control>>;

/// A saved journal, judged.
pub struct Opened {
    pub file: NamedTempFile,
    pub judge: Judge,
}

impl Control {
    pub fn has_links(&self) -> bool {
        self.servers.simulation.header.aml.is_some()
    }

    /// Turns down an AML scenario where there are no SMPP links.
    pub fn check_service(&self, scenario: &Scenario) -> Result<(), Problem> {
        const NO_LINKS: &str =
            "that is an AML scenario, and this simulator has no SMPP links: start it with --aml";
        match scenario.service.is_push() || self.has_links() {
            true => Ok(()),
            false => Err(Problem::new(StatusCode::UNPROCESSABLE_ENTITY, NO_LINKS)),
        }
    }
}
