//! `health`: checks that a simulator is ready, for a container image that has no curl.

use http::{Method, StatusCode};

use crate::{
    Error,
    admin::{self, DEFAULT_ADDRESS},
    cli::{
        exit::{Exit, FAILURE, SUCCESS},
        print::console::Console,
    },
    net::client::{ApiClient, Url},
};

const AFTER_HELP: &str = "\
Exit codes:
0 means that the simulator is ready, and 1 means that it is not.";

#[derive(clap::Args)]
#[command(after_help = AFTER_HELP)]
pub struct HealthArgs {
    /// The address of the simulator's control API, as given to `serve --admin`
    #[arg(long, value_name = "ADDR:PORT", default_value = DEFAULT_ADDRESS)]
    admin: String,
}

pub async fn run(args: &HealthArgs) -> Exit {
    let url = match args.admin.parse() {
        Ok(address) => admin::local_url(address),
        Err(_) => format!("http://{}", args.admin.trim_start_matches("http://")),
    };
    let url: Url = url.parse().map_err(|_| {
        Error::new(
            format!("`{}` is not an address", args.admin),
            format!("give --admin an address and a port, such as {DEFAULT_ADDRESS}"),
        )
    })?;
    let client = ApiClient::new(url.clone(), None)?;
    let problem = match client.send(Method::GET, "/healthz", Vec::new()).await {
        Ok((StatusCode::OK, _)) => {
            Console::Stdout.print("ready\n");
            return Ok(SUCCESS);
        }
        Ok((status, _)) => format!("it answered {}", status.as_u16()),
        Err(error) => error.to_string(),
    };
    Console::Stdout.print(&format!("not ready at {url}: {problem}\n"));
    Ok(FAILURE)
}
