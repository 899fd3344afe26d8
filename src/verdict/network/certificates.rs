//! Whether senders trust the certificates that the servers show when no fault is scripted.

use crate::{
    journal::{EventKind, Header},
    pair::{Pair, Server},
};

/// For each server, whether the sender has connected over TLS and has accepted its certificate.
#[derive(Clone, Default)]
pub struct CertificateTrust {
    connected_over_tls: Pair<bool>,
    pub has_accepted: Pair<bool>,
    /// Whether it has accepted the renewed certificate, in the scenario in play.
    pub has_accepted_renewal: Pair<bool>,
}

impl CertificateTrust {
    pub fn observe(&mut self, event: &EventKind) {
        match event {
            EventKind::Connected(origin) if origin.https => {
                self.connected_over_tls[origin.server] = true;
            }
            EventKind::ScenarioLoaded(_) => self.has_accepted_renewal = Pair::default(),
            EventKind::Request(request) if request.renewed => {
                self.has_accepted_renewal[request.origin.server] = true;
            }
            EventKind::Request(request)
                if request.origin.https && request.bad_certificate.is_none() =>
            {
                self.has_accepted[request.origin.server] = true;
            }
            EventKind::Link(link) if link.origin.https => {
                self.has_accepted[link.origin.server] = true
            }
            _ => {}
        }
    }

    /// Whether a certificate that the user gave us may be why a server has had no report.
    pub fn is_in_doubt(&self, header: &Header) -> bool {
        header.certificate_doubt.is_some()
            && Server::BOTH.into_iter().any(|server| {
                self.connected_over_tls[server]
                    && !self.has_accepted[server]
                    && !self.has_accepted_renewal[server]
            })
    }
}
