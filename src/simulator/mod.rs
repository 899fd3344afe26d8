//! Puts the pair of servers together, starts it and stops it.
//!
//! Both run on one thread of their own, so that every event has one place in one order, and no
//! terminal, page or child process can hold them up.

mod links;
mod reachability;
mod sender;

use std::{collections::BTreeMap, io, path::PathBuf, sync::Arc, thread};

use tokio::sync::oneshot;

use self::links::Links;
pub use self::{
    links::{AmlOptions, Arrangement},
    sender::Sender,
};
use crate::{
    Error,
    journal::{self, EventKind, Header, Programme, ServiceId, Settings, Writer},
    pair::Pair,
    pki::{Pki, Sources},
    push::server::{self as push, Push},
    scenario::Scenario,
    state::{ArmOptions, Shared, Simulation, State},
    wire::{
        self, Addresses, Bound, Capture, Clock, ConnectionLimit, Fidelity, RAW_SOCKET_REMEDY, Wire,
    },
};

#[derive(Clone, Default)]
pub struct Options {
    pub addresses: Addresses,
    pub certificates: Sources,
    pub settings: Settings,
    pub fidelity: Fidelity,
    pub journal: Option<PathBuf>,
    /// Overrides every scenario's seed.
    pub seed: Option<u64>,
    pub planned_launches: u64,
    pub subject: Option<String>,
    /// Whether the URLs that are handed out are the HTTPS ones.
    pub https: bool,
    pub programme: Option<Programme>,
    /// Without these there are no SMPP links.
    pub aml: Option<AmlOptions>,
    pub capture: Option<Arc<Capture>>,
}

/// The running pair. Dropping it stops the servers.
pub struct Servers {
    pub simulation: Arc<Simulation>,
    /// Where the sender under test is to send.
    advertised: Directions,
    /// Where a sender in this process is to send.
    local: Directions,
    pub pki: Pki,
    pub journal: PathBuf,
    /// Where the set-up had to differ from what was asked for.
    pub notices: Vec<String>,
    running: Option<(oneshot::Sender<()>, thread::JoinHandle<()>)>,
}

/// Where a sender is to send. Each has the plain ports, then the TLS ones.
struct Directions {
    urls: [Pair<String>; 2],
    /// The `ECLIPS_AML_*` variables.
    aml_variables: [BTreeMap<String, String>; 2],
}

impl Directions {
    fn new(bound: &Bound, links: Option<&Links>, sender: Sender) -> Self {
        let urls = |tls| {
            let scheme = if tls { "https" } else { "http" };
            Pair::from_fn(|server| format!("{scheme}://{}", sender.address(bound, server, tls)))
        };
        let aml_variables = |tls| {
            links
                .map(|it| it.variables(tls, sender))
                .unwrap_or_default()
        };
        Self {
            urls: [false, true].map(urls),
            aml_variables: [false, true].map(aml_variables),
        }
    }
}

