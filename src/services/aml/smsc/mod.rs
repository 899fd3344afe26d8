//! The reference SMSC: correct, or with one deliberate bug.
//!
//! It shares no timing logic with the judge, so that a mistake in one is not hidden by the other.

mod bugs;
mod link;
pub mod reference;

use std::{fmt, io, time::Duration};

use tokio::time::{Instant, sleep, timeout};
use tokio_rustls::TlsConnector;

use self::link::SmscLink;
use super::{
    smpp::{BindOptions, Login, Submission, command, status},
    sms::{Coding, ECP_NUMBER},
};
use crate::{
    Error,
    net::client::Address,
    pair::{Pair, Server},
    scenario::SmppReply,
    services::common::{Credentials, Variables},
};

pub use self::bugs::Bug;
/// The pause after every link has been tried, before they are tried again.
const PAUSE_BEFORE_RETRYING_LINKS: Duration = Duration::from_millis(250);
const UNBIND_TIMEOUT: Duration = Duration::from_millis(250);
/// The timer of a sender that has [`Bug::NoTimer`]. No test lasts this long.
const ENDLESS_TIMER: Duration = Duration::from_secs(3600);
/// How many characters fit in one UCS-2 message.
const UCS2_MESSAGE_CHARS: usize = 70;
/// The `command_status` of success, as wide as it is in a PDU.
const OK: u32 = status::OK as u32;

pub struct Smsc {
    pub links: Pair<Address>,
    pub login: Login,
    pub tls: Option<TlsConnector>,
    pub coding: Coding,
    pub bug: Option<Bug>,
    /// The time limit on one attempt, which covers connecting, binding and the answer.
    pub response_timer: Duration,
    pub give_up_after: Duration,
}

/// How one attempt ended.
#[derive(Debug)]
pub enum SubmitOutcome {
    Status(u32),
    BindRejected(u32),
    TimedOut,
    Broken {
        error: io::Error,
        message_was_sent: bool,
    },
}

impl SubmitOutcome {
    pub fn is_accepted(&self) -> bool {
        matches!(self, Self::Status(OK))
    }
}

impl Smsc {
    pub const RESPONSE_TIMER: Duration = Duration::from_secs(2);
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
        .map_err(|_| {
            Error::new(
                "the simulator has no SMPP links",
                "start the simulator with --aml",
            )
        })?;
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
            response_timer: Self::RESPONSE_TIMER,
            give_up_after: Self::GIVE_UP_AFTER,
        })
    }

    /// Tries the links in turn until one accepts the message. Returns how each attempt ended.
    pub async fn forward(&self, msid: &str, text: &str) -> Vec<(Server, SubmitOutcome)> {
        let began = Instant::now();
        let bodies = self.submit_bodies(msid, text);
        let mut links = Pair::from_fn(|_| None);
        let mut attempts = Vec::new();
        let order = if self.has(Bug::OneLink) {
            &Server::BOTH[..1]
        } else {
            &Server::BOTH
        };
        'retries: while attempts.is_empty() || began.elapsed() < self.give_up_after {
            for &server in order {
                let outcome = self.attempt(server, &mut links[server], &bodies).await;
                let is_over = self.stops_after(server, &outcome);
                attempts.push((server, outcome));
                if is_over {
                    break 'retries;
                }
            }
            sleep(PAUSE_BEFORE_RETRYING_LINKS).await;
        }
        for mut link in [links.primary, links.secondary].into_iter().flatten() {
            let _ = timeout(UNBIND_TIMEOUT, link.request(command::UNBIND, Vec::new())).await;
        }
        attempts
    }

    fn has(&self, bug: Bug) -> bool {
        self.bug == Some(bug)
    }

    fn stops_after(&self, server: Server, outcome: &SubmitOutcome) -> bool {
        let is_last_link = server == Server::Secondary;
        match (self.bug, outcome) {
            (Some(Bug::SendTwice), _) => outcome.is_accepted() && is_last_link,
            (Some(Bug::OneRound), _) => outcome.is_accepted() || is_last_link,
            (Some(Bug::DropThrottled), SubmitOutcome::Status(status)) => {
                outcome.is_accepted() || *status == u32::from(SmppReply::THROTTLED)
            }
            (
                Some(Bug::NoResend),
                SubmitOutcome::Broken {
                    message_was_sent, ..
                },
            ) => *message_was_sent,
            _ => outcome.is_accepted(),
        }
    }

    /// A `submit_sm` body for each part of the message.
    fn submit_bodies(&self, msid: &str, text: &str) -> Vec<Vec<u8>> {
        let text: String = match self.bug {
            Some(Bug::Truncate) => text.chars().take(UCS2_MESSAGE_CHARS).collect(),
            Some(Bug::ReEncode) => text.replace('+', " "),
            _ => text.into(),
        };
        let source = if self.has(Bug::NoSource) { "" } else { msid };
        let destination = if self.has(Bug::WrongDestination) {
            "000"
        } else {
            ECP_NUMBER
        };
        let body = |octets| {
            let part = Submission {
                source: source.into(),
                destination: destination.into(),
                data_coding: self.coding.data_coding(),
                octets,
                ..Submission::default()
            };
            part.to_body(self.coding != Coding::Text)
        };
        let parts = self.coding.encode(&text, rand::random());
        parts.into_iter().map(body).collect()
    }

    /// Submits the message on one link, binding it first if `bound` is empty. The link is put back
    /// in `bound` unless it broke or timed out.
    async fn attempt(
        &self,
        server: Server,
        bound: &mut Option<SmscLink>,
        bodies: &[Vec<u8>],
    ) -> SubmitOutcome {
        let mut message_was_sent = false;
        let bind_and_submit = async {
            let mut link = match bound.take() {
                Some(link) => link,
                None => {
                    let mut link =
                        SmscLink::connect(&self.links[server], self.tls.as_ref()).await?;
                    let status = link
                        .request(
                            command::BIND_TRANSMITTER,
                            self.login.to_body(&BindOptions::default()),
                        )
                        .await?;
                    if status != OK {
                        return Ok(SubmitOutcome::BindRejected(status));
                    }
                    link
                }
            };
            let mut status = OK;
            for body in bodies {
                message_was_sent = true;
                status = link.request(command::SUBMIT_SM, body.clone()).await?;
                if status != OK {
                    break;
                }
            }
            *bound = Some(link);
            Ok(SubmitOutcome::Status(status))
        };
        let limit = if self.has(Bug::NoTimer) {
            ENDLESS_TIMER
        } else {
            self.response_timer
        };
        match timeout(limit, bind_and_submit).await {
            Ok(Ok(outcome)) => outcome,
            Ok(Err(error)) => SubmitOutcome::Broken {
                error,
                message_was_sent,
            },
            Err(_) => SubmitOutcome::TimedOut,
        }
    }
}

impl fmt::Display for SubmitOutcome {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Status(status) => match u16::try_from(*status) {
                Ok(status) => f.write_str(&SmppReply::status_words(status)),
                Err(_) => write!(f, "status {status:#x}"),
            },
            Self::BindRejected(status) => write!(f, "bind rejected ({status:#04x})"),
            Self::TimedOut => f.write_str("timed out"),
            Self::Broken { error, .. } => error.fmt(f),
        }
    }
}
