//! The admin port's listener.

use std::{io, net::SocketAddr, time::Duration};

use tokio::net::{TcpListener, TcpStream};

use crate::error::descriptor_remedy;

const PAUSE_AFTER_ACCEPT_ERROR: Duration = Duration::from_secs(1);

/// Unlike axum's own, it says so when there are too few file descriptors to accept a connection.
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
