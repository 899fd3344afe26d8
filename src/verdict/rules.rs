//! The one table of rules. The terminal, JSON, JUnit, HTML and `docs/rules.md` all draw on it.

use serde::{Deserialize, Serialize};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[cfg_attr(test, derive(utoipa::ToSchema))]
#[serde(rename_all = "lowercase")]
pub enum Level {
    Fail,
    Warn,
    Inconclusive,
}

impl Level {
    pub fn name(self) -> &'static str {
        match self {
            Self::Fail => "fail",
            Self::Warn => "warn",
            Self::Inconclusive => "inconclusive",
        }
    }
}

/// The document that a rule's clauses are in.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Standard {
    Push,
    Aml,
    Pull,
    Dialled,
}

impl Standard {
    pub fn name(self) -> &'static str {
        match self {
            Self::Push => "G557.5",
            Self::Aml => "G557.6",
            Self::Pull => "TS 102 164",
            Self::Dialled => "G557.3",
        }
    }
}

/// Declares `Rule` and its accessors from a table that has one group of rows for each standard.
macro_rules! rules {
    ($($standard:ident {
        $($rule:ident $id:literal $level:ident $clause:literal $requirement:literal;)*
    })*) => {
        #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize)]
        #[cfg_attr(test, derive(utoipa::ToSchema))]
        #[serde(rename_all = "kebab-case")]
        pub enum Rule {
            $($($rule,)*)*
        }

        impl Rule {
            pub const ALL: &[Self] = &[$($(Self::$rule,)*)*];

            pub fn id(self) -> &'static str {
                match self {
                    $($(Self::$rule => $id,)*)*
                }
            }

            pub fn level(self) -> Level {
                match self {
                    $($(Self::$rule => Level::$level,)*)*
                }
            }

            pub fn standard(self) -> Standard {
                match self {
                    $($(Self::$rule)|* => Standard::$standard),*
                }
            }

            /// The clauses of its standard that the rule rests on.
            pub fn clause(self) -> &'static str {
                match self {
                    $($(Self::$rule => $clause,)*)*
                }
            }

            /// What must hold for the rule not to be raised.
            pub fn requirement(self) -> &'static str {
                match self {
                    $($(Self::$rule => $requirement,)*)*
                }
            }
        }
    };
}

