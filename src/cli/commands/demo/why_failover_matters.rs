//! The end of `demo`: the same call three times, and the location that the operator gets from each.

use std::sync::Arc;

use jiff::Timestamp;

use crate::{
    Error, files,
    operator::{Dialled, OperatorView, cards},
    report::terminal::{BOLD, paint, wrap},
    runner::catalogue,
    services::{
        aml::{AmlOptions, sms, smsc::Smsc},
        common::Sender,
        push::{Bug, Gmlc, Payload, Process, ShapeKind},
    },
    simulator::{Options, Servers},
    verdict::location::{Coordinate, subscriber_key},
};

const CALLER: &str = "61491570156";
const CALLER_POSITION: Coordinate = Coordinate {
    lat: -35.3016,
    lon: 149.1298,
};
/// The caller is in a sector of this tower.
const TOWER: Coordinate = Coordinate {
    lat: -35.3016,
    lon: 149.1178,
};
const AML_RADIUS_M: u32 = 9;
/// The number that a VoIP call from the Australian Capital Territory is delivered to.
const VOIP_IN_THE_ACT: &str = "1411 62 000 981";

struct DemoCall {
    description: &'static str,
    sends_aml: bool,
    gmlc_bug: Option<Bug>,
}

const CALLS: [DemoCall; 3] = [
    DemoCall {
        description: "The handset also sends its own location by AML (Advanced Mobile Location)",
        sends_aml: true,
        gmlc_bug: None,
    },
    DemoCall {
        description: "The handset sends no AML, and the GMLC fails over",
        sends_aml: false,
        gmlc_bug: None,
    },
    DemoCall {
        description: "The handset sends no AML, and the GMLC does not fail over",
        sends_aml: false,
        gmlc_bug: Some(Bug::NoRetry),
    },
];

/// Places the three calls, and returns the text to print. They have servers of their own, so that
/// the demo's verdict and journal are those of the figures alone.
pub async fn show() -> Result<String, Error> {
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
    let heading = "Why failover matters: here is the same call three times. Each time, the \
        primary answers 503.";
    let mut text = format!("\n{}\n", paint(BOLD, heading));
    for call in CALLS {
        servers.simulation.reset(None)?;
        let gmlc = Gmlc::from_variables(&variables, Process::Recommended, call.gmlc_bug)?;
        gmlc.call(CALLER, &Payload::Location(ShapeKind::Arc.around(TOWER)))
            .await;
        if call.sends_aml {
            smsc.forward(
                CALLER,
                &sms::write(CALLER_POSITION, AML_RADIUS_M, Timestamp::now(), 1),
            )
            .await;
        }
        let view = OperatorView::of(&servers.simulation.judge(), &subscriber, None);
        let best_shape = view
            .best
            .and_then(|best| view.stored(best)?.position.shape.as_ref());
        let location = match best_shape {
            Some(shape) => cards::describe_shape(shape),
            None => format!(
                "Only the location code in the called number. For a mobile, that is an area of \
                 2,000 to 500,000 square kilometres (G557.5 1.1.2). For a VoIP call from the same \
                 place, it gives only the state. {}",
                cards::describe_code(Some(&Dialled::read(VOIP_IN_THE_ACT)))
            ),
        };
        text += &format!(
            "  {}.\n    The emergency operator has:\n{}",
            call.description,
            wrap(&location, 6)
        );
    }
    Ok(text)
}
