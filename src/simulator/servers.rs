//! Starts a simulator.

use std::{collections::HashMap, path::PathBuf, sync::Arc};

use super::{simulation::Simulation, threads::Threads};
use crate::{
    Error,
    journal::{self, EventKind, Header, Invocation, Programme, Settings, Writer},
    net::{
        certificates::{CertificateFiles, Pki},
        server::{
            Addresses, BoundPorts, Capture, Clock, Fidelity, Gate, PortWording, RAW_SOCKET_REMEDY,
            ServerPair, raise_file_limit,
        },
    },
    pair::{Pair, Server},
    scenario::Scenario,
    services::{
        self,
        common::{Endpoints, Sender, Setup, Site, Variables},
        state::{LoadOptions, Recorder, ServiceState, State},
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
    /// Where each kind of sender is to send, with TLS (`true`) and without.
    destinations: HashMap<(Sender, bool), Destinations>,
    pub pki: Pki,
    pub journal: PathBuf,
    /// Where the set-up had to differ from what was asked for.
    pub notices: Vec<String>,
    /// Which TLS ports were in use, and were replaced. That matters only to a sender that uses TLS.
    pub busy_tls_ports: Vec<String>,
    _threads: Threads,
}

struct Destinations {
    /// The URLs of the main ports.
    urls: Pair<String>,
    /// The variables of every service.
    variables: Variables,
}

fn destinations(
    main_ports: &BoundPorts,
    services: &[Box<dyn Endpoints>],
) -> HashMap<(Sender, bool), Destinations> {
    let mut all = HashMap::new();
    for sender in [Sender::UnderTest, Sender::BuiltIn] {
        for tls in [false, true] {
            let urls = Pair::from_fn(|server| sender.url(main_ports, server, tls));
            let variables = services
                .iter()
                .flat_map(|it| it.variables(tls, sender))
                .collect();
            all.insert((sender, tls), Destinations { urls, variables });
        }
    }
    all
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
            no_renewal: self.certificates.why_no_renewal(),
            aml: None,
            invocation: self.invocation.clone(),
        }
    }

    fn claim_ports(&self, site: &Site<'_>) -> Result<Vec<Box<dyn Endpoints>>, Error> {
        let main = (services::MAIN.default_setup)();
        let setups = std::iter::once(&main).chain(&self.other_services);
        setups.map(|setup| setup.claim(site)).collect()
    }

    fn notices(&self, header: &Header, services: &[Box<dyn Endpoints>]) -> Vec<String> {
        let moved_ports = services
            .iter()
            .filter_map(|service| service.ports()?.notice.clone());
        let mut notices: Vec<_> = moved_ports.collect();
        notices.extend(reachability_warning(header));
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
        let main_ports = Arc::new(options.addresses.bind(&PortWording::MAIN, options.https)?);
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
            let opened = open_gates(service.as_ref(), options.fidelity, clock, &mut header)?;
            gates.push(opened);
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
        let recorder = Arc::new(Recorder::new(state, writer, clock));
        let state_of = |service| ServiceState::new(recorder.clone(), service);
        let tls = Arc::new(tls);
        let mut pairs = Vec::new();
        for (service, gates) in services.iter().zip(gates) {
            let id = service.service();
            let pair = ServerPair::new(clock, state_of(id), tls.clone(), gates);
            pairs.push((id, Arc::new(pair)));
        }

        let notices = options.notices(&header, &services);
        let ports = services.iter().filter_map(|service| service.ports());
        let busy_tls_ports = ports.flat_map(|it| it.busy_tls_ports.clone()).collect();
        let destinations = destinations(&main_ports, &services);
        let simulation = Arc::new(Simulation::new(recorder.clone(), header, pairs.clone()));
        let placeholder = LoadOptions {
            standby: true,
            on_launch: options.planned_launches > 0,
        };
        simulation.load(scenario.clone(), placeholder)?;
        let listen = || {
            for (service, (id, pair)) in services.into_iter().zip(&pairs) {
                service.start(state_of(*id), pair)?;
            }
            Ok(())
        };
        Ok(Self {
            _threads: Threads::start(&simulation, listen).map_err(Error::system)?,
            simulation,
            destinations,
            pki,
            journal,
            notices,
            busy_tls_ports,
        })
    }

    pub fn urls(&self, https: bool, sender: Sender) -> &Pair<String> {
        &self.destinations[&(sender, https)].urls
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
        let mut variables = self.destinations[&(sender, https)].variables.clone();
        variables.extend(common.map(|(name, value)| (name.to_owned(), value)));
        variables
    }

    /// Ends the journal, and returns the verdict. An error means that some events were lost.
    pub fn finish(&self, early: bool) -> Result<Verdict, Error> {
        self.simulation.record(EventKind::Stopped { early })?;
        let judge = self.simulation.judge();
        // Taking the judge's lock may have revealed a panic, which this flush reports.
        self.simulation.flush()?;
        Ok(judge.verdict())
    }
}

/// Opens a service's gates. If they cannot be opened, the reason goes in the header.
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

/// Warns about listening addresses that a GMLC on another host could not use.
fn reachability_warning(header: &Header) -> Option<String> {
    let address = |server: Server| header.servers[server].http.ip();
    let on_loopback: Vec<Server> = Server::BOTH
        .into_iter()
        .filter(|server| address(*server).is_loopback())
        .collect();
    let wildcard = Server::BOTH
        .map(address)
        .into_iter()
        .find(|it| it.is_unspecified());
    match (on_loopback.as_slice(), wildcard, &header.advertised) {
        (&[server], ..) => Some(format!(
            "The {} listens on {}, but the {server} listens on {}, a loopback address that \
             another host cannot reach. If the GMLC is on another host, give --{server} an \
             address of this machine too.",
            server.other(),
            address(server.other()),
            address(server),
        )),
        ([], Some(wildcard), None) => Some(format!(
            "A server that listens on {wildcard} has no single address, so its URLs and \
             certificate use the loopback address. If the GMLC is on another host, give the names \
             that it uses with --advertise PRIMARY,SECONDARY."
        )),
        _ => None,
    }
}
