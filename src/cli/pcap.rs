//! The `--pcap` flag of `serve`, `run` and `demo`.

use std::{
    path::{Path, PathBuf},
    sync::Arc,
};

use super::console;
use crate::{Error, text::count, wire::Capture};

#[derive(clap::Args)]
pub struct Flag {
    /// Write the servers' packets as pcapng, with the TLS secrets, for Wireshark; needs CAP_NET_RAW
    #[arg(long, value_name = "FILE")]
    pub pcap: Option<PathBuf>,
}

impl Flag {
    pub fn capture(&self) -> Result<Option<Arc<Capture>>, Error> {
        let Some(path) = &self.pcap else {
            return Ok(None);
        };
        if path == Path::new("-") {
            return Err(Error::new(
                "--pcap does not write to standard output",
                "name a file, or a pipe made with mkfifo",
            ));
        }
        Ok(Some(Arc::new(Capture::new(path)?)))
    }
}

/// Ends the capture, if there is one.
pub fn finish(capture: Option<&Capture>) -> Result<(), Error> {
    let dropped = capture.map_or(Ok(0), Capture::finish)?;
    if dropped > 0 {
        console::note(&format!(
            "The capture lacks up to {}, which came too fast: raise net.core.rmem_max. The verdict \
             does not rest on the capture.",
            count(dropped.into(), "packet")
        ));
    }
    Ok(())
}
