//! The TLS handshake: its faults, and the cause in plain words when it fails by itself.

use std::{io, time::Duration};

use tokio::{net::TcpStream, time::timeout};
use tokio_rustls::{
    LazyConfigAcceptor,
    rustls::{self, CertificateError, ProtocolVersion, ServerConnection, server::Acceptor},
};

use super::{
    connection::{ARRIVAL_LIMIT, Admission, Connection, Interception},
    fault::{self, HOLD_LIMIT},
    link::Link,
};
use crate::{
    journal::{Ending, Handshake, Kind, Outcome, Party, Probe, ProbeKind},
    pki::{Flaw, is_about_algorithm},
    scenario::{Answer, Connect, TlsFault},
    text::clip,
};

const HANDSHAKE_FAILURE: u8 = 40;
const PROTOCOL_VERSION: u8 = 70;

/// Takes a connection that has sent its first byte up to where it can send a request.
pub async fn greet(connection: &mut Connection, stream: TcpStream) -> Option<Link> {
    let origin = connection.admission.origin;
    let (cause, last_words) = match (origin.https, hello(&stream).await) {
        (false, None) => return Some(Link::Plain(stream)),
        (true, Some(Hello::Tls(0x0303..))) => return negotiate(connection, stream).await,
        (false, Some(_)) => (
            "TLS was sent to the HTTP port; use the HTTPS port, or an http:// URL".to_owned(),
            None,
        ),
        (true, None) => {
            ("plain HTTP was sent to the HTTPS port; use an https:// URL".to_owned(), None)
        }
        (true, Some(Hello::Ssl2)) => (
            "the GMLC's hello is in SSL 2.0 framing, which cannot offer what TLS 1.2 needs; in Java, take SSLv2Hello out of the enabled protocols".to_owned(),
            Some(alert(0x0301, PROTOCOL_VERSION)),
        ),
        // rustls would blame the signature algorithms, which these versions do not list.
        (true, Some(Hello::Tls(old))) => {
            let name = ["SSL 2.0", "SSL 3.0", "TLS 1.0", "TLS 1.1"]
                [usize::from(old.saturating_sub(0x02ff))];
            (
                format!("the GMLC offers only {name}; enable TLS 1.2 or 1.3"),
                Some(alert(old.max(0x0300), PROTOCOL_VERSION)),
            )
        }
    };
    let last_words = last_words.unwrap_or_else(|| {
        fault::response(&Answer { body: cause.clone(), ..Answer::new(400) }, false)
    });
    failed(connection, Handshake::default(), rejection(Party::Server, cause));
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
    for _ in 0..100 {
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

fn rejection(by: Party, cause: String) -> Ending {
    Ending { rejected: true, ..Ending::new(Outcome::TlsFailed, by).because(cause) }
}

fn record(connection: &mut Connection, handshake: Handshake) {
    let handshake = Handshake { connection: connection.admission.origin.connection, ..handshake };
    connection.handshake_at = Some(connection.hub.stage().record(Kind::Handshake(handshake)));
}

fn failed(connection: &mut Connection, handshake: Handshake, ending: Ending) {
    let failure = Some(ending.cause.as_deref().unwrap_or("the fault was scripted").to_owned());
    record(connection, Handshake { failure, ..handshake });
    let Admission { origin, interception, .. } = &connection.admission;
    if interception.is_none() && connection.hub.stage().judge.was_failed_check(origin.server) {
        connection.probe(Probe { kind: ProbeKind::FailedHandshake, ..Probe::check(*origin) });
    } else {
        connection.fail(ending, None);
    }
}

async fn part(connection: &Connection, stream: TcpStream, last_words: &[u8]) -> Option<Link> {
    connection.hub.commit().await.ok()?;
    let mut link = Link::Plain(stream);
    link.write(last_words).await.ok()?;
    link.close().await;
    None
}

/// The fault that this handshake meets. Meeting one makes the connection an attempt.
fn scripted_fault(connection: &mut Connection) -> Option<TlsFault> {
    if let Some(interception) = &connection.admission.interception {
        return interception.step.tls;
    }
    let mut stage = connection.hub.stage();
    let step = stage.step(&mut connection.admission, None);
    let fault = step.tls.filter(|_| step.connect == Connect::Accept)?;
    let attempt = stage.intercept(&mut connection.admission, Some(&step), None);
    connection.admission.interception = Some(Interception { attempt, step });
    Some(fault)
}

async fn negotiate(connection: &mut Connection, stream: TcpStream) -> Option<Link> {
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
    let config = connection.hub.tls.config(connection.admission.origin.server, fault);
    let exchange = async {
        let start = LazyConfigAcceptor::new(Acceptor::default(), stream).await?;
        handshake.sni = start.client_hello().server_name().map(str::to_owned);
        start.into_stream(config).into_fallible().await.map_err(|(error, stream)| {
            leftover = Some(stream);
            error
        })
    };
    let ending = match timeout(ARRIVAL_LIMIT, exchange).await {
        Ok(Ok(stream)) => {
            record(connection, describe(stream.get_ref().1, handshake));
            connection.usable = Some(connection.hub.now());
            return Some(Link::Tls(Box::new(stream)));
        }
        Ok(Err(error)) => match explain(&error) {
            Ending { by: Party::Gmlc, .. } if fault.is_some() => {
                Ending::new(Outcome::TlsFailed, Party::Gmlc)
                    .because(Ending::BAD_CERTIFICATE_REFUSED)
            }
            ending => ending,
        },
        Err(_) => Ending::new(Outcome::TlsFailed, Party::Simulator)
            .because("the handshake was not complete within 10 s"),
    };
    failed(connection, handshake, ending);
    part(connection, leftover?, &[]).await
}

async fn stall(connection: &mut Connection, stream: TcpStream) -> Option<Link> {
    let (mut link, mut resets) = (Link::Plain(stream), connection.hub.resets());
    let by = tokio::select! {
        () = link.discard() => Party::Gmlc,
        _ = timeout(HOLD_LIMIT.into(), resets.changed()) => Party::Simulator,
    };
    failed(connection, Handshake::default(), Ending::new(Outcome::TlsFailed, by));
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
        cipher: session.negotiated_cipher_suite().map(|suite| format!("{:?}", suite.suite())),
        client_subject: parsed
            .map(|(_, certificate)| clip(&certificate.subject().to_string(), 500)),
        ..handshake
    }
}

fn explain(error: &io::Error) -> Ending {
    let cause = match error.get_ref().and_then(|inner| inner.downcast_ref::<rustls::Error>()) {
        None => {
            return Ending::new(Outcome::TlsFailed, Party::Gmlc)
                .because("the GMLC left in the middle of the handshake");
        }
        Some(rustls::Error::AlertReceived(alert)) => {
            let cause = format!(
                "the GMLC turned down the server ({alert:?}); it must trust ECLIPS_CA_CERT, and use a name that is on the certificate"
            );
            return rejection(Party::Gmlc, cause);
        }
        // OpenSSL under TLS 1.3 sends its alert in the clear, where only encrypted records may come.
        Some(rustls::Error::DecryptError) => {
            return rejection(
                Party::Gmlc,
                "the GMLC seems to have turned down the server; it must trust ECLIPS_CA_CERT"
                    .into(),
            );
        }
        Some(rustls::Error::NoCertificatesPresented) => {
            "the GMLC sent no certificate; give it ECLIPS_CLIENT_CERT and ECLIPS_CLIENT_KEY".into()
        }
        Some(rustls::Error::InvalidCertificate(problem)) => {
            format!("the GMLC's certificate {}", certificate_problem(problem))
        }
        Some(rustls::Error::PeerIncompatible(why)) => format!(
            "the GMLC and the server have no TLS settings in common ({why:?}); enable ECDHE with AES-GCM, or try RSA certificates"
        ),
        Some(other) => other.to_string(),
    };
    rejection(Party::Server, cause)
}

fn certificate_problem(problem: &CertificateError) -> String {
    use CertificateError::*;
    match problem {
        // A CA of the same name with another key, as from an earlier start, shows as a bad signature.
        UnknownIssuer | BadSignature => {
            "is from an unknown CA; use ECLIPS_CLIENT_CERT, or name its CA with --client-ca".into()
        }
        Expired | ExpiredContext { .. } => "has expired; renew it".into(),
        NotValidYet | NotValidYetContext { .. } => "is not valid yet; check the clocks".into(),
        Revoked => "has been revoked; use another".into(),
        InvalidPurpose | InvalidPurposeContext { .. } => {
            "is not for client authentication; issue it with extendedKeyUsage=clientAuth".into()
        }
        Other(other) if other.0.is::<Flaw>() => other.to_string(),
        other if is_about_algorithm(other) => {
            "uses an uncommon algorithm; use RSA or ECDSA, with SHA-256".into()
        }
        BadEncoding => "is not valid DER; issue it again".into(),
        // rustls passes these on from webpki without a type of their own.
        Other(other) if format!("{other:?}").contains("UnsupportedCertVersion") => {
            "is X.509 v1; issue a v3 one, by giving `openssl x509 -req` an -extfile".into()
        }
        Other(other) if format!("{other:?}").contains("CaUsedAsEndEntity") => {
            "is a CA's own, or self-signed; use one that the client CA issued".into()
        }
        other if format!("{other:?}").contains("CriticalExtension") => {
            "has a critical extension that is not known here; issue it without".into()
        }
        other => format!("was turned down ({other})"),
    }
}
