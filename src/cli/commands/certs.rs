//! `certs`: writes a test PKI that can be kept between runs.

use std::path::PathBuf;

use tokio_rustls::rustls::pki_types::ServerName;

use crate::{
    cli::{
        exit::{Exit, SUCCESS},
        print::console::{Console, printable_path},
    },
    net::certificates::{self, KeyType, PkiSettings},
    pair::Pair,
};

const AFTER_HELP: &str = "\
Host names:
Each server's certificate is always valid for localhost, 127.0.0.1, 127.0.0.2 and ::1, and for \
eclips-primary or eclips-secondary.

Examples:
  # Write the certificates, and use them in a test.
  eclips-sim certs pki
  eclips-sim run healthy --https --certs pki -- eclips-sim gmlc";

#[derive(clap::Args)]
#[command(after_help = AFTER_HELP)]
pub struct CertsArgs {
    /// The folder to write to. It is created if it does not exist
    dir: PathBuf,
    /// Extra host names or IP addresses for the primary server's certificate
    #[arg(long, value_name = "HOST", value_delimiter = ',', value_parser = host)]
    primary: Vec<String>,
    /// Extra host names or IP addresses for the secondary server's certificate
    #[arg(long, value_name = "HOST", value_delimiter = ',', value_parser = host)]
    secondary: Vec<String>,
    /// The type of all the keys
    #[arg(long, value_name = "TYPE", default_value = "ecdsa")]
    key_type: KeyType,
    /// How many days the certificates are valid for
    #[arg(long, value_name = "N", default_value = "825", value_parser = clap::value_parser!(u32).range(1..=36_500))]
    days: u32,
    /// The password for the PKCS#12 stores, which Java uses
    #[arg(long, default_value = certificates::DEFAULT_PASSWORD)]
    password: String,
    /// Replace any certificates that this command has already written to the folder
    #[arg(long)]
    force: bool,
    /// If the folder already holds these certificates, leave them as they are and exit with code 0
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

pub fn run(args: CertsArgs) -> Exit {
    let folder = printable_path(&args.dir);
    if args.keep && args.dir.join("gmlc.p12").exists() {
        Console::Stdout.print(&format!("Kept the existing certificates in {folder}.\n"));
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
    let files = certificates::write(&args.dir, &settings, Some(&args.password), args.force)?.len();
    Console::Stdout.print(&format!(
        "Wrote {files} files to {folder}.\n  \
         For the simulator   --certs {folder}\n  \
         For a GMLC          server-ca.pem, gmlc.pem and gmlc.key\n  \
         For a Java GMLC     truststore.p12 and gmlc.p12 (password: {})\n",
        if args.password == certificates::DEFAULT_PASSWORD {
            certificates::DEFAULT_PASSWORD
        } else {
            "as given"
        }
    ));
    Ok(SUCCESS)
}
