//! Off Linux there is no gate, and connection faults are substituted.

use std::{io, net::SocketAddr, sync::Arc};

use socket2::Socket;

use super::{Hub, connection::Admission};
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
}

pub fn spawn(_: &Arc<Hub>, _: Server) -> io::Result<()> {
    Ok(())
}
