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
    CertificateFiles,
    flaws::ExplainingVerifier,
    load::{self, PROVIDER, TrustedCas},
};
use crate::{
    Error,
    journal::TlsFault,
    pair::{Pair, Server},
};

const SUPPORTS_BOTH_VERSIONS: &str = "aws-lc supports TLS 1.2 and 1.3";

/// The TLS settings of each server, and of each fault that shows a bad certificate.
pub struct ServerTls {
    servers: Pair<Arc<ServerConfig>>,
    /// The same as `servers`, if there are no renewed certificates.
    renewed: Pair<Arc<ServerConfig>>,
    expired: Arc<ServerConfig>,
    wrong_host: Arc<ServerConfig>,
    untrusted: Arc<ServerConfig>,
}

impl ServerTls {
    pub(super) fn load(folder: &Path, sources: &CertificateFiles) -> Result<Self, Error> {
        let verifier = client_verifier(folder, sources)?;
        let generated = |file_stem: &str| {
            let certificate = folder.join(format!("{file_stem}.pem"));
            let key = folder.join(format!("{file_stem}.key"));
            server_config(&certificate, &key, verifier.clone())
        };
        let servers =
            Pair::try_from_fn(|server| match (&sources.server_cert, &sources.server_key) {
                (Some(certificate), Some(key)) => server_config(certificate, key, verifier.clone()),
                _ => generated(server.name()),
            })?;
        let renewed = match sources.why_no_renewal() {
            None => Pair::try_from_fn(|server| generated(&format!("{server}-renewed")))?,
            Some(_) => servers.clone(),
        };
        Ok(Self {
            servers,
            renewed,
            expired: generated("fault-expired")?,
            wrong_host: generated("fault-wrong-host")?,
            untrusted: generated("fault-untrusted")?,
        })
    }

    pub fn log_keys_to(&mut self, log: &Arc<dyn KeyLog>) {
        for config in [
            &mut self.servers.primary,
            &mut self.servers.secondary,
            &mut self.renewed.primary,
            &mut self.renewed.secondary,
            &mut self.expired,
            &mut self.wrong_host,
            &mut self.untrusted,
        ] {
            Arc::make_mut(config).key_log = log.clone();
        }
    }

    /// The settings, and so the certificate, that `server` uses for a step with this fault.
    pub fn config(&self, server: Server, fault: Option<TlsFault>) -> Arc<ServerConfig> {
        Arc::clone(match fault {
            Some(TlsFault::Expired) => &self.expired,
            Some(TlsFault::WrongHost) => &self.wrong_host,
            Some(TlsFault::Untrusted) => &self.untrusted,
            Some(TlsFault::Alert | TlsFault::Stall) | None => &self.servers[server],
        })
    }

    pub fn renewed(&self, server: Server) -> Arc<ServerConfig> {
        self.renewed[server].clone()
    }
}

/// Builds the verifier of the certificates that clients show to the servers.
fn client_verifier(
    folder: &Path,
    sources: &CertificateFiles,
) -> Result<Arc<ExplainingVerifier>, Error> {
    let default_ca = folder.join("client-ca.pem");
    let ca_file = sources.client_ca.as_ref().unwrap_or(&default_ca);
    let default_crl = folder.join("client-ca.crl");
    let crl_file = match &sources.crl {
        Some(named) => Some(named),
        None if default_crl.exists() => Some(&default_crl),
        None => None,
    };
    let cas = TrustedCas::read(ca_file)?;
    let crls = match crl_file {
        Some(path) => load::revocation_lists(path)?,
        None => Vec::new(),
    };
    // A CRL covers only its own CA, so a certificate that no CRL covers is accepted.
    let verifier = WebPkiClientVerifier::builder_with_provider(cas.store, PROVIDER.clone())
        .with_crls(crls)
        .allow_unknown_revocation_status()
        .build()
        .map_err(|error| {
            let path = crl_file.unwrap_or(ca_file);
            load::unusable(
                path,
                error,
                "give a version 2 certificate revocation list (CRL), in PEM or DER",
            )
        })?;
    Ok(Arc::new(ExplainingVerifier {
        verifier,
        roots: cas.certificates,
    }))
}

