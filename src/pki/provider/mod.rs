//! The cryptography behind TLS: ring's, and RustCrypto's for what ring lacks.

mod ecdsa;
mod keys;
mod ml_dsa;
mod ml_kem;

use std::sync::{Arc, LazyLock};

use tokio_rustls::rustls::{
    SignatureScheme,
    crypto::{CryptoProvider, WebPkiSupportedAlgorithms, ring},
    pki_types::{
        SignatureVerificationAlgorithm,
        alg_id::{ECDSA_P256, ECDSA_P384, ECDSA_P521, ECDSA_SHA256, ECDSA_SHA384, ECDSA_SHA512},
    },
};

use self::{ecdsa::Ecdsa, ml_dsa::MlDsa};

pub static PROVIDER: LazyLock<Arc<CryptoProvider>> = LazyLock::new(|| {
    #[allow(
        deprecated,
        reason = "for its lack of post-quantum algorithms, which are added here"
    )]
    let mut ring = ring::default_provider();
    // Last, so that our own clients use it only with a server that takes nothing else.
    ring.kx_groups.push(&ml_kem::X25519MlKem768);
    Arc::new(CryptoProvider {
        signature_verification_algorithms: widened(ring.signature_verification_algorithms),
        key_provider: &keys::Keys,
        ..ring
    })
});

type Algorithm = &'static dyn SignatureVerificationAlgorithm;

/// TLS 1.3 takes the first of a scheme's algorithms, and TLS 1.2 any.
const MORE: [(SignatureScheme, Algorithm); 8] = {
    use SignatureScheme::*;
    [
        (ECDSA_NISTP256_SHA256, &Ecdsa(ECDSA_P521, ECDSA_SHA256)),
        (ECDSA_NISTP384_SHA384, &Ecdsa(ECDSA_P521, ECDSA_SHA384)),
        (ECDSA_NISTP521_SHA512, &Ecdsa(ECDSA_P521, ECDSA_SHA512)),
        (ECDSA_NISTP521_SHA512, &Ecdsa(ECDSA_P384, ECDSA_SHA512)),
        (ECDSA_NISTP521_SHA512, &Ecdsa(ECDSA_P256, ECDSA_SHA512)),
        (ML_DSA_44, &MlDsa::Set44),
        (ML_DSA_65, &MlDsa::Set65),
        (ML_DSA_87, &MlDsa::Set87),
    ]
};

fn widened(ring: WebPkiSupportedAlgorithms) -> WebPkiSupportedAlgorithms {
    let (mut all, mut mapping) = (ring.all.to_vec(), ring.mapping.to_vec());
    for (scheme, algorithm) in MORE {
        all.push(algorithm);
        match mapping.iter_mut().find(|(known, _)| *known == scheme) {
            Some((_, algorithms)) => *algorithms = [*algorithms, &[algorithm]].concat().leak(),
            None => mapping.push((scheme, vec![algorithm].leak())),
        }
    }
    WebPkiSupportedAlgorithms {
        all: all.leak(),
        mapping: mapping.leak(),
    }
}
