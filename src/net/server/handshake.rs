//! Makes an accepted connection ready for HTTP or SMPP: the TLS handshake, and the faults in it.

use std::time::Duration;

use tokio::{net::TcpStream, time::timeout};
use tokio_rustls::{
    LazyConfigAcceptor,
    rustls::{ProtocolVersion, ServerConnection, server::Acceptor},
};

use super::{
    ARRIVAL_LIMIT, Awaited, Connection, HOLD_LIMIT, Link, Stream,
    rejection::{explain, rejection},
};
use crate::{
    journal::{Cause, Ending, Handshake, Outcome, Party, Probe, ProbeKind, TlsFault},
    scenario::{Connect, Disconnect},
    text::clip,
};

/// TLS alert descriptions.
const HANDSHAKE_FAILURE: u8 = 40;
const PROTOCOL_VERSION: u8 = 70;

/// Protocol versions, as TLS writes them.
const SSL_3_0: u16 = 0x0300;
const TLS_1_0: u16 = 0x0301;
const TLS_1_1: u16 = 0x0302;
const TLS_1_2: u16 = 0x0303;

/// TLS record types.
const ALERT_RECORD: u8 = 0x15;
const HANDSHAKE_RECORD: u8 = 0x16;
/// The type of a ClientHello message, both in TLS and in SSL 2.0.
const CLIENT_HELLO: u8 = 1;

/// The rest of a partly received ClientHello may have to be retransmitted, so the socket is polled
/// for up to 3 s.
const HELLO_POLLS: u32 = 600;
const HELLO_POLL_INTERVAL: Duration = Duration::from_millis(5);

/// The most characters of a client certificate's subject that are recorded.
const MAX_SUBJECT: usize = 500;

/// Explains TLS on the plain port, or plain text on the TLS port. It takes whether the port is the
/// TLS one, and returns the cause for the journal and the bytes to send to the client.
type WrongPort = fn(is_tls_port: bool) -> (Cause, Vec<u8>);

pub enum Established {
    Ready(Link),
    /// The client has sent nothing, not even a TLS hello, and the server is to close the connection.
    Idle(Link),
    Ended,
}

/// Makes a connection ready to carry a request.
pub async fn establish(
    connection: &mut Connection,
    mut stream: Stream,
    wrong_port: WrongPort,
) -> Established {
    connection.record_arrival();
    let disconnect = if connection.substitute_for_refusal() {
        Some(Disconnect::Reset)
    } else {
        connection.disconnect_on_accept(&mut stream).await
    };
    if let Some(disconnect) = disconnect {
        let _ = connection.servers.commit().await;
        match disconnect {
            Disconnect::Reset => Link::Plain(stream).reset(),
            Disconnect::Close => Link::Plain(stream).close().await,
        }
        return Established::Ended;
    }
    match connection.await_bytes(stream.has_bytes()).await {
        Awaited::Bytes => {}
        Awaited::End => return Established::Ended,
        Awaited::Idle => return Established::Idle(Link::Plain(stream)),
    }
    // The future is boxed because a handshake's state is several times the size of the rest of a
    // connection's.
    let link = Box::pin(handle_first_bytes(connection, stream, wrong_port)).await;
    link.map_or(Established::Ended, Established::Ready)
}

/// Checks that the client's first bytes suit the port, and performs the handshake on the TLS port.
async fn handle_first_bytes(
    connection: &mut Connection,
    stream: Stream,
    wrong_port: WrongPort,
) -> Option<Link> {
    let is_tls_port = connection.admission.origin.https;
    let sender = connection.admission.origin.service.sender();
    let (cause, response) = match (is_tls_port, peek_client_hello(&stream.tcp).await) {
        (false, None) => return Some(Link::Plain(stream)),
        (true, Some(Hello::Tls(TLS_1_2..))) => return negotiate(connection, stream).await,
        (false, Some(_)) | (true, None) => wrong_port(is_tls_port),
        (true, Some(Hello::Ssl2)) => (
            format!(
                "the {sender}'s hello is in SSL 2.0 framing, which cannot offer what TLS 1.2 \
                 needs; in Java, take SSLv2Hello out of the enabled protocols"
            )
            .into(),
            fatal_alert(TLS_1_0, PROTOCOL_VERSION),
        ),
        // These versions list no signature algorithms, and rustls would report that as the cause.
        (true, Some(Hello::Tls(old_version))) => {
            let name = match old_version {
                TLS_1_1 => "TLS 1.1",
                TLS_1_0 => "TLS 1.0",
                SSL_3_0 => "SSL 3.0",
                _ => "SSL 2.0",
            };
            (
                format!("the {sender} offers only {name}; enable TLS 1.2 or 1.3").into(),
                fatal_alert(old_version.max(SSL_3_0), PROTOCOL_VERSION),
            )
        }
    };
    let ending = rejection(Party::Server, cause);
    record_failure(connection, Handshake::default(), ending);
    send_and_close(connection, stream, &response).await;
    None
}

