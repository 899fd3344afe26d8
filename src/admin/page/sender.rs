//! The reference sender behind the page's own calls.

use std::sync::{
    Mutex,
    atomic::{AtomicUsize, Ordering},
};

use axum::http::StatusCode;
use tokio::sync::Semaphore;

use crate::{
    Error,
    admin::error::ApiError,
    journal::{EventKind, ServiceId},
    lock::lock,
    scenario::Group,
    services::{
        self,
        common::{
            BugSummary, DroppedCall, PreparedCall, ReferenceCall, ReferenceSender, RunningSender,
            Sender, Service,
        },
    },
    simulator::Servers,
    verdict::location::made_up_number,
};

const MAX_CALLS_IN_PROGRESS: usize = 30;
static CALLS_IN_PROGRESS: Semaphore = Semaphore::const_new(MAX_CALLS_IN_PROGRESS);
/// The page's made-up numbers begin here, clear of those that `gmlc` and `run` use.
const FIRST_NUMBER: usize = 20_000_000;

#[derive(Default)]
pub struct PageSender {
    /// The sender stays up from call to call, as a daemon would, until the service or bug changes.
    current: Mutex<Option<ChosenSender>>,
    /// How many calls the page has placed.
    placed: AtomicUsize,
    /// How many different numbers those calls came from.
    callers: AtomicUsize,
}

struct ChosenSender {
    service: ServiceId,
    bug: Option<&'static str>,
    sender: RunningSender,
}

impl PageSender {
    /// Starts a call to this simulator's own servers, and returns without waiting for it.
    pub fn place_call(
        &self,
        servers: &Servers,
        https: bool,
        bug: Option<&str>,
    ) -> Result<(), ApiError> {
        let permit = CALLS_IN_PROGRESS.try_acquire().map_err(|_| {
            ApiError::new(
                StatusCode::TOO_MANY_REQUESTS,
                format!(
                    "{MAX_CALLS_IN_PROGRESS} calls are already in progress. Wait for some to end, \
                     or press Start clean."
                ),
            )
        })?;
        let simulation = &servers.simulation;
        let (scenario, group) = {
            let state = simulation.lock();
            (state.scenario().clone(), state.loaded.clock.group())
        };
        let serial = self.placed.fetch_add(1, Ordering::Relaxed);
        let service = services::get(scenario.service);
        // A service that makes its own connections has no port for the reference sender to call.
        if simulation.header.endpoints(service.id).is_none() {
            let sender = service.wording.sender;
            return Err(ApiError::new(
                StatusCode::CONFLICT,
                format!(
                    "The page cannot send a message, because the links are bound to your own \
                     {sender}. Send the message from there."
                ),
            ));
        }

        let sender = &service.reference_sender;
        let bug = bug.map(|name| find_bug(sender, name)).transpose()?;
        let bug_needs_tls = bug.is_some_and(|bug| bug.needs_tls);
        let tls = https || scenario.needs_https() || bug_needs_tls;
        let claimed = simulation.header.settings.failover;
        let msid = self.next_number(scenario.groups.get(group));
        let reference_call = ReferenceCall {
            variables: &servers.variables(tls, Sender::BuiltIn),
            failover: claimed.unwrap_or(scenario.failover),
            number: &msid,
            serial: Some(serial),
        };
        let bug_name = bug.map(|bug| bug.name);
        let call = self.prepare_call(service, bug_name, &reference_call)?;
        simulation.record(EventKind::PageCall {
            msid: msid.clone(),
            bug: bug_name.map(str::to_owned),
        })?;
        let simulation = simulation.clone();
        tokio::spawn(async move {
            // The servers never see a dropped call, so it is written to the journal here.
            if let Err(DroppedCall { reason }) = call.await {
                // If this write fails, the simulator stops and reports the error itself.
                let _ = simulation.record(EventKind::Dropped { msid, reason });
            }
            drop(permit);
        });
        Ok(())
    }

    /// A number that has not called before, so that the operator cannot find an earlier call's
    /// location under it. Only a group with `caller: same` gets the last number again.
    fn next_number(&self, group: Option<&Group>) -> String {
        let caller = if group.is_some_and(|group| group.same_caller) {
            self.callers.load(Ordering::Relaxed)
        } else {
            self.callers.fetch_add(1, Ordering::Relaxed) + 1
        };
        made_up_number(FIRST_NUMBER + caller)
    }

    fn prepare_call(
        &self,
        service: &Service,
        bug: Option<&'static str>,
        call: &ReferenceCall<'_>,
    ) -> Result<PreparedCall, Error> {
        let mut current = lock(&self.current);
        let chosen = match current.take() {
            Some(chosen) if chosen.service == service.id && chosen.bug == bug => chosen,
            _ => ChosenSender {
                service: service.id,
                bug,
                sender: (service.reference_sender.start)(bug)?,
            },
        };
        (current.insert(chosen).sender)(call)
    }

    /// Makes the next call the first of a new sender.
    pub fn restart(&self) {
        *lock(&self.current) = None;
    }
}

fn find_bug(sender: &ReferenceSender, name: &str) -> Result<BugSummary, ApiError> {
    sender.find_bug(name).ok_or_else(|| {
        ApiError::unprocessable(format!("the reference sender has no bug named `{name}`"))
    })
}
