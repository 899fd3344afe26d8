//! `serve`: the pair, its control API and its page, until a signal.

use std::{path::PathBuf, sync::Arc};

use super::{
    Exit,
    flags::{DEFAULT_ADMIN, Setup},
    live::Live,
    outputs::Outputs,
    pcap, play, pull, signals,
    watch::Watched,
};
use crate::{
    Error, catalogue,
    control::{self, Guard},
    files,
    journal::{Failover, LinkSetup},
    pair::Server,
    report::terminal::{self, BOLD, paint},
    service::Sender,
    simulator::Servers,
    text::shell_quote,
};

#[derive(clap::Args)]
pub struct Args {
    /// A file or a built-in name
    #[arg(
        default_value = "healthy",
        env = "ECLIPS_SIM_SCENARIO",
        hide_env_values = true
    )]
    scenario: String,
    /// Where the control API and the live page listen
    #[arg(long, value_name = "ADDR:PORT", default_value = DEFAULT_ADMIN)]
    admin: String,
    /// The API's bearer token [default: none on loopback; elsewhere one is made and printed]
    #[arg(long)]
    token: Option<String>,
    /// Other host names by which the API is reached
    #[arg(long, value_name = "NAME", value_delimiter = ',')]
    allow_host: Vec<String>,
    /// Once everything listens, write the ECLIPS_* variables here as JSON
    #[arg(long, value_name = "FILE")]
    ready_file: Option<PathBuf>,
    /// Arm the scenario's file again each time that it is saved
    #[arg(long)]
    watch: bool,
    /// Open the SMPP links for AML, whatever the scenario
    #[arg(long)]
    aml: bool,
    #[command(flatten)]
    setup: Setup,
    #[command(flatten)]
    pull: pull::Flags,
    #[command(flatten)]
    outputs: Outputs,
}

pub async fn run(args: Args) -> Exit {
    let setup = &args.setup;
    let console = args
        .outputs
        .prepare(setup.journal.as_deref(), &setup.capture.pcap)?;
    let watched = args.watch.then(|| Watched::new(&args.scenario));
    let scenario = catalogue::one(&args.scenario)?;
    let watched = watched.transpose()?;
    let pull_client = args.pull.pull_client()?;
    let interrupted = signals::interruption()?;
    let admin_host = args
        .admin
        .rsplit_once(':')
        .map_or(args.admin.as_str(), |(host, _)| host);
    let listener = control::bind(&if setup.ephemeral {
        format!("{admin_host}:0")
    } else {
        args.admin.clone()
    })?;
    let admin = listener.local_addr().map_err(Error::system)?;
    let names = args.allow_host.iter().cloned().chain([
        admin_host.to_owned(),
        setup.primary.clone(),
        setup.secondary.clone(),
    ]);
    let advertised = setup
        .advertise
        .iter()
        .flat_map(|it| [it.primary.clone(), it.secondary.clone()]);
    let names = names.chain(advertised);
    let guard = Guard::new(
        admin.ip(),
        args.token.clone(),
        names
            .filter(|name| name.parse::<std::net::IpAddr>().is_err())
            .collect(),
    );
    let aml = args.aml || setup.links.smsc.is_some() || !scenario.service.is_push();
    let options = setup.options(aml)?;
    let capture = options.capture.clone();
    let servers = Arc::new(play::start(options, &scenario)?);

    let admin_url = control::local_url(admin);
    if let Some(path) = &args.ready_file {
        let mut variables = servers.variables(setup.https, Sender::UnderTest);
        variables.insert("ECLIPS_ADMIN_URL".into(), admin_url.clone());
        variables.extend(
            guard
                .token
                .clone()
                .map(|token| ("ECLIPS_ADMIN_TOKEN".into(), token)),
        );
        files::write_ready_file(path, &variables)?;
    }
    let made_token = guard
        .token
        .as_deref()
        .filter(|token| Some(*token) != args.token.as_deref());
    let live = Live::start(
        servers.simulation.clone(),
        console,
        banner(&servers, setup.https, &admin_url, made_token),
    )?;
    tokio::select! {
        () = interrupted => {}
        error = servers.simulation.failure() => return Err(error),
        Some(never) = async { Some(watched?.follow(&servers.simulation).await) } => match never {},
        served = control::serve(listener, servers.clone(), guard, setup.https, pull_client) => served.map_err(Error::system)?,
    }

    let verdict = servers.finish(false)?;
    let written = args.outputs.write(&verdict, &servers.journal, |_| {});
    live.finish(terminal::whole(&verdict) + &play::journal_line(&servers.journal));
    let captured = pcap::finish(capture.as_deref());
    written.and(captured).map(|()| verdict.verdict.exit_code())
}

