//! Makes the certificates, with every extension that a strict client checks.

use rcgen::{
    BasicConstraints, CertificateParams, CertifiedIssuer, DistinguishedName, DnType,
    ExtendedKeyUsagePurpose::{self, ClientAuth, ServerAuth},
    IsCa, KeyPair, KeyUsagePurpose,
};
use time::{Duration, OffsetDateTime};

use crate::pair::{Pair, Server};

const LOOPBACK_NAMES: [&str; 4] = ["localhost", "127.0.0.1", "127.0.0.2", "::1"];

#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub enum KeyType {
    /// ECDSA on P-256
    Ecdsa,
    /// 2048-bit RSA, for older TLS libraries
    Rsa,
}

/// The settings from which a PKI is generated.
pub struct PkiSettings {
    /// Host names and addresses for each server's certificate, in addition to the default ones.
    pub names: Pair<Vec<String>>,
    pub key_type: KeyType,
    pub days: u32,
}

/// A certificate and its key.
pub struct Issued {
    /// The name of their files, without `.pem` or `.key`.
    pub file_stem: &'static str,
    pub pem: String,
    pub der: Vec<u8>,
    pub key_pem: String,
    pub key_der: Vec<u8>,
}

type Authority = CertifiedIssuer<'static, KeyPair>;

impl PkiSettings {
    pub fn issue(&self) -> Result<Vec<Issued>, rcgen::Error> {
        let server_ca = self.authority("eclips-sim test server CA")?;
        let client_ca = self.authority("eclips-sim test client CA")?;
        let unknown_ca = self.authority("eclips-sim unknown CA")?;
        let names = Pair::from_fn(|server| self.subject_alt_names(server));
        let mut all_names = [names.primary.clone(), names.secondary.clone()].concat();
        all_names.sort();
        all_names.dedup();

        let server = |name, names| self.leaf_params(name, names, ServerAuth);
        let primary = server("eclips-primary", names.primary)?;
        let secondary = server("eclips-secondary", names.secondary)?;
        let gmlc = self.leaf_params("test GMLC", vec!["gmlc.test".into()], ClientAuth)?;
        let mut expired = server("eclips expired", all_names.clone())?;
        expired.not_before = days_from_now(-30);
        expired.not_after = days_from_now(-1);
        let wrong_host = server("wrong-host.invalid", vec!["wrong-host.invalid".into()])?;
        let untrusted = server("eclips untrusted", all_names)?;

        Ok(vec![
            Issued::new("server-ca", server_ca.as_ref(), server_ca.key()),
            Issued::new("client-ca", client_ca.as_ref(), client_ca.key()),
            self.sign("primary", &primary, &server_ca)?,
            self.sign("secondary", &secondary, &server_ca)?,
            self.sign("primary-renewed", &primary, &server_ca)?,
            self.sign("secondary-renewed", &secondary, &server_ca)?,
            self.sign("gmlc", &gmlc, &client_ca)?,
            self.sign("fault-expired", &expired, &server_ca)?,
            self.sign("fault-wrong-host", &wrong_host, &server_ca)?,
            self.sign("fault-untrusted", &untrusted, &unknown_ca)?,
        ])
    }

    /// Makes a new key, and a certificate for it that `issuer` signs.
    fn sign(
        &self,
        file_stem: &'static str,
        params: &CertificateParams,
        issuer: &Authority,
    ) -> Result<Issued, rcgen::Error> {
        let key = self.generate_key()?;
        let certificate = params.signed_by(&key, issuer)?;
        Ok(Issued::new(file_stem, &certificate, &key))
    }

    fn subject_alt_names(&self, server: Server) -> Vec<String> {
        let mut names = self.names[server].clone();
        names.extend(LOOPBACK_NAMES.map(String::from));
        names.push(format!("eclips-{server}"));
        names.sort();
        names.dedup();
        names
    }

    fn generate_key(&self) -> Result<KeyPair, rcgen::Error> {
        KeyPair::generate_for(match self.key_type {
            KeyType::Ecdsa => &rcgen::PKCS_ECDSA_P256_SHA256,
            KeyType::Rsa => &rcgen::PKCS_RSA_SHA256,
        })
    }

    fn common_params(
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
        // The certificate is valid from yesterday, in case the GMLC's clock is behind.
        params.not_before = days_from_now(-1);
        params.not_after = days_from_now(self.days.into());
        params.use_authority_key_identifier_extension = true;
        Ok(params)
    }

    fn authority(&self, common_name: &str) -> Result<Authority, rcgen::Error> {
        let mut params = self.common_params(common_name, Vec::new())?;
        params.is_ca = IsCa::Ca(BasicConstraints::Constrained(0));
        params.key_usages = vec![KeyUsagePurpose::KeyCertSign, KeyUsagePurpose::CrlSign];
        CertifiedIssuer::self_signed(params, self.generate_key()?)
    }

    fn leaf_params(
        &self,
        common_name: &str,
        names: Vec<String>,
        purpose: ExtendedKeyUsagePurpose,
    ) -> Result<CertificateParams, rcgen::Error> {
        let mut params = self.common_params(common_name, names)?;
        params.is_ca = IsCa::ExplicitNoCa;
        params.key_usages = vec![KeyUsagePurpose::DigitalSignature];
        if self.key_type == KeyType::Rsa {
            params.key_usages.push(KeyUsagePurpose::KeyEncipherment);
        }
        params.extended_key_usages = vec![purpose];
        Ok(params)
    }
}

impl Issued {
    fn new(file_stem: &'static str, certificate: &rcgen::Certificate, key: &KeyPair) -> Self {
        Self {
            file_stem,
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
