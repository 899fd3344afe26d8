//! Puts the SMPP links together.

use std::{
    collections::BTreeMap,
    io,
    net::{SocketAddr, ToSocketAddrs},
    path::PathBuf,
    sync::Arc,
};

use tokio_rustls::rustls::KeyLog;

use super::sender::Sender;
use crate::{
    Error,
    aml::{
        Login,
        server::{self as aml, Ecp, Smsc},
    },
    client::Address,
    journal::{self, ServiceId},
    pair::{Pair, Server},
    pki::{self, ClientFiles, ServerTls},
    state::Shared,
    wire::{self, Addresses, Bound, ConnectionLimit, Fidelity, Ports, Wire},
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
pub struct Links {
    login: Login,
    ends: Ends,
}

enum Ends {
    Listening(Box<Bound>),
    Dialling(Pair<Smsc>),
}

impl Links {
    pub fn claim(
        options: AmlOptions,
        servers: &Addresses,
        tls: Option<&ClientFiles>,
        key_log: Option<Arc<dyn KeyLog>>,
    ) -> Result<Self, Error> {
        let ends = match options.arrangement {
            Arrangement::Listen(ports) => {
                let addresses = Addresses {
                    ports: Pair::from_fn(|_| ports),
                    ..servers.clone()
                };
                Ends::Listening(addresses.bind(ServiceId::Aml)?.into())
            }
            Arrangement::Smsc(addresses, ca) => {
                let config = |it: &ClientFiles| {
                    pki::client_config(
                        ca.as_ref().unwrap_or(&it.ca),
                        Some((&it.cert, &it.key)),
                        true,
                    )
                };
                let mut tls = tls.map(config).transpose()?;
                if let (Some(config), Some(log)) = (&mut tls, key_log) {
                    Arc::make_mut(config).key_log = log;
                }
                let tls = tls.map(Into::into);
                Ends::Dialling(Pair::from_fn(|server| Smsc {
                    address: addresses[server].clone(),
                    tls: tls.clone(),
                }))
            }
        };
        Ok(Self {
            login: options.login,
            ends,
        })
    }

    pub fn for_journal(&self) -> journal::LinkSetup {
        match &self.ends {
            Ends::Listening(bound) => journal::LinkSetup::Listen(bound.endpoints),
            Ends::Dialling(ends) => {
                journal::LinkSetup::Smsc(Pair::from_fn(|server| ends[server].address.to_string()))
            }
        }
    }

    /// The addresses that the links' packets have, as far as they can be resolved.
    pub fn on_the_wire(&self) -> Vec<SocketAddr> {
        match &self.ends {
            Ends::Listening(bound) => bound.on_the_wire(),
            Ends::Dialling(ends) => Server::BOTH
                .into_iter()
                .filter_map(|server| ends[server].address.to_pair().to_socket_addrs().ok())
                .flatten()
                .collect(),
        }
    }

    pub fn notice(&self) -> Option<String> {
        match &self.ends {
            Ends::Listening(bound) => bound.notice.clone(),
            Ends::Dialling(_) => None,
        }
    }

    /// What a sender needs to know of them.
    pub fn variables(&self, tls: bool, sender: Sender) -> BTreeMap<String, String> {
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

    pub fn wire(
        &self,
        shared: &Shared,
        tls: Arc<ServerTls>,
        fidelity: Fidelity,
    ) -> Result<Arc<Wire>, Error> {
        let gates = match &self.ends {
            Ends::Listening(bound) => bound.gates(fidelity, shared.clock)?.ok(),
            Ends::Dialling(_) => None,
        };
        Ok(Wire::new(shared.clock, shared.for_aml(), tls, gates).into())
    }

    /// Starts them on the current runtime.
    pub fn start(self, shared: &Shared, wire: &Arc<Wire>) -> io::Result<()> {
        let ecp = Arc::new(Ecp::new(shared.for_aml(), wire.clone(), self.login));
        match self.ends {
            Ends::Listening(bound) => {
                let serve = move |connection, stream| aml::serve(ecp.clone(), connection, stream);
                wire::listen(
                    wire,
                    bound.listeners()?,
                    &ConnectionLimit::at_most(aml::MAX_CONNECTIONS),
                    serve,
                )?;
            }
            Ends::Dialling(Pair { primary, secondary }) => {
                tokio::spawn(aml::dial(ecp.clone(), Server::Primary, primary));
                tokio::spawn(aml::dial(ecp, Server::Secondary, secondary));
            }
        }
        Ok(())
    }
}
