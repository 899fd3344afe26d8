//! The flags that choose between starting servers and using those of a running `serve`.

use super::{
    aml_links,
    servers::{self, ServerFlags},
};
use crate::{
    Error,
    cli::print::console,
    journal::Header,
    net::client::{ApiClient, Url},
    runner::{Attached, Target, catalogue::Selection},
    simulator::Options,
};

#[derive(clap::Args)]
pub struct AttachFlags {
    /// Use a running `eclips-sim serve` instead of starting servers. Give the URL of its control
    /// API. That simulator is reset first
    #[arg(long, value_name = "URL")]
    attach: Option<Url>,
    /// With --attach, the bearer token for the control API
    #[arg(long)]
    token: Option<String>,
}

impl AttachFlags {
    pub fn is_given(&self) -> bool {
        self.attach.is_some()
    }

    /// Rejects the flags that only a simulator of the command's own could obey.
    pub fn check(&self, flags: &ServerFlags) -> Result<(), Error> {
        let needs_own_servers = flags.capture.pcap.is_some() || flags.advertise.is_some();
        if self.is_given() && needs_own_servers {
            return Err(Error::new(
                "--pcap and --advertise have no effect with --attach, because this run starts no \
                 servers",
                "give those flags to the `eclips-sim serve` that this run attaches to",
            ));
        }
        Ok(())
    }

    /// Why the servers will have no renewed certificates, if they will have none. A simulator that
    /// cannot be asked is reported when the run attaches to it.
    pub async fn why_no_renewal(&self, flags: &ServerFlags) -> Option<String> {
        match &self.attach {
            None => flags.certificates.why_no_renewal(),
            Some(url) if flags.https => {
                let client = ApiClient::new(url.clone(), self.token.as_deref()).ok()?;
                Attached::header_at(client).await?.no_renewal
            }
            Some(_) => None,
        }
    }

    /// Starts the servers on the first scenario of `selection`, or attaches to running ones.
    /// `options` are the ones that `flags` gave for that selection.
    pub async fn start_or_attach(
        &self,
        flags: &ServerFlags,
        options: Options,
        selection: &Selection,
    ) -> Result<Target, Error> {
        let Some(url) = &self.attach else {
            let servers = servers::start(options, &selection.scenarios[0])?;
            return Ok(Target::Own(servers.into()));
        };
        let adopt = |header: &mut Header| {
            aml_links::check_attached(selection, header, url)?;
            check_attached(flags, header, url)?;
            apply_to_header(flags, header, options);
            Ok(())
        };
        let client = ApiClient::new(url.clone(), self.token.as_deref())?;
        let attached =
            Attached::connect(client, flags.journal.as_deref(), flags.seed, adopt).await?;
        Ok(Target::Attached(attached.into()))
    }
}

/// Compares the flags with the simulator at `url`. A difference is an error if the run could
/// not do what was asked, and otherwise a note.
fn check_attached(flags: &ServerFlags, header: &Header, url: &Url) -> Result<(), Error> {
    if let Some(reason) = &header.substitution {
        if flags.exact {
            let cause = format!("--exact was given, but at {url}, {reason}");
            return Err(Error::new(cause, "give the simulator CAP_NET_RAW"));
        }
        console::note(&format!("At {url}, {reason}."));
    }
    if header.https && !flags.https {
        console::note(&format!(
            "The simulator at {url} was started with --https, but this run was not. It will \
             use the HTTP URLs, and skip any TLS scenarios in a suite. To include them, add \
             --https to this command."
        ));
    }
    Ok(())
}

/// Makes an attached simulator's header describe this run, for this run's own journal.
fn apply_to_header(flags: &ServerFlags, header: &mut Header, options: Options) {
    header.planned_launches = options.planned_launches;
    header.programme = options.programme;
    header.invocation = options.invocation;
    header.https = flags.https;
    if options.subject.is_some() {
        header.subject = options.subject;
    }
    flags.judging.apply(&mut header.settings);
    header.settings.exact |= flags.exact;
    header.settings.sessions = options.settings.sessions;
}