fn server_config(
    certificate: &Path,
    key: &Path,
    verifier: Arc<ExplainingVerifier>,
) -> Result<Arc<ServerConfig>, Error> {
    let identity = load::identity(certificate, key)?;
    let mut config = ServerConfig::builder_with_provider(PROVIDER.clone())
        .with_safe_default_protocol_versions()
        .expect(SUPPORTS_BOTH_VERSIONS)
        .with_client_cert_verifier(verifier)
        .with_cert_resolver(Arc::new(SingleCertAndKey::from(identity)));
    config.session_storage = Arc::new(NoServerSessionStorage {});
    config.send_tls13_tickets = 0;
    Ok(Arc::new(config))
}

/// Settings for a client that trusts the CAs in `ca`, or any server if `verify` is false.
/// `identity` is the client's own certificate and its key.
pub fn client_config(
    ca: &Path,
    identity: Option<(&Path, &Path)>,
    verify: bool,
) -> Result<Arc<ClientConfig>, Error> {
    let roots = TrustedCas::read(ca)?.store;
    let verifier = WebPkiServerVerifier::builder_with_provider(roots, PROVIDER.clone())
        .build()
        .map_err(|error| load::unusable(ca, error, "give the CA's own certificate"))?;
    let builder = ClientConfig::builder_with_provider(PROVIDER.clone())
        .with_safe_default_protocol_versions()
        .expect(SUPPORTS_BOTH_VERSIONS);
    let builder = if verify {
        builder.with_webpki_verifier(verifier)
    } else {
        builder
            .dangerous()
            .with_custom_certificate_verifier(Arc::new(TrustAnyone(verifier)))
    };
    let mut config = match identity {
        Some((certificate, key)) => {
            let identity = load::identity(certificate, key)?;
            builder.with_client_cert_resolver(Arc::new(SingleCertAndKey::from(identity)))
        }
        None => builder.with_no_client_auth(),
    };
    config.resumption = Resumption::disabled();
    Ok(Arc::new(config))
}

/// Settings for a client that trusts this machine's CAs, or those that SSL_CERT_FILE or
/// SSL_CERT_DIR names.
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
        .expect(SUPPORTS_BOTH_VERSIONS)
        .with_root_certificates(roots)
        .with_no_client_auth();
    Ok(Arc::new(config))
}

/// The `skip-verify` bug: it checks the handshake's signatures, but accepts any certificate.
#[derive(Debug)]
struct TrustAnyone(Arc<WebPkiServerVerifier>);

impl ServerCertVerifier for TrustAnyone {
    fn verify_server_cert(
        &self,
        _: &CertificateDer<'_>,
        _: &[CertificateDer<'_>],
        _: &ServerName<'_>,
        _: &[u8],
        _: UnixTime,
    ) -> Result<ServerCertVerified, rustls::Error> {
        Ok(ServerCertVerified::assertion())
    }

    fn verify_tls12_signature(
        &self,
        message: &[u8],
        cert: &CertificateDer<'_>,
        signature: &DigitallySignedStruct,
    ) -> Result<HandshakeSignatureValid, rustls::Error> {
        self.0.verify_tls12_signature(message, cert, signature)
    }

    fn verify_tls13_signature(
        &self,
        message: &[u8],
        cert: &CertificateDer<'_>,
        signature: &DigitallySignedStruct,
    ) -> Result<HandshakeSignatureValid, rustls::Error> {
        self.0.verify_tls13_signature(message, cert, signature)
    }

    fn supported_verify_schemes(&self) -> Vec<SignatureScheme> {
        self.0.supported_verify_schemes()
    }
}
