//! Makes the certificates, with every extension that a strict client checks.

use rcgen::{
    BasicConstraints, CertificateParams, CertifiedIssuer, DistinguishedName, DnType,
    ExtendedKeyUsagePurpose, IsCa, KeyPair, KeyUsagePurpose,
};
use time::{Duration, OffsetDateTime};

use crate::pair::{Pair, Server};

#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub enum KeyType {
    /// ECDSA on P-256
    Ecdsa,
    /// RSA of 2048 bits, for older stacks
    Rsa,
}

pub struct Recipe {
    /// Names and addresses, beside the ones that every server's certificate has.
    pub names: Pair<Vec<String>>,
    pub key_type: KeyType,
    pub days: u32,
}

/// A certificate and its key, with the stem of their files.
pub struct Issued {
    pub stem: &'static str,
    pub pem: String,
    pub der: Vec<u8>,
    pub key_pem: String,
    pub key_der: Vec<u8>,
}

type Authority = CertifiedIssuer<'static, KeyPair>;

impl Recipe {
    pub fn issue(&self) -> Result<Vec<Issued>, rcgen::Error> {
        let server_ca = self.authority("eclips-sim test server CA")?;
        let client_ca = self.authority("eclips-sim test client CA")?;
        let unknown_ca = self.authority("eclips-sim unknown CA")?;
        let names = Pair::from_fn(|server| self.names_of(server));
        let mut both = [names.primary.clone(), names.secondary.clone()].concat();
        both.sort();
        both.dedup();

        let server = |name, names| self.leaf(name, names, ExtendedKeyUsagePurpose::ServerAuth);
        let mut expired = server("eclips expired", both.clone())?;
        (expired.not_before, expired.not_after) = (days_from_now(-30), days_from_now(-1));
        let leaves = [
            (
                "primary",
                server("eclips-primary", names.primary)?,
                &server_ca,
            ),
            (
                "secondary",
                server("eclips-secondary", names.secondary)?,
                &server_ca,
            ),
            (
                "gmlc",
                self.leaf(
                    "test GMLC",
                    vec!["gmlc.test".into()],
                    ExtendedKeyUsagePurpose::ClientAuth,
                )?,
                &client_ca,
            ),
            ("fault-expired", expired, &server_ca),
            (
                "fault-wrong-host",
                server("wrong-host.invalid", vec!["wrong-host.invalid".into()])?,
                &server_ca,
            ),
            (
                "fault-untrusted",
                server("eclips untrusted", both)?,
                &unknown_ca,
            ),
        ];
        let mut issued = vec![
            Issued::new("server-ca", server_ca.as_ref(), server_ca.key()),
            Issued::new("client-ca", client_ca.as_ref(), client_ca.key()),
        ];
        for (stem, params, issuer) in leaves {
            let key = self.key()?;
            issued.push(Issued::new(stem, &params.signed_by(&key, issuer)?, &key));
        }
        Ok(issued)
    }

    fn names_of(&self, server: Server) -> Vec<String> {
        let mut names = self.names[server].clone();
        names.extend(
            [
                "localhost",
                "127.0.0.1",
                "127.0.0.2",
                "::1",
                &format!("eclips-{server}"),
            ]
            .map(String::from),
        );
        names.sort();
        names.dedup();
        names
    }

    fn key(&self) -> Result<KeyPair, rcgen::Error> {
        KeyPair::generate_for(match self.key_type {
            KeyType::Ecdsa => &rcgen::PKCS_ECDSA_P256_SHA256,
            KeyType::Rsa => &rcgen::PKCS_RSA_SHA256,
        })
    }

    fn params(
        &self,
        common_name: &str,
        names: Vec<String>,
    ) -> Result<CertificateParams, rcgen::Error> {
        let mut params = CertificateParams::new(names)?;
        params.distinguished_name = DistinguishedName::new();
        params
            .distinguished_name
            .push(DnType::OrganizationName, "eclips-sim (test only)");
        params
            .distinguished_name
            .push(DnType::CommonName, common_name);
        // A day early, for a GMLC whose clock is behind.
        (params.not_before, params.not_after) =
            (days_from_now(-1), days_from_now(self.days.into()));
        params.use_authority_key_identifier_extension = true;
        Ok(params)
    }

    fn authority(&self, common_name: &str) -> Result<Authority, rcgen::Error> {
        let mut params = self.params(common_name, Vec::new())?;
        params.is_ca = IsCa::Ca(BasicConstraints::Constrained(0));
        params.key_usages = vec![KeyUsagePurpose::KeyCertSign, KeyUsagePurpose::CrlSign];
        CertifiedIssuer::self_signed(params, self.key()?)
    }

    fn leaf(
        &self,
        common_name: &str,
        names: Vec<String>,
        purpose: ExtendedKeyUsagePurpose,
    ) -> Result<CertificateParams, rcgen::Error> {
        let mut params = self.params(common_name, names)?;
        params.is_ca = IsCa::ExplicitNoCa;
        params.key_usages = vec![KeyUsagePurpose::DigitalSignature];
        params
            .key_usages
            .extend((self.key_type == KeyType::Rsa).then_some(KeyUsagePurpose::KeyEncipherment));
        params.extended_key_usages = vec![purpose];
        Ok(params)
    }
}

impl Issued {
    fn new(stem: &'static str, certificate: &rcgen::Certificate, key: &KeyPair) -> Self {
        Self {
            stem,
            pem: certificate.pem(),
            der: certificate.der().to_vec(),
            key_pem: key.serialize_pem(),
            key_der: key.serialize_der(),
        }
    }
}

fn days_from_now(days: i64) -> OffsetDateTime {
    OffsetDateTime::now_utc() + Duration::days(days)
}
