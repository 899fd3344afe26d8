//! `serve`: the pair, its control API and its page, until a signal.

mod call_log;
mod reload;

use std::{
    net::IpAddr,
    path::{Path, PathBuf},
    sync::Arc,
};

use self::{call_log::Live, reload::WatchedFile};
use super::pull;
use crate::{
    Error,
    admin::{self, Guard},
    cli::{
        exit::Exit,
        flags::{
            aml_links::LinkBanner,
            pcap,
            results::Outputs,
            servers::{DEFAULT_ADMIN, Setup},
        },
        print::progress,
        signals,
    },
    files,
    journal::Failover,
    pair::Server,
    report::terminal::{self, BOLD, paint},
    runner::catalogue,
    scenario::Scenario,
    services::common::Sender,
    simulator::Servers,
    text::shell_quote,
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
pub struct Args {
    /// The scenario to load at the start: a YAML file, or a built-in name such as `fig09`
    #[arg(
        default_value = "healthy",
        env = "ECLIPS_SIM_SCENARIO",
        hide_env_values = true
    )]
    scenario: String,
    /// The address that the control API and the live page listen on
    #[arg(long, value_name = "ADDR:PORT", default_value = DEFAULT_ADMIN)]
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
    setup: Setup,
    #[command(flatten)]
    pull: pull::Flags,
    #[command(flatten)]
    outputs: Outputs,
}

impl Args {
    fn admin_host(&self) -> &str {
        self.admin
            .rsplit_once(':')
            .map_or(&self.admin, |(host, _port)| host)
    }

    fn admin_address(&self) -> String {
        if self.setup.ephemeral {
            format!("{}:0", self.admin_host())
        } else {
            self.admin.clone()
        }
    }

    /// The host names by which the API may be reached. IP addresses are left out.
    fn allowed_host_names(&self) -> Vec<String> {
        let mut names = self.allow_host.clone();
        names.push(self.admin_host().to_owned());
        names.push(self.setup.primary.clone());
        names.push(self.setup.secondary.clone());
        if let Some(advertised) = &self.setup.advertise {
            names.push(advertised.primary.clone());
            names.push(advertised.secondary.clone());
        }
        names.retain(|name| name.parse::<IpAddr>().is_err());
        names
    }
}

pub async fn run(args: Args) -> Exit {
    let setup = &args.setup;
    let console = args
        .outputs
        .prepare(setup.journal.as_deref(), &setup.capture.pcap)?;
    let watched = args.watch.then(|| WatchedFile::new(&args.scenario));
    let scenario = catalogue::one(&args.scenario)?;
    let watched = watched.transpose()?;
    let pull_client = args.pull.pull_client()?;
    let interrupted = signals::interruption()?;
    let listener = admin::bind(&args.admin_address())?;
    let admin = listener.local_addr().map_err(Error::system)?;
    let guard = Guard::new(admin.ip(), args.token.clone(), args.allowed_host_names());
    let options = setup.options(&setup.links.services_to_serve(&scenario, args.aml))?;
    let capture = options.capture.clone();
    let servers = Arc::new(progress::start(options, &scenario)?);

    let admin_url = admin::local_url(admin);
    if let Some(path) = &args.ready_file {
        let mut variables = servers.variables(setup.https, Sender::UnderTest);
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
    let live = Live::start(
        servers.simulation.clone(),
        console,
        banner(&servers, setup.https, &admin_url, generated_token),
    )?;
    let follow_scenario_file = async {
        match watched {
            Some(watched) => watched.follow(&servers.simulation).await,
            None => std::future::pending().await,
        }
    };
    let serve_api = admin::serve(listener, servers.clone(), guard, setup.https, pull_client);
    tokio::select! {
        () = interrupted => {}
        error = servers.simulation.failure() => return Err(error),
        never = follow_scenario_file => match never {},
        served = serve_api => served.map_err(Error::system)?,
    }

    let verdict = servers.finish(false)?;
    let written = args.outputs.write(&verdict, &servers.journal);
    live.finish(terminal::whole(&verdict) + &progress::journal_line(&servers.journal));
    let captured = pcap::finish(capture.as_deref());
    written?;
    captured?;
    Ok(verdict.verdict.exit_code())
}

fn banner(
    servers: &Servers,
    https: bool,
    admin_url: &str,
    generated_token: Option<&str>,
) -> String {
    /// The column at which the URLs and the scripts begin.
    const INDENT: usize = 13;
    let scenario = servers.simulation.lock().scenario().clone();
    let variables = servers.variables(https, Sender::UnderTest);
    let links = LinkBanner::new(&servers.simulation.header, &variables);

    let mut text = terminal::title(&scenario.name, scenario.title.as_deref());
    for server in Server::BOTH {
        let http_url = &servers.urls(false, Sender::UnderTest)[server];
        let https_url = &servers.urls(true, Sender::UnderTest)[server];
        text += &format!("  {server:10} {http_url}  {https_url}\n");
        if !scenario.has_groups() {
            text += &terminal::wrap(&scenario.scripts[server].to_string(), INDENT);
        }
    }
    if scenario.has_groups() {
        for group in scenario.describe() {
            text += &terminal::wrap(&group, 2);
        }
    }
    if let Some(links) = &links {
        text += &links.addresses_line();
    }
    text += &match generated_token {
        Some(token) => format!("  page, API  {admin_url}/#token={token}\n  token      {token}\n"),
        None => format!("  page, API  {admin_url}\n"),
    };
    text += &progress::journal_line(&servers.journal).replacen("Journal: ", "  journal    ", 1);

    let program = std::env::args_os().next().unwrap_or("eclips-sim".into());
    let program = quote_path(Path::new(&program));
    let how_to_begin = links
        .and_then(|links| links.how_to_begin(&scenario, &program))
        .unwrap_or_else(|| how_to_send_a_report(servers, &scenario, https, &program));
    text + &how_to_begin
}

/// Shell commands that send a report, and retry it as the scenario's failover process requires.
fn how_to_send_a_report(
    servers: &Servers,
    scenario: &Scenario,
    https: bool,
    program: &str,
) -> String {
    let files = &servers.pki.client;
    let tls_flags = if https {
        format!(
            " --cacert {} --cert {} --key {}",
            quote_path(&files.ca),
            quote_path(&files.cert),
            quote_path(&files.key),
        )
    } else {
        String::new()
    };
    let curl = |server: Server| {
        let url = shell_quote(&servers.urls(https, Sender::UnderTest)[server]);
        format!("curl -fsS -m 3 --data-binary \"$R\"{tls_flags} {url}")
    };
    let claimed = servers.simulation.header.settings.failover;
    let first_attempt = curl(Server::Primary);
    let retry = match claimed.unwrap_or(scenario.failover) {
        Failover::Alternate => curl(Server::Primary),
        Failover::Recommended | Failover::Either => curl(Server::Secondary),
    };
    let heading = paint(
        BOLD,
        "To send a first location report, with one retry, run this in another terminal:",
    );
    format!(
        "\n{heading}\n  R=$({program} gmlc --print)\n  {first_attempt} ||\n  {retry}\n\n\
         Waiting for calls. Press Ctrl-C to get the verdict.\n"
    )
}

fn quote_path(path: &Path) -> String {
    shell_quote(&path.display().to_string())
}
