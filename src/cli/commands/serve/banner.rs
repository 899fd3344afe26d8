//! What `serve` prints as it starts: the scenario, the addresses, and how to send a first call.

use std::path::Path;

use super::link_banner::LinkBanner;
use crate::{
    cli::print::console::printable_path,
    journal::Failover,
    pair::Server,
    report::terminal::{self, BOLD, paint},
    scenario::Scenario,
    services::common::Sender,
    simulator::Servers,
    text::shell_quote,
};

pub fn banner(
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
    text += &format!("  journal    {}\n", printable_path(&servers.journal));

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
