//! `serve --watch`: arms a scenario's file again each time that it is saved.

use std::{
    convert::Infallible,
    path::Path,
    time::{Duration, SystemTime},
};

use super::console;
use crate::{
    Error, catalogue, files, pair::Server, scenario, services, simulator::Simulation,
    state::ArmOptions,
};

/// Looking by name, rather than asking to be told, also sees an editor's rename and a bind mount.
const POLL: Duration = Duration::from_millis(20);
/// A file may be missing or half written during a save, so one is bad only if it stays so.
const POLLS_TO_SETTLE: u32 = 10;

pub struct Watched<'a> {
    name: &'a str,
    seen: Look,
}

/// A clock can be too coarse to tell two saves apart, so the bytes count too.
type Look = Option<(Option<SystemTime>, Vec<u8>)>;

fn look(path: &Path) -> Look {
    let modified = path
        .metadata()
        .ok()
        .filter(|it| it.is_file())?
        .modified()
        .ok();
    Some((
        modified,
        files::read_bounded(path, scenario::MAX_BYTES).ok()?,
    ))
}

impl<'a> Watched<'a> {
    pub fn new(name: &'a str) -> Result<Self, Error> {
        match look(Path::new(name)).filter(|_| services::find_builtin(name).is_none()) {
            None => Err(Error::new(
                format!("--watch needs a scenario's file, and `{name}` is not one"),
                "make one with `eclips-sim scenarios fig09 > mine.yaml`, then `serve mine.yaml \
                 --watch`",
            )),
            seen => Ok(Self { name, seen }),
        }
    }

    pub async fn follow(mut self, simulation: &Simulation) -> Infallible {
        let mut bad: Option<(Error, u32)> = None;
        loop {
            tokio::time::sleep(POLL).await;
            let now = look(Path::new(self.name));
            if now != self.seen {
                self.seen = now;
                bad = self.arm(simulation).err().map(|error| (error, 0));
            }
            bad.iter_mut().for_each(|(_, polls)| *polls += 1);
            if let Some((error, _)) = bad.take_if(|(_, polls)| *polls > POLLS_TO_SETTLE) {
                console::error(&error);
                console::note("The scenario in play has not changed.");
            }
        }
    }

    fn arm(&self, simulation: &Simulation) -> Result<(), Error> {
        let scenario = catalogue::one(self.name)?;
        let [primary, secondary] = Server::BOTH.map(|it| scenario.scripts[it].to_string());
        let arming = ArmOptions {
            standby: true,
            on_launch: false,
        };
        simulation.arm(scenario, arming)?;
        console::note(&format!(
            "{} was saved. The primary {primary}. The secondary {secondary}.",
            self.name
        ));
        Ok(())
    }
}
