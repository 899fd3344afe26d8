//! The end of `demo`: one call played three ways, and what the operator has after each.

use std::sync::Arc;

use jiff::Timestamp;

use crate::{
    Error,
    aml::{AmlOptions, sms, smsc::Smsc},
    catalogue, files,
    location::{Coordinate, subscriber_key},
    operator::{Dialled, OperatorView, cards},
    push::{Bug, Gmlc, Payload, Process, ShapeKind},
    report::terminal::{BOLD, paint, wrap},
    service::Sender,
    simulator::{Options, Servers},
};

const CALLER: &str = "61491570156";
/// The caller, and a tower whose sector they are in.
const SPOT: Coordinate = Coordinate {
    lat: -35.3016,
    lon: 149.1298,
};
const TOWER: Coordinate = Coordinate {
    lat: -35.3016,
    lon: 149.1178,
};
const VOIP_IN_THE_ACT: &str = "1411 62 000 981";

/// Each way: what happens, whether the handset sends AML, and the GMLC's bug.
const WAYS: [(&str, bool, Option<Bug>); 3] = [
    ("The handset sends AML as well", true, None),
    ("No AML, and the GMLC fails over", false, None),
    (
        "No AML, and the GMLC does not fail over",
        false,
        Some(Bug::NoRetry),
    ),
];

/// It has servers of its own, so the demo's verdict and journal are those of the figures alone.
pub async fn play() -> Result<String, Error> {
    let folder = files::scratch("eclips-sim-demo-")?;
    let options = Options {
        other_services: vec![Arc::new(AmlOptions::default())],
        journal: Some(folder.path().into()),
        ..Options::default()
    };
    let servers = Servers::start(options, &catalogue::one("fig11")?)?;
    let variables = servers.variables(false, Sender::BuiltIn);
    let smsc = Smsc::from_variables(&variables, None)?;
    let subscriber = subscriber_key(CALLER).unwrap_or_default();
    let mut text = format!(
        "\n{}\n",
        paint(
            BOLD,
            "Why it matters: one call, three ways. Each time the primary answers 503."
        )
    );
    for (way, sends_aml, bug) in WAYS {
        servers.simulation.reset(None)?;
        let gmlc = Gmlc::from_variables(&variables, Process::Recommended, bug)?;
        gmlc.call(CALLER, &Payload::Location(ShapeKind::Arc.around(TOWER)))
            .await;
        if sends_aml {
            smsc.forward(CALLER, &sms::write(SPOT, 9, Timestamp::now(), 1))
                .await;
        }
        let view = OperatorView::of(&servers.simulation.judge(), &subscriber, None);
        let words = match view
            .best
            .and_then(|best| view.stored(best)?.position.shape.as_ref())
        {
            Some(shape) => cards::describe_shape(shape),
            None => format!(
                "Only the code in the called number: for a mobile, an area of 2,000 to 500,000 \
                 square kilometres (G557.5 1.1.2). A VoIP call from here has just its state. {}",
                cards::describe_code(Some(&Dialled::read(VOIP_IN_THE_ACT)))
            ),
        };
        text += &format!("  {way}. The operator has:\n{}", wrap(&words, 6));
    }
    Ok(text)
}
