//! `smsc`: the reference sender of AML.

use super::{Exit, console::Console, flags::SenderCertificates, link_flags::LoginFlags};
use crate::{
    aml::{
        sms::{self, Coding},
        smsc::{Bug, Smsc},
    },
    client::Address,
    micros::Micros,
    pair::Pair,
    text::escape_controls,
};

/// With more attempts than this, only the first and the last few are printed.
const MAX_SHOWN: usize = 6;
const MAX_TEXT_BYTES: usize = 2000;

#[derive(clap::Args)]
#[command(after_help = "Exits 0 if the message was accepted, and 1 if not.")]
pub struct Args {
    /// Have this defect
    #[arg(long, value_name = "NAME")]
    bug: Option<Bug>,
    /// How the text is put in the message
    #[arg(long, default_value = "text")]
    encoding: Coding,
    /// The AML text [default: a fresh one]
    #[arg(long, env = "ECLIPS_AML_TEXT", value_parser = parse_text)]
    text: Option<String>,
    /// Print the text instead of sending it
    #[arg(long)]
    print: bool,
    /// The caller's number
    #[arg(long, env = "ECLIPS_MSID", default_value = "61491570156")]
    msid: String,
    /// The link that is tried first
    #[arg(
        long,
        env = "ECLIPS_AML_PRIMARY",
        value_name = "HOST:PORT",
        default_value = "127.0.0.1:2775"
    )]
    primary_link: Address,
    /// The other link
    #[arg(
        long,
        env = "ECLIPS_AML_SECONDARY",
        value_name = "HOST:PORT",
        default_value = "127.0.0.2:2775"
    )]
    secondary_link: Address,
    /// How long one try may take [default: 2s]
    #[arg(long, value_name = "D")]
    response_timer: Option<Micros>,
    /// How long to keep trying [default: 25s]
    #[arg(long, value_name = "D")]
    give_up_after: Option<Micros>,
    #[command(flatten)]
    login: LoginFlags,
    /// Use TLS
    #[arg(long, env = "ECLIPS_AML_TLS", value_parser = clap::builder::BoolishValueParser::new())]
    tls: bool,
    #[command(flatten)]
    certificates: SenderCertificates,
}

fn parse_text(text: &str) -> Result<String, &'static str> {
    if text.len() > MAX_TEXT_BYTES {
        return Err("give 2,000 characters at most");
    }
    Ok(text.to_owned())
}

pub async fn run(args: Args) -> Exit {
    let text = args.text.unwrap_or_else(sms::random_text);
    if args.print {
        Console::Stdout.print(&format!("{}\n", escape_controls(&text)));
        return Ok(0);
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
    let was_accepted = attempts.iter().any(|(_, outcome)| outcome.is_accepted());
    Ok(if was_accepted { 0 } else { 1 })
}
