//! Checks a server's certificate as a GMLC will, so that no GMLC is blamed for refusing it.

use std::{net::Ipv6Addr, path::Path};

use tokio_rustls::rustls::{
    self, CertificateError,
    client::{verify_server_cert_signed_by_trust_anchor, verify_server_name},
    pki_types::{CertificateDer, ServerName, UnixTime},
    server::ParsedCertificate,
};
use x509_parser::{certificate::X509Certificate, extensions::GeneralName, time::ASN1Time};

use super::{
    flaws,
    load::{self, PROVIDER, TrustedCas},
};
use crate::{Error, text::clip};

/// The most characters that a message quotes of a subject or an issuer.
const MAX_NAME_CHARS: usize = 100;
/// The most characters that a message quotes of a certificate's list of hosts.
const MAX_HOST_LIST_CHARS: usize = 200;

/// A reason for a GMLC to refuse the certificate.
pub struct Objection {
    pub cause: String,
    pub remedy: String,
    pub refusal: Refusal,
}

/// How sure it is that a GMLC will refuse the certificate.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Refusal {
    /// Every GMLC that trusts the CA which we hand out will refuse the certificate.
    Certain,
    /// It depends on the GMLC's TLS library or settings.
    Possible,
}

/// A server's certificate, with the CA and the host that a GMLC is told to expect.
pub struct ServerCertificate<'a> {
    pub chain_file: &'a Path,
    pub ca_file: &'a Path,
    /// Whether the user gave a certificate of their own without naming its CA.
    pub ca_is_guessed: bool,
    pub host: &'a str,
}

