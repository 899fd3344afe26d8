//! The long-running reference GMLC, which places a call whenever `--dial` asks it to.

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

use super::{CallOutcome, Gmlc, Payload};
use crate::{Error, files, pair::Server};

/// How long the exchange between `--dial` and the daemon may take.
const DIAL_TIMEOUT: Duration = Duration::from_secs(5);
const MAX_NUMBER_BYTES: u64 = 64;
/// What the daemon answers once it has read a number.
const ACKNOWLEDGEMENT: &[u8] = b"calling\n";

/// Listens on loopback for numbers to call from, and writes its address to `file`. Returns only on
/// an error.
pub async fn serve(
    gmlc: Arc<Gmlc>,
    file: &Path,
    check_interval: Duration,
    payload: impl Fn() -> Payload,
    on_call_ended: fn(&str, &CallOutcome),
) -> Result<(), Error> {
    let listener = TcpListener::bind((Ipv4Addr::LOCALHOST, 0))
        .await
        .map_err(Error::system)?;
    let address = listener.local_addr().map_err(Error::system)?;
    let is_address = |text: String| text.trim().parse::<SocketAddr>().is_ok();
    if file.exists() && !std::fs::read_to_string(file).is_ok_and(is_address) {
        let cause = format!(
            "{} already exists, and does not contain the address of a long-running GMLC",
            file.display()
        );
        return Err(Error::new(cause, "give --daemon the name of a new file"));
    }
    files::write_atomically(file, format!("{address}\n").as_bytes())?;
    for server in Server::BOTH {
        let gmlc = gmlc.clone();
        let mut ticks = interval(check_interval);
        ticks.set_missed_tick_behavior(MissedTickBehavior::Delay);
        tokio::spawn(async move {
            loop {
                ticks.tick().await;
                gmlc.habits
                    .check_and_refill(server, gmlc.route(server, 1))
                    .await;
            }
        });
    }
    loop {
        let (stream, _) = listener.accept().await.map_err(Error::system)?;
        let gmlc = gmlc.clone();
        let payload = payload();
        tokio::spawn(async move {
            if let Ok(Ok(msid)) = timeout(DIAL_TIMEOUT, read_number(stream)).await {
                on_call_ended(&msid, &gmlc.call(&msid, &payload).await);
            }
        });
    }
}

async fn read_number(mut stream: TcpStream) -> io::Result<String> {
    let mut msid = String::new();
    if (&mut stream)
        .take(MAX_NUMBER_BYTES)
        .read_to_string(&mut msid)
        .await?
        == 0
    {
        return Err(io::ErrorKind::UnexpectedEof.into());
    }
    stream.write_all(ACKNOWLEDGEMENT).await?;
    Ok(msid.trim().to_owned())
}

/// Has the daemon that wrote `file` place a call. Returns as soon as it has the number.
pub async fn dial(file: &Path, msid: &str) -> Result<(), Error> {
    let failed = |cause: &dyn std::fmt::Display| {
        let file = file.display();
        Error::new(
            format!(
                "cannot reach the long-running GMLC whose address should be in {file}: {cause}"
            ),
            format!("start it first, with `eclips-sim gmlc --daemon {file}`"),
        )
    };
    let text = std::fs::read_to_string(file).map_err(|error| failed(&error))?;
    let address = match text.trim().parse::<SocketAddr>() {
        Ok(address) if address.ip().is_loopback() => address,
        _ => return Err(failed(&"the file does not contain a loopback address")),
    };
    let send_number = async {
        let mut stream = TcpStream::connect(address).await?;
        stream.write_all(msid.as_bytes()).await?;
        stream.shutdown().await?;
        let mut answer = [0; ACKNOWLEDGEMENT.len()];
        stream.read_exact(&mut answer).await?;
        if answer == ACKNOWLEDGEMENT {
            Ok(())
        } else {
            Err(io::Error::other(
                "another program is listening at that address",
            ))
        }
    };
    timeout(DIAL_TIMEOUT, send_number)
        .await
        .unwrap_or_else(|elapsed| Err(elapsed.into()))
        .map_err(|error| failed(&error))
}
