//! `demo`: the figures, played against the built-in GMLC.

use super::{Exit, console::Console, outputs::Outputs, play, signals};
use crate::{
    Error, catalogue,
    gmlc::{Bug, Gmlc, Payload, ShapeKind},
    judge::{Grade, Rule, ScenarioVerdict},
    micros::Micros,
    report::terminal::{self, BOLD, DIM, paint},
    scenario::{Scenario, Server},
    server::Options,
    trial::{
        Caller, News, Terms, Trial, Venue,
        messages::{Settle, Variables},
    },
};

const FIGURES: [&str; 6] = ["fig09", "fig10", "fig11", "fig12", "fig13", "fig14"];

#[derive(clap::Args)]
pub struct Args {
    /// Files, folders, built-in names or suites [default: Figures 9-14, then a broken GMLC]
    #[arg(value_name = "SCENARIO")]
    scenarios: Vec<String>,
    #[command(flatten)]
    outputs: Outputs,
}

struct Act {
    scenario: Scenario,
    bug: Option<Bug>,
}

impl Act {
    fn broken() -> Result<Self, Error> {
        let (name, title) = (
            "fig11-broken-gmlc".into(),
            Some("Figure 11 again, with a DELIBERATELY BROKEN GMLC that never retries".into()),
        );
        Ok(Self {
            scenario: Scenario { name, title, ..catalogue::one("fig11")? },
            bug: Some(Bug::NoRetry),
        })
    }

    fn came_out_right(&self, result: &ScenarioVerdict) -> bool {
        match self.bug {
            None => result.verdict == Grade::Pass,
            Some(_) => {
                result.verdict == Grade::Fail
                    && result.summary.rules.contains_key(&Rule::NoFailover)
            }
        }
    }
}

pub async fn run(args: Args) -> Exit {
    let console = args.outputs.prepare(None)?;
    let names = if args.scenarios.is_empty() {
        FIGURES.map(String::from).into()
    } else {
        args.scenarios.clone()
    };
    let mut acts: Vec<_> = play::programme(&names, true)?
        .into_iter()
        .map(|scenario| Act { scenario, bug: None })
        .collect();
    acts.extend(args.scenarios.is_empty().then(Act::broken).transpose()?);

    let interrupted = signals::interruption()?;
    let servers = play::start(
        Options { planned_launches: acts.len() as u64, ..Options::default() },
        &acts[0].scenario,
    )?;
    let cast = |act: &Act| {
        Gmlc::for_servers(
            &servers,
            act.scenario.needs_https(),
            act.scenario.failover.into(),
            act.bug,
        )
    };
    let gmlcs = acts.iter().map(cast).collect::<Result<Vec<_>, _>>()?;
    let settle = Micros::millis(100);
    let terms = Terms { https: false, settle, repeat: 1, simultaneous: 1, expected: None };
    let mut trial = Trial::new(Venue::Own(servers.into()), terms);
    console.print(&play::journal_line(trial.venue.journal()));
    tokio::select! {
        played = play_all(&mut trial, &acts, gmlcs, console) => played?,
        () = interrupted => console.print("\nInterrupted.\n"),
    }

    let verdict = trial.venue.finish().await?;
    args.outputs.write(&verdict, trial.venue.journal(), |_| {})?;
    let wrong =
        || acts.iter().zip(&verdict.scenarios).filter(|(act, result)| !act.came_out_right(result));
    let grade =
        wrong()
            .map(|(_, result)| {
                if result.verdict == Grade::Inconclusive {
                    Grade::Inconclusive
                } else {
                    Grade::Fail
                }
            })
            .max();
    let closing = match (grade, args.scenarios.is_empty()) {
        (Some(_), _) => "Not every play came out as it should.",
        (None, true) => "As it should be: the correct GMLC passed, and the broken one failed.",
        (None, false) => "As it should be: the correct GMLC passed.",
    };
    let next = "Test your own GMLC:  eclips-sim run fig09 fig11 fig13 -- ./place-a-call.sh\nSee it in a browser: eclips-sim serve";
    console.print(&format!("{}\n{}\n{next}\n", terminal::summary(&verdict), paint(BOLD, closing)));
    Ok(grade.unwrap_or_default().exit_code())
}

async fn play_all(
    trial: &mut Trial,
    acts: &[Act],
    gmlcs: Vec<Gmlc>,
    console: Console,
) -> Result<(), Error> {
    for (index, (Act { scenario, .. }, mut gmlc)) in acts.iter().zip(gmlcs).enumerate() {
        let scripts =
            Server::BOTH.map(|server| format!("The {server} {}.", scenario.scripts[server]));
        let scripts = paint(DIM, terminal::wrap(&scripts.join(" "), 2).trim_end());
        console.print(&format!("{}{scripts}\n", play::announce(index, acts.len(), scenario)));
        let tell = |news: News<'_>| match news {
            News::Placed(_) => {}
            news => console.print(&play::news(news)),
        };
        let result = trial.play(scenario, &mut gmlc, tell).await?;
        console.print(&result.as_ref().map(terminal::scenario).unwrap_or_default());
    }
    Ok(())
}

impl Caller for Gmlc {
    async fn place(&mut self, calls: &[Variables]) -> Result<Settle, Error> {
        for variables in calls {
            self.call(&variables["ECLIPS_MSID"], &Payload::somewhere(ShapeKind::Circle)).await;
        }
        Ok(Settle { command: "the built-in GMLC".into(), timed_out: false })
    }
}
