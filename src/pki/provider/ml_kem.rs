//! TLS 1.3's post-quantum key exchange. In each share and in the secret, ML-KEM's part comes
//! first, and X25519's follows.

use ml_kem::{
    Decapsulate, Encapsulate, Generate, KeyExport, TryKeyInit,
    ml_kem_768::{DecapsulationKey, EncapsulationKey},
};
use tokio_rustls::rustls::{
    Error, NamedGroup, PeerMisbehaved, ProtocolVersion,
    crypto::{
        ActiveKeyExchange, CompletedKeyExchange, SharedSecret, SupportedKxGroup,
        ring::kx_group::X25519,
    },
};

const BAD_SHARE: Error = Error::PeerMisbehaved(PeerMisbehaved::InvalidKeyShare);

#[derive(Debug)]
pub struct X25519MlKem768;

impl SupportedKxGroup for X25519MlKem768 {
    /// The client's side.
    fn start(&self) -> Result<Box<dyn ActiveKeyExchange>, Error> {
        let key = DecapsulationKey::generate_from_rng(&mut rand::rng());
        let classical = X25519.start()?;
        let share = [&key.encapsulation_key().to_bytes(), classical.pub_key()].concat();
        Ok(Box::new(Offered {
            key,
            classical,
            share,
        }))
    }

    /// The server's side.
    fn start_and_complete(&self, share: &[u8]) -> Result<CompletedKeyExchange, Error> {
        let (key, point) = share.split_last_chunk::<32>().ok_or(BAD_SHARE)?;
        let key = EncapsulationKey::new_from_slice(key).map_err(|_| BAD_SHARE)?;
        let (ciphertext, secret) = key.encapsulate_with_rng(&mut rand::rng());
        let classical = X25519.start_and_complete(point)?;
        Ok(CompletedKeyExchange {
            group: self.name(),
            pub_key: [&ciphertext[..], &classical.pub_key].concat(),
            secret: [&secret, classical.secret.secret_bytes()].concat().into(),
        })
    }

    fn name(&self) -> NamedGroup {
        NamedGroup::X25519MLKEM768
    }

    fn usable_for_version(&self, version: ProtocolVersion) -> bool {
        version == ProtocolVersion::TLSv1_3
    }
}

struct Offered {
    key: DecapsulationKey,
    classical: Box<dyn ActiveKeyExchange>,
    share: Vec<u8>,
}

impl ActiveKeyExchange for Offered {
    fn complete(self: Box<Self>, share: &[u8]) -> Result<SharedSecret, Error> {
        let (ciphertext, point) = share.split_last_chunk::<32>().ok_or(BAD_SHARE)?;
        let secret = self
            .key
            .decapsulate(ciphertext.try_into().map_err(|_| BAD_SHARE)?);
        let classical = self.classical.complete(point)?;
        Ok([&secret, classical.secret_bytes()].concat().into())
    }

    fn pub_key(&self) -> &[u8] {
        &self.share
    }

    fn group(&self) -> NamedGroup {
        X25519MlKem768.name()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::pki::provider::PROVIDER;

    fn offered() -> &'static dyn SupportedKxGroup {
        let mut groups = PROVIDER.kx_groups.iter();
        *groups.find(|it| u16::from(it.name()) == 0x11ec).unwrap()
    }

    #[test]
    fn both_sides_reach_one_secret() {
        let client = offered().start().unwrap();
        let server = offered().start_and_complete(client.pub_key()).unwrap();
        assert_eq!((client.pub_key().len(), server.pub_key.len()), (1216, 1120));
        let secret = client.complete(&server.pub_key).unwrap();
        assert_eq!(secret.secret_bytes(), server.secret.secret_bytes());
    }

    #[test]
    fn the_post_quantum_part_comes_first() {
        let key = DecapsulationKey::generate_from_rng(&mut rand::rng());
        let classical = X25519.start().unwrap();
        let share = [&key.encapsulation_key().to_bytes(), classical.pub_key()].concat();
        let server = offered().start_and_complete(&share).unwrap();
        let (ciphertext, point) = server.pub_key.split_at(1088);
        let (first, second) = server.secret.secret_bytes().split_at(32);
        assert_eq!(first, &key.decapsulate(ciphertext.try_into().unwrap())[..]);
        assert_eq!(second, classical.complete(point).unwrap().secret_bytes());
    }

    #[test]
    fn a_share_of_the_wrong_size_or_out_of_range_is_refused() {
        for size in [0, 31, 32, 1119, 1121, 1215, 1217] {
            let share = vec![9; size];
            assert_eq!(offered().start_and_complete(&share).err(), Some(BAD_SHARE));
            let client = offered().start().unwrap();
            assert_eq!(client.complete(&share).err(), Some(BAD_SHARE));
        }
        let out_of_range = offered().start_and_complete(&[0xff; 1216]);
        assert_eq!(out_of_range.err(), Some(BAD_SHARE));
    }
}
