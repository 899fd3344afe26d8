//! What every route can reach.

use std::sync::{Arc, Mutex, atomic::AtomicUsize};

use tempfile::NamedTempFile;
use tokio::sync::Semaphore;

use super::{
    api::hold::Hold,
    page::{manual_run::Walks, sender::PageSender},
    problem::Problem,
};
use crate::{
    Error,
    operator::PullClient,
    scenario::Scenario,
    services,
    simulator::{Servers, judge::Judge},
};

pub struct Control {
    pub servers: Arc<Servers>,
    /// Whether the page's own calls go to the HTTPS ports.
    pub https: bool,
    /// How many calls the page has placed.
    pub placed: AtomicUsize,
    pub page_sender: PageSender,
    /// The saved journal that the page has open.
    pub opened: Mutex<Option<Arc<SavedJournal>>>,
    pub walks: Walks,
    pub hold: Hold,
    /// The GMLC that the operator asks when a query finds nothing.
    pub pull_client: Option<PullClient>,
}

pub type State = axum::extract::State<Arc<Control>>;

/// A saved journal that was uploaded to the page, with the judge that has read it.
pub struct SavedJournal {
    pub file: NamedTempFile,
    pub judge: Judge,
}

impl Control {
    /// Whether any service that is running keeps standing links with its sender.
    pub fn has_links(&self) -> bool {
        !self.servers.simulation.lock().links().is_empty()
    }

    /// Turns down a scenario whose service is not running.
    pub fn check_service(&self, scenario: &Scenario) -> Result<(), Problem> {
        if self.servers.simulation.is_running(scenario.service) {
            return Ok(());
        }
        let error = services::get(scenario.service).not_running_for_api();
        Err(Problem::unprocessable(error))
    }
}

/// Does slow work on another thread, so that it holds up no other request. Work that has begun goes
/// on if its client leaves, so only a few pieces may run at once.
pub async fn in_background<T: Send + 'static>(
    work: impl FnOnce() -> T + Send + 'static,
) -> Result<T, Problem> {
    static THREADS: Semaphore = Semaphore::const_new(4);
    let permit = THREADS.acquire().await;
    let done = tokio::task::spawn_blocking(move || (work(), permit)).await;
    Ok(done
        .map_err(|_| {
            Error::new(
                "this request ran into a bug in eclips-sim",
                "report the panic message that `serve` has printed",
            )
        })?
        .0)
}
