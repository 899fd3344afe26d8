//! Under `run`, waits until the SMPP links are bound as they should be before a call is placed.

use std::time::Duration;

use crate::{
    Error,
    pair::Pair,
    services::{
        common::{PlanningInput, Readiness},
        state::LinkState,
    },
};

/// The longest wait for a link that we bind out.
const LONGEST_BIND: Duration = Duration::from_secs(10);
/// The longest wait for a sender to bind again on a link that it had bound before.
const LONGEST_REBIND: Duration = Duration::from_secs(35);
/// How long the connections of the last COMMAND may take to close, besides the round trip.
const CLOSING_TIME: Duration = Duration::from_millis(100);

#[derive(Default)]
pub struct StandingLinks {
    /// The links that were bound ahead of the latest launch.
    standing: Pair<bool>,
}

impl StandingLinks {
    /// Ahead of a group, a link that is bound may be an earlier COMMAND's, so it is not taken for a
    /// standing one. A link that the group keeps `down` is not waited for.
    fn readiness_for_group(
        &mut self,
        links: &[LinkState],
        down: Pair<bool>,
        waited: Duration,
    ) -> Result<Readiness, Error> {
        let expected = Pair::from_fn(|server| self.standing[server] && !down[server]);
        let readiness = await_binds(links, expected, waited)?;
        if readiness == Readiness::Ready {
            for link in links.iter().filter(|link| expected[link.server]) {
                self.standing[link.server] = link.bound;
            }
        }
        Ok(readiness)
    }

    /// The links are ready once two things hold. Each link that the simulator binds is up or down as
    /// the scenario says. A long-running sender has bound again where an earlier scenario closed
    /// its link.
    pub fn readiness(
        &mut self,
        links: &[LinkState],
        input: &PlanningInput,
        waited: Duration,
    ) -> Result<Readiness, Error> {
        if let Some(down) = input.down_in_group {
            return self.readiness_for_group(links, down, waited);
        }
        let is_new = |link: &LinkState| link.bound && !self.standing[link.server];
        if links.iter().any(is_new) && waited < CLOSING_TIME + Duration::from(input.round_trip) {
            return Ok(Readiness::Settling);
        }
        // A sender that came up during the last launch has shown there which links it keeps.
        let has_come_up = self.standing == Pair::default() && links.iter().any(|link| link.bound);
        let kept = if has_come_up {
            input.contacted
        } else {
            self.standing
        };
        let readiness = await_binds(links, kept, waited)?;
        if readiness == Readiness::Ready {
            for link in links {
                self.standing[link.server] = link.bound;
            }
        }
        Ok(readiness)
    }
}

/// Whether a link that we bind out, or one that the sender is `expected` to bind, is still awaited.
fn await_binds(
    links: &[LinkState],
    expected: Pair<bool>,
    waited: Duration,
) -> Result<Readiness, Error> {
    let is_awaited = |link: &&LinkState| match link.wanted {
        Some(wanted) => link.bound != wanted,
        None => !link.bound && expected[link.server] && waited < LONGEST_REBIND,
    };
    match links.iter().find(is_awaited) {
        Some(link) if link.wanted.is_some() && waited > LONGEST_BIND => Err(cannot_bind(link)),
        Some(_) => Ok(Readiness::Binding),
        None => Ok(Readiness::Ready),
    }
}

fn cannot_bind(link: &LinkState) -> Error {
    let cause = link
        .trouble
        .clone()
        .unwrap_or_else(|| format!("the {} link keeps losing its bind to the SMSC", link.server));
    Error::new(cause, "start the SMSC first, and check --smsc and --https")
}