impl ServerCertificate<'_> {
    pub fn objections(&self) -> Result<Vec<Objection>, Error> {
        let chain = load::certificates(self.chain_file)?;
        let Some(leaf_der) = chain.first() else {
            return Ok(Vec::new());
        };
        // rustls verifies its own parsed form, but does not expose the fields that messages quote.
        let parsed = (
            ParsedCertificate::try_from(leaf_der),
            flaws::parse(leaf_der),
        );
        let (Ok(leaf), Some(leaf_fields)) = parsed else {
            return Ok(Vec::new());
        };
        let mut objections = Vec::new();
        match self.check_dates(&leaf_fields, "it") {
            Some(out_of_date) => objections.push(out_of_date),
            None => objections.extend(self.check_chain(&leaf, &chain)?),
        }
        objections.extend(self.check_host(&leaf, &leaf_fields));
        Ok(objections)
    }

    fn objection(&self, refusal: Refusal, cause: &str, remedy: &str) -> Objection {
        let file = self.chain_file.display();
        Objection {
            cause: format!("the server certificate in {file} {cause}"),
            remedy: remedy.into(),
            refusal,
        }
    }

    /// Objects if `certificate` is not valid now. The message refers to it as `label`.
    fn check_dates(&self, certificate: &X509Certificate<'_>, label: &str) -> Option<Objection> {
        let validity = certificate.validity();
        let now = ASN1Time::now();
        if now > validity.not_after {
            Some(self.objection(
                Refusal::Certain,
                &format!("is out of date: {label} expired on {}", validity.not_after),
                "renew it. To test how a GMLC treats an expired certificate, run the scenario \
                 `tls-expired`",
            ))
        } else if now < validity.not_before {
            let start = validity.not_before;
            Some(self.objection(
                Refusal::Certain,
                &format!("is out of date: {label} is not valid until {start}"),
                "check this machine's clock",
            ))
        } else {
            None
        }
    }

    fn check_ca_dates(&self, ca: &X509Certificate<'_>) -> Option<Objection> {
        let name = clip(&ca.subject().to_string(), MAX_NAME_CHARS);
        self.check_dates(ca, &format!("its CA, {name},"))
    }

    /// Objects if every root that issued a certificate in `chain` is out of date. rustls ignores a
    /// root's dates, but OpenSSL checks them.
    fn check_root_dates(
        &self,
        chain: &[X509Certificate<'_>],
        roots: &[CertificateDer<'_>],
    ) -> Option<Objection> {
        let mut last_objection = None;
        for root in roots.iter().filter_map(flaws::parse) {
            if !flaws::is_issuer_in(&root, chain) {
                continue;
            }
            // One root that is valid now is enough.
            let objection = self.check_ca_dates(&root)?;
            last_objection = Some(Objection {
                refusal: Refusal::Possible,
                ..objection
            });
        }
        last_objection
    }

    /// Objects unless `chain`, which begins with `leaf`, is a valid chain to one of the CAs.
    fn check_chain(
        &self,
        leaf: &ParsedCertificate<'_>,
        chain: &[CertificateDer<'static>],
    ) -> Result<Option<Objection>, Error> {
        use CertificateError::*;
        let cas = TrustedCas::read(self.ca_file)?;
        let parsed_chain: Vec<_> = chain.iter().filter_map(flaws::parse).collect();
        let verified = verify_server_cert_signed_by_trust_anchor(
            leaf,
            &cas.store,
            &chain[1..],
            UnixTime::now(),
            PROVIDER.signature_verification_algorithms.all,
        );
        let Err(rustls::Error::InvalidCertificate(problem)) = verified else {
            return Ok(self.check_root_dates(&parsed_chain, &cas.certificates));
        };
        let issuer = parsed_chain
            .last()
            .map(|last| clip(&last.issuer().to_string(), MAX_NAME_CHARS))
            .unwrap_or_default();
        let flaw = flaws::find(&problem, chain, &cas.certificates);
        let objection = match (problem, flaw) {
            (InvalidPurpose | InvalidPurposeContext { .. }, _) => self.objection(
                Refusal::Certain,
                "is not valid for use by a server",
                "issue it with extendedKeyUsage=serverAuth",
            ),
            _ if self.ca_is_guessed => self.objection(
                Refusal::Possible,
                &format!("was issued by {issuer}, which ECLIPS_CA_CERT does not hold"),
                "name that CA with --server-ca",
            ),
            (_, Some(flaw)) => self.objection(
                Refusal::Possible,
                &flaw.to_string(),
                "fix the certificate, or leave out --server-cert to use the generated certificates",
            ),
            (UnknownIssuer | BadSignature, None) => self.objection(
                Refusal::Certain,
                &format!(
                    "has a chain that ends at the issuer {issuer}, whose key is not in {}",
                    self.ca_file.display()
                ),
                "put each intermediate certificate after the server's own certificate, and give \
                 the root certificate with --server-ca",
            ),
            (Expired | ExpiredContext { .. } | NotValidYet | NotValidYetContext { .. }, None) => {
                return Ok(parsed_chain.iter().find_map(|ca| self.check_ca_dates(ca)));
            }
            _ => self.objection(
                Refusal::Possible,
                "is marked as a CA's own, or breaks another rule that strict TLS libraries keep",
                "issue a plain X.509 v3 server certificate from a CA, with \
                 basicConstraints=CA:FALSE",
            ),
        };
        Ok(Some(objection))
    }

    /// Objects if the certificate does not name the host.
    fn check_host(
        &self,
        leaf: &ParsedCertificate<'_>,
        leaf_fields: &X509Certificate<'_>,
    ) -> Option<Objection> {
        let host = ServerName::try_from(self.host).ok()?;
        if verify_server_name(leaf, &host).is_ok() {
            return None;
        }
        let mut names = clip(&listed_hosts(leaf_fields).join(", "), MAX_HOST_LIST_CHARS);
        if names.is_empty() {
            names = "no subjectAltName".into();
        }
        Some(self.objection(
            Refusal::Possible,
            &format!("names {names}, but not {}", self.host),
            "add that name to it, or have the sender use one that it has",
        ))
    }
}

/// The DNS names and IP addresses in a certificate's subjectAltName.
fn listed_hosts(certificate: &X509Certificate<'_>) -> Vec<String> {
    let Ok(Some(extension)) = certificate.subject_alternative_name() else {
        return Vec::new();
    };
    let host = |name: &GeneralName<'_>| match *name {
        GeneralName::DNSName(name) => Some(name.to_owned()),
        GeneralName::IPAddress(&[a, b, c, d]) => Some(format!("{a}.{b}.{c}.{d}")),
        GeneralName::IPAddress(bytes) => {
            let octets: [u8; 16] = bytes.try_into().ok()?;
            Some(Ipv6Addr::from(octets).to_string())
        }
        _ => None,
    };
    let names = &extension.value.general_names;
    names.iter().filter_map(host).collect()
}