enum Hello {
    /// A TLS ClientHello, with the highest version before TLS 1.3 that it offers.
    Tls(u16),
    /// A ClientHello in SSL 2.0 framing, which old Java uses whichever version it offers.
    Ssl2,
}

/// Looks at the first bytes without consuming them. Returns `None` if they are not a ClientHello.
async fn peek_client_hello(stream: &TcpStream) -> Option<Hello> {
    // Room for the record header (5 bytes), the handshake header (4) and the version (2).
    let mut start = [0; 11];
    for _ in 0..HELLO_POLLS {
        let length = stream.peek(&mut start).await.ok()?;
        match start[..length] {
            [
                HANDSHAKE_RECORD,
                3,
                _,
                _,
                _,
                CLIENT_HELLO,
                _,
                _,
                _,
                major,
                minor,
            ] => {
                return Some(Hello::Tls(u16::from_be_bytes([major, minor])));
            }
            // SSL 2.0 starts with a two-byte length whose top bit is set, the type and the version.
            [0x80..=0xff, _, CLIENT_HELLO, 0..=3, ..] => return Some(Hello::Ssl2),
            [HANDSHAKE_RECORD, ..] if length < start.len() => {
                tokio::time::sleep(HELLO_POLL_INTERVAL).await
            }
            _ => break,
        }
    }
    None
}

/// Builds a TLS record of the given version that holds a fatal alert.
fn fatal_alert(version: u16, description: u8) -> Vec<u8> {
    const LENGTH: u8 = 2;
    const FATAL: u8 = 2;
    let [major, minor] = version.to_be_bytes();
    vec![ALERT_RECORD, major, minor, 0, LENGTH, FATAL, description]
}

fn record_handshake(connection: &mut Connection, handshake: Handshake) {
    let handshake = Handshake {
        connection: connection.admission.origin.connection,
        ..handshake
    };
    connection.handshake_at = Some(connection.servers.decider.record_handshake(handshake));
}

/// Records a failed handshake, and then its connection as either a probe or a failed attempt.
fn record_failure(connection: &mut Connection, mut handshake: Handshake, ending: Ending) {
    handshake.failure = Some(match &ending.cause {
        Some(cause) => cause.to_string(),
        None => "the fault was scripted".to_owned(),
    });
    record_handshake(connection, handshake);
    let origin = connection.admission.origin;
    if connection.admission.intercepted.is_none()
        && connection.servers.decider.was_failed_check(origin.server)
    {
        connection.probe(Probe {
            kind: ProbeKind::FailedHandshake,
            ..Probe::check(origin)
        });
    } else {
        connection.fail(ending, None);
    }
}

/// Flushes the journal, sends `bytes` and closes the connection. If the journal cannot be written,
/// the client is sent nothing.
async fn send_and_close(connection: &Connection, stream: Stream, bytes: &[u8]) {
    if connection.servers.commit().await.is_err() {
        return;
    }
    let mut link = Link::Plain(stream);
    if link.write(bytes).await.is_ok() {
        link.close().await;
    }
}

/// The TLS fault that this connection gets, if any. Getting one makes the connection an attempt.
fn scripted_fault(connection: &mut Connection) -> Option<TlsFault> {
    let Connection {
        servers, admission, ..
    } = connection;
    if admission.intercepted.is_none() {
        admission.intercepted = servers.decider.intercept(admission, |step| {
            step.tls.is_some() && step.connect == Connect::Accept
        });
    }
    admission.intercepted.as_ref()?.step.tls
}

