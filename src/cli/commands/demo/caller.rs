//! Places each example's calls with its service's reference sender.

use std::{collections::VecDeque, sync::Arc, time::Duration};

use tokio::{task::JoinHandle, time::timeout};

use super::examples::Example;
use crate::{
    Error,
    runner::{Caller, NextAction, messages::Settle},
    services::{
        self,
        common::{CommandKind, ReferenceCall, RunningSender, Sender, Variables},
    },
    simulator::Servers,
};

/// What the journal says in place of a command's exit status.
const ENDING: &str = "the reference sender";
/// A call with a bug is stopped after this long, because some bugs wait for ever.
const BROKEN_CALL_LIMIT: Duration = Duration::from_secs(12);

pub struct ReferenceCaller<'a> {
    servers: Arc<Servers>,
    /// Each example has one sender for all of its calls. The current example comes first.
    remaining: VecDeque<(&'a Example, RunningSender)>,
}

impl<'a> ReferenceCaller<'a> {
    pub fn new(servers: Arc<Servers>, examples: &'a [Example]) -> Result<Self, Error> {
        let mut remaining = VecDeque::new();
        for example in examples {
            remaining.push_back((example, start_sender(example)?));
        }
        Ok(Self { servers, remaining })
    }
}

fn start_sender(example: &Example) -> Result<RunningSender, Error> {
    let sender = &services::get(example.scenario.service).reference_sender;
    (sender.start)(example.bug.map(|bug| bug.name))
}

impl Caller for ReferenceCaller<'_> {
    const IS_GMLC: bool = true;

    type Started = JoinHandle<()>;

    async fn place(&mut self, calls: &[Variables], kind: CommandKind) -> Result<Settle, Error> {
        let mut started = Vec::new();
        for call in calls {
            started.push(self.start(call, kind)?);
        }
        for call in started {
            // This fails only if the runtime is shutting down.
            let _ = call.await;
        }
        Ok(Settle::ended(ENDING))
    }

    fn start(&mut self, call: &Variables, _: CommandKind) -> Result<JoinHandle<()>, Error> {
        let Some((Example { scenario, bug }, sender)) = self.remaining.front() else {
            return Ok(tokio::spawn(async {}));
        };
        let tls = scenario.needs_https() || bug.is_some_and(|bug| bug.needs_tls);
        // The runner gives the addresses that are meant for a sender under test.
        let mut variables = call.clone();
        variables.extend(self.servers.variables(tls, Sender::BuiltIn));
        let prepared = sender(&ReferenceCall {
            variables: &variables,
            failover: scenario.failover,
            number: &call["ECLIPS_MSID"],
            serial: None,
        })?;
        let limit = match bug {
            Some(_) => BROKEN_CALL_LIMIT,
            None => Duration::MAX,
        };
        Ok(tokio::spawn(async move {
            // The result is not needed, because the judge sees a dropped or stopped call in the journal.
            let _ = timeout(limit, prepared).await;
        }))
    }

    fn ending(&mut self, started: &mut JoinHandle<()>) -> Option<Settle> {
        started.is_finished().then(|| Settle::ended(ENDING))
    }

    fn restart(&mut self) -> Result<(), Error> {
        if let Some((example, sender)) = self.remaining.front_mut() {
            *sender = start_sender(example)?;
        }
        Ok(())
    }

    async fn review(&mut self) -> NextAction {
        self.remaining.pop_front();
        NextAction::Next
    }
}
