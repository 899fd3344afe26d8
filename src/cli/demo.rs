//! `demo`: the figures, played against the built-in GMLC.

use std::collections::VecDeque;

use super::{
    Exit,
    outputs::Outputs,
    pcap,
    play::{self, Audience, Narrator},
    signals, three_ways,
};
use crate::{
    Error,
    aml::smsc::Smsc,
    catalogue,
    journal::Settings,
    micros::Micros,
    push::{Bug, Gmlc, Payload, ShapeKind},
    report::terminal::{BOLD, paint},
    runner::{Caller, RunOptions, Runner, Target, Then, messages::Settle},
    scenario::Scenario,
    service::{CommandKind, Sender, Variables},
    services,
    simulator::Options,
    verdict::{Grade, Rule, ScenarioVerdict},
};

const FIGURES: [&str; 6] = ["fig09", "fig10", "fig11", "fig12", "fig13", "fig14"];

/// Ample for the built-in sender, and shorter to sit through than the default.
const AML_DEADLINE: Micros = Micros::secs(8);

#[derive(clap::Args)]
pub struct Args {
    /// Files, folders, built-in names or suites [default: Figures 9-14, then a broken GMLC]
    #[arg(value_name = "SCENARIO")]
    scenarios: Vec<String>,
    #[command(flatten)]
    capture: pcap::Flag,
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
            scenario: Scenario {
                name,
                title,
                ..catalogue::one("fig11")?
            },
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
    let console = args.outputs.prepare(None, &args.capture.pcap)?;
    let capture = args.capture.capture()?;
    let names = if args.scenarios.is_empty() {
        FIGURES.map(String::from).into()
    } else {
        args.scenarios.clone()
    };
    let mut acts: Vec<_> = catalogue::select(&names, true)?
        .scenarios
        .into_iter()
        .map(|scenario| Act {
            scenario,
            bug: None,
        })
        .collect();
    acts.extend(args.scenarios.is_empty().then(Act::broken).transpose()?);

    let has_aml = acts.iter().any(|act| !act.scenario.service.is_push());

    let interrupted = signals::interruption()?;
    let servers = play::start(
        Options {
            capture: capture.clone(),
            planned_launches: acts.len() as u64,
            other_services: services::setups_for(acts.iter().map(|act| &act.scenario)),
            settings: Settings {
                deliver_within: has_aml.then_some(AML_DEADLINE),
                ..Settings::default()
            },
            ..Options::default()
        },
        &acts[0].scenario,
    )?;
    let cast = |Act { scenario, bug }: &Act| match scenario.service.is_push() {
        true => Gmlc::for_servers(
            &servers,
            scenario.needs_https(),
            scenario.failover.into(),
            *bug,
        )
        .map(|it| Player::Gmlc(it.into())),
        false => Smsc::from_variables(
            &servers.variables(scenario.needs_https(), Sender::BuiltIn),
            None,
        )
        .map(|it| Player::Smsc(it.into())),
    };
    let cast = Cast(acts.iter().map(cast).collect::<Result<_, _>>()?);
    let terms = RunOptions {
        settle: Micros::millis(100),
        ..RunOptions::default()
    };
    let mut trial = Runner::new(Target::Own(servers.into()), cast, terms);
    let programme: Vec<_> = acts.iter().map(|act| act.scenario.clone()).collect();
    let narrator = Narrator::new(console, &programme, Audience::Demo);
    console.print(&play::journal_line(trial.target.journal()));
    tokio::select! {
        played = trial.play_all(&programme, |news| narrator.tell(news)) => played.map(drop)?,
        () = interrupted => console.print("\nInterrupted.\n"),
    }

    let verdict = trial.target.finish(false).await?;
    args.outputs
        .write(&verdict, trial.target.journal(), |_| {})?;
    pcap::finish(capture.as_deref())?;
    let wrong = || {
        acts.iter()
            .zip(&verdict.scenarios)
            .filter(|(act, result)| !act.came_out_right(result))
    };
    let grade = wrong()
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
        (None, false) if !has_aml => "As it should be: the correct GMLC passed.",
        (None, false) => "As it should be: the correct sender passed.",
    };
    let next = match has_aml {
        false => {
            "Test your own GMLC:  eclips-sim run fig09 fig11 fig13 -- ./place-a-call.sh\n\
                See it in a browser: eclips-sim serve"
        }
        true => {
            "Test your own SMSC:  eclips-sim run aml -- ./forward-a-message.sh\n\
                See it in a browser: eclips-sim serve --aml"
        }
    };
    narrator.conclude(&verdict);
    if args.scenarios.is_empty() && verdict.scenarios.len() == acts.len() {
        console.print(&three_ways::play().await?);
    }
    console.print(&format!("\n{}\n{next}\n", paint(BOLD, closing)));
    Ok(grade.unwrap_or_default().exit_code())
}

enum Player {
    Gmlc(Box<Gmlc>),
    Smsc(Box<Smsc>),
}

/// The sender of each act that is still to come.
struct Cast(VecDeque<Player>);

impl Caller for Cast {
    async fn place(&mut self, calls: &[Variables], _: CommandKind) -> Result<Settle, Error> {
        for variables in calls {
            let msid = &variables["ECLIPS_MSID"];
            match self.0.front() {
                Some(Player::Gmlc(gmlc)) => drop(
                    gmlc.call(msid, &Payload::somewhere(ShapeKind::Circle))
                        .await,
                ),
                Some(Player::Smsc(smsc)) => {
                    drop(smsc.forward(msid, &variables["ECLIPS_AML_TEXT"]).await)
                }
                None => {}
            }
        }
        Ok(Settle::ended("the built-in sender"))
    }

    async fn review(&mut self) -> Then {
        self.0.pop_front();
        Then::Next
    }
}
