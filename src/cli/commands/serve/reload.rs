//! `serve --watch`: reloads a scenario's file each time that it is saved.

use std::{
    convert::Infallible,
    path::Path,
    time::{Duration, SystemTime},
};

use crate::{
    Error, cli::print::console, files, runner::catalogue, scenario, scenario::builtin,
    services::state::LoadOptions, simulator::Simulation,
};

/// The file is polled by name, because change notifications can miss a save that an editor makes by
/// renaming, or one made through a bind mount.
const POLL_INTERVAL: Duration = Duration::from_millis(20);
/// A file may be missing or half written during a save, so an error is shown only if the file then
/// stays unchanged for this many polls.
const POLLS_BEFORE_ERROR: u32 = 10;

pub struct WatchedFile<'a> {
    name: &'a str,
    /// The file as it was last seen, or `None` if it could not be read.
    seen: Option<Snapshot>,
}

/// The file's clock can be too coarse to tell two saves apart, so the bytes are compared too.
#[derive(PartialEq)]
struct Snapshot {
    modified: Option<SystemTime>,
    bytes: Vec<u8>,
}

impl Snapshot {
    fn of(path: &Path) -> Option<Self> {
        let metadata = path.metadata().ok()?;
        if !metadata.is_file() {
            return None;
        }
        Some(Self {
            modified: metadata.modified().ok(),
            bytes: files::read_bounded(path, scenario::MAX_BYTES).ok()?,
        })
    }
}

impl<'a> WatchedFile<'a> {
    pub fn new(name: &'a str) -> Result<Self, Error> {
        let seen = Snapshot::of(Path::new(name));
        if seen.is_none() || builtin::find(name).is_some() {
            return Err(Error::new(
                format!("--watch needs a scenario file, and `{name}` is not one"),
                "make one with `eclips-sim scenarios fig09 > mine.yaml`, then run `eclips-sim \
                 serve mine.yaml --watch`",
            ));
        }
        Ok(Self { name, seen })
    }

    pub async fn follow(mut self, simulation: &Simulation) -> Infallible {
        let mut pending_error = None;
        let mut polls_since_change: u32 = 0;
        loop {
            tokio::time::sleep(POLL_INTERVAL).await;
            let snapshot = Snapshot::of(Path::new(self.name));
            if snapshot != self.seen {
                self.seen = snapshot;
                pending_error = self.load(simulation).err();
                polls_since_change = 0;
            }
            polls_since_change = polls_since_change.saturating_add(1);
            if polls_since_change > POLLS_BEFORE_ERROR
                && let Some(error) = pending_error.take()
            {
                console::error(&error);
                console::note("The previous scenario is still loaded.");
            }
        }
    }

    fn load(&self, simulation: &Simulation) -> Result<(), Error> {
        let scenario = catalogue::one(self.name)?;
        let description = scenario.describe().join(" ");
        let options = LoadOptions {
            standby: true,
            on_launch: false,
        };
        simulation.load(scenario, options)?;
        console::note(&format!(
            "{} was saved, and has been reloaded. {description}",
            self.name
        ));
        Ok(())
    }
}
