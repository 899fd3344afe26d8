//! Off Linux there is no gate, and connection faults are substituted.

use std::{io, net::SocketAddr};

use socket2::Socket;
use tokio::{net::TcpStream, sync::watch};

use super::{Admission, Clock, Decider, GateMode};
use crate::{
    journal::{AttemptId, Origin},
    pair::Server,
};

pub enum Gate {}

impl Gate {
    pub fn new(_: Server, _: &[(Socket, SocketAddr); 2], _: Clock) -> io::Result<Self> {
        Err(io::Error::other("this is not Linux"))
    }

    pub fn set_mode(&self, _: GateMode) -> io::Result<()> {
        match *self {}
    }

    pub fn failure(&self) -> Option<String> {
        match *self {}
    }

    pub fn claim(
        &self,
        _: &TcpStream,
        _: SocketAddr,
        _: u16,
        _: &dyn Decider,
    ) -> Option<Admission> {
        match *self {}
    }

    pub fn follow_reset(&self, _: &Origin, _: AttemptId) {
        match *self {}
    }

    pub fn sniffer(&self) -> io::Result<Self> {
        match *self {}
    }

    pub async fn run(&self, _: Self, _: &dyn Decider, _: watch::Receiver<()>) {}
}
