//! `serve`: runs the two servers, the API and the live page until it is interrupted.

mod banner;
mod call_log;
mod link_banner;
mod pull_flags;
mod reload;

use std::{net::IpAddr, path::PathBuf, sync::Arc};

use self::{banner::banner, call_log::CallLog, pull_flags::PullFlags, reload::WatchedFile};
use crate::{
    Error,
    admin::{self, Guard},
    cli::{
        exit::Exit,
        flags::{
            pcap,
            results::ResultFlags,
            servers::{self, ServerFlags},
        },
        print::{console::notes, progress},
        signals,
    },
    files,
    report::terminal,
    runner::catalogue,
    services::common::Sender,
};

const AFTER_HELP: &str = "\
Exit codes:
0 means pass, 1 means fail, 2 means that the simulator could not run, and 3 means inconclusive.

Examples:
  # Start the servers, then open http://127.0.0.1:8557 in a browser.
  eclips-sim serve

  # Make the primary answer 503. Then run `eclips-sim gmlc` in another terminal.
  eclips-sim serve fig11";

#[derive(clap::Args)]
#[command(after_help = AFTER_HELP)]
pub struct ServeArgs {
    /// The scenario to load at the start: a YAML file, or a built-in name such as `fig09`
    #[arg(
        default_value = "healthy",
        env = "ECLIPS_SIM_SCENARIO",
        hide_env_values = true
    )]
    scenario: String,
    /// The address that the control API and the live page listen on
    #[arg(long, value_name = "ADDR:PORT", default_value = admin::DEFAULT_ADDRESS)]
    admin: String,
    /// The bearer token that the control API requires [default: none on a loopback address; on any
    /// other address, a token is generated and printed]
    #[arg(long)]
    token: Option<String>,
    /// Extra host names that clients may use to reach the control API
    #[arg(long, value_name = "NAME", value_delimiter = ',')]
    allow_host: Vec<String>,
    /// When the servers are ready, write their URLs and the other ECLIPS_* variables to this file
    /// as JSON
    #[arg(long, value_name = "FILE")]
    ready_file: Option<PathBuf>,
    /// Reload the scenario's file each time that it is saved
    #[arg(long)]
    watch: bool,
    /// Open the SMPP links for AML messages, even if the scenario is not an AML scenario
    #[arg(long)]
    aml: bool,
    #[command(flatten)]
    servers: ServerFlags,
    #[command(flatten)]
    pull: PullFlags,
    #[command(flatten)]
    results: ResultFlags,
}

impl ServeArgs {
    fn admin_host(&self) -> &str {
        self.admin
            .rsplit_once(':')
            .map_or(&self.admin, |(host, _port)| host)
    }

    fn admin_address(&self) -> String {
        if self.servers.ephemeral {
            format!("{}:0", self.admin_host())
        } else {
            self.admin.clone()
        }
    }

    /// The host names by which the API may be reached. IP addresses are left out.
    fn allowed_host_names(&self) -> Vec<String> {
        let mut names = self.allow_host.clone();
        names.push(self.admin_host().to_owned());
        names.push(self.servers.primary.clone());
        names.push(self.servers.secondary.clone());
        if let Some(advertised) = &self.servers.advertise {
            names.push(advertised.primary.clone());
            names.push(advertised.secondary.clone());
        }
        names.retain(|name| name.parse::<IpAddr>().is_err());
        names
    }
}

pub async fn run(args: ServeArgs) -> Exit {
    let flags = &args.servers;
    let console = args
        .results
        .prepare(flags.journal.as_deref(), &flags.capture.pcap)?;
    let watched = args.watch.then(|| WatchedFile::new(&args.scenario));
    let scenario = catalogue::one(&args.scenario)?;
    let watched = watched.transpose()?;
    let pull_client = args.pull.pull_client()?;
    let interrupted = signals::interruption()?;
    let listener = admin::bind(&args.admin_address())?;
    let admin = listener.local_addr().map_err(Error::system)?;
    let guard = Guard::new(admin.ip(), args.token.clone(), args.allowed_host_names());
    let options = flags.options(&flags.links.services_to_serve(&scenario, args.aml))?;
    let capture = options.capture.clone();
    let servers = Arc::new(servers::start(options, &scenario)?);
    notes(&servers.busy_tls_ports);

    let admin_url = admin::local_url(admin);
    if let Some(path) = &args.ready_file {
        let mut variables = servers.variables(flags.https, Sender::UnderTest);
        variables.insert("ECLIPS_ADMIN_URL".into(), admin_url.clone());
        if let Some(token) = &guard.token {
            variables.insert("ECLIPS_ADMIN_TOKEN".into(), token.clone());
        }
        files::write_ready_file(path, &variables)?;
    }
    // A token that the user gave is not printed, because logs get passed around.
    let generated_token = if guard.token == args.token {
        None
    } else {
        guard.token.as_deref()
    };
    let call_log = CallLog::start(
        servers.simulation.clone(),
        console,
        banner(&servers, flags.https, &admin_url, generated_token),
    )?;
    let follow_scenario_file = async {
        match watched {
            Some(watched) => watched.follow(&servers.simulation).await,
            None => std::future::pending().await,
        }
    };
    let serve_api = admin::serve(listener, servers.clone(), guard, flags.https, pull_client);
    tokio::select! {
        () = interrupted => {}
        error = servers.simulation.failure() => return Err(error),
        never = follow_scenario_file => match never {},
        served = serve_api => served.map_err(Error::system)?,
    }

    let verdict = servers.finish(false)?;
    let written = args
        .results
        .write(&verdict, &servers.journal, args.servers.journal.is_none());
    call_log.finish(terminal::whole(&verdict) + &progress::journal_line(&servers.journal));
    let captured = pcap::finish(capture.as_deref());
    written?;
    captured?;
    Ok(verdict.verdict.exit_code())
}
