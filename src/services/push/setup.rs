//! Starts the two ECLIPS servers, on the simulator's main ports.

use std::{io, sync::Arc};

use super::{
    gmlc,
    player::PushPlayer,
    server::{self, Eclips},
};
use crate::{
    Error,
    journal::{Header, ServiceId},
    net::server::{BoundPorts, MAX_CONNECTIONS, ServerPair, listen},
    pair::Server,
    services::{
        common::{Endpoints, Sender, Setup, Site, Variables},
        state::{Player, ServiceState},
    },
};

pub struct PushSetup;

impl Setup for PushSetup {
    fn claim(&self, site: &Site<'_>) -> Result<Box<dyn Endpoints>, Error> {
        Ok(Box::new(HttpPorts(site.main_ports.clone())))
    }

    fn on_free_ports(&self) -> Arc<dyn Setup> {
        Arc::new(Self)
    }
}

struct HttpPorts(Arc<BoundPorts>);

impl Endpoints for HttpPorts {
    fn service(&self) -> ServiceId {
        ServiceId::Push
    }

    fn ports(&self) -> Option<&BoundPorts> {
        Some(&self.0)
    }

    fn variables(&self, tls: bool, sender: Sender) -> Variables {
        let url = |server| sender.url(&self.0, server, tls);
        let mut variables = Variables::from([
            ("ECLIPS_PRIMARY_URL".to_owned(), url(Server::Primary)),
            ("ECLIPS_SECONDARY_URL".to_owned(), url(Server::Secondary)),
        ]);
        if tls {
            for server in Server::BOTH {
                let plain = sender.url(&self.0, server, false);
                variables.insert(gmlc::PLAIN_URLS[server].to_owned(), plain);
            }
        }
        variables
    }

    fn player(&self, header: &Header) -> Box<dyn Player> {
        Box::new(PushPlayer::new(header))
    }

    fn start(self: Box<Self>, state: ServiceState, servers: &Arc<ServerPair>) -> io::Result<()> {
        let eclips = Arc::new(Eclips::new(state));
        let serve = move |connection, stream| server::serve(eclips.clone(), connection, stream);
        listen(servers, &self.0, MAX_CONNECTIONS, serve)
    }
}
