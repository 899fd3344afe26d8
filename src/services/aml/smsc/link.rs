//! The sender's end of one SMPP link.

use std::io;

use tokio::{
    io::{AsyncReadExt, AsyncWriteExt},
    net::TcpStream,
};
use tokio_rustls::TlsConnector;

use crate::{
    net::client::{Address, ClientStream},
    services::aml::smpp::{Pdu, command, status},
};

pub struct SmscLink {
    stream: ClientStream,
    buffer: Vec<u8>,
    sequence: u32,
}

impl SmscLink {
    pub async fn connect(address: &Address, tls: Option<&TlsConnector>) -> io::Result<Self> {
        let tcp = TcpStream::connect(address.host_and_port()).await?;
        tcp.set_nodelay(true)?;
        let stream: ClientStream = match tls {
            Some(tls) => Box::new(tls.connect(address.name()?, tcp).await?),
            None => Box::new(tcp),
        };
        Ok(Self {
            stream,
            buffer: Vec::new(),
            sequence: 0,
        })
    }

    /// Sends a request, and returns the status of its response.
    pub async fn request(&mut self, command: u32, body: Vec<u8>) -> io::Result<u32> {
        self.sequence += 1;
        let request = Pdu::request(command, self.sequence, body);
        self.send(&request).await?;
        loop {
            let pdu = self.receive().await?;
            if pdu.answers(&request) {
                return Ok(pdu.status);
            }
            if pdu.command == command::ENQUIRE_LINK {
                self.send(&pdu.response(status::OK)).await?;
            }
        }
    }

    async fn send(&mut self, pdu: &Pdu) -> io::Result<()> {
        self.stream.write_all(&pdu.to_bytes()).await?;
        self.stream.flush().await
    }

    async fn receive(&mut self) -> io::Result<Pdu> {
        loop {
            let mut rest = &self.buffer[..];
            let pdu =
                Pdu::take(&mut rest).map_err(|_| io::Error::other("the answer is not SMPP"))?;
            self.buffer.drain(..self.buffer.len() - rest.len());
            if let Some(pdu) = pdu {
                return Ok(pdu);
            }
            if self.stream.read_buf(&mut self.buffer).await? == 0 {
                return Err(io::Error::other("the connection closed without an answer"));
            }
        }
    }
}
