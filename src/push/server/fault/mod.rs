//! What happens once a report has been read. Each kind of reply has a file.

mod answer;
mod broken;
mod drip;
mod silent;

use super::{
    exchange::{Exchange, Flow},
    session::{Received, Session},
};
use crate::scenario::{Answer, Reply};

pub async fn play(session: &mut Session, request: Received) -> Flow {
    let (due, reply) = (request.at + request.plan.pause, request.plan.reply.clone());
    let exchange = &mut Exchange::new(session, request);
    match reply {
        Reply::Ok | Reply::Smpp(_) => answer::play(exchange, &Answer::new(200), due).await,
        Reply::Answer(answer) => answer::play(exchange, &answer, due).await,
        Reply::Silent => silent::play(exchange).await,
        Reply::Drip(gap) => drip::play(exchange, due, gap).await,
        Reply::Reset => broken::reset(exchange, due).await,
        Reply::Close => broken::close(exchange, due).await,
        Reply::Garbage => broken::garbage(exchange, due).await,
        Reply::Truncated => broken::truncated(exchange, due).await,
    }
}
