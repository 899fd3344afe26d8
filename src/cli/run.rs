//! `run`: for each scenario, arm the servers, run COMMAND, wait and judge.

use std::ffi::OsString;

use super::{
    Exit,
    attach::Attached,
    child::{self, Child},
    console::Console,
    flags::Setup,
    outputs::Outputs,
    play::{self, Venue},
    signals,
};
use crate::{
    Error,
    client::Url,
    micros::Micros,
    report::terminal::{self, DIM, paint},
    scenario::Scenario,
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

pub async fn run(args: Args) -> Exit {
    let console = args.outputs.prepare(args.setup.journal.as_deref())?;
    let programme = play::programme(&args.scenarios, args.setup.https)?;
    child::look_for(&args.command[0])?;
    let interrupted = signals::interruption()?;
    let launches = programme.len() as u64 * u64::from(args.repeat);
    let mut venue = match args.attach.clone() {
        Some(url) => Venue::Attached(
            Attached::connect(url, args.token.clone(), &args.setup, launches).await?.into(),
        ),
        None => Venue::Own(play::start(args.setup.options(launches), &programme[0])?.into()),
    };
    console.print(&play::journal_line(venue.journal()));
    tokio::select! {
        played = play_all(&mut venue, &programme, &args, console) => played?,
        () = interrupted => console.print("\nInterrupted.\n"),
    }
    let verdict = venue.finish().await?;
    let written = args.outputs.write(&verdict, venue.journal(), |_| {});
    console.print(&(terminal::summary(&verdict) + &terminal::conclusion(&verdict)));
    written.map(|()| verdict.verdict.exit_code())
}

async fn play_all(
    venue: &mut Venue,
    programme: &[Scenario],
    args: &Args,
    console: Console,
) -> Result<(), Error> {
    let repeat = usize::from(args.repeat);
    for (index, scenario) in programme.iter().enumerate() {
        console.print(&play::announce(index, programme.len(), scenario));
        venue.arm(scenario).await?;
        let status = venue.status().await?;
        let mut variables = if args.setup.https { status.https } else { status.http };
        for launch in index * repeat..(index + 1) * repeat {
            variables.insert("ECLIPS_MSID".into(), venue.launch(launch).await?.into());
            let mut child = Child::spawn(&args.command, &variables)?;
            let ending = child.wait(args.timeout).await;
            console.print(&format!(
                "  {}\n",
                paint(DIM, format!("COMMAND ended ({})", ending.command))
            ));
            venue.settle(ending, args.settle).await?;
            child.stop().await;
        }
        console.print(&venue.outcome());
    }
    Ok(())
}
