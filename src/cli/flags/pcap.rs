//! The `--pcap` flag of `serve`, `run` and `demo`.

use std::{
    path::{Path, PathBuf},
    sync::Arc,
};

use crate::{Error, cli::print::console, net::server::Capture, text::count};

#[derive(clap::Args)]
pub struct PcapFlag {
    /// Capture the servers' packets in a pcapng file for Wireshark, with the secrets to decrypt
    /// TLS. This needs Linux and CAP_NET_RAW
    #[arg(long, value_name = "FILE")]
    pub pcap: Option<PathBuf>,
}

impl PcapFlag {
    pub fn capture(&self) -> Result<Option<Arc<Capture>>, Error> {
        let Some(path) = &self.pcap else {
            return Ok(None);
        };
        if path == Path::new("-") {
            return Err(Error::new(
                "--pcap does not take `-`",
                "name a file, a pipe made with mkfifo, or /dev/stdout",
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
            "The capture is missing up to {}, because packets arrived too fast. Raise \
             net.core.rmem_max to avoid that. The verdict does not depend on the capture.",
            count(dropped.into(), "packet")
        ));
    }
    Ok(())
}
