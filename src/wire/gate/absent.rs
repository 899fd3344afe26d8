//! Off Linux there is no gate, and connection faults are substituted.

use std::{io, net::SocketAddr};

use socket2::Socket;
use tokio::sync::watch;

use super::{Admission, Clock, Decider};
use crate::scenario::Server;

pub enum Gate {}

impl Gate {
    pub fn new(_: &[(Socket, SocketAddr); 2]) -> Result<Self, String> {
        Err("this is not Linux".into())
    }

    pub fn hold(&self, _: bool) -> io::Result<()> {
        match *self {}
    }

    pub fn claim(&self, _: SocketAddr, _: u16) -> Option<Admission> {
        match *self {}
    }

    pub fn watcher(&self) -> io::Result<Self> {
        match *self {}
    }

    pub async fn watch(
        &self,
        _: Self,
        _: Server,
        _: &dyn Decider,
        _: Clock,
        _: watch::Receiver<()>,
    ) {
    }
}
