//! A link that the sender binds to.

use std::sync::Arc;

use super::session::{Ecp, Session};
use crate::{
    aml::smpp::{Pdu, status},
    wire::{self, Connection, Stream},
};

/// On each link. Real senders bind a handful.
pub const MAX_CONNECTIONS: u64 = 256;

pub async fn serve(ecp: Arc<Ecp>, mut connection: Connection, stream: Stream) {
    if let Some(link) = wire::establish(&mut connection, stream, wrong_port).await {
        let mut session = Session::new(&ecp, &mut connection.admission, link);
        session.bad_certificate = connection.bad_certificate.map(|fault| (fault, ecp.round()));
        // Boxed, so that a connection which sends nothing costs little.
        Box::pin(session.converse(Vec::new())).await;
    }
    connection.finish();
}

fn wrong_port(is_tls: bool) -> (String, Vec<u8>) {
    let cause = match is_tls {
        true => {
            "plain SMPP was sent to the TLS port; turn TLS on in the sender, or leave out --https"
        }
        false => "TLS was sent to the plain SMPP port; use the TLS port, which --https hands out",
    };
    (
        cause.into(),
        Pdu::nack(0, status::INVALID_COMMAND_LENGTH).to_bytes(),
    )
}
