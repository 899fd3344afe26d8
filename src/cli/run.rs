//! `run`: for each scenario, arm the servers, run COMMAND, wait and judge.

use std::ffi::OsString;

use super::{
    Exit,
    console::{self, Console},
    flags::Setup,
    outputs::Outputs,
    play, signals,
};
use crate::{
    Error,
    client::Url,
    journal::Header,
    judge::ScenarioVerdict,
    micros::Micros,
    mlp::subscriber_key,
    report::terminal,
    scenario::Scenario,
    trial::{Attached, Command, Expected, Terms, Trial, Venue},
};

#[derive(clap::Args)]
#[command(
    after_help = "COMMAND gets ECLIPS_PRIMARY_URL, ECLIPS_SECONDARY_URL, ECLIPS_MSID, ECLIPS_SCENARIO, \
    ECLIPS_CA_CERT, ECLIPS_CLIENT_CERT and ECLIPS_CLIENT_KEY. Its exit status decides nothing.\n\n\
    Example: eclips-sim run fig09 fig11 fig13 -- eclips-sim gmlc"
)]
pub struct Args {
    /// Files, folders, built-in names, or the suites `recommended` and `alternate`
    #[arg(required = true, value_name = "SCENARIO")]
    scenarios: Vec<String>,
    /// Makes the GMLC under test place one call
    #[arg(last = true, required = true)]
    command: Vec<OsString>,
    /// How long to keep watching once COMMAND has ended and no attempt is open
    #[arg(long, value_name = "D", default_value = "3500ms")]
    settle: Micros,
    /// Stop a COMMAND that is still running after this long
    #[arg(long, value_name = "D", default_value = "30s")]
    timeout: Micros,
    /// Place this many calls in each scenario (Appendix B asks for 3)
    #[arg(long, value_name = "N", default_value = "1", value_parser = clap::value_parser!(u16).range(1..=10_000))]
    repeat: u16,
    /// Run COMMAND this many times at once, each with its own number (Table 7)
    #[arg(long, value_name = "N", default_value = "1", value_parser = clap::value_parser!(u16).range(1..=500))]
    simultaneous: u16,
    /// The call must come from ECLIPS_MSID, or from this handset [default: any one number]
    #[arg(long, value_name = "given|NUMBER", value_parser = expected)]
    expect_msid: Option<Expected>,
    /// Reset and use the `eclips-sim serve` with this admin URL, instead of starting servers
    #[arg(long, value_name = "URL")]
    attach: Option<Url>,
    /// Its bearer token
    #[arg(long)]
    token: Option<String>,
    #[command(flatten)]
    setup: Setup,
    #[command(flatten)]
    outputs: Outputs,
}

fn expected(text: &str) -> Result<Expected, &'static str> {
    let digits: String =
        text.chars().filter(|c| !c.is_whitespace() && !"-()".contains(*c)).collect();
    match subscriber_key(&digits) {
        _ if text.eq_ignore_ascii_case("given") => Ok(Expected::Given),
        Some(_) => Ok(Expected::Number(digits)),
        None => Err("expected `given`, or a phone number such as 0491570156"),
    }
}

impl Args {
    fn terms(&self) -> Result<Terms, Error> {
        if self.simultaneous > 1 && matches!(self.expect_msid, Some(Expected::Number(_))) {
            return Err(Error::new(
                "calls that are placed at once cannot all come from one handset",
                "use --expect-msid given, or leave out --simultaneous",
            ));
        }
        Ok(Terms {
            https: self.setup.https,
            settle: self.settle,
            repeat: self.repeat.into(),
            simultaneous: self.simultaneous.into(),
            expected: self.expect_msid.clone(),
        })
    }

    async fn venue(&self, programme: &[Scenario]) -> Result<Venue, Error> {
        let (setup, launches) = (&self.setup, programme.len() as u64 * u64::from(self.repeat));
        let Some(url) = &self.attach else {
            return Ok(Venue::Own(play::start(setup.options(launches), &programme[0])?.into()));
        };
        let adopt = |header: &mut Header| {
            match &header.substitution {
                Some(why) if setup.exact => {
                    let cause = format!("--exact was given, but at {url}, {why}");
                    return Err(Error::new(cause, "give the simulator CAP_NET_RAW"));
                }
                Some(why) => console::note(&format!("At {url}, {why}.")),
                None => {}
            }
            header.planned_launches = launches;
            setup.judging.apply(&mut header.settings);
            Ok(())
        };
        let (token, journal) = (self.token.clone(), setup.journal.as_deref());
        Ok(Venue::Attached(
            Attached::connect(url.clone(), token, journal, setup.seed, adopt).await?.into(),
        ))
    }
}

pub async fn run(args: Args) -> Exit {
    let console = args.outputs.prepare(args.setup.journal.as_deref())?;
    let programme = play::programme(&args.scenarios, args.setup.https)?;
    let (terms, command) = (args.terms()?, Command::new(args.command.clone(), args.timeout)?);
    let interrupted = signals::interruption()?;
    let mut trial = Trial::new(args.venue(&programme).await?, terms);
    console.print(&play::journal_line(trial.venue.journal()));
    let mut shown = Vec::new();
    tokio::select! {
        played = play_all(&mut trial, &programme, command, &mut shown, console) => played?,
        () = interrupted => console.print("\nInterrupted.\n"),
    }
    let verdict = trial.venue.finish().await?;
    let written = args.outputs.write(&verdict, trial.venue.journal(), |_| {});
    for (_, now) in shown.iter().zip(&verdict.scenarios).filter(|(then, now)| then != now) {
        let title = terminal::title(&now.name, now.title.as_deref());
        console.print(&format!("\nA late report was added to: {title}{}", terminal::scenario(now)));
    }
    console.print(&(terminal::summary(&verdict) + &terminal::conclusion(&verdict)));
    written.map(|()| verdict.verdict.exit_code())
}

async fn play_all(
    trial: &mut Trial,
    programme: &[Scenario],
    mut command: Command,
    shown: &mut Vec<ScenarioVerdict>,
    console: Console,
) -> Result<(), Error> {
    for (index, scenario) in programme.iter().enumerate() {
        console.print(&play::announce(index, programme.len(), scenario));
        let result =
            trial.play(scenario, &mut command, |news| console.print(&play::news(news))).await?;
        console.print(&result.as_ref().map(terminal::scenario).unwrap_or_default());
        shown.extend(result);
    }
    Ok(())
}
