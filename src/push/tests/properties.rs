//! Model GMLCs play scenarios against the judge's own choice of step, as they would on the wire.

use std::collections::BTreeMap;

use proptest::{prelude::*, sample::select, test_runner::RngSeed};

use super::*;
use crate::{
    push::steps::HttpReply,
    replay::replay,
    scenario::{Connect, Draw, Scenario, Step},
    services,
};

#[derive(Clone, Copy, Debug, PartialEq)]
enum Defect {
    NoRetry,
    WrongServer,
    LateRetry,
    ThirdAttempt,
    RetryAfter200,
    HoldsSecond,
}

#[derive(Clone, Copy, Debug)]
struct Caller {
    /// Since the previous call began.
    gap: u64,
    timeout: u64,
    connect_timeout: u64,
    pause: u64,
    releases: bool,
    probes: bool,
    defect: Option<Defect>,
}

#[derive(Clone, Copy)]
struct Try {
    caller: usize,
    trigger: Trigger,
    number: u8,
    server: Server,
}

enum Action {
    Begin(Try),
    /// A slow accept lets it in.
    Admit(Try, u64, AttemptId, Step),
    Record(Box<EventKind>),
    Probe,
}

struct Model {
    history: History,
    scenario: Scenario,
    callers: Vec<Caller>,
    agenda: BTreeMap<(u64, usize), Action>,
    planned: usize,
}

impl Model {
    fn play(
        process: Failover,
        claimed: Failover,
        scripts: [&str; 2],
        callers: Vec<Caller>,
    ) -> History {
        let yaml = format!(
            "failover: {}\nprimary: {}\nsecondary: {}",
            process.name(),
            scripts[0],
            scripts[1]
        );
        let scenario = services::parse_scenario(yaml.as_bytes(), "model").unwrap();
        let mut model = Self {
            history: History::serve(claimed),
            scenario,
            callers,
            agenda: BTreeMap::new(),
            planned: 0,
        };
        let mut t = 0;
        for (caller, senders) in model.callers.clone().into_iter().enumerate() {
            t += senders.gap;
            if senders.probes {
                model.plan(t, Action::Probe);
            }
            model.plan(
                t,
                Action::Begin(Try {
                    caller,
                    trigger: Trigger::Origination,
                    number: 1,
                    server: P,
                }),
            );
        }
        while let Some(((t, _), action)) = model.agenda.pop_first() {
            match action {
                Action::Begin(it) => model.begin(t, it),
                Action::Admit(it, start, attempt, step) => {
                    model.history.at(t, EventKind::Admitted { attempt });
                    model.send(
                        t,
                        start,
                        it,
                        attempt,
                        Step {
                            connect: Connect::Accept,
                            ..step
                        },
                    );
                }
                Action::Record(kind) => _ = model.history.at(t, *kind),
                Action::Probe => Server::BOTH
                    .into_iter()
                    .for_each(|server| model.probe(t, server)),
            }
        }
        model.history
    }

    fn plan(&mut self, t: u64, action: Action) {
        self.planned += 1;
        self.agenda.insert((t, self.planned), action);
    }

    fn plan_end(&mut self, t: u64, attempt: AttemptId, ending: Ending) {
        self.plan(
            t,
            Action::Record(EventKind::Ended(Ended { attempt, ending }).into()),
        );
    }

    fn step(&mut self, t: u64, server: Server, message: Option<&HttpRequest>) -> Step {
        self.history.advance(ms(t));
        let position = self.history.position(server, message);
        let draw = Draw {
            seed: 1,
            server,
            index: self.history.attempts,
        };
        self.scenario.scripts[position.script].step(ms(t), position.earlier, draw)
    }

    fn body(&self, t: u64, it: Try) -> HttpRequest {
        message(&report(
            it.trigger,
            &format!("611{:08}", it.caller),
            wall(t),
        ))
    }

    fn probe(&mut self, t: u64, server: Server) {
        match self.step(t, server, None).connect {
            Connect::Accept => self.history.probe(t, server),
            _ => self.history.refused(t, server),
        };
    }

    fn begin(&mut self, t: u64, it: Try) {
        let (step, senders, attempt) = (
            self.step(t, it.server, None),
            self.callers[it.caller],
            self.history.attempts + 1,
        );
        match step.connect {
            Connect::Accept => {
                let step = self.step(t, it.server, Some(&self.body(t, it)));
                self.send(t, t, it, attempt, step);
            }
            Connect::Refuse => {
                self.history.refused(t, it.server);
                self.react(t, it, false);
            }
            Connect::Slow(delay) if delay < ms(senders.connect_timeout) => {
                self.history.intercept(t, it.server, step.fault());
                self.plan(t + delay.0 / 1000, Action::Admit(it, t, attempt, step));
            }
            _ => {
                self.history.intercept(t, it.server, step.fault());
                self.plan_end(
                    t + 3400,
                    attempt,
                    Ending::new(Outcome::Dropped, Party::Unseen),
                );
                self.react(t + senders.connect_timeout, it, false);
            }
        }
    }

