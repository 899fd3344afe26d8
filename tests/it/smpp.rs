//! An SMPP peer on a plain socket, which shares no code with the simulator.

use std::{
    io::{self, Read, Write},
    net::TcpStream,
};

use crate::support::*;

pub const BIND: u32 = 2;
pub const SUBMIT: u32 = 4;
pub const ENQUIRE: u32 = 0x15;
pub const RESPONSE: u32 = 1 << 31;
pub const LOGIN: &[u8] = b"ecp\0aml\0\0\x34\0\0\0";

pub fn aml_text(serial: usize) -> String {
    format!("A\"ML=1;lt=-42.88;lg=147.325;rd=7;top=20260102030405;ei={serial:015};ml=76")
}

pub fn pdu(command: u32, sequence: u32, body: &[u8]) -> Vec<u8> {
    [
        [16 + body.len() as u32, command, 0, sequence]
            .map(u32::to_be_bytes)
            .as_flattened(),
        body,
    ]
    .concat()
}

/// The body of a `submit_sm` or `deliver_sm`.
pub fn message(source: &str, esm_class: u8, octets: &[u8]) -> Vec<u8> {
    let rest = [esm_class, 0, 0, 0, 0, 0, 0, 0, 0, octets.len() as u8];
    [
        b"\0\x01\x01",
        source.as_bytes(),
        b"\0\0\x011262612626\0",
        &rest,
        octets,
    ]
    .concat()
}

pub struct Peer(pub TcpStream);

impl Peer {
    /// `link` is PRIMARY or SECONDARY.
    pub fn connect(sim: &Sim, link: &str) -> io::Result<Self> {
        connect(
            sim.variables[&format!("ECLIPS_AML_{link}")]
                .parse()
                .unwrap(),
        )
        .map(Self)
    }

    pub fn bound(sim: &Sim, link: &str) -> Self {
        let mut peer = Self::connect(sim, link).unwrap();
        assert_eq!(peer.ask(BIND, LOGIN), Ok(0));
        peer
    }

    pub fn send(&mut self, bytes: &[u8]) -> &mut Self {
        self.0.write_all(bytes).unwrap();
        self
    }

    /// The command, status and sequence of the next PDU.
    pub fn read(&mut self) -> Result<[u32; 3], io::ErrorKind> {
        let mut word = || {
            let mut bytes = [0; 4];
            self.0
                .read_exact(&mut bytes)
                .map(|()| u32::from_be_bytes(bytes))
                .map_err(|error| error.kind())
        };
        let length = Some(word()?)
            .filter(|it| (16..1000).contains(it))
            .ok_or(io::ErrorKind::InvalidData)?;
        let header = [word()?, word()?, word()?];
        self.0
            .read_exact(&mut vec![0; length as usize - 16])
            .unwrap();
        Ok(header)
    }

    /// The status of the response.
    pub fn ask(&mut self, command: u32, body: &[u8]) -> Result<u32, io::ErrorKind> {
        let [response, status, sequence] = self.send(&pdu(command, 77, body)).read()?;
        assert_eq!([response, sequence], [command | RESPONSE, 77]);
        Ok(status)
    }

    pub fn submit(&mut self, serial: usize) -> Result<u32, io::ErrorKind> {
        self.ask(SUBMIT, &message(ALICE, 0, aml_text(serial).as_bytes()))
    }
}
