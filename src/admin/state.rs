//! The state that the routes share.

use std::sync::{Arc, Mutex};

use axum::extract::State;
use tokio::sync::Semaphore;

use super::{
    api::hold::RunHold,
    error::ApiError,
    page::{manual_run::ManualRunner, saved::SavedJournal, sender::PageSender},
};
use crate::{
    Error,
    operator::PullClient,
    scenario::Scenario,
    services,
    simulator::{Servers, Simulation},
};

pub struct Admin {
    pub servers: Arc<Servers>,
    /// Whether the page's own calls go to the HTTPS ports.
    pub https: bool,
    /// The GMLC that the operator asks when a query finds nothing.
    pub pull_client: Option<PullClient>,
    pub hold: RunHold,
    pub page_sender: PageSender,
    pub manual_runner: ManualRunner,
    /// The saved journal that the page has open.
    pub saved_journal: Mutex<Option<Arc<SavedJournal>>>,
}

pub type AdminState = State<Arc<Admin>>;

impl Admin {
    pub fn new(servers: Arc<Servers>, https: bool, pull_client: Option<PullClient>) -> Self {
        Self {
            servers,
            https,
            pull_client,
            hold: RunHold::default(),
            page_sender: PageSender::default(),
            manual_runner: ManualRunner::default(),
            saved_journal: Mutex::default(),
        }
    }

    pub fn simulation(&self) -> &Simulation {
        &self.servers.simulation
    }

    /// Whether any service that is running keeps links open to its sender, as AML does.
    pub fn has_links(&self) -> bool {
        !self.simulation().lock().links().is_empty()
    }

    /// Rejects a scenario whose service is not running.
    pub fn check_service(&self, scenario: &Scenario) -> Result<(), ApiError> {
        if self.simulation().is_running(scenario.service) {
            return Ok(());
        }
        let wording = services::wording(scenario.service);
        Err(ApiError::unprocessable(format!(
            "that is {}; {}",
            wording.scenario_without_servers, wording.how_to_start
        )))
    }
}

/// Does slow work on another thread, so that it holds up no other request. Work that has begun goes
/// on if its client leaves, so only a few pieces may run at once.
pub async fn in_background<T: Send + 'static>(
    work: impl FnOnce() -> T + Send + 'static,
) -> Result<T, ApiError> {
    static THREADS: Semaphore = Semaphore::const_new(4);
    let permit = THREADS.acquire().await;
    let done = tokio::task::spawn_blocking(move || (work(), permit)).await;
    let (result, _permit) = done.map_err(|_| {
        Error::new(
            "this request ran into a bug in eclips-sim",
            "report the panic message that `serve` has printed",
        )
    })?;
    Ok(result)
}
