//! The flags for AML's SMPP links.

use std::{path::PathBuf, sync::Arc};

use crate::{
    Error,
    journal::{Header, ServiceId},
    net::{
        client::{Address, Url},
        server::Ports,
    },
    pair::Pair,
    runner::catalogue::Selection,
    scenario::Scenario,
    services::{
        aml::{AmlOptions, Arrangement, BindOptions, Login},
        common::Setup,
    },
};

/// The longest `system_id` that an SMPP bind has room for.
const MAX_SYSTEM_ID: usize = 15;
/// The longest `password` that an SMPP bind has room for.
const MAX_PASSWORD: usize = 8;
/// The longest `system_type` that an SMPP bind has room for.
const MAX_SYSTEM_TYPE: usize = 12;
/// The longest `address_range` that an SMPP bind has room for.
const MAX_ADDRESS_RANGE: usize = 40;

#[derive(clap::Args)]
#[command(next_help_heading = "AML links")]
pub struct AmlLinkFlags {
    /// The plain and TLS ports on which both servers listen for the SMSC's SMPP connections.
    /// --ephemeral overrides this with free ports, and --smsc does not use it
    #[arg(long, value_name = "PLAIN,TLS", default_value = "2775,3550")]
    aml_ports: Ports,
    /// Connect to the carrier's SMSC and bind as a receiver, instead of listening. Give one address
    /// for each link
    #[arg(long, value_name = "HOST:PORT,HOST:PORT", value_parser = parse_two_addresses)]
    smsc: Option<Pair<Address>>,
    /// With --smsc, the SMPP system_type to bind with [default: empty]
    #[arg(
        long,
        value_name = "TYPE",
        requires = "smsc",
        value_parser = |text: &str| parse_bind_field(text, MAX_SYSTEM_TYPE)
    )]
    system_type: Option<String>,
    /// With --smsc, the SMPP address_range to bind with, such as ^1262612626$ [default: empty]
    #[arg(
        long,
        value_name = "RANGE",
        requires = "smsc",
        value_parser = |text: &str| parse_bind_field(text, MAX_ADDRESS_RANGE)
    )]
    address_range: Option<String>,
    /// With --smsc, the type of number (addr_ton) of the address range, such as 1 for international
    /// [default: 0]
    #[arg(long, value_name = "N", requires = "smsc")]
    address_ton: Option<u8>,
    /// With --smsc, the numbering plan (addr_npi) of the address range, such as 1 for E.164
    /// [default: 0]
    #[arg(long, value_name = "N", requires = "smsc")]
    address_npi: Option<u8>,
    #[command(flatten)]
    login: LoginFlags,
}

impl AmlLinkFlags {
    /// The services that `serve` runs: the scenario's, and AML if `--aml` or `--smsc` was given.
    pub fn services_to_serve(&self, scenario: &Scenario, aml_flag: bool) -> Vec<ServiceId> {
        let mut services = vec![scenario.service];
        if aml_flag || self.smsc.is_some() {
            services.push(ServiceId::Aml);
        }
        services
    }

    /// The links' set-up, if AML is among `services`. `smsc_ca` is the CA of the SMSC's
    /// certificate, for links that connect to the SMSC over TLS.
    pub fn setups_for(
        &self,
        services: &[ServiceId],
        ephemeral: bool,
        smsc_ca: Option<PathBuf>,
    ) -> Result<Vec<Arc<dyn Setup>>, Error> {
        if !services.contains(&ServiceId::Aml) {
            return Ok(Vec::new());
        }
        let arrangement = match &self.smsc {
            Some(addresses) => Arrangement::Smsc {
                addresses: addresses.clone(),
                ca: smsc_ca,
                bind_options: BindOptions {
                    system_type: self.system_type.clone().unwrap_or_default(),
                    address_range: self.address_range.clone().unwrap_or_default(),
                    address_ton: self.address_ton.unwrap_or_default(),
                    address_npi: self.address_npi.unwrap_or_default(),
                },
            },
            None if ephemeral => Arrangement::default(),
            None => Arrangement::Listen(self.aml_ports),
        };
        let login = self.login.for_links()?;
        Ok(vec![Arc::new(AmlOptions { login, arrangement })])
    }

    pub fn check_jobs(&self, jobs: u8) -> Result<(), Error> {
        if jobs > 1 && self.smsc.is_some() {
            return Err(Error::new(
                "--jobs cannot be used with --smsc, because the SMSC could not tell one job's \
                 links from another's",
                "leave out either --jobs or --smsc",
            ));
        }
        Ok(())
    }
}

fn parse_two_addresses(text: &str) -> Result<Pair<Address>, &'static str> {
    let (primary, secondary) = text.split_once(',').ok_or(
        "expected two addresses, one for each link, separated by a comma (they may be the \
             same)",
    )?;
    Ok(Pair {
        primary: primary.parse()?,
        secondary: secondary.parse()?,
    })
}

fn parse_bind_field(text: &str, max_length: usize) -> Result<String, String> {
    if !fits_in_bind(text, max_length) {
        return Err(format!(
            "SMPP allows at most {max_length} printable ASCII characters here"
        ));
    }
    Ok(text.to_owned())
}

fn fits_in_bind(text: &str, max_length: usize) -> bool {
    text.len() <= max_length && text.bytes().all(|byte| (b' '..=b'~').contains(&byte))
}

#[derive(clap::Args)]
pub struct LoginFlags {
    /// The SMPP system_id (user name) for binding [default: ecp]
    #[arg(long, value_name = "ID")]
    system_id: Option<String>,
    /// The SMPP password for binding [default: aml]
    #[arg(long)]
    password: Option<String>,
}

impl LoginFlags {
    /// The login of the simulator's links. It is checked here and not by clap, whose error would
    /// show the password.
    fn for_links(&self) -> Result<Login, Error> {
        let login = self.with_defaults(Login::default());
        if !fits_in_bind(&login.system_id, MAX_SYSTEM_ID)
            || !fits_in_bind(&login.password, MAX_PASSWORD)
        {
            return Err(Error::new(
                "the login is too long for SMPP, or has characters that SMPP does not allow",
                "keep --system-id to 15 ASCII characters, and --password to 8",
            ));
        }
        Ok(login)
    }

    /// The login of the reference SMSC. Without flags, it is the one that `run` puts in the
    /// environment.
    pub fn for_sender(&self) -> Login {
        let default = Login::default();
        self.with_defaults(Login {
            system_id: std::env::var("ECLIPS_AML_SYSTEM_ID").unwrap_or(default.system_id),
            password: std::env::var("ECLIPS_AML_PASSWORD").unwrap_or(default.password),
        })
    }

    fn with_defaults(&self, defaults: Login) -> Login {
        Login {
            system_id: self.system_id.clone().unwrap_or(defaults.system_id),
            password: self.password.clone().unwrap_or(defaults.password),
        }
    }
}

/// Under `--attach`, rejects AML scenarios if the simulator at `url` has no links.
pub fn check_attached(selection: &Selection, header: &Header, url: &Url) -> Result<(), Error> {
    if selection.needs(ServiceId::Aml) && header.aml.is_none() {
        return Err(Error::new(
            format!("the simulator at {url} has no SMPP links"),
            "start it with --aml",
        ));
    }
    Ok(())
}
