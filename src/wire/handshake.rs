//! From an accepted connection to one that a protocol can use: the TLS handshake and its faults.

use std::time::Duration;

use tokio::{net::TcpStream, time::timeout};
use tokio_rustls::{
    LazyConfigAcceptor,
    rustls::{ProtocolVersion, ServerConnection, server::Acceptor},
};

use super::{
    ARRIVAL_LIMIT, Admission, Connection, HOLD_LIMIT, Link, Stream,
    rejection::{explain, rejection},
};
use crate::{
    journal::{Cause, Ending, Handshake, Outcome, Party, Probe, ProbeKind, TlsFault},
    scenario::Connect,
    text::clip,
};

const HANDSHAKE_FAILURE: u8 = 40;
const PROTOCOL_VERSION: u8 = 70;

/// For TLS on the plain port or the reverse, given whether the port is the TLS one: the cause, and
/// the protocol's way of saying it.
type WrongPort = fn(bool) -> (String, Vec<u8>);

/// Takes a connection up to where it can send a request, unless it ends first.
pub async fn establish(
    connection: &mut Connection,
    mut stream: Stream,
    wrong_port: WrongPort,
) -> Option<Link> {
    if connection.arrive().is_break() {
        let _ = connection.wire.commit().await;
        Link::Plain(stream).reset();
        return None;
    }
    if !connection.await_bytes(stream.has_bytes()).await {
        return None;
    }
    // Boxed, because a handshake's state is several times the size of the rest.
    Box::pin(greet(connection, stream, wrong_port)).await
}

async fn greet(connection: &mut Connection, stream: Stream, wrong_port: WrongPort) -> Option<Link> {
    let origin = connection.admission.origin;
    let (cause, last_words) = match (origin.https, hello(&stream.tcp).await) {
        (false, None) => return Some(Link::Plain(stream)),
        (true, Some(Hello::Tls(0x0303..))) => return negotiate(connection, stream).await,
        (false, Some(_)) | (true, None) => wrong_port(origin.https),
        (true, Some(Hello::Ssl2)) => (
            "the GMLC's hello is in SSL 2.0 framing, which cannot offer what TLS 1.2 needs; in \
             Java, take SSLv2Hello out of the enabled protocols"
                .to_owned(),
            alert(0x0301, PROTOCOL_VERSION),
        ),
        // rustls would blame the signature algorithms, which these versions do not list.
        (true, Some(Hello::Tls(old))) => {
            let name = ["SSL 2.0", "SSL 3.0", "TLS 1.0", "TLS 1.1"]
                [usize::from(old.saturating_sub(0x02ff))];
            (
                format!("the GMLC offers only {name}; enable TLS 1.2 or 1.3"),
                alert(old.max(0x0300), PROTOCOL_VERSION),
            )
        }
    };
    failed(
        connection,
        Handshake::default(),
        rejection(Party::Server, cause),
    );
    part(connection, stream, &last_words).await
}

enum Hello {
    /// With the highest version before TLS 1.3 that it offers.
    Tls(u16),
    /// The framing that old Java uses, whichever version it offers.
    Ssl2,
}

/// `None` if what has come is not a ClientHello.
async fn hello(stream: &TcpStream) -> Option<Hello> {
    let mut hello = [0; 11];
    // The rest of a hello may be a retransmission away, so this waits for 3 s.
    for _ in 0..600 {
        let length = stream.peek(&mut hello).await.ok()?;
        match hello[..length] {
            [0x16, 3, _, _, _, 1, _, _, _, major, minor] => {
                return Some(Hello::Tls(u16::from_be_bytes([major, minor])));
            }
            [0x80..=0xff, _, 1, 0..=3, ..] => return Some(Hello::Ssl2),
            [0x16, ..] if length < hello.len() => {
                tokio::time::sleep(Duration::from_millis(5)).await
            }
            _ => break,
        }
    }
    None
}

/// A fatal alert, as a record of that version.
fn alert(version: u16, description: u8) -> Vec<u8> {
    [&[0x15][..], &version.to_be_bytes(), &[0, 2, 2, description]].concat()
}