impl Servers {
    /// Returns once everything listens and `scenario` is armed.
    pub fn start(options: Options, scenario: &Scenario) -> Result<Self, Error> {
        let bound = options.addresses.bind(ServiceId::Push)?;
        let (pki, mut tls) = Pki::open(
            &options.certificates,
            &bound.advertised,
            &bound.hosts,
            options.https,
        )?;
        let key_log = options.capture.as_ref().map(|capture| capture.key_log());
        if let Some(log) = &key_log {
            tls.log_keys_to(log);
        }
        let identity = options.https.then_some(&pki.client);
        let links = options
            .aml
            .map(|aml| Links::claim(aml, &options.addresses, identity, key_log))
            .transpose()?;
        let (clock, started) = (Clock::start(), jiff::Timestamp::now());
        let (sockets, gates) = (
            bound.listeners().map_err(Error::system)?,
            bound.gates(options.fidelity, clock)?,
        );
        let substitution = gates.as_ref().err().map(|reason| {
            format!(
                "{reason}, so connection faults are substituted: `refuse` accepts and then \
                 resets, `blackhole` is `silent`, and `slow-accept` delays the answer"
            )
        });
        let journal = Writer::create(options.journal.as_deref())?;
        let path = journal.path().to_owned();
        let header = Header {
            format: journal::FORMAT,
            version: env!("CARGO_PKG_VERSION").into(),
            wall: started,
            settings: Settings {
                exact: options.fidelity == Fidelity::Exact,
                ..options.settings
            },
            servers: bound.endpoints,
            advertised: options.addresses.advertised.clone(),
            substitution: substitution.clone(),
            planned_launches: options.planned_launches,
            subject: options.subject,
            https: options.https,
            programme: options.programme,
            certificate_doubt: pki.doubt.clone(),
            aml: links.as_ref().map(Links::for_journal),
        };
        let warning = pki
            .doubt
            .as_ref()
            .map(|doubt| format!("Over HTTPS, a GMLC may refuse us: {doubt}."));
        let remedy = substitution
            .filter(|_| options.fidelity == Fidelity::Best)
            .map(|it| format!("{it}. For exact faults, {}.", RAW_SOCKET_REMEDY));
        let unreachable = reachability::warning(&header);
        let shared = Shared::new(
            State::new(journal, header, scenario.clone(), options.seed),
            clock,
        );
        let tls = Arc::new(tls);
        let wire = Arc::new(Wire::new(
            shared.clock,
            shared.clone(),
            tls.clone(),
            gates.ok(),
        ));
        let aml_wire = links
            .as_ref()
            .map(|it| it.wire(&shared, tls, options.fidelity))
            .transpose()?;
        if let Some(capture) = &options.capture {
            capture.include(bound.on_the_wire())?;
            capture.include(links.iter().flat_map(Links::on_the_wire))?;
        }
        let mut servers = Self {
            simulation: Arc::new(Simulation::new(
                shared.clone(),
                wire.clone(),
                aml_wire.clone(),
            )),
            advertised: Directions::new(&bound, links.as_ref(), Sender::UnderTest),
            local: Directions::new(&bound, links.as_ref(), Sender::BuiltIn),
            pki,
            journal: path,
            notices: bound
                .notice
                .into_iter()
                .chain(links.as_ref().and_then(Links::notice))
                .chain(unreachable)
                .chain(remedy)
                .chain(warning)
                .collect(),
            running: None,
        };
        let on_launch = options.planned_launches > 0;
        servers.simulation.arm(
            scenario.clone(),
            ArmOptions {
                standby: true,
                on_launch,
            },
        )?;
        let listen = || {
            let push = Arc::new(Push::new(shared.clone()));
            let serve = move |connection, stream| push::serve(push.clone(), connection, stream);
            wire::listen(&wire, sockets, &ConnectionLimit::for_http(), serve)?;
            links
                .zip(aml_wire)
                .map_or(Ok(()), |(links, wire)| links.start(&shared, &wire))
        };
        servers.running = Some(servers.spawn(listen).map_err(Error::system)?);
        Ok(servers)
    }

    fn spawn(
        &self,
        listen: impl FnOnce() -> io::Result<()>,
    ) -> io::Result<(oneshot::Sender<()>, thread::JoinHandle<()>)> {
        let runtime = tokio::runtime::Builder::new_current_thread()
            .enable_all()
            .build()?;
        let inside = runtime.enter();
        listen()?;
        runtime.spawn(self.simulation.clone().keep_time());
        drop(inside);
        let (stop, stopped) = oneshot::channel();
        let thread = thread::Builder::new()
            .name("servers".into())
            .spawn(move || drop(runtime.block_on(stopped)))?;
        Ok((stop, thread))
    }

    fn directions(&self, sender: Sender) -> &Directions {
        match sender {
            Sender::UnderTest => &self.advertised,
            Sender::BuiltIn => &self.local,
        }
    }

    pub fn urls(&self, https: bool, sender: Sender) -> &Pair<String> {
        &self.directions(sender).urls[usize::from(https)]
    }

    /// The variables that tell a sender where to send, and with which certificates.
    pub fn variables(&self, https: bool, sender: Sender) -> BTreeMap<String, String> {
        let urls = self.urls(https, sender);
        let (files, scenario) = (
            &self.pki.client,
            self.simulation.lock().scenario().name.clone(),
        );
        let variables = [
            ("ECLIPS_PRIMARY_URL", urls.primary.clone()),
            ("ECLIPS_SECONDARY_URL", urls.secondary.clone()),
            ("ECLIPS_SCENARIO", crate::text::inert(&scenario)),
            ("ECLIPS_CA_CERT", files.ca.display().to_string()),
            ("ECLIPS_CLIENT_CERT", files.cert.display().to_string()),
            ("ECLIPS_CLIENT_KEY", files.key.display().to_string()),
        ];
        variables
            .into_iter()
            .map(|(name, value)| (name.to_owned(), value))
            .chain(self.directions(sender).aml_variables[usize::from(https)].clone())
            .collect()
    }

    /// Ends the record. An error means that some of it was lost.
    pub fn finish(&self, early: bool) -> Result<crate::verdict::Verdict, Error> {
        let mut state = self.simulation.lock();
        state.record(EventKind::Stopped { early });
        state.flush()?;
        Ok(state.judge.verdict())
    }
}

impl Drop for Servers {
    fn drop(&mut self) {
        if let Some((stop, thread)) = self.running.take() {
            drop(stop);
            let _ = thread.join();
        }
    }
}
