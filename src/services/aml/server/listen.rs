//! A link that the sender binds to.

use std::sync::Arc;

use super::{
    pdus::serve_pdus,
    session::{Ecp, ShownCertificate, SmppSession},
};
use crate::{
    journal::Cause,
    net::server::{Connection, Established, Stream, establish},
    services::aml::smpp::{Pdu, status},
};

/// The most connections that each link takes at once. Real senders bind only a handful.
pub const MAX_CONNECTIONS: u64 = 256;

pub async fn serve(ecp: Arc<Ecp>, mut connection: Connection, stream: Stream) {
    if let Established::Ready(link) = establish(&mut connection, stream, wrong_port).await {
        let mut session = SmppSession::new(&ecp, &mut connection.admission, link);
        session.bad_certificate = connection.bad_certificate.map(|fault| ShownCertificate {
            fault,
            generation: ecp.generation(),
        });
        // Boxed, so that a connection which sends nothing costs little.
        Box::pin(serve_pdus(session, Vec::new())).await;
    }
    connection.finish();
}

/// The cause to record, and the bytes to send, when a sender uses TLS on the plain port or plain
/// SMPP on the TLS port.
fn wrong_port(is_tls: bool) -> (Cause, Vec<u8>) {
    let cause = if is_tls {
        Cause::SmppOnTlsPort
    } else {
        "TLS was sent to the plain SMPP port; use the TLS port, which --https hands out".into()
    };
    (
        cause,
        Pdu::nack(0, status::INVALID_COMMAND_LENGTH).to_bytes(),
    )
}
