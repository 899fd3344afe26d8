//! `certs`: writes a test PKI that can be kept between runs.

use std::path::PathBuf;

use tokio_rustls::rustls::pki_types::ServerName;

use super::{Exit, console::Console, exit::SUCCESS};
use crate::{
    pair::Pair,
    pki::{self, KeyType, PkiSettings},
    text::escape_controls,
};

#[derive(clap::Args)]
#[command(
    after_help = "Each server's certificate always covers localhost, 127.0.0.1, 127.0.0.2, ::1, \
                  and eclips-primary or eclips-secondary."
)]
pub struct Args {
    /// The folder to write to; it is made if need be
    dir: PathBuf,
    /// More names or addresses for the primary's certificate
    #[arg(long, value_name = "HOST", value_delimiter = ',', value_parser = host)]
    primary: Vec<String>,
    /// More names or addresses for the secondary's certificate
    #[arg(long, value_name = "HOST", value_delimiter = ',', value_parser = host)]
    secondary: Vec<String>,
    /// The kind of every key
    #[arg(long, value_name = "TYPE", default_value = "ecdsa")]
    key_type: KeyType,
    /// How long the certificates last
    #[arg(long, value_name = "N", default_value = "825", value_parser = clap::value_parser!(u32).range(1..=36_500))]
    days: u32,
    /// The password of the PKCS#12 stores
    #[arg(long, default_value = pki::DEFAULT_PASSWORD)]
    password: String,
    /// Replace a PKI that is already there
    #[arg(long)]
    force: bool,
    /// Leave a PKI that is already there as it is, and succeed
    #[arg(long, conflicts_with = "force")]
    keep: bool,
}

fn host(text: &str) -> Result<String, &'static str> {
    let without_wildcard = text.strip_prefix("*.").unwrap_or(text);
    match ServerName::try_from(without_wildcard) {
        Ok(_) => Ok(text.to_owned()),
        Err(_) => Err("expected a host name or an IP address, with no scheme or port"),
    }
}

pub fn run(args: Args) -> Exit {
    let folder = escape_controls(&args.dir.display().to_string());
    if args.keep && args.dir.join("gmlc.p12").exists() {
        Console::Stdout.print(&format!("Kept the PKI in {folder}.\n"));
        return Ok(SUCCESS);
    }
    let settings = PkiSettings {
        names: Pair {
            primary: args.primary,
            secondary: args.secondary,
        },
        key_type: args.key_type,
        days: args.days,
    };
    let files = pki::write(&args.dir, &settings, Some(&args.password), args.force)?.len();
    Console::Stdout.print(&format!(
        "Wrote {files} files to {folder}.\n  \
         For the simulator   --certs {folder}\n  \
         For a GMLC          server-ca.pem, gmlc.pem and gmlc.key\n  \
         For a Java GMLC     truststore.p12 and gmlc.p12 (password: {})\n",
        if args.password == pki::DEFAULT_PASSWORD {
            pki::DEFAULT_PASSWORD
        } else {
            "as given"
        }
    ));
    Ok(SUCCESS)
}