    fn send(&mut self, t: u64, start: u64, it: Try, attempt: AttemptId, step: Step) {
        let answer = match (step.connect, HttpReply::of(&step)) {
            (Connect::Blackhole, _) | (_, HttpReply::Silent) => None,
            (Connect::Refuse, _) | (_, HttpReply::Reset) => {
                Some((0, Ending::new(Outcome::Reset, Party::Server)))
            }
            (_, HttpReply::Answer(answer)) => {
                Some((answer.after.0 / 1000, Ending::answered(answer.status)))
            }
            _ => Some((0, Ending::answered(200))),
        };
        let body = self.body(t, it);
        self.history.request(t, it.server, |request| {
            (request.attempt, request.origin.opened, request.message) = (attempt, ms(start), body);
            request.fault = step
                .fault()
                .or((start < t).then_some(FaultKind::SlowAccept));
            request.ok_in = answer
                .as_ref()
                .filter(|(_, ending)| ending.status == Some(200))
                .map(|(after, _)| ms(*after));
        });
        let senders = self.callers[it.caller];
        let deadline = start
            + if senders.defect == Some(Defect::HoldsSecond) && it.number == 2 {
                7000
            } else {
                senders.timeout
            };
        let timely = answer
            .map(|(after, ending)| (t + after, ending))
            .filter(|(end, _)| *end < deadline);
        let (end, ending) =
            timely.unwrap_or((deadline, Ending::new(Outcome::Silent, Party::Sender)));
        let delivered = ending.status == Some(200);
        self.plan_end(end, attempt, ending);
        self.react(end, it, delivered);
    }

    fn react(&mut self, t: u64, it: Try, delivered: bool) {
        let Caller {
            defect,
            pause,
            releases,
            ..
        } = self.callers[it.caller];
        let has = |wanted| defect == Some(wanted);
        let allowed = if has(Defect::NoRetry) {
            1
        } else {
            2 + u8::from(has(Defect::ThirdAttempt))
        };
        if it.number < allowed && (!delivered || has(Defect::RetryAfter200)) {
            let moves = (self.scenario.failover == Recommended) != has(Defect::WrongServer);
            let server = if moves { it.server.other() } else { it.server };
            let pause = if has(Defect::LateRetry) {
                3300
            } else if delivered {
                0
            } else {
                pause
            };
            self.plan(
                t + pause,
                Action::Begin(Try {
                    number: it.number + 1,
                    server,
                    ..it
                }),
            );
        } else if releases && it.trigger == Trigger::Origination {
            self.plan(
                t + 700,
                Action::Begin(Try {
                    trigger: Trigger::Release,
                    number: 1,
                    server: P,
                    ..it
                }),
            );
        }
    }
}

const SCRIPTS: &[&str] = &[
    "ok",
    "refuse",
    "503",
    "silent",
    "blackhole",
    "reset",
    "[refuse, ok]",
    "[503, ok]",
    "[silent, ok]",
    "[blackhole, ok]",
    "[silent, refuse]",
    "[503, refuse]",
    "[refuse, 503]",
    "{status: 200, after: 2s}",
    "[{status: 200, after: 4s}, ok]",
    "{slow-accept: 1500ms}",
    "[{slow-accept: 2s, then: silent}, ok]",
    "{random: [ok, refuse, 503, silent, blackhole, {slow-accept: 1s}, {status: 200, after: 2s}]}",
    "{phases: [{for: 2s, do: refuse}, {for: 2s, do: ok}, {for: 1s, do: blackhole}], loop: true}",
];

/// A correct caller, with jitter that adds up to no more than the tolerance.
fn caller(gap: impl Strategy<Value = u64>, senders: bool) -> impl Strategy<Value = Caller> {
    let habit = move || prop::bool::weighted(if senders { 0.2 } else { 0.0 });
    (
        gap,
        2900..=3080_u64,
        any::<bool>(),
        0..80_u64,
        habit(),
        habit(),
    )
        .prop_map(|(gap, timeout, short, pause, releases, probes)| Caller {
            gap,
            timeout,
            connect_timeout: if short { 800 } else { timeout },
            pause,
            releases,
            probes,
            defect: None,
        })
}

fn any_gap() -> impl Strategy<Value = u64> {
    prop_oneof![0..3_u64, 0..200_u64, 0..8000_u64]
}

