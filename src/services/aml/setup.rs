//! Puts the SMPP links together, and starts them.

use std::{
    io,
    net::{SocketAddr, ToSocketAddrs},
    path::PathBuf,
    sync::Arc,
};

use super::{
    BindOptions, Login,
    player::AmlPlayer,
    server::{self, Ecp, SmscEndpoint},
};
use crate::{
    Error,
    journal::{Header, LinkSetup, ServiceId},
    net::{
        certificates::{self, ClientFiles},
        client::Address,
        server::{Addresses, BoundPorts, PortWording, Ports, ServerPair, listen},
    },
    pair::{Pair, Server},
    services::{
        common::{Endpoints, Sender, Setup, Site, Variables},
        state::{Player, ServiceState},
    },
};

#[derive(Clone, Default)]
pub struct AmlOptions {
    pub login: Login,
    pub arrangement: Arrangement,
}

#[derive(Clone)]
pub enum Arrangement {
    /// The sender binds to these ports, on the two servers' addresses.
    Listen(Ports),
    /// We bind to the SMSC.
    Smsc {
        addresses: Pair<Address>,
        /// Over TLS, the SMSC's certificate must be from the CA in this file or, if none is given,
        /// from the CA of our own servers.
        ca: Option<PathBuf>,
        bind_options: BindOptions,
    },
}

impl Default for Arrangement {
    /// Listens on ports that the system chooses.
    fn default() -> Self {
        Self::Listen(Ports([0, 0]))
    }
}

/// The two links, ready to start. If they listen, their ports are already bound.
struct Links {
    login: Login,
    endpoints: LinkEndpoints,
}

enum LinkEndpoints {
    Listening(Box<BoundPorts>),
    Dialling(Box<Pair<SmscEndpoint>>),
}

const PORT_WORDING: PortWording = PortWording {
    noun: "SMPP ports",
    remedy: |_, _| "use --ephemeral, or give --aml-ports two free ports above 1023".into(),
};

impl Setup for AmlOptions {
    fn claim(&self, site: &Site<'_>) -> Result<Box<dyn Endpoints>, Error> {
        let endpoints = match self.arrangement.clone() {
            Arrangement::Listen(ports) => {
                let addresses = Addresses {
                    ports: Pair::from_fn(|_| ports),
                    ..site.addresses.clone()
                };
                let needs_tls = site.client.is_some();
                LinkEndpoints::Listening(addresses.bind(&PORT_WORDING, needs_tls)?.into())
            }
            Arrangement::Smsc {
                addresses,
                ca,
                bind_options,
            } => {
                let config = |files: &ClientFiles| {
                    let trusted = ca.as_ref().unwrap_or(&files.ca);
                    let verify = true;
                    certificates::client_config(trusted, Some((&files.cert, &files.key)), verify)
                };
                let mut tls = site.client.map(config).transpose()?;
                if let (Some(config), Some(log)) = (&mut tls, site.key_log.clone()) {
                    Arc::make_mut(config).key_log = log;
                }
                let tls = tls.map(Into::into);
                let smscs = Pair::from_fn(|server| SmscEndpoint {
                    address: addresses[server].clone(),
                    tls: tls.clone(),
                    bind_options: bind_options.clone(),
                });
                LinkEndpoints::Dialling(smscs.into())
            }
        };
        let login = self.login.clone();
        Ok(Box::new(Links { login, endpoints }))
    }

    fn on_free_ports(&self) -> Arc<dyn Setup> {
        Arc::new(Self {
            login: self.login.clone(),
            arrangement: Arrangement::default(),
        })
    }
}

impl Endpoints for Links {
    fn service(&self) -> ServiceId {
        ServiceId::Aml
    }

    fn ports(&self) -> Option<&BoundPorts> {
        match &self.endpoints {
            LinkEndpoints::Listening(bound) => Some(bound),
            LinkEndpoints::Dialling(_) => None,
        }
    }

    fn describe(&self, header: &mut Header) {
        header.aml = Some(match &self.endpoints {
            LinkEndpoints::Listening(bound) => LinkSetup::Listen(bound.endpoints),
            LinkEndpoints::Dialling(smscs) => {
                LinkSetup::Smsc(Pair::from_fn(|server| smscs[server].address.to_string()))
            }
        });
    }

    fn packet_addresses(&self) -> Vec<SocketAddr> {
        match &self.endpoints {
            LinkEndpoints::Listening(bound) => bound.packet_addresses(),
            LinkEndpoints::Dialling(smscs) => Server::BOTH
                .into_iter()
                .filter_map(|server| smscs[server].address.host_and_port().to_socket_addrs().ok())
                .flatten()
                .collect(),
        }
    }

    fn variables(&self, tls: bool, sender: Sender) -> Variables {
        let address = |server| match &self.endpoints {
            LinkEndpoints::Listening(bound) => sender.address(bound, server, tls),
            LinkEndpoints::Dialling(smscs) => smscs[server].address.to_string(),
        };
        let mut variables = vec![
            ("PRIMARY", address(Server::Primary)),
            ("SECONDARY", address(Server::Secondary)),
            ("SYSTEM_ID", self.login.system_id.clone()),
            ("PASSWORD", self.login.password.clone()),
        ];
        if tls {
            variables.push(("TLS", "1".into()));
        }
        variables
            .into_iter()
            .map(|(name, value)| (format!("ECLIPS_AML_{name}"), value))
            .collect()
    }

    fn player(&self, header: &Header) -> Box<dyn Player> {
        Box::new(AmlPlayer::new(header))
    }

    fn start(self: Box<Self>, state: ServiceState, servers: &Arc<ServerPair>) -> io::Result<()> {
        let ecp = Arc::new(Ecp::new(state, servers.clone(), self.login));
        match self.endpoints {
            LinkEndpoints::Listening(bound) => {
                let serve =
                    move |connection, stream| server::serve(ecp.clone(), connection, stream);
                listen(servers, &bound, server::MAX_CONNECTIONS, serve)?;
            }
            LinkEndpoints::Dialling(smscs) => {
                let Pair { primary, secondary } = *smscs;
                servers.spawn(server::dial(ecp.clone(), Server::Primary, primary));
                servers.spawn(server::dial(ecp, Server::Secondary, secondary));
            }
        }
        Ok(())
    }
}
