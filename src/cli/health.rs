//! `health`: for an image's health check, which has no curl.

use http::{Method, StatusCode};

use super::{Exit, console::Console, flags::DEFAULT_ADMIN};
use crate::{
    Error,
    client::{ApiClient, Url},
    control,
};

#[derive(clap::Args)]
pub struct Args {
    /// The simulator's admin address
    #[arg(long, value_name = "ADDR:PORT", default_value = DEFAULT_ADMIN)]
    admin: String,
}

pub async fn run(args: &Args) -> Exit {
    let url = args.admin.parse().map_or_else(
        |_| format!("http://{}", args.admin.trim_start_matches("http://")),
        control::local_url,
    );
    let url: Url = url.parse().map_err(|_| {
        Error::new(
            format!("`{}` is not an address", args.admin),
            format!("give --admin as {DEFAULT_ADMIN}"),
        )
    })?;
    let client = ApiClient::new(url.clone(), None)?;
    let problem = match client.send(Method::GET, "/healthz", Vec::new()).await {
        Ok((StatusCode::OK, _)) => None,
        Ok((status, _)) => Some(format!("it answered {}", status.as_u16())),
        Err(error) => Some(error.to_string()),
    };
    Console::Stdout.print(&problem.as_ref().map_or("ready\n".into(), |problem| {
        format!("not ready at {url}: {problem}\n")
    }));
    Ok(u8::from(problem.is_some()))
}
