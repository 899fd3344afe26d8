//! Where a run is played: on servers of our own, or on a simulator that is running elsewhere.

pub mod attached;
pub mod messages;
mod remote;

use std::{path::Path, sync::Arc};

use futures_util::future::LocalBoxFuture;
use serde::Serialize;

use self::{
    attached::Attached,
    messages::{Drain, Drained, LaunchRequest, PlaceRequest, Settle, Status},
};
use crate::{
    Error,
    journal::{EventKind, GroupReached},
    scenario::Scenario,
    services::{common::Variables, state::LoadOptions},
    simulator::{Servers, judge::Judge},
    verdict::Verdict,
};

pub enum Target {
    Own(Arc<Servers>),
    Attached(Box<Attached>),
}

impl Target {
    pub fn journal(&self) -> &Path {
        match self {
            Self::Own(servers) => &servers.journal,
            Self::Attached(simulator) => simulator.transcript.path(),
        }
    }

    /// Queries the judge, which has seen every event up to the latest call of `status`.
    pub fn ask<T>(&self, question: impl FnOnce(&Judge) -> T) -> T {
        match self {
            Self::Own(servers) => question(&servers.simulation.judge()),
            Self::Attached(simulator) => question(&simulator.transcript.judge),
        }
    }

    pub(super) async fn load(&mut self, scenario: &Scenario) -> Result<(), Error> {
        match self {
            Self::Own(servers) => servers.simulation.load(
                scenario.clone(),
                LoadOptions {
                    standby: false,
                    on_launch: true,
                },
            ),
            Self::Attached(simulator) => simulator.load(scenario).await,
        }
    }

    pub(super) async fn status(&mut self) -> Result<Status, Error> {
        match self {
            Self::Own(servers) => Status::of(servers),
            Self::Attached(simulator) => simulator.catch_up().await,
        }
    }

    /// The `ECLIPS_*` variables that all calls share.
    pub(super) async fn variables(&mut self, https: bool) -> Result<Variables, Error> {
        let status = self.status().await?;
        Ok(if https { status.https } else { status.http })
    }

    /// Returns whether there were any connections to close or keep out.
    pub(super) async fn drain(&self, drain: Drain) -> Result<bool, Error> {
        match self {
            Self::Own(servers) => servers.simulation.drain(drain.first_contact),
            Self::Attached(simulator) => {
                let answer = simulator.api.post("drain", &drain).await?;
                Ok(simulator.api.parse::<Drained>(&answer)?.needed)
            }
        }
    }

    pub(super) async fn launch(&self, launch: LaunchRequest) -> Result<(), Error> {
        self.record("launch", launch).await
    }

    pub(super) async fn reach_group(&self, reached: GroupReached) -> Result<(), Error> {
        self.record("group", reached).await
    }

    pub(super) async fn place(&self, place: PlaceRequest) -> Result<(), Error> {
        self.record("place", place).await
    }

    /// Records a failure, if the command for the call from `msid` failed or had to be stopped.
    pub(super) async fn note_ending(&self, msid: &str, ending: &Settle) -> Result<(), Error> {
        match ending.failure(msid) {
            Some(failed) => self.record("command-failed", failed).await,
            None => Ok(()),
        }
    }

    pub(super) async fn settle(&self, ending: Settle) -> Result<(), Error> {
        self.record("settle", ending).await
    }

    /// Records the command's output or the GMLC's log. These go into this run's journal, and never to
    /// an attached simulator.
    pub(super) fn record_locally(&mut self, event: EventKind) -> Result<(), Error> {
        match self {
            Self::Own(servers) => servers.simulation.record(event),
            Self::Attached(simulator) => {
                simulator.transcript.record_now(event);
                simulator.transcript.flush()
            }
        }
    }

    /// Records an event. For an attached simulator, it is posted to that `route` of its API.
    async fn record(
        &self,
        route: &str,
        message: impl Serialize + Into<EventKind>,
    ) -> Result<(), Error> {
        match self {
            Self::Own(servers) => servers.simulation.record(message.into()),
            Self::Attached(simulator) => simulator.api.post(route, &message).await.map(drop),
        }
    }

    /// Resolves if the simulator is lost. It must be polled all through the run, because it also
    /// keeps the hold on an attached one.
    pub fn until_lost(&self) -> LocalBoxFuture<'static, Error> {
        match self {
            Self::Own(servers) => {
                let simulation = servers.simulation.clone();
                Box::pin(async move { simulation.failure().await })
            }
            Self::Attached(simulator) => Box::pin(simulator.api.clone().keep_hold()),
        }
    }

    /// Why the verdict from [`Self::finish`] may lack the last events, if it may.
    pub fn loss(&self) -> Option<Error> {
        match self {
            Self::Own(_) => None,
            Self::Attached(simulator) => simulator.loss.clone(),
        }
    }

    pub async fn finish(&mut self, early: bool) -> Result<Verdict, Error> {
        match self {
            Self::Own(servers) => servers.finish(early),
            Self::Attached(simulator) => simulator.finish(early).await,
        }
    }
}
