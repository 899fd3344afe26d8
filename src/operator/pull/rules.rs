//! The possible outcomes of a request for a location, and the rules that judge it. This module does
//! no I/O.

use super::mask::PasswordMask;
use crate::{
    journal::HttpRequest,
    services::push::mlp::PullAnswer,
    text::clip,
    verdict::{Finding, Rule, Standard},
};

/// MLP's result codes.
const OK: u32 = 0;
const UNAUTHORIZED_APPLICATION: u32 = 3;
const SERVICE_NOT_SUPPORTED: u32 = 108;
const FIRST_REQUEST_ERROR: u32 = 100;
const LAST_REQUEST_ERROR: u32 = 199;

/// A longer path or `Location` is clipped in a finding.
const MAX_URL_CHARACTERS: usize = 200;

/// An HTTP response from the GMLC.
pub struct PullResponse {
    /// The path that was asked for, without its query.
    pub path: String,
    /// The status explains a body that is not MLP, but only the body decides the grade.
    pub status: u16,
    /// The headers and the body. They are held as a request because the MLP reader takes one.
    pub content: HttpRequest,
}

/// Why a request got no response that can be read.
pub enum PullFailure {
    /// What came back cannot be taken for an answer.
    Unusable { cause: String },
    /// The GMLC accepted the connection, but sent no complete answer. `when` continues the sentence
    /// "no complete answer came".
    NoAnswer { when: String },
    /// The connection or its TLS handshake failed.
    Unreachable { cause: String },
}

pub fn check_failure(failure: &PullFailure) -> Finding {
    match failure {
        PullFailure::Unusable { cause } => Rule::InvalidAnswer
            .finding(format!("The GMLC's answer cannot be used, because {cause}"))
            .advice("Check that the URL is that of the GMLC's location service."),
        PullFailure::NoAnswer { when } => Rule::NoAnswer
            .finding(format!(
                "The GMLC accepted the connection, but no complete answer came {when}"
            ))
            .because("It must answer every request, even if only to say that it has no position.")
            .advice("Read its log, and raise --timeout if it only needs more time."),
        PullFailure::Unreachable { cause } => Rule::Ambiguous
            .finding(format!("The GMLC could not be reached: {cause}"))
            .advice("Check the URL, and that the GMLC is running."),
    }
}

/// `answer` is what was read from `response`.
pub fn check_answer(
    asked: &str,
    response: &PullResponse,
    answer: &PullAnswer,
    mask: PasswordMask<'_>,
) -> Vec<Finding> {
    let status = response.status;
    if !answer.is_mlp && !(200..300).contains(&status) {
        return vec![http_error(response, mask)];
    }
    let mut findings = Vec::new();
    for breach in &answer.breaches {
        let finding = Rule::InvalidAnswer.finding(format!(
            "The GMLC's answer (HTTP {status}) is not valid: {breach}"
        ));
        findings.push(finding);
    }
    findings.extend(check_result(answer));
    findings.extend(check_subscriber(asked, answer));
    findings
}

/// The finding for an HTTP error with no MLP body, which comes from a web server or a proxy.
fn http_error(response: &PullResponse, mask: PasswordMask<'_>) -> Finding {
    let quote = |url: &str| clip(&mask.hide_in(url), MAX_URL_CHARACTERS);
    let path = quote(&response.path);
    let finding = Rule::InvalidAnswer.finding(format!(
        "The answer is HTTP {}, with no MLP body",
        response.status
    ));
    match (response.status, response.content.header("location")) {
        (300..=399, Some(location)) => finding
            .because("It is a redirect, which this tool does not follow.")
            .advice(format!(
                "Its Location is `{}`, so use that as the URL.",
                quote(&without_query(location))
            )),
        (300..=399, None) => finding
            .because("It is a redirect with no Location header.")
            .advice("Check the URL."),
        (401 | 407, _) => finding
            .because(
                "The server requires an HTTP login, but --id and --pwd are sent only inside the \
                 MLP request.",
            )
            .advice("Set the server to accept this client without an HTTP login."),
        (403, _) => finding.because("The server forbids the request.").advice(
            "Check the login (--id and --pwd), and that the server accepts this machine's address \
             and any client certificate.",
        ),
        (404 | 410, _) => finding
            .because(format!("The server has nothing at the path `{path}`."))
            .advice("Check the URL."),
        (405 | 501, _) => finding
            .because(format!(
                "The server does not accept POST at the path `{path}`."
            ))
            .advice("Check the URL."),
        (502..=504, _) => finding
            .advice("The location service is down, or a proxy in front of it cannot reach it."),
        _ => finding.advice(
            "Check that the URL is that of the location service, and read the server's log.",
        ),
    }
}

/// A redirect may repeat the query of our URL, which may hold a secret.
fn without_query(url: &str) -> String {
    match url.split_once('?') {
        Some((before, _)) => format!("{before}?…"),
        None => url.to_owned(),
    }
}

/// Checks the result code that an answer gives in place of a position.
fn check_result(answer: &PullAnswer) -> Option<Finding> {
    let (code, text) = answer.result.as_ref()?;
    if answer.positions.iter().any(|it| it.shape.is_some()) {
        return None;
    }
    let result = describe_result(*code, text);
    let finding = match *code {
        OK => Rule::InvalidAnswer
            .finding(format!(
                "The GMLC answered {result}, which means success, but gave no position"
            ))
            .because("It must give either a position or an error code."),
        UNAUTHORIZED_APPLICATION => Rule::RequestRefused
            .finding(format!(
                "The GMLC refused the login, with {result}, so nothing was tested"
            ))
            .advice("Check --id and --pwd, and that this client may ask for emergency locations."),
        SERVICE_NOT_SUPPORTED => Rule::ServiceNotSupported
            .finding(format!("The GMLC answered {result}"))
            .because(
                "ETSI TS 102 164 requires it to support the emergency location request, `eme_lir`.",
            )
            .advice("Check that the service is turned on at this URL."),
        FIRST_REQUEST_ERROR..=LAST_REQUEST_ERROR => Rule::RequestRefused
            .finding(format!(
                "The GMLC refused the request, with {result}, so nothing was tested"
            ))
            .advice(
                "Check that it accepts an MLP 3.2.0 emergency location request (`eme_lir`) that \
                 gives the phone number (MSISDN) in E.164 digits. Its log may say more.",
            ),
        _ => return None,
    };
    Some(finding)
}

/// A result's code, and any text that the GMLC gave with it.
pub fn describe_result(code: u32, text: &str) -> String {
    format!("result {code} {text}").trim_end().to_owned()
}

fn check_subscriber(asked: &str, answer: &PullAnswer) -> Option<Finding> {
    let someone_else = answer
        .positions
        .iter()
        .find(|position| position.has_number && *position.msid != *asked)?;
    let finding = Rule::WrongSubscriber
        .finding(format!(
            "The GMLC was asked about {asked}, but its answer is about {}",
            someone_else.msid
        ))
        .advice("Check whether it mixes up requests that arrive at the same time.");
    Some(finding.under(Standard::Pull, ""))
}

/// The finding for a valid answer that holds no location, when one was expected.
pub fn no_location(description: &str) -> Finding {
    Rule::NoLocation
        .finding(format!("The GMLC gave {description}"))
        .because("A location is required, because you gave --expect-location.")
        .advice("Check that the handset is on the network, and that the GMLC can locate it.")
}
