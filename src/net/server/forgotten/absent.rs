//! Off Linux no connection can be made to go dead, so silence is substituted.

use std::{
    io,
    task::{Context, Poll},
    time::SystemTime,
};

use tokio::{io::ReadBuf, net::TcpStream, sync::OwnedSemaphorePermit};

pub enum Forgotten {}

impl Forgotten {
    pub fn new(_: &TcpStream, _: OwnedSemaphorePermit) -> io::Result<Self> {
        Err(io::ErrorKind::Unsupported.into())
    }

    pub fn poll_read(
        &mut self,
        _: &mut Context<'_>,
        _: &mut ReadBuf<'_>,
    ) -> Poll<io::Result<Option<SystemTime>>> {
        match *self {}
    }
}
