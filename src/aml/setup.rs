//! Puts the SMPP links together, and starts them.

use std::{
    io,
    net::{SocketAddr, ToSocketAddrs},
    path::PathBuf,
    sync::Arc,
};

use super::{
    Login,
    player::AmlPlayer,
    server::{self, Ecp, SmscEndpoint},
};
use crate::{
    Error,
    client::Address,
    journal::{Header, LinkSetup, ServiceId},
    pair::{Pair, Server},
    pki::{self, ClientFiles},
    service::{Endpoints, Sender, Setup, Site, Variables},
    state::{Player, ServiceState},
    wire::{self, Addresses, Bound, ConnectionLimit, PortWording, Ports, Wire},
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
    /// We bind to the SMSC. Over TLS its certificate must be from this CA, or else from our servers'.
    Smsc(Pair<Address>, Option<PathBuf>),
}

impl Default for Arrangement {
    /// Free ports.
    fn default() -> Self {
        Self::Listen(Ports([0, 0]))
    }
}

/// The links, with any ports of theirs claimed.
struct Links {
    login: Login,
    ends: Ends,
}

enum Ends {
    Listening(Box<Bound>),
    Dialling(Pair<SmscEndpoint>),
}

const PORT_WORDING: PortWording = PortWording {
    noun: "SMPP ports",
    remedy: |_, _| "use --ephemeral, or give --aml-ports two free ports above 1023".into(),
};

impl Setup for AmlOptions {
    fn claim(&self, site: &Site<'_>) -> Result<Box<dyn Endpoints>, Error> {
        let ends = match self.arrangement.clone() {
            Arrangement::Listen(ports) => {
                let addresses = Addresses {
                    ports: Pair::from_fn(|_| ports),
                    ..site.addresses.clone()
                };
                Ends::Listening(addresses.bind(&PORT_WORDING)?.into())
            }
            Arrangement::Smsc(addresses, ca) => {
                let config = |it: &ClientFiles| {
                    pki::client_config(
                        ca.as_ref().unwrap_or(&it.ca),
                        Some((&it.cert, &it.key)),
                        true,
                    )
                };
                let mut tls = site.client.map(config).transpose()?;
                if let (Some(config), Some(log)) = (&mut tls, site.key_log.clone()) {
                    Arc::make_mut(config).key_log = log;
                }
                let tls = tls.map(Into::into);
                Ends::Dialling(Pair::from_fn(|server| SmscEndpoint {
                    address: addresses[server].clone(),
                    tls: tls.clone(),
                }))
            }
        };
        let login = self.login.clone();
        Ok(Box::new(Links { login, ends }))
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

    fn ports(&self) -> Option<&Bound> {
        match &self.ends {
            Ends::Listening(bound) => Some(bound),
            Ends::Dialling(_) => None,
        }
    }

    fn describe(&self, header: &mut Header) {
        header.aml = Some(match &self.ends {
            Ends::Listening(bound) => LinkSetup::Listen(bound.endpoints),
            Ends::Dialling(ends) => {
                LinkSetup::Smsc(Pair::from_fn(|server| ends[server].address.to_string()))
            }
        });
    }

    fn on_the_wire(&self) -> Vec<SocketAddr> {
        match &self.ends {
            Ends::Listening(bound) => bound.on_the_wire(),
            Ends::Dialling(ends) => Server::BOTH
                .into_iter()
                .filter_map(|server| ends[server].address.host_and_port().to_socket_addrs().ok())
                .flatten()
                .collect(),
        }
    }

    fn variables(&self, tls: bool, sender: Sender) -> Variables {
        let address = |server| match &self.ends {
            Ends::Listening(bound) => sender.address(bound, server, tls),
            Ends::Dialling(ends) => ends[server].address.to_string(),
        };
        let variables = [
            ("PRIMARY", address(Server::Primary)),
            ("SECONDARY", address(Server::Secondary)),
            ("SYSTEM_ID", self.login.system_id.clone()),
            ("PASSWORD", self.login.password.clone()),
        ];
        let variables = variables
            .into_iter()
            .chain(tls.then(|| ("TLS", "1".into())));
        variables
            .map(|(name, value)| (format!("ECLIPS_AML_{name}"), value))
            .collect()
    }

    fn player(&self, header: &Header) -> Box<dyn Player> {
        Box::new(AmlPlayer::new(header))
    }

    fn start(self: Box<Self>, state: ServiceState, wire: &Arc<Wire>) -> io::Result<()> {
        let ecp = Arc::new(Ecp::new(state, wire.clone(), self.login));
        match self.ends {
            Ends::Listening(bound) => {
                let serve =
                    move |connection, stream| server::serve(ecp.clone(), connection, stream);
                wire::listen(
                    wire,
                    bound.listeners()?,
                    &ConnectionLimit::at_most(server::MAX_CONNECTIONS),
                    serve,
                )?;
            }
            Ends::Dialling(Pair { primary, secondary }) => {
                tokio::spawn(server::dial(ecp.clone(), Server::Primary, primary));
                tokio::spawn(server::dial(ecp, Server::Secondary, secondary));
            }
        }
        Ok(())
    }
}
