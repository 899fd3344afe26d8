//! The reference sender's deliberate defects.

use clap::builder::PossibleValue;

use crate::judge::Rule;

macro_rules! bugs {
    ($($bug:ident $name:literal $scenario:literal $rule:ident $what:literal;)*) => {
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub enum Bug {
            $($bug),*
        }

        impl Bug {
            pub const ALL: &[Self] = &[$(Self::$bug),*];

            pub fn name(self) -> &'static str {
                [$($name),*][self as usize]
            }

            pub fn description(self) -> &'static str {
                [$($what),*][self as usize]
            }

            /// A scenario of the `aml` suite that shows the bug, and the rule that it raises there.
            fn caught_by(self) -> (&'static str, Rule) {
                [$(($scenario, Rule::$rule)),*][self as usize]
            }
        }
    };
}

bugs! {
    OneLink "one-link" "aml-reject-bind" AmlLost "Has no second link";
    DropThrottled "drop-throttled" "aml-throttled" AmlLost "Gives the message up when it is throttled";
    NoTimer "no-timer" "aml-dead" AmlLost "Waits for ever, so it never notices a dead link";
    NoResend "no-resend" "aml-reset" AmlLost "Takes a message for sent once it is on the wire";
    OneRound "one-round" "aml-both-throttled" AmlLost "Tries each link once, and no more";
    Truncate "truncate" "aml-healthy" AmlUnreadable "Cuts the text to the 70 characters of one UCS-2 message";
    ReEncode "re-encode" "aml-healthy" AmlAltered "Passes the text through a web form, which makes `+` a space";
    NoSource "no-source" "aml-healthy" AmlUnreadable "Leaves out the caller's number";
    WrongDestination "wrong-destination" "aml-healthy" AmlWrongDestination "Addresses the message to 000";
    SendTwice "send-twice" "aml-healthy" AmlDuplicate "Sends the message on both links";
    SkipVerify "skip-verify" "aml-tls-untrusted" AcceptedBadCertificate "Trusts any certificate";
}

impl clap::ValueEnum for Bug {
    fn value_variants<'a>() -> &'a [Self] {
        Self::ALL
    }

    fn to_possible_value(&self) -> Option<PossibleValue> {
        let (scenario, rule) = self.caught_by();
        let help = format!("{} (`{scenario}` raises {})", self.description(), rule.id());
        Some(PossibleValue::new(self.name()).help(help))
    }
}
