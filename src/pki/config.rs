//! TLS settings for the servers and for the reference GMLC: versions 1.2 and 1.3, and no
//! resumption, so that every connection shows its certificate.

use std::{path::Path, sync::Arc};

use tokio_rustls::rustls::{
    self, ClientConfig, DigitallySignedStruct, KeyLog, RootCertStore, ServerConfig,
    SignatureScheme,
    client::{
        Resumption, WebPkiServerVerifier,
        danger::{HandshakeSignatureValid, ServerCertVerified, ServerCertVerifier},
    },
    pki_types::{CertificateDer, ServerName, UnixTime},
    server::{NoServerSessionStorage, WebPkiClientVerifier},
    sign::SingleCertAndKey,
};

use super::{
    Sources,
    flaws::Explaining,
    load::{self, PROVIDER},
};
use crate::{
    Error,
    journal::TlsFault,
    pair::{Pair, Server},
};

const BOTH_VERSIONS: &str = "aws-lc supports TLS 1.2 and 1.3";

pub struct ServerTls {
    servers: Pair<Arc<ServerConfig>>,
    expired: Arc<ServerConfig>,
    wrong_host: Arc<ServerConfig>,
    untrusted: Arc<ServerConfig>,
}

impl ServerTls {
    pub(super) fn load(folder: &Path, sources: &Sources) -> Result<Self, Error> {
        let provider = PROVIDER.clone();
        let ca = sources
            .client_ca
            .clone()
            .unwrap_or_else(|| folder.join("client-ca.pem"));
        let crl = sources
            .crl
            .clone()
            .or_else(|| Some(folder.join("client-ca.crl")).filter(|path| path.exists()));
        // A CRL speaks only for its own CA, so a certificate that none covers is let in.
        let verifier =
            WebPkiClientVerifier::builder_with_provider(load::roots(&ca)?, provider.clone())
                .with_crls(
                    crl.as_deref()
                        .map(load::revocations)
                        .transpose()?
                        .unwrap_or_default(),
                )
                .allow_unknown_revocation_status()
                .build()
                .map_err(|error| {
                    load::unusable(
                        crl.as_ref().unwrap_or(&ca),
                        error,
                        "give a version 2 CRL, in PEM or DER",
                    )
                })?;
        let verifier = Arc::new(Explaining {
            verifier,
            roots: load::certificates(&ca)?,
        });
        let config = |certificate: &Path, key: &Path| {
            let mut config = ServerConfig::builder_with_provider(provider.clone())
                .with_safe_default_protocol_versions()
                .expect(BOTH_VERSIONS)
                .with_client_cert_verifier(verifier.clone())
                .with_cert_resolver(Arc::new(SingleCertAndKey::from(load::identity(
                    certificate,
                    key,
                )?)));
            config.session_storage = Arc::new(NoServerSessionStorage {});
            config.send_tls13_tickets = 0;
            Ok::<_, Error>(Arc::new(config))
        };
        let stored = |stem: &str| {
            config(
                &folder.join(format!("{stem}.pem")),
                &folder.join(format!("{stem}.key")),
            )
        };
        let own = sources
            .server_cert
            .as_ref()
            .zip(sources.server_key.as_ref());
        Ok(Self {
            servers: Pair::try_from_fn(|server| {
                own.map_or_else(|| stored(server.name()), |(cert, key)| config(cert, key))
            })?,
            expired: stored("fault-expired")?,
            wrong_host: stored("fault-wrong-host")?,
            untrusted: stored("fault-untrusted")?,
        })
    }

    pub fn log_keys_to(&mut self, log: &Arc<dyn KeyLog>) {
        for config in [
            &mut self.servers.primary,
            &mut self.servers.secondary,
            &mut self.expired,
            &mut self.wrong_host,
            &mut self.untrusted,
        ] {
            Arc::make_mut(config).key_log = log.clone();
        }
    }

    /// What the server shows, given the step's fault.
    pub fn config(&self, server: Server, fault: Option<TlsFault>) -> Arc<ServerConfig> {
        Arc::clone(match fault {
            Some(TlsFault::Expired) => &self.expired,
            Some(TlsFault::WrongHost) => &self.wrong_host,
            Some(TlsFault::Untrusted) => &self.untrusted,
            Some(TlsFault::Alert | TlsFault::Stall) | None => &self.servers[server],
        })
    }
}

/// `identity` is a certificate and its key. Without `verify`, any server is trusted.
pub fn client_config(
    ca: &Path,
    identity: Option<(&Path, &Path)>,
    verify: bool,
) -> Result<Arc<ClientConfig>, Error> {
    let provider = PROVIDER.clone();
    let verifier = WebPkiServerVerifier::builder_with_provider(load::roots(ca)?, provider.clone())
        .build()
        .map_err(|error| load::unusable(ca, error, "give the CA's own certificate"))?;
    let builder = ClientConfig::builder_with_provider(provider)
        .with_safe_default_protocol_versions()
        .expect(BOTH_VERSIONS);
    let builder = match verify {
        true => builder.with_webpki_verifier(verifier),
        false => builder
            .dangerous()
            .with_custom_certificate_verifier(Arc::new(TrustAnyone(verifier))),
    };
    let mut config = match identity {
        Some((cert, key)) => builder.with_client_cert_resolver(Arc::new(SingleCertAndKey::from(
            load::identity(cert, key)?,
        ))),
        None => builder.with_no_client_auth(),
    };
    config.resumption = Resumption::disabled();
    Ok(Arc::new(config))
}

/// Trusts the CAs that this machine does, or those that SSL_CERT_FILE or SSL_CERT_DIR names.
pub fn system_client_config() -> Result<Arc<ClientConfig>, Error> {
    let mut roots = RootCertStore::empty();
    roots.add_parsable_certificates(rustls_native_certs::load_native_certs().certs);
    if roots.is_empty() {
        return Err(Error::new(
            "an https:// URL needs a trusted CA, and none was found on this machine",
            "set SSL_CERT_FILE to the CA's certificate, in PEM",
        ));
    }
    let config = ClientConfig::builder_with_provider(PROVIDER.clone())
        .with_safe_default_protocol_versions()
        .expect(BOTH_VERSIONS)
        .with_root_certificates(roots)
        .with_no_client_auth();
    Ok(Arc::new(config))
}

/// The `skip-verify` bug: signatures are checked, but not whose they are.
#[derive(Debug)]
struct TrustAnyone(Arc<WebPkiServerVerifier>);

type Checked<T> = Result<T, rustls::Error>;

impl ServerCertVerifier for TrustAnyone {
    fn verify_server_cert(
        &self,
        _: &CertificateDer<'_>,
        _: &[CertificateDer<'_>],
        _: &ServerName<'_>,
        _: &[u8],
        _: UnixTime,
    ) -> Checked<ServerCertVerified> {
        Ok(ServerCertVerified::assertion())
    }

    fn verify_tls12_signature(
        &self,
        message: &[u8],
        cert: &CertificateDer<'_>,
        signed: &DigitallySignedStruct,
    ) -> Checked<HandshakeSignatureValid> {
        self.0.verify_tls12_signature(message, cert, signed)
    }

    fn verify_tls13_signature(
        &self,
        message: &[u8],
        cert: &CertificateDer<'_>,
        signed: &DigitallySignedStruct,
    ) -> Checked<HandshakeSignatureValid> {
        self.0.verify_tls13_signature(message, cert, signed)
    }

    fn supported_verify_schemes(&self) -> Vec<SignatureScheme> {
        self.0.supported_verify_schemes()
    }
}
