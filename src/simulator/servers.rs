//! Starts a simulator.

use std::{path::PathBuf, sync::Arc};

use super::{reachability, simulation::Simulation, threads::Threads};
use crate::{
    Error,
    journal::{self, EventKind, Header, Invocation, Programme, Settings, Writer},
    net::{
        certificates::{CertificateFiles, Pki},
        server::{
            Addresses, BoundPorts, Capture, Clock, Fidelity, Gate, PortWording, RAW_SOCKET_REMEDY,
            Wire, raise_file_limit,
        },
    },
    pair::Pair,
    scenario::Scenario,
    services::{
        self,
        common::{Endpoints, Sender, Setup, Site, Variables},
        state::{LoadOptions, ServiceState, Shared, State},
    },
    text::escape_controls,
    verdict::Verdict,
};

#[derive(Clone, Default)]
pub struct Options {
    pub addresses: Addresses,
    pub certificates: CertificateFiles,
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
    pub invocation: Option<Invocation>,
    /// The services to run besides the main one.
    pub other_services: Vec<Arc<dyn Setup>>,
    pub capture: Option<Arc<Capture>>,
}

/// A running simulator. Dropping it stops the servers.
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
    _threads: Threads,
}

/// Where a sender is to send.
struct Directions {
    plain: Destinations,
    tls: Destinations,
}

struct Destinations {
    /// Those of the main ports.
    urls: Pair<String>,
    /// Those of every service.
    variables: Variables,
}

impl Directions {
    fn new(main_ports: &BoundPorts, services: &[Box<dyn Endpoints>], sender: Sender) -> Self {
        let destinations = |tls| Destinations {
            urls: Pair::from_fn(|server| sender.url(main_ports, server, tls)),
            variables: services
                .iter()
                .flat_map(|service| service.variables(tls, sender))
                .collect(),
        };
        Self {
            plain: destinations(false),
            tls: destinations(true),
        }
    }
}

impl Options {
    /// The journal's first line, before the services have added to it.
    fn header(&self, main_ports: &BoundPorts, pki: &Pki) -> Header {
        Header {
            format: journal::FORMAT,
            version: env!("CARGO_PKG_VERSION").into(),
            wall: jiff::Timestamp::now(),
            settings: Settings {
                exact: self.fidelity == Fidelity::Exact,
                ..self.settings
            },
            servers: main_ports.endpoints,
            advertised: self.addresses.advertised.clone(),
            substitution: None,
            planned_launches: self.planned_launches,
            subject: self.subject.clone(),
            https: self.https,
            programme: self.programme.clone(),
            certificate_doubt: pki.doubt.clone(),
            aml: None,
            invocation: self.invocation.clone(),
        }
    }

    fn claim_ports(&self, site: &Site<'_>) -> Result<Vec<Box<dyn Endpoints>>, Error> {
        let main = services::MAIN.default_setup();
        let setups = std::iter::once(&main).chain(&self.other_services);
        setups.map(|setup| setup.claim(site)).collect()
    }

    fn notices(&self, header: &Header, services: &[Box<dyn Endpoints>]) -> Vec<String> {
        let moved_ports = services
            .iter()
            .filter_map(|service| service.ports()?.notice.clone());
        let mut notices: Vec<_> = moved_ports.collect();
        notices.extend(reachability::warning(header));
        if self.fidelity == Fidelity::Best
            && let Some(substitution) = &header.substitution
        {
            notices.push(format!(
                "{substitution}. For real connection faults, {RAW_SOCKET_REMEDY}."
            ));
        }
        if let Some(doubt) = &header.certificate_doubt {
            notices.push(format!(
                "Over HTTPS, a GMLC may reject the simulator's certificate: {doubt}."
            ));
        }
        notices
    }
}

