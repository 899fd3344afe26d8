//! Which of the operator's sources of location a scenario is for.

use serde::{Deserialize, Serialize};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[cfg_attr(test, derive(utoipa::ToSchema), schema(as = Service))]
#[serde(rename_all = "lowercase")]
pub enum ServiceId {
    /// A GMLC's reports to ECLIPS, over HTTP (G557.5).
    #[default]
    Push,
    /// A handset's own fix, from an SMSC to the ECP over SMPP (G557.6).
    Aml,
}

impl ServiceId {
    pub const ALL: [Self; 2] = [Self::Push, Self::Aml];

    pub fn name(self) -> &'static str {
        match self {
            Self::Push => "push",
            Self::Aml => "aml",
        }
    }

    /// What connects to this service's ports, as the cause of a failed handshake names it.
    pub fn sender(self) -> &'static str {
        match self {
            Self::Push => "GMLC",
            Self::Aml => "SMSC",
        }
    }

    /// Whether its senders are held to a failover process. An SMSC may use either link.
    pub fn has_failover_process(self) -> bool {
        self == Self::Push
    }

    pub fn is_push(&self) -> bool {
        *self == Self::Push
    }
}
