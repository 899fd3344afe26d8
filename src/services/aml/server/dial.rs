//! A link that binds out to the carrier's SMSC, as a receiver.

use std::{io, sync::Arc, time::Duration};

use tokio::{
    net::TcpStream,
    time::{sleep, timeout},
};
use tokio_rustls::TlsConnector;

use super::{
    pdus::serve_pdus,
    session::{BindState, Ecp, SmppSession},
};
use crate::{
    journal::LinkChange,
    net::{
        client::Address,
        server::{Admission, Decider, Link, Stream},
    },
    pair::Server,
    services::aml::smpp::{BindOptions, Pdu, command, status},
};

/// The wait before binding again, after a connection has ended or a bind has failed.
const REBIND_DELAY: Duration = Duration::from_millis(250);
const BIND_TIMEOUT: Duration = Duration::from_secs(5);

/// Where one link binds to.
pub struct SmscEndpoint {
    pub address: Address,
    pub tls: Option<TlsConnector>,
    pub bind_options: BindOptions,
}

/// Keeps the link bound whenever the scenario lets it be, for as long as the servers run.
pub async fn dial(ecp: Arc<Ecp>, server: Server, smsc: SmscEndpoint) {
    let is_down = || ecp.link_fault(server, smsc.tls.is_some()).is_some();
    loop {
        if !is_down() {
            let bound = timeout(BIND_TIMEOUT, bind(&ecp, server, &smsc)).await;
            let bound =
                bound.unwrap_or_else(|_| Err(io::Error::other("no answer came within 5 s")));
            record_bind_error(&ecp, server, &smsc, bound.as_ref().err());
            if let Ok(BoundLink {
                link,
                mut admission,
                buffer,
            }) = bound
                && !is_down()
            {
                let mut session = SmppSession::new(&ecp, &mut admission, link);
                session.bind_state = BindState::BoundOut;
                session.standing = true;
                session.record_link_event(LinkChange::Bound, "link binds as receiver", None);
                serve_pdus(session, buffer).await;
                ecp.state.return_draw(&mut admission);
            }
        }
        sleep(REBIND_DELAY).await;
    }
}

/// Stores why the latest bind failed, or that it did not. Logs a failure unless it is a repeat.
fn record_bind_error(ecp: &Ecp, server: Server, smsc: &SmscEndpoint, error: Option<&io::Error>) {
    let latest =
        error.map(|error| format!("the {server} link cannot bind to {}: {error}", smsc.address));
    let earlier = ecp
        .with_player(|player, _| std::mem::replace(&mut player.bind_error[server], latest.clone()));
    if latest != earlier
        && let Some(text) = latest
    {
        tracing::warn!("{}", crate::text::escape_controls(&text));
    }
}

/// A connection whose bind the SMSC has accepted.
struct BoundLink {
    link: Link,
    admission: Admission,
    /// The bytes that came after the bind's response.
    buffer: Vec<u8>,
}

async fn bind(ecp: &Ecp, server: Server, smsc: &SmscEndpoint) -> io::Result<BoundLink> {
    let clock = ecp.servers.clock;
    let tcp = TcpStream::connect(smsc.address.host_and_port()).await?;
    let mut admission =
        ecp.state
            .new_connection(server, smsc.tls.is_some(), tcp.peer_addr()?, clock.now());
    let stream = Stream::outgoing(tcp, &ecp.servers, &mut admission.origin);
    let mut link = match &smsc.tls {
        Some(tls) => Link::Tls(Box::new(
            tls.connect(smsc.address.name()?, stream).await?.into(),
        )),
        None => Link::Plain(stream),
    };
    let body = ecp.login.to_body(&smsc.bind_options);
    let request = Pdu::request(command::BIND_RECEIVER, 1, body);
    let mut buffer = Vec::new();
    link.write(&request.to_bytes()).await?;
    loop {
        let mut rest = &buffer[..];
        let pdu =
            Pdu::take(&mut rest).map_err(|_| io::Error::other("the SMSC's answer is not SMPP"))?;
        buffer.drain(..buffer.len() - rest.len());
        match pdu {
            Some(pdu) if pdu.answers(&request) && pdu.status == 0 => {
                return Ok(BoundLink {
                    link,
                    admission,
                    buffer,
                });
            }
            Some(pdu) if pdu.answers(&request) => {
                let status = pdu.status;
                return Err(io::Error::other(format!(
                    "the SMSC rejected the bind with status {status:#04x}; check --system-id and \
                     --password, and whether the SMSC requires --system-type or --address-range"
                )));
            }
            Some(pdu) if pdu.command == command::ENQUIRE_LINK => {
                link.write(&pdu.response(status::OK).to_bytes()).await?
            }
            Some(_) => {}
            None if link.read(&mut buffer).await? == 0 => {
                return Err(io::Error::other("the SMSC closed the connection"));
            }
            None => {}
        }
    }
}