rules! {
    Push {
        NoFailover "no-failover" Fail "3.3.2, 3.4.2"
            "If the first attempt fails, the GMLC must make a second attempt.";
        WrongServer "wrong-server" Fail "3.3.2, 3.4.2"
            "The second attempt must go to the other server (recommended failover process) or to \
             the same server (alternate failover process).";
        LateFailover "late-failover" Fail "Table 8"
            "The second attempt must start within 3 s of the first.";
        TooManyAttempts "too-many-attempts" Fail "Table 8, D.1.2"
            "The GMLC must not make a third attempt.";
        NeedlessRetry "needless-retry" Fail "Table 10"
            "The GMLC must not send the location report again after a 200 that came in time.";
        SessionTooLong "session-too-long" Fail "Tables 7, 8"
            "The GMLC must stop waiting within 6 s of starting its first attempt.";
        AbandonedAttempt "abandoned-attempt" Fail "D.1.2, Table 7"
            "The GMLC must wait for a 200 that comes within 3 s.";
        InvalidReport "invalid-report" Fail "Tables 1-6"
            "The location report must be one that ECLIPS can store.";
        TlsRejected "tls-rejected" Fail "Table 10"
            "When no fault is scripted, the TLS handshake must succeed, with a certificate on \
             each side.";
        AcceptedBadCertificate "accepted-bad-certificate" Fail "Table 10"
            "The GMLC must not send to a server whose certificate is expired, untrusted or for \
             another host.";
        WrongSubscriber "wrong-subscriber" Fail "Table 1"
            "Both attempts must give the same caller's number, and it must be the expected number \
             if the tester named one.";
        NoAttempt "no-attempt" Fail "3.3.1, 3.4.1"
            "The GMLC must make an attempt for every call, whatever happened to earlier calls.";
        TooFewSessions "too-few-sessions" Fail "Table 7"
            "A call must not wait more than 3 s for other calls to finish.";
        ConnectNotCounted "connect-not-counted" Warn "3.3.2, Table 7"
            "An attempt should take no more than 3 s, including the time to connect.";
        LongSecondAttempt "long-second-attempt" Warn "Table 7"
            "The second attempt should take no more than 3 s, even if the first was quick.";
        EarlyFailover "early-failover" Warn "D.1.2, Table 7"
            "After sending the location report, the GMLC should wait the full 3 s for an answer.";
        OffProfile "off-profile" Warn "Tables 1-6"
            "The location report should use MLP in the way that G557.5 specifies.";
        ChangedReport "changed-report" Warn "3.3.2"
            "The second attempt should carry the same position as the first.";
        ClockSkew "clock-skew" Warn "Table 1"
            "The time in the location report should be within 5 s of when it arrives.";
        LateFirstAttempt "late-first-attempt" Warn "Table 8"
            "The first attempt should start within 3 s of the call being placed.";
        LostWhileRecovering "lost-while-recovering" Warn "3.3.1, 3.3.2"
            "The GMLC should make both attempts even while its health checks say that a server is \
             down.";
        StaleConnection "stale-connection" Warn "D.1.2"
            "The GMLC should not lose a call by sending it on a pooled connection that no longer \
             works.";
        RejectedRenewal "rejected-renewal" Warn "Table 10"
            "The GMLC should accept a server's certificate once the same CA has renewed it.";
        CleartextReport "cleartext-report" Warn "Table 10"
            "In a test of HTTPS, the GMLC should send no location report over plain HTTP.";
        Unattributed "unattributed" Warn ""
            "Every connection that hits a fault should be one of a call's attempts.";
        NotExercised "not-exercised" Inconclusive ""
            "A call must arrive and hit the scenario's fault, or nothing has been tested.";
        Ambiguous "ambiguous" Inconclusive ""
            "The simulator must see enough to tell a pass from a failure.";
    }
    Aml {
        AmlLost "aml-lost" Fail "3.1.4"
            "If either link would accept a message, the SMSC must deliver it by the deadline.";
        AmlUnreadable "aml-unreadable" Fail "3.2.2"
            "The SMSC must deliver a complete AML message, with the caller's number.";
        AmlAltered "aml-altered" Fail "3.2.1"
            "The handset's text must arrive unchanged.";
        AmlWrongDestination "aml-wrong-destination" Warn "3.2.3"
            "The message should be addressed to 1262612626.";
        AmlDuplicate "aml-duplicate" Warn ""
            "The SMSC should not send a message again once it has been accepted.";
    }
    Pull {
        NoAnswer "no-answer" Fail ""
            "A GMLC that accepts the connection must give a complete answer within `--timeout`.";
        InvalidAnswer "invalid-answer" Fail ""
            "The answer must be a location answer (`eme_lia`) or an error message (`gem`), in the \
             form that the standard specifies.";
        RequestRefused "request-refused" Inconclusive ""
            "The GMLC must accept the login and the request, or its answer cannot be tested.";
        ServiceNotSupported "service-not-supported" Fail "5.2.3.3"
            "The GMLC must support MLP's Emergency Location Immediate Service.";
        NoLocation "no-location" Fail ""
            "With `--expect-location`, the answer must contain a location.";
    }
    Dialled {
        InvalidAddress "invalid-address" Fail "3.2.2"
            "The called number must have one of the standard's two structures, and its location \
             code must be an allocated one.";
        NoLocationCode "no-location-code" Warn "3.2.3"
            "The called number should carry a location code.";
    }
}

impl Rule {
    /// Whether the rule is about what an attempt carried, whichever call that attempt belongs to.
    pub fn is_about_content(self) -> bool {
        use Rule::*;
        matches!(
            self,
            InvalidReport
                | OffProfile
                | ClockSkew
                | TlsRejected
                | AcceptedBadCertificate
                | CleartextReport
        )
    }
}

/// A set of rules, held as one bit for each.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct RuleSet(u64);

const _: () = assert!(
    Rule::ALL.len() <= u64::BITS as usize,
    "RuleSet needs a bit for each rule"
);

impl RuleSet {
    fn bit(rule: Rule) -> u64 {
        1 << rule as u32
    }

    pub fn contains(self, rule: Rule) -> bool {
        self.0 & Self::bit(rule) != 0
    }

    pub fn union(self, other: Self) -> Self {
        Self(self.0 | other.0)
    }

    pub fn iter(self) -> impl Iterator<Item = Rule> {
        Rule::ALL
            .iter()
            .copied()
            .filter(move |rule| self.contains(*rule))
    }
}

impl FromIterator<Rule> for RuleSet {
    fn from_iter<I: IntoIterator<Item = Rule>>(rules: I) -> Self {
        let mut bits = 0;
        for rule in rules {
            bits |= Self::bit(rule);
        }
        Self(bits)
    }
}

#[test]
fn a_set_of_one_rule_contains_only_that_rule() {
    for rule in Rule::ALL {
        let set = RuleSet::from_iter([*rule]);
        assert_eq!(Vec::from_iter(set.iter()), [*rule]);
    }
}