async fn negotiate(connection: &mut Connection, stream: Stream) -> Option<Link> {
    let origin = connection.admission.origin;
    let fault = scripted_fault(connection);
    match fault {
        Some(TlsFault::Stall) => {
            stall(connection, stream).await;
            return None;
        }
        Some(TlsFault::Alert) => {
            let ending = Ending::new(Outcome::TlsFailed, Party::Server);
            record_failure(connection, Handshake::default(), ending);
            send_and_close(connection, stream, &fatal_alert(TLS_1_2, HANDSHAKE_FAILURE)).await;
            return None;
        }
        _ => connection.bad_certificate = fault,
    }
    let mut handshake = Handshake::default();
    // rustls hands the stream back after a failed handshake, so that it can be closed cleanly.
    let mut failed_stream = None;
    connection.renewed = match &connection.admission.intercepted {
        Some(intercepted) => intercepted.step.renewed,
        None => {
            connection
                .servers
                .decider
                .step(&mut connection.admission)
                .renewed
        }
    };
    let config = if connection.renewed {
        connection.servers.tls.renewed(origin.server)
    } else {
        connection.servers.tls.config(origin.server, fault)
    };
    let exchange = async {
        let start = LazyConfigAcceptor::new(Acceptor::default(), stream).await?;
        handshake.sni = start.client_hello().server_name().map(str::to_owned);
        start
            .into_stream(config)
            .into_fallible()
            .await
            .map_err(|(error, stream)| {
                failed_stream = Some(stream);
                error
            })
    };
    let ending = match timeout(ARRIVAL_LIMIT, exchange).await {
        Ok(Ok(stream)) => {
            let (_, session) = stream.get_ref();
            record_handshake(connection, with_session_details(session, handshake));
            connection.usable = Some(connection.servers.clock.now());
            return Some(Link::Tls(Box::new(stream.into())));
        }
        Ok(Err(error)) => match explain(&error, origin.service.sender()) {
            Ending {
                by: Party::Sender, ..
            } if fault.is_some() => {
                Ending::new(Outcome::TlsFailed, Party::Sender).because(Cause::BadCertificateRefused)
            }
            Ending {
                by: Party::Sender,
                rejected,
                ..
            } if connection.renewed => {
                let cause = if rejected {
                    Cause::RenewalRejected
                } else {
                    Cause::RenewalUnused
                };
                Ending::new(Outcome::TlsFailed, Party::Sender).because(cause)
            }
            ending => ending,
        },
        Err(_) => Ending::new(Outcome::TlsFailed, Party::Simulator)
            .because("the handshake was not complete within 10 s"),
    };
    record_failure(connection, handshake, ending);
    if let Some(stream) = failed_stream {
        send_and_close(connection, stream, &[]).await;
    }
    None
}

/// Plays `stall`: leaves the ClientHello unanswered until the sender or the simulator gives up.
async fn stall(connection: &mut Connection, stream: Stream) {
    let mut link = Link::Plain(stream);
    let mut resets = connection.servers.resets();
    let by = tokio::select! {
        () = link.discard() => Party::Sender,
        _ = timeout(HOLD_LIMIT.into(), resets.changed()) => Party::Simulator,
    };
    let ending = Ending::new(Outcome::TlsFailed, by);
    record_failure(connection, Handshake::default(), ending);
}

fn with_session_details(session: &ServerConnection, handshake: Handshake) -> Handshake {
    let certificate = session.peer_certificates().and_then(|chain| chain.first());
    let parsed = certificate.and_then(|der| x509_parser::parse_x509_certificate(der).ok());
    let version = if session.protocol_version() == Some(ProtocolVersion::TLSv1_3) {
        "TLS 1.3"
    } else {
        "TLS 1.2"
    };
    Handshake {
        version: Some(version.into()),
        cipher: session
            .negotiated_cipher_suite()
            .map(|suite| format!("{:?}", suite.suite())),
        client_subject: parsed
            .map(|(_, certificate)| clip(&certificate.subject().to_string(), MAX_SUBJECT)),
        ..handshake
    }
}
