//! The admin port's listener.

use std::{
    io,
    net::{IpAddr, Ipv4Addr, Ipv6Addr, SocketAddr},
    time::Duration,
};

use tokio::net::{TcpListener, TcpStream};

use crate::{Error, error::descriptor_remedy, net::server::with_ephemeral_hint};

pub const DEFAULT_ADDRESS: &str = "127.0.0.1:8557";
const PAUSE_AFTER_ACCEPT_ERROR: Duration = Duration::from_secs(1);

pub fn bind(address: &str) -> Result<std::net::TcpListener, Error> {
    let listener = std::net::TcpListener::bind(address)
        .and_then(|listener| listener.set_nonblocking(true).map(|()| listener));
    listener.map_err(|error| {
        let remedy = "give --admin a free ADDR:PORT of this machine, or use --ephemeral";
        let port = address.rsplit(':').next().and_then(|it| it.parse().ok());
        Error::io(
            format!("the control API cannot listen on {address}"),
            &error,
            with_ephemeral_hint(remedy, port.unwrap_or(0), &error),
        )
    })
}

/// The URL at which a client on this machine reaches a listener.
pub fn local_url(mut address: SocketAddr) -> String {
    match address.ip() {
        IpAddr::V4(Ipv4Addr::UNSPECIFIED) => address.set_ip(Ipv4Addr::LOCALHOST.into()),
        IpAddr::V6(Ipv6Addr::UNSPECIFIED) => address.set_ip(Ipv6Addr::LOCALHOST.into()),
        _ => {}
    }
    format!("http://{address}")
}

/// Unlike axum's own listener, this logs a warning when it has too few file descriptors to accept a
/// connection.
pub struct AdminListener(pub TcpListener);

impl axum::serve::Listener for AdminListener {
    type Io = TcpStream;
    type Addr = SocketAddr;

    async fn accept(&mut self) -> (TcpStream, SocketAddr) {
        loop {
            match self.0.accept().await {
                Ok(accepted) => return accepted,
                Err(error) if error.kind() == io::ErrorKind::ConnectionAborted => {}
                Err(error) => {
                    let remedy = descriptor_remedy(&error).unwrap_or("open fewer connections");
                    tracing::warn!(
                        "the control API could not accept a connection ({error}): {remedy}"
                    );
                    tokio::time::sleep(PAUSE_AFTER_ACCEPT_ERROR).await;
                }
            }
        }
    }

    fn local_addr(&self) -> io::Result<SocketAddr> {
        self.0.local_addr()
    }
}
