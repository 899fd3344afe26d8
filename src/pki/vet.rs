//! Looks at a server's certificate as a GMLC will, so that no GMLC is blamed for refusing it.

use std::{path::Path, sync::Arc};

use tokio_rustls::rustls::{
    self, CertificateError,
    client::{verify_server_cert_signed_by_trust_anchor, verify_server_name},
    pki_types::{CertificateDer, ServerName, UnixTime},
    server::ParsedCertificate,
};
use x509_parser::{certificate::X509Certificate, extensions::GeneralName, time::ASN1Time};

use super::{
    flaws,
    load::{self, PROVIDER},
};
use crate::{Error, text::clip};

/// A reason for a GMLC to refuse the certificate.
pub struct Objection {
    /// What is wrong, and the remedy.
    pub cause: String,
    pub remedy: String,
    /// Whether no GMLC that is set up as we tell it could trust the certificate.
    pub is_certain: bool,
}

/// A server's certificate, and what a GMLC is told about it.
pub struct Shown<'a> {
    pub chain: &'a Path,
    pub ca: &'a Path,
    /// False if `ca` is only a guess.
    pub ca_is_named: bool,
    pub host: &'a str,
}

impl Shown<'_> {
    pub fn objections(&self) -> Result<Vec<Objection>, Error> {
        let chain = load::certificates(self.chain)?;
        let Some(own) = chain.first() else {
            return Ok(Vec::new());
        };
        let (Some(details), Ok(parsed)) = (flaws::parsed(own), ParsedCertificate::try_from(own))
        else {
            return Ok(Vec::new());
        };
        let trust = match self.dates(&details, "it") {
            None => self.trust(&parsed, &chain)?,
            out_of_date => out_of_date,
        };
        Ok(trust
            .into_iter()
            .chain(self.names(&parsed, &details))
            .collect())
    }

    fn object(&self, is_certain: bool, cause: &str, remedy: &str) -> Option<Objection> {
        let cause = format!("the server certificate in {} {cause}", self.chain.display());
        Some(Objection {
            cause,
            remedy: remedy.into(),
            is_certain,
        })
    }

    fn dates(&self, certificate: &X509Certificate<'_>, which: &str) -> Option<Objection> {
        let (validity, now) = (certificate.validity(), ASN1Time::now());
        let (state, remedy) = if now > validity.not_after {
            (
                format!("expired on {}", validity.not_after),
                "renew it; to test expiry, play `tls-expired`",
            )
        } else if now < validity.not_before {
            (
                format!("is not valid until {}", validity.not_before),
                "check this machine's clock",
            )
        } else {
            return None;
        };
        self.object(true, &format!("is out of date: {which} {state}"), remedy)
    }

    fn trust(
        &self,
        own: &ParsedCertificate<'_>,
        chain: &[CertificateDer<'static>],
    ) -> Result<Option<Objection>, Error> {
        use CertificateError::*;
        let (roots, anchors) = (
            load::certificates(self.ca)?,
            Arc::unwrap_or_clone(load::roots(self.ca)?),
        );
        let algorithms = PROVIDER.signature_verification_algorithms.all;
        let links: Vec<_> = chain.iter().filter_map(flaws::parsed).collect();
        let a_ca = |it: &X509Certificate<'_>| {
            self.dates(
                it,
                &format!("its CA, {},", clip(&it.subject().to_string(), 100)),
            )
        };
        let problem = match verify_server_cert_signed_by_trust_anchor(
            own,
            &anchors,
            &chain[1..],
            UnixTime::now(),
            algorithms,
        ) {
            Err(rustls::Error::InvalidCertificate(problem)) => problem,
            // rustls does not look at a root's dates, but OpenSSL does.
            _ => {
                let issuers = roots.iter().filter_map(flaws::parsed);
                let issuers =
                    issuers.filter(|root| links.iter().any(|it| it.issuer() == root.subject()));
                let lapsed: Option<Vec<_>> = issuers.map(|root| a_ca(&root)).collect();
                let lapsed = lapsed.and_then(|mut all| all.pop());
                return Ok(lapsed.map(|it| Objection {
                    is_certain: false,
                    ..it
                }));
            }
        };
        let issuer = links
            .last()
            .map(|it| clip(&it.issuer().to_string(), 100))
            .unwrap_or_default();
        Ok(match (flaws::find(&problem, chain, &roots), problem) {
            (_, InvalidPurpose | InvalidPurposeContext { .. }) => self.object(
                true,
                "is not for servers",
                "issue it with extendedKeyUsage=serverAuth",
            ),
            _ if !self.ca_is_named => self.object(
                false,
                &format!("was issued by {issuer}, which ECLIPS_CA_CERT does not hold"),
                "name that CA with --server-ca",
            ),
            (Some(flaw), _) => self.object(
                false,
                &flaw.to_string(),
                "or use the generated certificates",
            ),
            (_, UnknownIssuer | BadSignature) => self.object(
                true,
                &format!(
                    "has a chain that ends at the issuer {issuer}, whose key is not in {}",
                    self.ca.display()
                ),
                "put each intermediate certificate after the server's own, and give --server-ca \
                 the root",
            ),
            (_, Expired | ExpiredContext { .. } | NotValidYet | NotValidYetContext { .. }) => {
                links.iter().find_map(a_ca)
            }
            _ => self.object(
                false,
                "is marked as a CA's own, or breaks another rule that strict TLS libraries keep",
                "issue a plain X.509 v3 server certificate from a CA, with \
                 basicConstraints=CA:FALSE",
            ),
        })
    }

    fn names(
        &self,
        own: &ParsedCertificate<'_>,
        details: &X509Certificate<'_>,
    ) -> Option<Objection> {
        verify_server_name(own, &ServerName::try_from(self.host).ok()?).err()?;
        let listed = details.subject_alternative_name().ok().flatten();
        let names = listed
            .iter()
            .flat_map(|it| &it.value.general_names)
            .filter_map(|name| match *name {
                GeneralName::DNSName(name) => Some(name.to_owned()),
                GeneralName::IPAddress(&[a, b, c, d]) => Some(format!("{a}.{b}.{c}.{d}")),
                GeneralName::IPAddress(bytes) => {
                    Some(std::net::Ipv6Addr::from(<[u8; 16]>::try_from(bytes).ok()?).to_string())
                }
                _ => None,
            });
        let names = clip(&names.collect::<Vec<_>>().join(", "), 200);
        let names = if names.is_empty() {
            "no subjectAltName"
        } else {
            &names
        };
        self.object(
            false,
            &format!("names {names}, but not {}", self.host),
            "add that name to it, or have the GMLC use one that it has",
        )
    }
}
