//! Loads a private key, and signs with one of a kind that ring lacks.

use std::sync::Arc;

use p521::ecdsa::signature::Signer as _;
use rsa::{
    pkcs1::DecodeRsaPrivateKey,
    pkcs8::{DecodePrivateKey, EncodePrivateKey},
    traits::PublicKeyParts,
};
use sha2::Sha256;
use tokio_rustls::rustls::{
    self, SignatureAlgorithm, SignatureScheme,
    crypto::{KeyProvider, ring},
    pki_types::{
        PrivateKeyDer, SubjectPublicKeyInfoDer,
        alg_id::{ECDSA_P521, RSA_ENCRYPTION},
    },
    sign::{Signer, SigningKey, public_key_to_spki},
};

use super::ml_dsa;

#[derive(Debug)]
pub struct Keys;

impl KeyProvider for Keys {
    fn load_private_key(
        &self,
        der: PrivateKeyDer<'static>,
    ) -> Result<Arc<dyn SigningKey>, rustls::Error> {
        ring::sign::any_supported_type(&der)
            .or_else(|error| other_key(der.secret_der()).ok_or(error))
    }
}

fn other_key(der: &[u8]) -> Option<Arc<dyn SigningKey>> {
    // Java leaves the public half out of a key's file, and ring needs it there.
    let completed = p256::SecretKey::from_der(der)
        .ok()
        .map(|key| key.to_pkcs8_der());
    let completed = completed.or_else(|| Some(p384::SecretKey::from_der(der).ok()?.to_pkcs8_der()));
    if let Some(completed) = completed {
        return ring::sign::any_ecdsa_type(&completed.ok()?.as_bytes().try_into().ok()?).ok();
    }
    if let Ok(key) = p521::SecretKey::from_der(der) {
        return Some(Arc::new(OtherKey::P521(key.into())));
    }
    if let Some(key) = ml_dsa::key(der) {
        return Some(Arc::new(OtherKey::MlDsa(key)));
    }
    let key = rsa::PrivateKey::from_pkcs8_der(der)
        .or(rsa::PrivateKey::from_pkcs1_der(der))
        .ok()?;
    (key.n().bit_width() >= 2048).then(|| Arc::new(OtherKey::Rsa(key)) as _)
}

#[derive(Clone, Debug)]
enum OtherKey {
    P521(p521::ecdsa::SigningKey),
    MlDsa(ml_dsa::Key),
    /// One of over 4096 bits.
    Rsa(rsa::PrivateKey),
}

impl SigningKey for OtherKey {
    fn choose_scheme(&self, offered: &[SignatureScheme]) -> Option<Box<dyn Signer>> {
        let known: &[_] = match self {
            Self::P521(_) => &[SignatureScheme::ECDSA_NISTP521_SHA512],
            Self::MlDsa(key) => &[key.scheme],
            Self::Rsa(_) => &[
                SignatureScheme::RSA_PSS_SHA256,
                SignatureScheme::RSA_PKCS1_SHA256,
            ],
        };
        let scheme = known.iter().find(|scheme| offered.contains(scheme))?;
        Some(Box::new(Signing(self.clone(), *scheme)))
    }

    fn public_key(&self) -> Option<SubjectPublicKeyInfoDer<'_>> {
        Some(match self {
            Self::P521(key) => {
                public_key_to_spki(&ECDSA_P521, key.verifying_key().to_sec1_point(false))
            }
            Self::MlDsa(key) => key.public.clone(),
            Self::Rsa(key) => {
                let der = rsa::pkcs1::EncodeRsaPublicKey::to_pkcs1_der(&key.to_public_key());
                public_key_to_spki(&RSA_ENCRYPTION, der.ok()?)
            }
        })
    }

    fn algorithm(&self) -> SignatureAlgorithm {
        match self {
            Self::P521(_) => SignatureAlgorithm::ECDSA,
            // It has no number, as TLS 1.2 does not know it.
            Self::MlDsa(_) => SignatureAlgorithm::Unknown(0),
            Self::Rsa(_) => SignatureAlgorithm::RSA,
        }
    }
}

#[derive(Debug)]
struct Signing(OtherKey, SignatureScheme);

impl Signer for Signing {
    fn sign(&self, message: &[u8]) -> Result<Vec<u8>, rustls::Error> {
        let signed = match self {
            Self(OtherKey::P521(key), _) => {
                let signature: Option<p521::ecdsa::Signature> = key.try_sign(message).ok();
                signature.map(|it| it.to_der().as_bytes().to_vec())
            }
            Self(OtherKey::MlDsa(key), _) => (key.sign)(message),
            Self(OtherKey::Rsa(key), SignatureScheme::RSA_PSS_SHA256) => key
                .pss_sign_with_rng::<Sha256, _>(&mut rand::rng(), message)
                .ok(),
            Self(OtherKey::Rsa(key), _) => key
                .pkcs1v15_sign_with_rng::<Sha256, _>(&mut rand::rng(), message)
                .ok(),
        };
        signed.ok_or_else(|| rustls::Error::General("the key could not sign".into()))
    }

    fn scheme(&self) -> SignatureScheme {
        self.1
    }
}
