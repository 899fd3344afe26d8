//! The flags with which `serve` asks a GMLC for a location that it has not been sent.

use std::path::PathBuf;

use crate::{
    Error, cli::commands::pull::PullSettings, micros::Micros, net::client::Url,
    operator::PullClient,
};

#[derive(clap::Args)]
#[command(next_help_heading = "Asking a GMLC for a location (pull)")]
pub struct PullFlags {
    /// The URL of a GMLC to ask when the emergency operator looks up a caller, and neither an AML
    /// message nor a location report has given a location
    #[arg(long, value_name = "URL", requires_all = ["id", "pwd"])]
    pull: Option<Url>,
    /// With --pull, the client id to log in to the GMLC with
    #[arg(long)]
    id: Option<String>,
    /// With --pull, the password to log in to the GMLC with
    #[arg(long)]
    pwd: Option<String>,
    /// With --pull, how long to wait for the GMLC's complete answer
    #[arg(long, value_name = "DURATION", default_value = "10s")]
    pull_timeout: Micros,
    /// For HTTPS, the certificate of the CA (certificate authority) that signed the GMLC's
    /// certificate, in PEM
    #[arg(long, value_name = "FILE")]
    pull_ca_cert: Option<PathBuf>,
    /// For HTTPS, the client certificate to present to the GMLC, in PEM
    #[arg(long, value_name = "FILE", requires = "pull_client_key")]
    pull_client_cert: Option<PathBuf>,
    /// For HTTPS, the private key of --pull-client-cert, in PEM
    #[arg(long, value_name = "FILE", requires = "pull_client_cert")]
    pull_client_key: Option<PathBuf>,
}

impl PullFlags {
    pub fn pull_client(&self) -> Result<Option<PullClient>, Error> {
        let Some(url) = &self.pull else {
            return Ok(None);
        };
        let settings = PullSettings {
            url,
            id: self.id.as_deref().unwrap_or_default(),
            password: self.pwd.as_deref().unwrap_or_default(),
            timeout: self.pull_timeout,
            ca_cert: self.pull_ca_cert.as_deref(),
            ca_cert_flag: "--pull-ca-cert",
            client_cert: self.pull_client_cert.as_deref(),
            client_key: self.pull_client_key.as_deref(),
        };
        settings.client().map(Some)
    }
}
