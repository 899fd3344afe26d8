//! A service's part in the loop of `run`.

use std::time::Duration;

use super::{
    aml::{StandingLinks, sms},
    common::{CommandKind, PlanningInput, Readiness, Variables},
    state::LinkState,
};
use crate::{
    Error,
    journal::{LaunchOptions, ServiceId},
    scenario::Scenario,
};

/// One is kept for each service, for the whole of a run.
pub enum Launcher {
    Push,
    Aml(StandingLinks),
}

impl Launcher {
    pub fn new(service: ServiceId) -> Self {
        match service {
            ServiceId::Push => Self::Push,
            ServiceId::Aml => Self::Aml(StandingLinks::default()),
        }
    }

    pub fn command_kind(&self) -> CommandKind {
        match self {
            Self::Push => CommandKind::Exits,
            Self::Aml(_) => CommandKind::MayStayUp,
        }
    }

    /// How many calls a launch of this scenario can place at once, and still tell them apart. A
    /// refused connection does not show whose call it is.
    pub fn most_calls_at_once(&self, scenario: &Scenario) -> usize {
        match self {
            Self::Push if scenario.hides_subscriber() => 1,
            _ => usize::MAX,
        }
    }

    /// Whether the service's links are ready for a launch. `waited` is how long they have been
    /// waited for so far.
    pub fn readiness(
        &mut self,
        links: &[LinkState],
        input: &PlanningInput,
        waited: Duration,
    ) -> Result<Readiness, Error> {
        match self {
            Self::Push => Ok(Readiness::Ready),
            Self::Aml(standing) => standing.readiness(links, input, waited),
        }
    }

    /// Gives an AML call the handset's text, in its variables and in the record of its launch.
    pub fn prepare_call(&self, variables: &mut Variables, launch: &mut LaunchOptions) {
        if let Self::Aml(_) = self {
            let text = sms::random_text();
            variables.insert("ECLIPS_AML_TEXT".into(), text.clone());
            launch.texts.push(text);
        }
    }
}
