//! The reference sender's deliberate bugs.

use crate::services::common::bugs;

bugs! {
    OneLink "one-link" "aml-reject-bind" AmlLost
        "Uses only the primary link";
    DropThrottled "drop-throttled" "aml-throttled" AmlLost
        "Discards the message when a link answers `throttled`";
    NoTimer "no-timer" "aml-dead" AmlLost
        "Has no response timer, so it never notices a dead link";
    NoResend "no-resend" "aml-reset" AmlLost
        "Does not resend a message if the link breaks before it answers";
    OneRound "one-round" "aml-both-throttled" AmlLost
        "Tries each link once, then gives up";
    Truncate "truncate" "aml-healthy" AmlUnreadable
        "Cuts the text to the 70 characters of one UCS-2 message";
    ReEncode "re-encode" "aml-healthy" AmlAltered
        "Passes the text through a web form, which turns `+` into a space";
    NoSource "no-source" "aml-healthy" AmlUnreadable
        "Leaves out the caller's number";
    WrongDestination "wrong-destination" "aml-healthy" AmlWrongDestination
        "Addresses the message to 000";
    SendTwice "send-twice" "aml-healthy" AmlDuplicate
        "Sends the message on both links";
    SkipVerify "skip-verify" "aml-tls-untrusted" AcceptedBadCertificate
        "Trusts any server certificate"
        needs "`run --https`";
}

impl Bug {
    pub fn needs_tls(self) -> bool {
        self == Self::SkipVerify
    }

    /// The reference SMSC keeps nothing from one message to the next.
    pub fn needs_other_calls(self) -> bool {
        false
    }
}
