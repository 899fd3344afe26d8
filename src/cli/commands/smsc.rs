//! `smsc`: the reference SMSC.

use crate::{
    cli::{
        exit::{Exit, SUCCESS, success_if},
        flags::{aml_links::LoginFlags, sender_certificates::SenderCertificateFlags},
        print::console::Console,
    },
    micros::Micros,
    net::client::Address,
    pair::Pair,
    services::aml::{
        sms::{self, Coding},
        smsc::{Bug, Smsc},
    },
    text::escape_controls,
};

/// With more attempts than this, only the first and the last few are printed.
const MAX_SHOWN: usize = 6;
const MAX_TEXT_BYTES: usize = 2000;

const AFTER_HELP: &str = "\
Exit codes:
0 means that the message was accepted, and 1 means that it was not.

Examples:
  # Print the text of an AML message.
  eclips-sim smsc --print

  # Test this SMSC in one scenario.
  eclips-sim run aml-throttled -- eclips-sim smsc";

#[derive(clap::Args)]
#[command(after_help = AFTER_HELP)]
pub struct SmscArgs {
    /// Give the SMSC this deliberate bug
    #[arg(long, value_name = "NAME")]
    bug: Option<Bug>,
    /// How to encode the text in the SMS
    #[arg(long, default_value = "text")]
    encoding: Coding,
    /// The text of the AML message [default: a newly generated one]
    #[arg(long, env = "ECLIPS_AML_TEXT", value_parser = parse_text)]
    text: Option<String>,
    /// Print the text instead of sending it
    #[arg(long)]
    print: bool,
    /// The phone number that the message comes from
    #[arg(long, env = "ECLIPS_MSID", default_value = "61491570156")]
    msid: String,
    /// The address of the primary SMPP link, which gets the first attempt
    #[arg(
        long,
        env = "ECLIPS_AML_PRIMARY",
        value_name = "HOST:PORT",
        default_value = "127.0.0.1:2775"
    )]
    primary_link: Address,
    /// The address of the secondary SMPP link
    #[arg(
        long,
        env = "ECLIPS_AML_SECONDARY",
        value_name = "HOST:PORT",
        default_value = "127.0.0.2:2775"
    )]
    secondary_link: Address,
    /// The time limit for each attempt [default: 2s]
    #[arg(long, value_name = "DURATION")]
    response_timer: Option<Micros>,
    /// How long to keep making attempts before giving up [default: 25s]
    #[arg(long, value_name = "DURATION")]
    give_up_after: Option<Micros>,
    #[command(flatten)]
    login: LoginFlags,
    /// Connect to the links with TLS
    #[arg(long, env = "ECLIPS_AML_TLS", value_parser = clap::builder::BoolishValueParser::new())]
    tls: bool,
    #[command(flatten)]
    certificates: SenderCertificateFlags,
}

fn parse_text(text: &str) -> Result<String, &'static str> {
    if text.len() > MAX_TEXT_BYTES {
        return Err("give 2,000 characters at most");
    }
    Ok(text.to_owned())
}

pub async fn run(args: SmscArgs) -> Exit {
    let text = args.text.unwrap_or_else(sms::random_text);
    if args.print {
        Console::Stdout.print(&format!("{}\n", escape_controls(&text)));
        return Ok(SUCCESS);
    }
    let tls = if args.tls {
        let credentials = args.certificates.credentials("--tls")?;
        Some(Smsc::connector(credentials, args.bug)?)
    } else {
        None
    };
    let smsc = Smsc {
        links: Pair {
            primary: args.primary_link,
            secondary: args.secondary_link,
        },
        login: args.login.for_sender(),
        tls,
        coding: args.encoding,
        bug: args.bug,
        response_timer: args.response_timer.map_or(Smsc::RESPONSE_TIMER, Into::into),
        give_up_after: args.give_up_after.map_or(Smsc::GIVE_UP_AFTER, Into::into),
    };
    let attempts = smsc.forward(&args.msid, &text).await;
    let mut summaries: Vec<_> = attempts
        .iter()
        .map(|(server, outcome)| format!("{server}: {outcome}"))
        .collect();
    if summaries.len() > MAX_SHOWN {
        let more = format!("{} more", summaries.len() - MAX_SHOWN);
        summaries.splice(MAX_SHOWN / 2..summaries.len() - MAX_SHOWN / 2, [more]);
    }
    Console::Stdout.print(&format!(
        "  smsc: {}\n",
        escape_controls(&format!("{} to {}", args.msid, summaries.join(", then ")))
    ));
    success_if(attempts.iter().any(|(_, outcome)| outcome.is_accepted()))
}
