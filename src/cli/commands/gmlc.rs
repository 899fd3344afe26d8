//! `gmlc`: the reference GMLC.

use std::{path::PathBuf, sync::Arc, time::Duration};

use tokio::{net::TcpListener, task::JoinSet};

use crate::{
    Error,
    cli::{
        exit::{Exit, SUCCESS, success_if},
        flags::sender_certificates::SenderCertificateFlags,
        print::console::{self, Console},
        signals,
    },
    files,
    micros::Micros,
    net::client::Url,
    pair::Pair,
    services::push::{
        Bug, CallOutcome, Gmlc, Habit, Payload, Process, ShapeKind, answer_requests,
        gmlc::{PLAIN_URLS, daemon},
        mlp,
    },
    text::escape_controls,
    verdict::location::{FICTIONAL_NUMBERS, made_up_number, subscriber_key},
};

const MAX_IN_PROGRESS: usize = 10_000;
/// With more calls than this, only the totals are printed.
const MAX_SHOWN: u64 = 20;
const MAX_FILE_BYTES: usize = 16 * mlp::MAX_BYTES;

const AFTER_HELP: &str = "\
Exit codes:
0 means that every call was delivered, and 1 means that at least one was not.

Examples:
  # Print a location report.
  eclips-sim gmlc --print

  # Test this GMLC with the alternate failover process.
  eclips-sim run fig10 fig12 fig14 -- eclips-sim gmlc --failover alternate

  # Place 20 calls to an `eclips-sim serve` that is running in another terminal.
  eclips-sim gmlc --calls 20";

#[derive(clap::Args)]
#[command(after_help = AFTER_HELP)]
pub struct GmlcArgs {
    /// The failover process to follow, which decides where the second attempt goes
    #[arg(long, value_name = "PROCESS", default_value = "recommended")]
    failover: Process,
    /// Give the GMLC this deliberate bug
    #[arg(long, value_name = "NAME")]
    bug: Option<Bug>,
    /// How many calls to place, each from a different phone number
    #[arg(
        long,
        value_name = "N",
        default_value = "1",
        value_parser = clap::value_parser!(u64).range(1..=100_000_000)
    )]
    calls: u64,
    /// How many calls to start each second. Calls may overlap
    #[arg(long, value_name = "RATE", default_value = "10", value_parser = parse_rate)]
    rate: f64,
    /// The shape of the location in each report
    #[arg(long, default_value = "circle")]
    shape: ShapeKind,
    /// Send a release notice (EME_REL) instead of a location
    #[arg(long, conflicts_with = "file")]
    release: bool,
    /// Send this file, unchanged, instead of a generated location report
    #[arg(long)]
    file: Option<PathBuf>,
    /// Print the location report instead of sending it
    #[arg(long)]
    print: bool,
    /// Keep running, and place a call each time that `eclips-sim gmlc --dial FILE` asks for one.
    /// The GMLC writes its address to FILE
    #[arg(long, value_name = "FILE", conflicts_with_all = ["dial", "print", "calls"])]
    daemon: Option<PathBuf>,
    /// Ask the long-running GMLC that was started with `--daemon FILE` to place a call, and exit
    /// without waiting for the result
    #[arg(long, value_name = "FILE", conflicts_with_all = ["bug", "print", "calls", "failover"])]
    dial: Option<PathBuf>,
    /// Instead of placing calls, listen on this address and answer location requests, such as those
    /// from `eclips-sim pull`
    #[arg(
        long,
        value_name = "ADDR:PORT",
        conflicts_with_all = ["daemon", "dial", "bug", "print", "calls", "file", "release"]
    )]
    listen: Option<String>,
    /// With --daemon, extra behaviour that real GMLCs have. None of it is a bug
    #[arg(long, value_name = "NAME", value_delimiter = ',', requires = "daemon")]
    habit: Vec<Habit>,
    /// With --daemon, the interval at which the GMLC checks each server's health or refills its
    /// connection pool
    #[arg(long, value_name = "DURATION", default_value = "2s", value_parser = parse_interval)]
    beat: Micros,
    /// The phone number that the first call comes from
    #[arg(long, env = "ECLIPS_MSID", default_value = "61491570156")]
    msid: String,
    /// The URL of the primary server, which gets the first attempt
    #[arg(
        long,
        env = "ECLIPS_PRIMARY_URL",
        value_name = "URL",
        default_value = "http://127.0.0.1:50005"
    )]
    primary_url: Url,
    /// The URL of the secondary server
    #[arg(
        long,
        env = "ECLIPS_SECONDARY_URL",
        value_name = "URL",
        default_value = "http://127.0.0.2:50005"
    )]
    secondary_url: Url,
    /// Where the bug `cleartext-retry` retries at the primary
    #[arg(long, env = PLAIN_URLS.primary, hide = true)]
    primary_http_url: Option<Url>,
    /// Where it retries at the secondary
    #[arg(long, env = PLAIN_URLS.secondary, hide = true)]
    secondary_http_url: Option<Url>,
    #[command(flatten)]
    certificates: SenderCertificateFlags,
}

