//! The flags that say how to judge.

use crate::{
    journal::{Failover, Settings},
    micros::Micros,
};

/// Under `verify`, a flag that is left out keeps the value that the journal recorded.
#[derive(clap::Args)]
#[command(next_help_heading = "Judging")]
pub struct JudgingFlags {
    /// The failover process that the GMLC must follow. This overrides the scenario's own, and does
    /// not apply to AML scenarios
    #[arg(long, value_name = "PROCESS")]
    pub failover: Option<Failover>,
    /// Extra time to allow on every time limit, up to 2s [default: 250ms]
    #[arg(long, value_name = "DURATION", value_parser = parse_tolerance)]
    tolerance: Option<Micros>,
    /// Treat warnings as failures
    #[arg(long)]
    strict: bool,
    /// Say that the GMLC makes TCP health checks. Repeated connections that carry no location
    /// report then count as one attempt. `run` finds this out by itself
    #[arg(long)]
    probes: bool,
    /// How long after the start of a call the emergency operator asks for its location [default:
    /// 6s]
    #[arg(long, value_name = "DURATION")]
    query_after: Option<Micros>,
    /// The time within which an AML message must be accepted. The standard sets no limit [default:
    /// 25s]
    #[arg(long, value_name = "DURATION", value_parser = parse_deliver_within)]
    deliver_within: Option<Micros>,
}

fn parse_deliver_within(text: &str) -> Result<Micros, String> {
    let deadline = text.parse::<Micros>().map_err(|error| error.to_string())?;
    if !(Micros::millis(100)..=Micros::secs(500)).contains(&deadline) {
        return Err("give a duration from 100ms to 500s".into());
    }
    Ok(deadline)
}

fn parse_tolerance(text: &str) -> Result<Micros, String> {
    let tolerance = text.parse::<Micros>().map_err(|error| error.to_string())?;
    if tolerance > Settings::MAX_TOLERANCE {
        return Err(
            "give 2s or less, because a larger tolerance would make the 3 s limit meaningless"
                .into(),
        );
    }
    Ok(tolerance)
}

impl JudgingFlags {
    pub fn apply(&self, settings: &mut Settings) {
        settings.failover = self.failover.or(settings.failover);
        settings.tolerance = self.tolerance.unwrap_or(settings.tolerance);
        settings.query_after = self.query_after.unwrap_or(settings.query_after);
        settings.deliver_within = self.deliver_within.or(settings.deliver_within);
        settings.strict |= self.strict;
        settings.probes |= self.probes;
    }
}