fn record(connection: &mut Connection, handshake: Handshake) {
    let handshake = Handshake {
        connection: connection.admission.origin.connection,
        ..handshake
    };
    connection.handshake_at = Some(connection.wire.decider.record_handshake(handshake));
}

fn failed(connection: &mut Connection, handshake: Handshake, ending: Ending) {
    let failure = Some(match &ending.cause {
        Some(cause) => cause.to_string(),
        None => "the fault was scripted".to_owned(),
    });
    record(
        connection,
        Handshake {
            failure,
            ..handshake
        },
    );
    let Admission {
        origin,
        interception,
        ..
    } = &connection.admission;
    if interception.is_none() && connection.wire.decider.was_failed_check(origin.server) {
        connection.probe(Probe {
            kind: ProbeKind::FailedHandshake,
            ..Probe::check(*origin)
        });
    } else {
        connection.fail(ending, None);
    }
}

async fn part(connection: &Connection, stream: Stream, last_words: &[u8]) -> Option<Link> {
    connection.wire.commit().await.ok()?;
    let mut link = Link::Plain(stream);
    link.write(last_words).await.ok()?;
    link.close().await;
    None
}

/// The fault that this handshake meets. Meeting one makes the connection an attempt.
fn scripted_fault(
    Connection {
        wire, admission, ..
    }: &mut Connection,
) -> Option<TlsFault> {
    if admission.interception.is_none() {
        admission.interception = wire.decider.intercept(admission, |step| {
            step.tls.is_some() && step.connect == Connect::Accept
        });
    }
    admission.interception.as_ref()?.step.tls
}

async fn negotiate(connection: &mut Connection, stream: Stream) -> Option<Link> {
    let fault = scripted_fault(connection);
    match fault {
        Some(TlsFault::Stall) => return stall(connection, stream).await,
        Some(TlsFault::Alert) => {
            failed(
                connection,
                Handshake::default(),
                Ending::new(Outcome::TlsFailed, Party::Server),
            );
            return part(connection, stream, &alert(0x0303, HANDSHAKE_FAILURE)).await;
        }
        _ => connection.bad_certificate = fault,
    }
    let (mut handshake, mut leftover) = (Handshake::default(), None);
    let config = connection
        .wire
        .tls
        .config(connection.admission.origin.server, fault);
    let exchange = async {
        let start = LazyConfigAcceptor::new(Acceptor::default(), stream).await?;
        handshake.sni = start.client_hello().server_name().map(str::to_owned);
        start
            .into_stream(config)
            .into_fallible()
            .await
            .map_err(|(error, stream)| {
                leftover = Some(stream);
                error
            })
    };
    let ending = match timeout(ARRIVAL_LIMIT, exchange).await {
        Ok(Ok(stream)) => {
            record(connection, describe(stream.get_ref().1, handshake));
            connection.usable = Some(connection.wire.clock.now());
            return Some(Link::Tls(Box::new(stream.into())));
        }
        Ok(Err(error)) => match explain(&error) {
            Ending {
                by: Party::Sender, ..
            } if fault.is_some() => {
                Ending::new(Outcome::TlsFailed, Party::Sender).because(Cause::BadCertificateRefused)
            }
            ending => ending,
        },
        Err(_) => Ending::new(Outcome::TlsFailed, Party::Simulator)
            .because("the handshake was not complete within 10 s"),
    };
    failed(connection, handshake, ending);
    part(connection, leftover?, &[]).await
}

async fn stall(connection: &mut Connection, stream: Stream) -> Option<Link> {
    let (mut link, mut resets) = (Link::Plain(stream), connection.wire.resets());
    let by = tokio::select! {
        () = link.discard() => Party::Sender,
        _ = timeout(HOLD_LIMIT.into(), resets.changed()) => Party::Simulator,
    };
    failed(
        connection,
        Handshake::default(),
        Ending::new(Outcome::TlsFailed, by),
    );
    None
}

fn describe(session: &ServerConnection, handshake: Handshake) -> Handshake {
    let certificate = session.peer_certificates().and_then(<[_]>::first);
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
            .map(|(_, certificate)| clip(&certificate.subject().to_string(), 500)),
        ..handshake
    }
}
