//! `pull`: asks a GMLC for locations, and judges its answers.

use std::path::{Path, PathBuf};

use crate::{
    Error,
    cli::{
        exit::{COULD_NOT_RUN, Exit},
        print::result_files::{self, write_json},
    },
    micros::Micros,
    net::{certificates, client::Url},
    operator::{PullClient, Pulled, pull},
    verdict::{Grade, location::key_of_typed_number},
};

const AFTER_HELP: &str = "\
Exit codes:
0 means that every answer follows the profile, even if it says that the subscriber is unknown. 1 \
means that an answer does not follow it. 2 means that the GMLC could not be reached. 3 means that \
the GMLC refused the login or the request, so nothing was tested.

Examples:
  # Start the reference GMLC. Then, in another terminal, ask it for a location.
  eclips-sim gmlc --listen 127.0.0.1:9210
  eclips-sim pull http://127.0.0.1:9210/ 0491570156 --id ecp --pwd secret";

#[derive(clap::Args)]
#[command(after_help = AFTER_HELP)]
pub struct PullArgs {
    /// The URL of the GMLC's location service
    url: Url,
    /// The phone numbers to locate, up to 500. Each request uses its own connection
    #[arg(required = true, value_name = "NUMBER", num_args = 1..=500, value_parser = number)]
    numbers: Vec<String>,
    /// The client id to log in to the GMLC with
    #[arg(long)]
    id: String,
    /// The password to log in to the GMLC with
    #[arg(long)]
    pwd: String,
    /// How long to wait for each complete answer
    #[arg(long, value_name = "DURATION", default_value = "10s")]
    timeout: Micros,
    /// The maximum number of requests in progress at once
    #[arg(
        long,
        value_name = "N",
        default_value = "32",
        value_parser = clap::value_parser!(u16).range(1..=500)
    )]
    connections: u16,
    /// Fail any answer that has no location, even if it follows the profile
    #[arg(long)]
    expect_location: bool,
    /// For HTTPS, the certificate of the CA (certificate authority) that signed the GMLC's
    /// certificate, in PEM
    #[arg(long, value_name = "FILE")]
    ca_cert: Option<PathBuf>,
    /// For HTTPS, the client certificate to present to the GMLC, in PEM
    #[arg(long, value_name = "FILE", requires = "client_key")]
    client_cert: Option<PathBuf>,
    /// For HTTPS, the private key of --client-cert, in PEM
    #[arg(long, value_name = "FILE", requires = "client_cert")]
    client_key: Option<PathBuf>,
    /// Write the results as JSON. Use - for standard output
    #[arg(long, value_name = "FILE")]
    json: Option<PathBuf>,
    /// Write the results as JUnit XML, with a test case for each phone number
    #[arg(long, value_name = "FILE")]
    junit: Option<PathBuf>,
}

fn number(text: &str) -> Result<String, &'static str> {
    key_of_typed_number(text).ok_or("expected a phone number, such as 0491570156 or +61491570156")
}

/// How to reach a GMLC, from the flags of either `pull` or `serve`.
pub struct PullSettings<'a> {
    pub url: &'a Url,
    pub id: &'a str,
    pub password: &'a str,
    pub timeout: Micros,
    pub ca_cert: Option<&'a Path>,
    /// The name of the flag that gives `ca_cert`, for the error when it is missing.
    pub ca_cert_flag: &'static str,
    pub client_cert: Option<&'a Path>,
    pub client_key: Option<&'a Path>,
}

impl PullSettings<'_> {
    pub fn client(&self) -> Result<PullClient, Error> {
        self.url.refuse_login(
            "remove the user name and password from the URL, and give them with --id and --pwd",
        )?;
        let is_forbidden = |c: char| c.is_control() || matches!(c, '\u{fffe}' | '\u{ffff}');
        if self.id.contains(is_forbidden) || self.password.contains(is_forbidden) {
            return Err(Error::new(
                "--id or --pwd holds a control character, which XML cannot carry",
                "look for a stray line break",
            ));
        }
        let tls = if self.url.is_https() {
            let Some(ca_cert) = self.ca_cert else {
                return Err(Error::new(
                    "an https:// URL needs the GMLC's CA certificate",
                    format!("give {}", self.ca_cert_flag),
                ));
            };
            let identity = self.client_cert.zip(self.client_key);
            Some(certificates::client_config(ca_cert, identity, true)?.into())
        } else {
            None
        };
        Ok(PullClient {
            url: self.url.clone(),
            id: self.id.into(),
            password: self.password.into(),
            tls,
            timeout: self.timeout,
        })
    }
}

pub async fn run(args: PullArgs) -> Exit {
    let console = result_files::prepare([&args.json, &args.junit], None)?;
    let settings = PullSettings {
        url: &args.url,
        id: &args.id,
        password: &args.pwd,
        timeout: args.timeout,
        ca_cert: args.ca_cert.as_deref(),
        ca_cert_flag: "--ca-cert",
        client_cert: args.client_cert.as_deref(),
        client_key: args.client_key.as_deref(),
    };
    let client = settings.client()?;
    let mut answers = client.ask_all(&args.numbers, args.connections.into()).await;
    if args.expect_location {
        for answer in &mut answers {
            answer.expect_location();
        }
    }
    let pulled = Pulled::new(answers);
    // This is `Some` only if the GMLC was unreachable for every number.
    let causes: Option<Vec<_>> = pulled
        .answers
        .iter()
        .map(|answer| answer.unreachable.as_ref())
        .collect();
    if let Some([cause, ..]) = causes.as_deref() {
        let remedy = "check the URL and any certificates. To try this command without your own \
            GMLC, start one with `eclips-sim gmlc --listen 127.0.0.1:9210`";
        return Err(Error::new(
            format!("cannot reach {}: {cause}", args.url),
            remedy,
        ));
    }
    console.print(&pull::output::terminal(&pulled));
    let junit = result_files::write(args.junit.as_deref(), |file| {
        file.write_all(&pull::output::junit(&pulled)?)
    });
    write_json(args.json.as_deref(), &pulled).and(junit)?;
    let any_unreachable = pulled.answers.iter().any(|it| it.unreachable.is_some());
    Ok(match pulled.verdict {
        Grade::Inconclusive if any_unreachable => COULD_NOT_RUN,
        grade => grade.exit_code(),
    })
}
