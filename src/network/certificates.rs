//! Whether senders trust the certificates that the servers show when no fault is scripted.

use crate::{
    journal::{EventKind, Header},
    pair::{Pair, Server},
};

/// What the GMLC has made of the servers' own certificates.
#[derive(Default)]
pub struct CertificateTrust {
    approached: Pair<bool>,
    trusted: Pair<bool>,
}

impl CertificateTrust {
    pub fn observe(&mut self, event: &EventKind) {
        match event {
            EventKind::Connected(origin) if origin.https => self.approached[origin.server] = true,
            EventKind::Request(it) if it.origin.https && it.bad_certificate.is_none() => {
                self.trusted[it.origin.server] = true;
            }
            EventKind::Link(it) if it.origin.https => self.trusted[it.origin.server] = true,
            _ => {}
        }
    }

    /// Whether a certificate that the user gave us may be why a server has had no report.
    pub fn is_in_doubt(&self, header: &Header) -> bool {
        header.certificate_doubt.is_some()
            && Server::BOTH
                .into_iter()
                .any(|it| self.approached[it] && !self.trusted[it])
    }
}
