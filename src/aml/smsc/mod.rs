//! The reference sender of AML: correct, or with one deliberate bug.
//!
//! It shares no timing logic with the judge, so that a mistake in one is not hidden by the other.

mod bugs;
mod link;
pub mod reference;

use std::{fmt, io, time::Duration};

use tokio::time::{Instant, sleep, timeout};
use tokio_rustls::TlsConnector;

pub use self::bugs::Bug;
use self::link::Link;
use super::{
    smpp::{Login, Submission, command},
    sms::{Coding, ECP_NUMBER},
    steps::SmppReply,
};
use crate::{
    Error,
    client::Address,
    pair::{Pair, Server},
    service::{Credentials, Variables},
};

/// Between one round of the links and the next.
const PAUSE: Duration = Duration::from_millis(250);

pub struct Smsc {
    pub links: Pair<Address>,
    pub login: Login,
    pub tls: Option<TlsConnector>,
    pub coding: Coding,
    pub bug: Option<Bug>,
    /// For one try: to connect, to bind and to be answered.
    pub patience: Duration,
    pub give_up_after: Duration,
}

/// What a try came to.
#[derive(Debug)]
pub enum Met {
    Status(u32),
    BindRejected(u32),
    TimedOut,
    /// With whether the message had been sent.
    Broken(io::Error, bool),
}

impl Smsc {
    pub const PART_TIMEOUT: Duration = Duration::from_secs(2);
    pub const GIVE_UP_AFTER: Duration = Duration::from_secs(25);

    pub fn connector(
        credentials: Credentials<'_>,
        bug: Option<Bug>,
    ) -> Result<TlsConnector, Error> {
        credentials.connector(bug != Some(Bug::SkipVerify))
    }

    /// A sender for the links that a simulator's own variables name.
    pub fn from_variables(variables: &Variables, bug: Option<Bug>) -> Result<Self, Error> {
        let value = |name: &str| variables.get(name).map_or("", String::as_str);
        let links = Pair::try_from_fn(|server| match server {
            Server::Primary => value("ECLIPS_AML_PRIMARY").parse(),
            Server::Secondary => value("ECLIPS_AML_SECONDARY").parse(),
        })
        .map_err(|_| Error::new("there are no SMPP links", "add --aml"))?;
        let tls = if value("ECLIPS_AML_TLS").is_empty() {
            None
        } else {
            Some(Self::connector(
                Credentials::from_variables(variables),
                bug,
            )?)
        };
        Ok(Self {
            links,
            login: Login {
                system_id: value("ECLIPS_AML_SYSTEM_ID").into(),
                password: value("ECLIPS_AML_PASSWORD").into(),
            },
            tls,
            coding: Coding::Text,
            bug,
            patience: Self::PART_TIMEOUT,
            give_up_after: Self::GIVE_UP_AFTER,
        })
    }

    /// Tries the links in turn until one accepts the message. Returns what each try came to.
    pub async fn forward(&self, msid: &str, text: &str) -> Vec<(Server, Met)> {
        let (began, bodies) = (Instant::now(), self.bodies(msid, text));
        let (mut links, mut tries) = (Pair::from_fn(|_| None), Vec::new());
        let order = if self.has(Bug::OneLink) {
            &Server::BOTH[..1]
        } else {
            &Server::BOTH
        };
        'rounds: while tries.is_empty() || began.elapsed() < self.give_up_after {
            for &server in order {
                let met = self.attempt(server, &mut links[server], &bodies).await;
                let is_over = self.is_over(server, &met);
                tries.push((server, met));
                if is_over {
                    break 'rounds;
                }
            }
            sleep(PAUSE).await;
        }
        for mut link in [links.primary, links.secondary].into_iter().flatten() {
            let _ = timeout(PAUSE, link.ask(command::UNBIND, Vec::new())).await;
        }
        tries
    }

    fn has(&self, bug: Bug) -> bool {
        self.bug == Some(bug)
    }

    fn is_over(&self, server: Server, met: &Met) -> bool {
        match (self.bug, met) {
            (Some(Bug::SendTwice), Met::Status(0)) | (Some(Bug::OneRound), _)
                if server == Server::Secondary =>
            {
                true
            }
            (Some(Bug::SendTwice), Met::Status(0)) => false,
            (Some(Bug::DropThrottled), Met::Status(status))
                if *status == u32::from(SmppReply::THROTTLED) =>
            {
                true
            }
            (Some(Bug::NoResend), Met::Broken(_, sent)) => *sent,
            (_, met) => matches!(met, Met::Status(0)),
        }
    }

    /// A `submit_sm` body for each part.
    fn bodies(&self, msid: &str, text: &str) -> Vec<Vec<u8>> {
        let text: String = match self.bug {
            Some(Bug::Truncate) => text.chars().take(70).collect(),
            Some(Bug::ReEncode) => text.replace('+', " "),
            _ => text.into(),
        };
        let body = |octets| {
            let part = Submission {
                source: if self.has(Bug::NoSource) { "" } else { msid }.into(),
                destination: if self.has(Bug::WrongDestination) {
                    "000"
                } else {
                    ECP_NUMBER
                }
                .into(),
                data_coding: self.coding.data_coding(),
                octets,
                ..Submission::default()
            };
            part.to_body(self.coding != Coding::Text)
        };
        self.coding
            .encode(&text, rand::random())
            .into_iter()
            .map(body)
            .collect()
    }

    /// `bound` keeps the link for as long as it is sound.
    async fn attempt(&self, server: Server, bound: &mut Option<Link>, bodies: &[Vec<u8>]) -> Met {
        let mut sent = false;
        let whole = async {
            let mut link = match bound.take() {
                Some(link) => link,
                None => {
                    let mut link = Link::connect(&self.links[server], self.tls.as_ref()).await?;
                    match link
                        .ask(command::BIND_TRANSMITTER, self.login.to_body())
                        .await?
                    {
                        0 => link,
                        status => return Ok(Met::BindRejected(status)),
                    }
                }
            };
            let mut status = 0;
            for body in bodies {
                sent = true;
                if status == 0 {
                    status = link.ask(command::SUBMIT_SM, body.clone()).await?;
                }
            }
            *bound = Some(link);
            Ok(Met::Status(status))
        };
        let patience = if self.has(Bug::NoTimer) {
            Duration::from_secs(3600)
        } else {
            self.patience
        };
        match timeout(patience, whole).await {
            Ok(met) => met.unwrap_or_else(|error| Met::Broken(error, sent)),
            Err(_) => Met::TimedOut,
        }
    }
}

impl fmt::Display for Met {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Status(status) => match u16::try_from(*status) {
                Ok(status) => f.write_str(&SmppReply::status_words(status)),
                Err(_) => write!(f, "status {status:#x}"),
            },
            Self::BindRejected(status) => write!(f, "bind rejected ({status:#04x})"),
            Self::TimedOut => f.write_str("timed out"),
            Self::Broken(error, _) => error.fmt(f),
        }
    }
}
