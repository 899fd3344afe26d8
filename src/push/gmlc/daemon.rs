//! The reference GMLC as a daemon: it stays up, and places a call whenever it is dialled.

use std::{
    io,
    net::{Ipv4Addr, SocketAddr},
    path::Path,
    sync::Arc,
    time::Duration,
};

use tokio::{
    io::{AsyncReadExt, AsyncWriteExt},
    net::{TcpListener, TcpStream},
    time::{MissedTickBehavior, interval, timeout},
};

use super::{Gmlc, Payload, Placed};
use crate::{Error, files, pair::Server};

const PART_TIMEOUT: Duration = Duration::from_secs(5);
const TAKEN: &[u8] = b"calling\n";

/// Listens on loopback for numbers to call from, and writes where to `file`. Never ends by itself.
pub async fn stay_up(
    gmlc: Arc<Gmlc>,
    file: &Path,
    beat: Duration,
    payload: impl Fn() -> Payload,
    tell: fn(&str, &Placed),
) -> Result<(), Error> {
    let listener = TcpListener::bind((Ipv4Addr::LOCALHOST, 0))
        .await
        .map_err(Error::system)?;
    let address = listener.local_addr().map_err(Error::system)?;
    let is_ours = |text: String| text.trim().parse::<SocketAddr>().is_ok();
    if file.exists() && !std::fs::read_to_string(file).is_ok_and(is_ours) {
        let cause = format!(
            "{} holds something other than a daemon's address",
            file.display()
        );
        return Err(Error::new(cause, "give --daemon the name of a new file"));
    }
    files::write_atomically(file, format!("{address}\n").as_bytes())?;
    for server in Server::BOTH {
        let (gmlc, mut arrows) = (gmlc.clone(), interval(beat));
        arrows.set_missed_tick_behavior(MissedTickBehavior::Delay);
        tokio::spawn(async move {
            loop {
                arrows.tick().await;
                gmlc.habits.beat(server, gmlc.route(server, 1)).await;
            }
        });
    }
    loop {
        let (line, _) = listener.accept().await.map_err(Error::system)?;
        let (gmlc, payload) = (gmlc.clone(), payload());
        tokio::spawn(async move {
            if let Ok(Ok(msid)) = timeout(PART_TIMEOUT, take_number(line)).await {
                tell(&msid, &gmlc.call(&msid, &payload).await);
            }
        });
    }
}

async fn take_number(mut line: TcpStream) -> io::Result<String> {
    let mut msid = String::new();
    if (&mut line).take(64).read_to_string(&mut msid).await? == 0 {
        return Err(io::ErrorKind::UnexpectedEof.into());
    }
    line.write_all(TAKEN).await?;
    Ok(msid.trim().to_owned())
}

/// Has the daemon that wrote `file` place a call. Returns as soon as it has the number.
pub async fn dial(file: &Path, msid: &str) -> Result<(), Error> {
    let failed = |cause: &dyn std::fmt::Display| {
        let file = file.display();
        Error::new(
            format!("cannot dial the GMLC that {file} names: {cause}"),
            format!("start it first, with `eclips-sim gmlc --daemon {file}`"),
        )
    };
    let text = std::fs::read_to_string(file).map_err(|error| failed(&error))?;
    let address = text
        .trim()
        .parse()
        .ok()
        .filter(|it: &SocketAddr| it.ip().is_loopback());
    let address = address.ok_or_else(|| failed(&"the file holds no loopback address"))?;
    let ask = async {
        let (mut line, mut answer) = (TcpStream::connect(address).await?, [0; TAKEN.len()]);
        line.write_all(msid.as_bytes()).await?;
        line.shutdown().await?;
        line.read_exact(&mut answer).await?;
        if answer == TAKEN {
            Ok(())
        } else {
            Err(io::Error::other("something else listens there"))
        }
    };
    timeout(PART_TIMEOUT, ask)
        .await
        .unwrap_or_else(|late| Err(late.into()))
        .map_err(|error| failed(&error))
}
