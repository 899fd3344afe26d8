//! What a checker tells whoever plans the next launch.

use crate::{micros::Micros, pair::Pair};

/// Why a call's result is unclear, so that `run` may repeat the call.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Doubt {
    /// The call began at the server without the fault.
    BeganElsewhere,
    NoCall,
    BelievedDown,
    /// The server accepted the call's connection, so the call got a substitute for the fault.
    MetSubstitute,
    /// An attempt came on a stale connection, and so did not meet its fault.
    StaleConnection,
    MayBeProbe,
    Lagged,
    /// Packet loss would explain a finding.
    LostPacket,
    /// The load on this host would explain a finding.
    Overloaded,
    /// A connection or an answer did not get through.
    Network,
}

impl Doubt {
    /// Whether the doubt is that a chance delay caused a finding. Such a finding stands if the
    /// repeat has it too.
    pub fn is_delay(self) -> bool {
        matches!(self, Self::LostPacket | Self::Overloaded)
    }

    /// The reason, worded to follow "because" or "but".
    pub fn reason(self) -> &'static str {
        match self {
            Self::BeganElsewhere => {
                "the call began at the secondary, so it missed the fault at the primary"
            }
            Self::NoCall => {
                "no call arrived, and the GMLC may have thought that the servers were down"
            }
            Self::BelievedDown => "the GMLC may still have thought that the other server was down",
            Self::MetSubstitute => {
                "the server had already accepted the call's connection, so the call got only a \
                 substitute for the fault"
            }
            Self::StaleConnection => {
                "an attempt went on a pooled connection that no longer worked, so it missed the \
                 fault"
            }
            Self::MayBeProbe => {
                "the connection that hit the fault may have been a health check or a pool \
                 connection, and not the call"
            }
            Self::Lagged => "the simulator itself was paused or could not record everything",
            Self::LostPacket => "a packet may have been lost between the two hosts",
            Self::Overloaded => "this host was overloaded, which may have delayed the GMLC",
            Self::Network => "a connection or an answer did not get through the network",
        }
    }
}

/// What is known of the sender, for planning the next launch.
#[derive(Clone, Copy, Debug)]
pub struct PlanningInput {
    /// Which servers a sender has been connected to since the latest launch began.
    pub contacted: Pair<bool>,
    /// While a scenario of many calls is played, the standing links that its group may keep down.
    pub down_in_group: Option<Pair<bool>>,
    /// Why the latest launch's result is unclear, if it is.
    pub doubt: Option<Doubt>,
    pub has_probes: bool,
    /// Whether the user's command has been seen to make the sender send, in this run.
    pub has_sent: bool,
    /// Whether the user's command is known not to call from the numbers that it is given.
    pub has_own_number: bool,
    /// Which servers have had a call's first attempt.
    pub begins_at: Pair<bool>,
    /// Whether the sender keeps away from a server that has failed.
    pub avoids_failed_servers: bool,
    /// Whether the sender's health checks have yet to pass often enough for a server to count as up.
    pub recovering: bool,
    /// The time since a probe may last have met a fault.
    pub since_fault: Micros,
    /// A pool has just tried to refill, so it will not for a while.
    pub just_turned_away: bool,
    /// The latest round trip that a TCP handshake measured.
    pub round_trip: Micros,
}

impl Default for PlanningInput {
    /// A sender of which nothing is known, and no launch in doubt.
    fn default() -> Self {
        Self {
            contacted: Pair::default(),
            down_in_group: None,
            doubt: None,
            has_probes: false,
            has_sent: false,
            has_own_number: false,
            begins_at: Pair::default(),
            avoids_failed_servers: false,
            recovering: false,
            since_fault: Micros::MAX,
            just_turned_away: false,
            round_trip: Micros::ZERO,
        }
    }
}
