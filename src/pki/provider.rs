//! The cryptography behind TLS: ring's, and RustCrypto's for the keys and signatures that ring lacks.

use std::sync::{Arc, LazyLock};

use p521::ecdsa::signature::{Signer as _, hazmat::PrehashVerifier};
use rsa::{
    pkcs1::DecodeRsaPrivateKey,
    pkcs8::{DecodePrivateKey, EncodePrivateKey},
    traits::PublicKeyParts,
};
use sha2::{Digest, Sha256, Sha384, Sha512};
use tokio_rustls::rustls::{
    self, SignatureAlgorithm, SignatureScheme,
    crypto::{CryptoProvider, KeyProvider, WebPkiSupportedAlgorithms, ring},
    pki_types::{
        AlgorithmIdentifier, InvalidSignature, PrivateKeyDer, SignatureVerificationAlgorithm,
        SubjectPublicKeyInfoDer,
        alg_id::{
            ECDSA_P256, ECDSA_P384, ECDSA_P521, ECDSA_SHA256, ECDSA_SHA384, ECDSA_SHA512,
            RSA_ENCRYPTION,
        },
    },
    sign::{Signer, SigningKey, public_key_to_spki},
};

pub static PROVIDER: LazyLock<Arc<CryptoProvider>> = LazyLock::new(|| {
    #[allow(deprecated, reason = "only for its lack of post-quantum algorithms")]
    let ring = ring::default_provider();
    Arc::new(CryptoProvider {
        signature_verification_algorithms: with_more_ecdsa(ring.signature_verification_algorithms),
        key_provider: &Keys,
        ..ring
    })
});

type Algorithm = &'static dyn SignatureVerificationAlgorithm;

fn with_more_ecdsa(ring: WebPkiSupportedAlgorithms) -> WebPkiSupportedAlgorithms {
    const P521_SHA256: Algorithm = &Ecdsa(ECDSA_P521, ECDSA_SHA256);
    const P521_SHA384: Algorithm = &Ecdsa(ECDSA_P521, ECDSA_SHA384);
    // TLS 1.3 takes the first of a scheme's algorithms, and TLS 1.2 any.
    const SHA512: &[Algorithm] = &[
        &Ecdsa(ECDSA_P521, ECDSA_SHA512),
        &Ecdsa(ECDSA_P384, ECDSA_SHA512),
        &Ecdsa(ECDSA_P256, ECDSA_SHA512),
    ];
    let widened = ring.mapping.iter().map(|&(scheme, algorithms)| {
        let more: &[Algorithm] = match scheme {
            SignatureScheme::ECDSA_NISTP256_SHA256 => &[P521_SHA256],
            SignatureScheme::ECDSA_NISTP384_SHA384 => &[P521_SHA384],
            _ => &[],
        };
        (scheme, &*[algorithms, more].concat().leak())
    });
    WebPkiSupportedAlgorithms {
        all: [ring.all, SHA512, &[P521_SHA256, P521_SHA384]]
            .concat()
            .leak(),
        mapping: Vec::from_iter(widened.chain([(SignatureScheme::ECDSA_NISTP521_SHA512, SHA512)]))
            .leak(),
    }
}

/// A curve and a digest.
#[derive(Debug)]
struct Ecdsa(AlgorithmIdentifier, AlgorithmIdentifier);

impl SignatureVerificationAlgorithm for Ecdsa {
    fn verify_signature(
        &self,
        key: &[u8],
        message: &[u8],
        signature: &[u8],
    ) -> Result<(), InvalidSignature> {
        let digest = match self.1 {
            it if it == ECDSA_SHA256 => Sha256::digest(message).to_vec(),
            it if it == ECDSA_SHA384 => Sha384::digest(message).to_vec(),
            _ => Sha512::digest(message).to_vec(),
        };
        macro_rules! verify_on {
            ($curve:ident) => {
                $curve::ecdsa::VerifyingKey::from_sec1_bytes(key).and_then(|key| {
                    key.verify_prehash(&digest, &$curve::ecdsa::Signature::from_der(signature)?)
                })
            };
        }
        let verified = match self.0 {
            it if it == ECDSA_P256 => verify_on!(p256),
            it if it == ECDSA_P384 => verify_on!(p384),
            _ => verify_on!(p521),
        };
        verified.map_err(|_| InvalidSignature)
    }

    fn public_key_alg_id(&self) -> AlgorithmIdentifier {
        self.0
    }

    fn signature_alg_id(&self) -> AlgorithmIdentifier {
        self.1
    }
}

#[derive(Debug)]
struct Keys;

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
    let key = rsa::PrivateKey::from_pkcs8_der(der)
        .or(rsa::PrivateKey::from_pkcs1_der(der))
        .ok()?;
    (key.n().bit_width() >= 2048).then(|| Arc::new(OtherKey::Rsa(key)) as _)
}

#[derive(Clone, Debug)]
enum OtherKey {
    P521(p521::ecdsa::SigningKey),
    /// One of over 4096 bits.
    Rsa(rsa::PrivateKey),
}

impl SigningKey for OtherKey {
    fn choose_scheme(&self, offered: &[SignatureScheme]) -> Option<Box<dyn Signer>> {
        let known: &[_] = match self {
            Self::P521(_) => &[SignatureScheme::ECDSA_NISTP521_SHA512],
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
            Self::Rsa(key) => {
                let der = rsa::pkcs1::EncodeRsaPublicKey::to_pkcs1_der(&key.to_public_key());
                public_key_to_spki(&RSA_ENCRYPTION, der.ok()?)
            }
        })
    }

    fn algorithm(&self) -> SignatureAlgorithm {
        match self {
            Self::P521(_) => SignatureAlgorithm::ECDSA,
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