fn parse_rate(text: &str) -> Result<f64, &'static str> {
    text.parse()
        .ok()
        .filter(|rate| (0.001..=1e6).contains(rate))
        .ok_or("expected a number from 0.001 to 1000000")
}

fn parse_interval(text: &str) -> Result<Micros, String> {
    let interval = text.parse::<Micros>().map_err(|error| error.to_string())?;
    if interval < Micros::millis(10) {
        return Err("give 10ms or more".into());
    }
    Ok(interval)
}

impl GmlcArgs {
    /// What every call sends under `--file` or `--release`. Without them, each sends a new location.
    fn fixed_payload(&self) -> Result<Option<Payload>, Error> {
        let Some(path) = &self.file else {
            return Ok(self.release.then_some(Payload::Release));
        };
        let bytes = files::read_bounded(path, MAX_FILE_BYTES)?;
        if bytes.len() > MAX_FILE_BYTES {
            return Err(Error::new(
                format!("{} is over the limit of 16 MiB", path.display()),
                "send a smaller file",
            ));
        }
        Ok(Some(Payload::File(bytes.into())))
    }

    /// Rejects a bug that shows only across several calls, if this process will place just one.
    fn check_bug_can_show(&self) -> Result<(), Error> {
        let places_one_call = self.daemon.is_none() && self.calls == 1;
        let bug = match self.bug {
            Some(bug) if places_one_call && bug.needs_other_calls() => bug,
            _ => return Ok(()),
        };
        let name = bug.summary().name;
        let cause = format!(
            "the bug `{name}` shows only in a long-running GMLC, and this one would exit after \
             one call"
        );
        let remedy = format!(
            "start `eclips-sim gmlc --daemon FILE --bug {name}` and place each call with \
             `eclips-sim gmlc --dial FILE`, or see it with `eclips-sim demo --bug {name}`"
        );
        if bug == Bug::OneAtATime {
            // Scripts may rely on this bug being accepted for a single call.
            console::note(&format!("{cause}. To show it, {remedy}."));
            return Ok(());
        }
        Err(Error::new(cause, remedy))
    }

    fn gmlc(&self) -> Result<Gmlc, Error> {
        for url in [&self.primary_url, &self.secondary_url] {
            url.refuse_login(
                "remove the user name and password, because ECLIPS does not ask for them",
            )?;
        }
        let credentials = if self.primary_url.is_https() || self.secondary_url.is_https() {
            Some(self.certificates.credentials("an https:// URL")?)
        } else {
            None
        };
        let urls = Pair {
            primary: self.primary_url.clone(),
            secondary: self.secondary_url.clone(),
        };
        let mut gmlc = Gmlc::new(
            urls,
            credentials,
            self.failover,
            self.bug,
            self.habit.clone(),
        )?;
        gmlc.plain_urls = Pair {
            primary: self.primary_http_url.clone(),
            secondary: self.secondary_http_url.clone(),
        };
        Ok(gmlc)
    }

