//! `pull`: asks a GMLC for locations, and judges its answers.

use std::path::{Path, PathBuf};

use futures_util::future::join_all;

use super::{
    COULD_NOT_RUN, Exit,
    outputs::{self, write_json},
};
use crate::{
    Error,
    client::Url,
    location::key_of_typed_number,
    micros::Micros,
    operator::pull,
    operator::{PullClient, Pulled},
    pki,
    verdict::Grade,
};

#[derive(clap::Args)]
#[command(
    after_help = "Exits 0 if every answer keeps to the profile, even one that says that the subscriber is unknown; \
    1 if one does not; and 2 if the GMLC could not be reached.\n\n\
    Example: eclips-sim pull http://127.0.0.1:9210/ 0491570156 --id ecp --pwd secret"
)]
pub struct Args {
    /// The GMLC's location service
    url: Url,
    /// Up to 500, all asked for at once
    #[arg(required = true, value_name = "NUMBER", num_args = 1..=500, value_parser = number)]
    numbers: Vec<String>,
    /// The id of the login
    #[arg(long)]
    id: String,
    /// Its password
    #[arg(long)]
    pwd: String,
    /// How long each answer has to be whole in
    #[arg(long, value_name = "D", default_value = "10s")]
    timeout: Micros,
    /// For HTTPS, the GMLC's CA (PEM)
    #[arg(long, value_name = "FILE")]
    ca_cert: Option<PathBuf>,
    /// For HTTPS, our certificate (PEM)
    #[arg(long, value_name = "FILE", requires = "client_key")]
    client_cert: Option<PathBuf>,
    /// For HTTPS, its key (PEM)
    #[arg(long, value_name = "FILE", requires = "client_cert")]
    client_key: Option<PathBuf>,
    /// The verdict as JSON; - is standard output
    #[arg(long, value_name = "F")]
    json: Option<PathBuf>,
    /// The verdict as JUnit XML, a case for each number
    #[arg(long, value_name = "F")]
    junit: Option<PathBuf>,
}

fn number(text: &str) -> Result<String, &'static str> {
    key_of_typed_number(text).ok_or("expected a phone number, such as 0491570156 or +61491570156")
}

/// How `serve` asks a GMLC.
#[derive(clap::Args)]
#[command(next_help_heading = "Pull")]
pub struct Flags {
    /// Ask this GMLC when the operator's query finds no AML or push location
    #[arg(long, value_name = "URL", requires_all = ["id", "pwd"])]
    pull: Option<Url>,
    /// The id of the login there
    #[arg(long)]
    id: Option<String>,
    /// Its password
    #[arg(long)]
    pwd: Option<String>,
    /// How long its answer has to be whole in
    #[arg(long, value_name = "D", default_value = "10s")]
    pull_timeout: Micros,
    /// For HTTPS, its CA (PEM)
    #[arg(long, value_name = "FILE")]
    pull_ca_cert: Option<PathBuf>,
    /// For HTTPS, our certificate (PEM)
    #[arg(long, value_name = "FILE", requires = "pull_client_key")]
    pull_client_cert: Option<PathBuf>,
    /// For HTTPS, its key (PEM)
    #[arg(long, value_name = "FILE", requires = "pull_client_cert")]
    pull_client_key: Option<PathBuf>,
}

impl Flags {
    pub fn pull_client(&self) -> Result<Option<PullClient>, Error> {
        let login = [&self.id, &self.pwd].map(|it| it.as_deref().unwrap_or_default());
        let files = [
            &self.pull_ca_cert,
            &self.pull_client_cert,
            &self.pull_client_key,
        ]
        .map(Option::as_deref);
        self.pull
            .as_ref()
            .map(|url| pull_client(url, login, self.pull_timeout, files, "--pull-ca-cert"))
            .transpose()
    }
}

fn pull_client(
    url: &Url,
    [id, password]: [&str; 2],
    timeout: Micros,
    [ca, cert, key]: [Option<&Path>; 3],
    ca_flag: &str,
) -> Result<PullClient, Error> {
    url.refuse_login("leave that out, and give --id and --pwd")?;
    if [id, password]
        .concat()
        .contains(|c: char| c.is_control() || matches!(c, '\u{fffe}' | '\u{ffff}'))
    {
        return Err(Error::new(
            "--id or --pwd holds a control character, which XML cannot carry",
            "look for a stray line break",
        ));
    }
    let tls = || {
        let ca = ca.ok_or_else(|| {
            Error::new(
                "an https:// URL needs the GMLC's CA",
                format!("give {ca_flag}"),
            )
        })?;
        pki::client_config(ca, cert.zip(key), true).map(Into::into)
    };
    Ok(PullClient {
        url: url.clone(),
        id: id.into(),
        password: password.into(),
        tls: url.is_https().then(tls).transpose()?,
        timeout,
    })
}

pub async fn run(args: Args) -> Exit {
    let console = outputs::prepare([&args.json, &args.junit], None)?;
    let files = [&args.ca_cert, &args.client_cert, &args.client_key].map(Option::as_deref);
    let pull_client = pull_client(
        &args.url,
        [&args.id, &args.pwd],
        args.timeout,
        files,
        "--ca-cert",
    )?;
    let pulled =
        Pulled::new(join_all(args.numbers.iter().map(|number| pull_client.ask(number))).await);
    let causes: Option<Vec<_>> = pulled
        .answers
        .iter()
        .map(|it| it.unreachable.as_ref())
        .collect();
    if let Some([cause, ..]) = causes.as_deref() {
        let remedy = "check the URL and any certificates; `eclips-sim gmlc --listen \
                      127.0.0.1:9210` is a GMLC to try this on";
        return Err(Error::new(
            format!("cannot reach {}: {cause}", args.url),
            remedy,
        ));
    }
    console.print(&pull::output::terminal(&pulled));
    let junit = outputs::write(args.junit.as_deref(), |file| {
        file.write_all(&pull::output::junit(&pulled)?)
    });
    write_json(args.json.as_deref(), &pulled).and(junit)?;
    Ok(match pulled.verdict {
        Grade::Inconclusive => COULD_NOT_RUN,
        grade => grade.exit_code(),
    })
}
