//! ML-DSA (FIPS 204), the post-quantum signature, in its three parameter sets.

use std::{fmt, sync::Arc};

use ml_dsa::{KeyInit, MlDsa44, MlDsa65, MlDsa87, MlDsaParams, Seed, VerifyingKey};
use rsa::pkcs8::{PrivateKeyInfoRef, der::Encode};
use tokio_rustls::rustls::{
    SignatureScheme,
    pki_types::{
        AlgorithmIdentifier, InvalidSignature, SignatureVerificationAlgorithm,
        SubjectPublicKeyInfoDer, alg_id,
    },
    sign::public_key_to_spki,
};

#[derive(Clone, Copy, Debug)]
pub enum MlDsa {
    Set44,
    Set65,
    Set87,
}

impl SignatureVerificationAlgorithm for MlDsa {
    fn verify_signature(
        &self,
        key: &[u8],
        message: &[u8],
        signature: &[u8],
    ) -> Result<(), InvalidSignature> {
        let verify = match self {
            Self::Set44 => verify::<MlDsa44>,
            Self::Set65 => verify::<MlDsa65>,
            Self::Set87 => verify::<MlDsa87>,
        };
        verify(key, message, signature).ok_or(InvalidSignature)
    }

    fn public_key_alg_id(&self) -> AlgorithmIdentifier {
        match self {
            Self::Set44 => alg_id::ML_DSA_44,
            Self::Set65 => alg_id::ML_DSA_65,
            Self::Set87 => alg_id::ML_DSA_87,
        }
    }

    fn signature_alg_id(&self) -> AlgorithmIdentifier {
        self.public_key_alg_id()
    }
}

fn verify<P: MlDsaParams>(key: &[u8], message: &[u8], signature: &[u8]) -> Option<()> {
    let signature = signature.try_into().ok()?;
    let key = VerifyingKey::<P>::new_from_slice(key).ok()?;
    key.verify_with_context(message, &[], &signature)
        .then_some(())
}

/// From PKCS#8 that holds the key's seed.
pub fn key(der: &[u8]) -> Option<Key> {
    let info = PrivateKeyInfoRef::try_from(der).ok()?;
    let seed = match info.private_key.as_bytes() {
        // Alone, or with the expanded key after it, as OpenSSL writes it.
        [0x80, 32, rest @ ..] | [0x30, 0x82, _, _, 0x04, 32, rest @ ..] => {
            rest.first_chunk::<32>()?
        }
        _ => return None,
    };
    let (seed, id) = (Seed::from(*seed), info.algorithm.oid.to_der().ok()?);
    Some(match id {
        _ if id == *alg_id::ML_DSA_44 => {
            Key::new::<MlDsa44>(&seed, alg_id::ML_DSA_44, SignatureScheme::ML_DSA_44)
        }
        _ if id == *alg_id::ML_DSA_65 => {
            Key::new::<MlDsa65>(&seed, alg_id::ML_DSA_65, SignatureScheme::ML_DSA_65)
        }
        _ if id == *alg_id::ML_DSA_87 => {
            Key::new::<MlDsa87>(&seed, alg_id::ML_DSA_87, SignatureScheme::ML_DSA_87)
        }
        _ => return None,
    })
}

type Sign = dyn Fn(&[u8]) -> Option<Vec<u8>> + Send + Sync;

#[derive(Clone)]
pub struct Key {
    pub scheme: SignatureScheme,
    pub public: SubjectPublicKeyInfoDer<'static>,
    pub sign: Arc<Sign>,
}

impl Key {
    fn new<P: MlDsaParams + 'static>(
        seed: &Seed,
        id: AlgorithmIdentifier,
        scheme: SignatureScheme,
    ) -> Self {
        let key = ml_dsa::SigningKey::<P>::from_seed(seed);
        Self {
            scheme,
            public: public_key_to_spki(&id, key.as_ref().encode()),
            sign: Arc::new(move |message| {
                Some(
                    ml_dsa::Signer::try_sign(&key, message)
                        .ok()?
                        .encode()
                        .to_vec(),
                )
            }),
        }
    }
}

impl fmt::Debug for Key {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.scheme.fmt(f)
    }
}