    /// The number for each call, beginning with `--msid`. The fictional numbers are taken from the
    /// end of their list, because `run` hands them out from its start.
    fn subscribers(&self) -> impl Iterator<Item = String> {
        let others = FICTIONAL_NUMBERS
            .iter()
            .rev()
            .filter(|number| subscriber_key(number) != subscriber_key(&self.msid));
        let made_up = (0..).map(made_up_number);
        [self.msid.clone()]
            .into_iter()
            .chain(others.map(ToString::to_string))
            .chain(made_up)
    }
}

fn print_call(msid: &str, outcome: &CallOutcome) {
    let attempts: Vec<_> = outcome
        .attempts
        .iter()
        .map(|attempt| format!("{}: {}", attempt.server, attempt.outcome))
        .collect();
    Console::Stdout.print(&format!(
        "  gmlc: {}\n",
        escape_controls(&format!("{msid} to {}", attempts.join(", then ")))
    ));
}

pub async fn run(args: GmlcArgs) -> Exit {
    if let Some(address) = &args.listen {
        return listen(address, args.shape).await;
    }
    let fixed = args.fixed_payload()?;
    let payload = || {
        fixed
            .clone()
            .unwrap_or_else(|| Payload::somewhere(args.shape))
    };
    if args.print {
        Console::Stdout.print(&format!(
            "{}\n",
            String::from_utf8_lossy(&payload().bytes(&args.msid))
        ));
        return Ok(SUCCESS);
    }
    if let Some(file) = &args.dial {
        daemon::dial(file, &args.msid).await?;
        return Ok(SUCCESS);
    }
    args.check_bug_can_show()?;
    let gmlc = Arc::new(args.gmlc()?);
    let Some(file) = &args.daemon else {
        return place_calls(&args, gmlc, payload).await;
    };
    let interrupted = signals::interruption()?;
    tokio::select! {
        failed = daemon::serve(gmlc, file, args.beat.into(), payload, print_call) => failed?,
        () = interrupted => {}
    }
    // The file holds an address at which nothing listens any more.
    let _ = std::fs::remove_file(file);
    Ok(SUCCESS)
}

async fn listen(address: &str, shape: ShapeKind) -> Exit {
    let interrupted = signals::interruption()?;
    let listener = TcpListener::bind(address).await.map_err(|error| {
        Error::io(
            format!("cannot listen on {address}"),
            &error,
            "give --listen a free ADDR:PORT of this machine, such as 127.0.0.1:9210",
        )
    })?;
    let address = listener.local_addr().map_err(Error::system)?;
    Console::Stdout.print(&format!(
        "Answering requests for a location at http://{address}/ until Ctrl-C.\n"
    ));
    let print_line = |line: &str| Console::Stdout.print(&format!("  gmlc: {line}\n"));
    tokio::select! {
        failed = answer_requests(listener, shape, print_line) => failed.map_err(Error::system)?,
        () = interrupted => {}
    }
    Ok(SUCCESS)
}

async fn place_calls(args: &GmlcArgs, gmlc: Arc<Gmlc>, payload: impl Fn() -> Payload) -> Exit {
    let began = tokio::time::Instant::now();
    let mut calls = JoinSet::new();
    let mut delivered = 0;
    let mut tally = |(msid, outcome): (String, CallOutcome)| {
        if outcome.is_delivered() {
            delivered += 1;
        }
        if args.calls <= MAX_SHOWN {
            print_call(&msid, &outcome);
        }
    };
    for (index, msid) in (0..args.calls).zip(args.subscribers()) {
        let due = began + Duration::from_secs_f64(index as f64 / args.rate);
        while calls.len() >= MAX_IN_PROGRESS || tokio::time::Instant::now() < due {
            tokio::select! {
                Some(Ok(call)) = calls.join_next() => tally(call),
                () = tokio::time::sleep_until(due), if calls.len() < MAX_IN_PROGRESS => {}
            }
        }
        let gmlc = gmlc.clone();
        let payload = payload();
        calls.spawn(async move {
            let outcome = gmlc.call(&msid, &payload).await;
            (msid, outcome)
        });
    }
    for call in calls.join_all().await {
        tally(call);
    }
    if args.calls > 1 {
        Console::Stdout.print(&format!(
            "  gmlc: {delivered} of {} calls delivered\n",
            args.calls
        ));
    }
    success_if(delivered == args.calls)
}
