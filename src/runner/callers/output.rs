//! Keeps what the command prints during one scenario, while passing it on to standard error.

use std::{
    collections::VecDeque,
    io::{self, PipeReader, PipeWriter, Read, Write},
    sync::{Arc, Mutex},
    thread,
    time::Duration,
};

use tokio::{sync::oneshot, time::timeout};

use crate::lock::lock;

/// This much of the start of the output is kept, and this much of its end.
const KEPT_BYTES: usize = 32 << 10;
/// The longest wait for the pipe to close. A daemon that the command has detached may hold it open.
const LONGEST_WAIT: Duration = Duration::from_secs(1);

/// One pipe, to which every process of the scenario writes.
pub struct OutputPipe {
    writer: PipeWriter,
    excerpt: Arc<Mutex<Excerpt>>,
    closed: oneshot::Receiver<()>,
}

impl OutputPipe {
    pub fn open() -> io::Result<Self> {
        let (reader, writer) = io::pipe()?;
        let (on_close, closed) = oneshot::channel();
        let excerpt = Arc::new(Mutex::default());
        let shared = excerpt.clone();
        thread::Builder::new()
            .name("output".into())
            .spawn(move || {
                pass_on(reader, &shared);
                let _ = on_close.send(());
            })?;
        Ok(Self {
            writer,
            excerpt,
            closed,
        })
    }

    pub fn writer(&self) -> io::Result<PipeWriter> {
        self.writer.try_clone()
    }

    /// What has been read so far.
    pub fn text(&self) -> String {
        lock(&self.excerpt).text()
    }

    /// Reads to the end, once the processes have ended.
    pub async fn into_text(self) -> String {
        drop(self.writer);
        let _ = timeout(LONGEST_WAIT, self.closed).await;
        lock(&self.excerpt).text()
    }
}

fn pass_on(mut reader: PipeReader, excerpt: &Mutex<Excerpt>) {
    let mut buffer = [0; 8192];
    loop {
        match reader.read(&mut buffer) {
            Ok(0) => return,
            Ok(length) => {
                lock(excerpt).add(&buffer[..length]);
                // The output is still kept if standard error is closed.
                let _ = io::stderr().write_all(&buffer[..length]);
            }
            Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
            Err(_) => return,
        }
    }
}

/// The start and the end of a stream of any length.
#[derive(Default)]
struct Excerpt {
    start: Vec<u8>,
    end: VecDeque<u8>,
    left_out: u64,
}

impl Excerpt {
    fn add(&mut self, bytes: &[u8]) {
        let room = KEPT_BYTES - self.start.len();
        let (for_start, for_end) = bytes.split_at(room.min(bytes.len()));
        self.start.extend(for_start);
        self.end.extend(for_end);
        let excess = self.end.len().saturating_sub(KEPT_BYTES);
        self.end.drain(..excess);
        self.left_out += excess as u64;
    }

    fn text(&self) -> String {
        let mut bytes = self.start.clone();
        if self.left_out > 0 {
            bytes.extend(format!("\n[{} bytes are left out here]\n", self.left_out).bytes());
        }
        bytes.extend(&self.end);
        String::from_utf8_lossy(&bytes).into_owned()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn output_up_to_the_limit_is_kept_whole() {
        let text = format!("a{}z", "é".repeat(KEPT_BYTES - 1));
        let mut excerpt = Excerpt::default();
        text.as_bytes().chunks(999).for_each(|it| excerpt.add(it));
        assert_eq!(excerpt.text(), text);
    }

    #[test]
    fn longer_output_loses_its_middle() {
        let start = "a".repeat(KEPT_BYTES);
        let end = "z".repeat(KEPT_BYTES);
        let mut excerpt = Excerpt::default();
        excerpt.add(format!("{start}middle{end}").as_bytes());
        assert_eq!(
            excerpt.text(),
            format!("{start}\n[6 bytes are left out here]\n{end}")
        );
    }
}
