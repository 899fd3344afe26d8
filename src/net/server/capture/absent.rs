//! Stands in for the packet capture on systems other than Linux, where `--pcap` is an error.

use std::{net::SocketAddr, path::Path, sync::Arc};

use tokio_rustls::rustls::KeyLog;

use crate::Error;

pub enum Capture {}

impl Capture {
    pub fn new(_: &Path) -> Result<Self, Error> {
        Err(Error::new(
            "--pcap was given, but this is not Linux",
            "leave out --pcap, or use the Docker image",
        ))
    }

    pub fn include(&self, _: impl IntoIterator<Item = SocketAddr>) -> Result<(), Error> {
        match *self {}
    }

    pub fn key_log(&self) -> Arc<dyn KeyLog> {
        match *self {}
    }

    pub fn finish(&self) -> Result<u32, Error> {
        match *self {}
    }
}