/// A token that was given is not printed, since logs travel.
fn banner(servers: &Servers, https: bool, admin_url: &str, made_token: Option<&str>) -> String {
    let (scenario, claimed, binds_out) = {
        let state = servers.simulation.lock();
        (
            state.scenario().clone(),
            servers.simulation.header.settings.failover,
            matches!(servers.simulation.header.aml, Some(LinkSetup::Smsc(_))),
        )
    };
    let mut text = terminal::title(&scenario.name, scenario.title.as_deref());
    for server in Server::BOTH {
        let [http, https] =
            [false, true].map(|https| &servers.urls(https, Sender::UnderTest)[server]);
        text += &format!(
            "  {server:10} {http}  {https}\n{}",
            terminal::wrap(&scenario.scripts[server].to_string(), 13)
        );
    }
    let variables = servers.variables(https, Sender::UnderTest);
    let links = ["PRIMARY", "SECONDARY", "SYSTEM_ID"]
        .map(|name| variables.get(&format!("ECLIPS_AML_{name}")));
    if let [Some(primary), Some(secondary), Some(id)] = links {
        let how = if binds_out {
            "bind out to"
        } else {
            "listen on"
        };
        text += &format!("  SMPP links {how} {primary} and {secondary}, as {id}\n");
    }
    text += &match made_token {
        Some(token) => format!("  page, API  {admin_url}/#token={token}\n  token      {token}\n"),
        None => format!("  page, API  {admin_url}\n"),
    };
    text += &play::journal_line(&servers.journal).replacen("Journal: ", "  journal    ", 1);

    let quote = |word: String| shell_quote(&word);
    let program = quote(
        std::env::args_os()
            .next()
            .unwrap_or("eclips-sim".into())
            .display()
            .to_string(),
    );
    let [ca, cert, key] = [
        &servers.pki.client.ca,
        &servers.pki.client.cert,
        &servers.pki.client.key,
    ]
    .map(|path| quote(path.display().to_string()));
    let tls = if https {
        format!(" --cacert {ca} --cert {cert} --key {key}")
    } else {
        String::new()
    };
    if let ([Some(primary), Some(secondary), _], false) = (links, scenario.service.is_push()) {
        let tls = if https {
            format!(" --tls --ca-cert {ca} --client-cert {cert} --client-key {key}")
        } else {
            String::new()
        };
        let heading = paint(BOLD, "Forward a first message, from another terminal:");
        let hint = format!(
            "\n{heading}\n  {program} smsc --primary-link {primary} --secondary-link \
             {secondary}{tls}\n"
        );
        return format!(
            "{text}{}\nWaiting for messages. Ctrl-C gives the verdict.\n",
            if binds_out { "" } else { &hint }
        );
    }
    let retry = if claimed.unwrap_or(scenario.failover) == Failover::Alternate {
        Server::Primary
    } else {
        Server::Secondary
    };
    let [first, second] = [Server::Primary, retry].map(|server| {
        format!(
            "curl -fsS -m 3 --data-binary \"$R\"{tls} {}",
            quote(servers.urls(https, Sender::UnderTest)[server].clone())
        )
    });
    format!(
        "{text}\n{}\n  R=$({program} gmlc --print)\n  {first} ||\n  {second}\n\nWaiting for \
         calls. Ctrl-C gives the verdict.\n",
        paint(
            BOLD,
            "Send a first report, with one retry, from another terminal:"
        )
    )
}