impl Servers {
    /// Returns once everything listens and `scenario` is loaded.
    pub fn start(options: Options, scenario: &Scenario) -> Result<Self, Error> {
        raise_file_limit();
        let main_ports = Arc::new(options.addresses.bind(&PortWording::MAIN)?);
        let (pki, mut tls) = Pki::open(
            &options.certificates,
            &main_ports.advertised,
            &main_ports.hosts,
            options.https,
        )?;
        let key_log = options.capture.as_ref().map(|capture| capture.key_log());
        if let Some(log) = &key_log {
            tls.log_keys_to(log);
        }
        let services = options.claim_ports(&Site {
            addresses: &options.addresses,
            main_ports: &main_ports,
            client: options.https.then_some(&pki.client),
            key_log,
        })?;

        let clock = Clock::start();
        let mut header = options.header(&main_ports, &pki);
        let mut gates = Vec::new();
        for service in &services {
            service.describe(&mut header);
            gates.push(open_gates(
                service.as_ref(),
                options.fidelity,
                clock,
                &mut header,
            )?);
            if let Some(capture) = &options.capture {
                capture.include(service.packet_addresses())?;
            }
        }

        let writer = Writer::create(options.journal.as_deref(), &header)?;
        let journal = writer.path().to_owned();
        let players = services
            .iter()
            .map(|service| (service.service(), service.player(&header)));
        let state = State::new(
            &header.settings,
            players.collect(),
            scenario.clone(),
            options.seed,
            clock.now(),
        );
        let shared = Arc::new(Shared::new(state, writer, clock));
        let state_of = |service| ServiceState::new(shared.clone(), service);
        let tls = Arc::new(tls);
        let mut wires = Vec::new();
        for (service, gates) in services.iter().zip(gates) {
            let id = service.service();
            wires.push((
                id,
                Arc::new(Wire::new(clock, state_of(id), tls.clone(), gates)),
            ));
        }

        let notices = options.notices(&header, &services);
        let advertised = Directions::new(&main_ports, &services, Sender::UnderTest);
        let local = Directions::new(&main_ports, &services, Sender::BuiltIn);
        let simulation = Arc::new(Simulation::new(shared.clone(), header, wires.clone()));
        let on_launch = options.planned_launches > 0;
        simulation.load(
            scenario.clone(),
            LoadOptions {
                standby: true,
                on_launch,
            },
        )?;
        let listen = || {
            for (service, (id, wire)) in services.into_iter().zip(&wires) {
                service.start(state_of(*id), wire)?;
            }
            Ok(())
        };
        Ok(Self {
            _threads: Threads::start(&simulation, listen).map_err(Error::system)?,
            simulation,
            advertised,
            local,
            pki,
            journal,
            notices,
        })
    }

    fn destinations(&self, https: bool, sender: Sender) -> &Destinations {
        let directions = match sender {
            Sender::UnderTest => &self.advertised,
            Sender::BuiltIn => &self.local,
        };
        if https {
            &directions.tls
        } else {
            &directions.plain
        }
    }

    pub fn urls(&self, https: bool, sender: Sender) -> &Pair<String> {
        &self.destinations(https, sender).urls
    }

    /// The variables that tell a sender where to send, and with which certificates.
    pub fn variables(&self, https: bool, sender: Sender) -> Variables {
        let scenario = self.simulation.lock().scenario().clone();
        let files = &self.pki.client;
        let common = [
            ("ECLIPS_SCENARIO", escape_controls(&scenario.name)),
            ("ECLIPS_CA_CERT", files.ca.display().to_string()),
            ("ECLIPS_CLIENT_CERT", files.cert.display().to_string()),
            ("ECLIPS_CLIENT_KEY", files.key.display().to_string()),
        ];
        let mut variables = self.destinations(https, sender).variables.clone();
        variables.extend(common.map(|(name, value)| (name.to_owned(), value)));
        variables
    }

    /// Ends the record. An error means that some of it was lost.
    pub fn finish(&self, early: bool) -> Result<Verdict, Error> {
        self.simulation.record(EventKind::Stopped { early })?;
        let judge = self.simulation.judge();
        // The judge may only now have been found to have panicked.
        self.simulation.flush()?;
        Ok(judge.verdict())
    }
}

/// Opens a service's gates. If it listens and can have none, the header is told why.
fn open_gates(
    service: &dyn Endpoints,
    fidelity: Fidelity,
    clock: Clock,
    header: &mut Header,
) -> Result<Option<Pair<Gate>>, Error> {
    let Some(ports) = service.ports() else {
        return Ok(None);
    };
    let gates = ports.gates(fidelity, clock)?;
    if let Err(reason) = &gates {
        header.substitution.get_or_insert_with(|| {
            format!(
                "{reason}, so connection faults are substituted: `refuse` accepts and then \
                 resets, `blackhole` is `silent`, and `slow-accept` delays the answer"
            )
        });
    }
    Ok(gates.ok())
}
