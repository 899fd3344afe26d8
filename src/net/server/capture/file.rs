//! Writes packets and TLS secrets as pcapng.

use std::{
    collections::VecDeque,
    fmt::Write as _,
    fs::{File, Permissions},
    io::{self, BufWriter, Write},
    os::unix::fs::{OpenOptionsExt, PermissionsExt},
    path::Path,
    sync::{Arc, Mutex},
    time::{Duration, Instant, SystemTime},
};

use pcap_file::{
    DataLink,
    pcapng::{
        PcapNgWriter,
        blocks::{
            enhanced_packet::EnhancedPacketBlock, interface_description::InterfaceDescriptionBlock,
            unknown::UnknownBlock,
        },
    },
};
use tokio_rustls::rustls::KeyLog;

use super::tap::CapturedPacket;
use crate::lock::lock;

const PRIVATE: u32 = 0o600;
/// The block type of pcapng's Decryption Secrets Block.
const SECRETS_BLOCK: u32 = 0x0000_000a;
/// The secrets type which says that such a block holds a TLS key log.
const TLS_KEY_LOG: u32 = 0x544c_534b;
/// How long packets wait before they are written. Wireshark needs a secret to come before the
/// packets that it decrypts, but under TLS 1.2 the secret is known only once the first of those
/// packets has been read.
const WRITE_DELAY: Duration = Duration::from_millis(500);
/// A bridge or a bond shows a packet on two interfaces, within this long.
const DUPLICATE_WINDOW: Duration = Duration::from_micros(200);

/// The lines of a TLS key log that have yet to be written.
#[derive(Debug, Default)]
pub struct Secrets(Mutex<String>);

impl KeyLog for Secrets {
    fn log(&self, label: &str, client_random: &[u8], secret: &[u8]) {
        let mut lines = lock(&self.0);
        lines.push_str(label);
        for bytes in [client_random, secret] {
            lines.push(' ');
            for byte in bytes {
                let _ = write!(lines, "{byte:02x}");
            }
        }
        lines.push('\n');
    }
}

pub struct CaptureFile {
    writer: PcapNgWriter<BufWriter<File>>,
    secrets: Arc<Secrets>,
    /// The packets that have yet to be written, each with the time when it was added.
    waiting: VecDeque<(Instant, CapturedPacket)>,
}

impl CaptureFile {
    /// Writes through a link or into a pipe. A file is made private, because it will hold secrets.
    pub fn create(path: &Path, secrets: Arc<Secrets>) -> io::Result<Self> {
        let file = File::options()
            .write(true)
            .create(true)
            .truncate(true)
            .mode(PRIVATE)
            .open(path)?;
        if file.metadata()?.is_file() {
            file.set_permissions(Permissions::from_mode(PRIVATE))?;
        }
        let mut writer = PcapNgWriter::new(BufWriter::new(file)).map_err(io::Error::other)?;
        writer
            .write_pcapng_block(InterfaceDescriptionBlock::new(DataLink::RAW, 0))
            .map_err(io::Error::other)?;
        writer.get_mut().flush()?;
        Ok(Self {
            writer,
            secrets,
            waiting: VecDeque::new(),
        })
    }

    pub fn add(&mut self, packet: CapturedPacket) {
        let is_duplicate = self.waiting.back().is_some_and(|(_, last)| {
            let gap = packet.time.duration_since(last.time).unwrap_or_default();
            gap < DUPLICATE_WINDOW && last.bytes == packet.bytes
        });
        if !is_duplicate {
            self.waiting.push_back((Instant::now(), packet));
        }
    }

    /// Writes the packets whose secrets must be known by now.
    pub fn write_settled(&mut self) -> io::Result<()> {
        self.write_older_than(WRITE_DELAY)
    }

    fn write_older_than(&mut self, age: Duration) -> io::Result<()> {
        self.write_secrets()?;
        while let Some((_, packet)) = self
            .waiting
            .pop_front_if(|(since, _)| since.elapsed() >= age)
        {
            let block = EnhancedPacketBlock {
                interface_id: 0,
                timestamp: packet
                    .time
                    .duration_since(SystemTime::UNIX_EPOCH)
                    .unwrap_or_default(),
                original_len: packet.bytes.len() as u32,
                data: packet.bytes_to_save().into(),
                options: Vec::new(),
            };
            self.writer
                .write_pcapng_block(block)
                .map_err(io::Error::other)?;
        }
        Ok(())
    }

    fn write_secrets(&mut self) -> io::Result<()> {
        let lines = std::mem::take(&mut *lock(&self.secrets.0));
        if lines.is_empty() {
            return Ok(());
        }
        // The section is in this machine's byte order. The writer adds the padding and the length.
        let length = lines.len() as u32;
        let body = [
            &TLS_KEY_LOG.to_ne_bytes(),
            &length.to_ne_bytes(),
            lines.as_bytes(),
        ]
        .concat();
        self.writer
            .write_pcapng_block(UnknownBlock::new(SECRETS_BLOCK, 0, &body))
            .map(drop)
            .map_err(io::Error::other)
    }

    pub fn flush(&mut self) -> io::Result<()> {
        self.writer.get_mut().flush()
    }

    pub fn finish(mut self) -> io::Result<()> {
        self.write_older_than(Duration::ZERO)?;
        self.flush()
    }
}
