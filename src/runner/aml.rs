//! The loop for an AML scenario: wait for the links, launch, and watch until the deadline.

use std::time::{Duration, Instant};

use tokio::time::sleep;

use super::{
    Caller, Runner, Target,
    event::RunEvent,
    messages::{Launch, LinkState, Settle},
    play::{POLL, arrival},
};
use crate::{
    Error,
    aml::sms,
    journal::Play,
    micros::Micros,
    pair::{Pair, Server},
};

/// The longest wait for a link to be bound: by us, and by a sender that had it bound before.
const LONGEST_BIND: [Duration; 2] = [Duration::from_secs(10), Duration::from_secs(35)];
/// A shorter wait is not worth a word.
const UNREMARKED: Duration = Duration::from_secs(1);

impl<C: Caller> Runner<C> {
    /// One launch. False if it was skipped.
    pub(super) async fn forward(
        &mut self,
        again: bool,
        tell: &impl Fn(RunEvent<'_>),
    ) -> Result<bool, Error> {
        self.await_links(tell).await?;
        let (numbers, play) = self.next_numbers(self.terms.simultaneous);
        let mut calls = self.variables(&numbers).await?;
        let texts: Vec<_> = numbers.iter().map(|_| sms::fresh()).collect();
        for (variables, text) in calls.iter_mut().zip(&texts) {
            variables.insert("ECLIPS_AML_TEXT".into(), text.clone());
        }
        let play = Some(Play {
            again,
            manual: C::IS_PERSON,
            texts,
            ..play
        });
        self.target
            .launch(Launch {
                msid: numbers[0].clone(),
                play,
            })
            .await?;
        let settle = self.terms.settle;
        let watched = async {
            if C::IS_PERSON {
                tell(RunEvent::Placed(&arrival(&mut self.target).await?));
            }
            watch(&mut self.target, settle).await
        };
        let ending = {
            let mut watched = std::pin::pin!(watched);
            tokio::select! {
                biased;
                ending = self.caller.forward(&calls) => {
                    let ending = ending?;
                    tell(RunEvent::Placed(&ending));
                    if !ending.skipped {
                        watched.await?;
                    }
                    ending
                }
                over = &mut watched => over.map(|()| Settle::ended("still running when the watch was over"))?,
            }
        };
        let skipped = ending.skipped;
        self.target.settle(ending).await?;
        self.caller.hang_up().await;
        Ok(!skipped)
    }

    /// Waits until each link that we bind out is as the scenario has it, and until a sender that
    /// stays up has again what an earlier scenario took from it.
    async fn await_links(&mut self, tell: &impl Fn(RunEvent<'_>)) -> Result<(), Error> {
        let (began, mut told) = (Instant::now(), false);
        loop {
            let links = self.target.status().await?.links;
            // A sender that came up during the last launch has shown there which links it keeps.
            let has_come_up =
                self.standing_links == Pair::default() && links.iter().any(|it| it.bound);
            let kept = match has_come_up {
                true => self.target.ask(|judge| judge.calls().messages.contacted),
                false => self.standing_links,
            };
            let is_awaited = |link: &&LinkState| match link.wanted {
                Some(wanted) => link.bound != wanted,
                None => !link.bound && kept[link.server] && began.elapsed() < LONGEST_BIND[1],
            };
            // It may be the last COMMAND's, whose closing is on its way.
            let is_new = |link: &LinkState| link.bound && !self.standing_links[link.server];
            let round_trip = Duration::from(self.target.ask(|judge| judge.calls().round_trip));
            if links.iter().any(is_new) && began.elapsed() < 5 * POLL + round_trip {
                sleep(POLL).await;
                continue;
            }
            let Some(awaited) = links.iter().find(is_awaited) else {
                links
                    .iter()
                    .for_each(|link| self.standing_links[link.server] = link.bound);
                return Ok(());
            };
            if awaited.wanted.is_some() && began.elapsed() > LONGEST_BIND[0] {
                return Err(unbound(awaited.server, awaited.trouble.clone()));
            } else if began.elapsed() > UNREMARKED && !std::mem::replace(&mut told, true) {
                tell(RunEvent::Binding);
            }
            sleep(POLL).await;
        }
    }
}

fn unbound(server: Server, trouble: Option<String>) -> Error {
    Error::new(
        trouble.unwrap_or_else(|| format!("the {server} link does not stay bound to the SMSC")),
        "start the SMSC first, and check --smsc and --https",
    )
}

async fn watch(target: &mut Target, settle: Micros) -> Result<(), Error> {
    // Messages that keep coming can prolong the watch by one more deadline.
    let within = target.ask(|judge| judge.header().settings.deliver_within());
    let (began, longest) = (
        Instant::now(),
        Duration::from(within + within + settle + Micros::secs(3)),
    );
    while began.elapsed() < longest {
        let now = Micros::from_ms(target.status().await?.now_ms);
        if target.ask(|judge| judge.has_watched_enough(now, settle)) {
            break;
        }
        sleep(POLL).await;
    }
    Ok(())
}
