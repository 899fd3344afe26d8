//! `--pcap`: the servers' packets as they were on the wire, with the secrets that decrypt them.
//!
//! The urgent byte that tests for a half-close is cut from its packet, so that Wireshark can
//! decrypt what follows. Packets have the addresses that they had on the wire.

mod file;
mod tap;

use std::{
    io,
    net::SocketAddr,
    path::{Path, PathBuf},
    sync::{
        Arc, Mutex,
        atomic::{AtomicBool, Ordering},
    },
    thread::{self, JoinHandle},
    time::{Duration, Instant},
};

use tokio_rustls::rustls::KeyLog;

use self::{
    file::{CaptureFile, Secrets},
    tap::Tap,
};
use super::bind::RAW_SOCKET_REMEDY;
use crate::{Error, error::descriptor_remedy, lock::lock};

/// The longest that reading goes on after the capture is told to end, if packets keep coming.
const FINAL_READ_LIMIT: Duration = Duration::from_millis(500);

pub struct Capture {
    path: PathBuf,
    capturing: Arc<Capturing>,
    /// The thread that writes the file. It starts only once the first servers are bound, so that a
    /// run which cannot start does not replace an existing file.
    writer: Mutex<Option<JoinHandle<io::Result<()>>>>,
}

/// What the capture shares with the thread that writes its file.
struct Capturing {
    tap: Tap,
    secrets: Arc<Secrets>,
    is_ending: AtomicBool,
}

impl Capture {
    pub fn new(path: &Path) -> Result<Self, Error> {
        let tap = Tap::open().map_err(|error| match error.kind() {
            io::ErrorKind::PermissionDenied => Error::new(
                "--pcap was given, but this process has no CAP_NET_RAW",
                RAW_SOCKET_REMEDY,
            ),
            _ if descriptor_remedy(&error).is_some() => Error::system(error),
            _ => Error::new(
                format!("--pcap was given, but this kernel cannot capture packets ({error})"),
                "leave out --pcap, and capture packets on the GMLC's host instead",
            ),
        })?;
        Ok(Self {
            path: path.to_owned(),
            capturing: Arc::new(Capturing {
                tap,
                secrets: Arc::default(),
                is_ending: AtomicBool::new(false),
            }),
            writer: Mutex::default(),
        })
    }

    /// From now on, captures the packets to and from these addresses too.
    pub fn include(&self, servers: impl IntoIterator<Item = SocketAddr>) -> Result<(), Error> {
        self.capturing.tap.include(servers).map_err(Error::system)?;
        let mut writer = lock(&self.writer);
        if writer.is_none() {
            let file = CaptureFile::create(&self.path, self.capturing.secrets.clone())
                .map_err(|error| Error::unwritable(&self.path, &error))?;
            let capturing = self.capturing.clone();
            let thread = thread::Builder::new()
                .name("capture".into())
                .spawn(move || capturing.copy_to(file))
                .map_err(Error::system)?;
            *writer = Some(thread);
        }
        Ok(())
    }

    /// The key log to which rustls should give each TLS connection's secrets.
    pub fn key_log(&self) -> Arc<dyn KeyLog> {
        self.capturing.secrets.clone()
    }

    /// Ends the file. Returns how many packets came too fast to be captured.
    pub fn finish(&self) -> Result<u32, Error> {
        self.capturing.is_ending.store(true, Ordering::Relaxed);
        let thread = lock(&self.writer).take();
        if let Some(Ok(Err(error))) = thread.map(JoinHandle::join) {
            return Err(Error::unwritable(&self.path, &error));
        }
        Ok(self.capturing.tap.drops())
    }
}

impl Drop for Capture {
    fn drop(&mut self) {
        // The packets are written even if the run ends in an error.
        let _ = self.finish();
    }
}

impl Capturing {
    fn copy_to(&self, mut file: CaptureFile) -> io::Result<()> {
        let mut buffer = vec![0; tap::MAX_PACKET];
        let mut ending_since = None;
        loop {
            let is_idle = match self.tap.read(&mut buffer) {
                Ok(Some(packet)) => {
                    file.add(packet);
                    false
                }
                Ok(None) => false,
                Err(error) if error.kind() == io::ErrorKind::Interrupted => false,
                Err(error) if error.kind() == io::ErrorKind::WouldBlock => true,
                Err(error) => return Err(error),
            };
            file.write_settled()?;
            if is_idle {
                file.flush()?;
            }
            if self.is_ending.load(Ordering::Relaxed) {
                let since = ending_since.get_or_insert_with(Instant::now);
                if is_idle || since.elapsed() > FINAL_READ_LIMIT {
                    return file.finish();
                }
            }
        }
    }
}