fn process() -> impl Strategy<Value = Failover> {
    select(&[Recommended, Alternate][..])
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(557), failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn a_correct_gmlc_never_fails(
        process in process(),
        claims in any::<bool>(),
        scripts in [select(SCRIPTS), select(SCRIPTS)],
        callers in prop::collection::vec(caller(any_gap(), true), 1..12),
    ) {
        let verdict = Model::play(process, if claims { process } else { Either }, scripts, callers).end_of_day();
        prop_assert_ne!(verdict.verdict, Grade::Fail, "{:#?}", verdict.scenarios[0].calls);
    }

    #[test]
    fn a_correct_gmlc_passes_where_calls_can_be_told_apart(
        process in process(),
        scripts in [select(SCRIPTS), select(SCRIPTS)],
        callers in prop::collection::vec(caller(16_000..20_000_u64, false), 1..5),
    ) {
        Model::play(process, process, scripts, callers).gives("pass");
    }

    #[test]
    fn overlapping_calls_pass_the_recommended_figures(
        script in select(&["refuse", "503", "silent", "blackhole"][..]),
        callers in prop::collection::vec(caller(any_gap(), false), 1..20),
    ) {
        Model::play(Recommended, Recommended, [script, "ok"], callers).gives("pass");
    }

    #[test]
    fn one_defect_among_overlapping_reports_always_fails(
        process in process(),
        (defect, script, rule) in select(&[
            (Defect::NoRetry, "503", "no-failover"),
            (Defect::NoRetry, "silent", "no-failover"),
            (Defect::WrongServer, "reset", "wrong-server"),
            (Defect::LateRetry, "503", "late-failover"),
            (Defect::ThirdAttempt, "503", "too-many-attempts"),
            (Defect::RetryAfter200, "ok", "needless-retry"),
            (Defect::HoldsSecond, "silent", "session-too-long"),
        ][..]),
        mut callers in prop::collection::vec(caller(any_gap(), true), 1..12),
        culprit in any::<prop::sample::Index>(),
    ) {
        culprit.get_mut(&mut callers).defect = Some(defect);
        let verdict = Model::play(process, process, [script, script], callers).gives(&format!("fail {rule}"));
        prop_assert_eq!(verdict.summary.failed, 1);
    }

    #[test]
    fn a_defect_after_a_lone_connection_fault_always_fails(
        process in process(),
        script in select(&["[refuse, ok]", "[blackhole, ok]"][..]),
        defect in select(&[Defect::NoRetry, Defect::WrongServer, Defect::LateRetry][..]),
        caller in caller(any_gap(), false),
    ) {
        // Back off from a short connect timeout, so that the retry is still within the session.
        let caller = Caller { defect: Some(defect), connect_timeout: 800, ..caller };
        prop_assert_eq!(Model::play(process, process, [script, "ok"], vec![caller]).end_of_day().verdict, Grade::Fail);
    }

    #[test]
    fn a_saved_journal_gets_the_live_verdict(
        process in process(),
        scripts in [select(SCRIPTS), select(SCRIPTS)],
        mut callers in prop::collection::vec(caller(any_gap(), true), 1..8),
        defect in prop::option::of(select(&[Defect::NoRetry, Defect::LateRetry, Defect::ThirdAttempt][..])),
    ) {
        callers[0].defect = defect;
        let mut history = Model::play(process, process, scripts, callers);
        let live = history.end_of_day();
        let lines: String = history.events.iter().map(|event| serde_json::to_string(event).unwrap() + "\n").collect();
        let saved = replay(Reader::new(lines.as_bytes(), "saved"), |_| {}, |_| Ok(())).unwrap().verdict();
        prop_assert_eq!(serde_json::to_value(saved).unwrap(), serde_json::to_value(live).unwrap());
    }

    #[test]
    fn no_order_of_events_causes_a_panic(
        scripts in [select(SCRIPTS), select(SCRIPTS)],
        callers in prop::collection::vec(caller(any_gap(), true), 1..8),
        picks in prop::collection::vec((any::<prop::sample::Index>(), 0..2000_u64), 1..60),
        probes in any::<bool>(),
    ) {
        let mut source = Model::play(Recommended, Either, scripts, callers);
        source.launch(900_000, ALICE).at(900_000, EventKind::Reset { programme: None }).end_of_day();
        let (mut history, mut t) = (History::with(Either, |header| header.settings.probes = probes), 0);
        for (pick, gap) in picks {
            t += gap;
            history.at(t, pick.get(&source.events).kind.clone());
        }
        let verdict = history.judge.verdict();
        prop_assert!(crate::report::html::render(&verdict).is_ok());
        prop_assert!(crate::report::terminal::whole(&verdict).contains("passed"));
    }
}
