//! What the benchmarks share: starting the simulator, sending reports and printing figures.

use std::{
    collections::BTreeMap,
    fs,
    net::SocketAddr,
    path::PathBuf,
    process::{Child, Command, Stdio},
    thread::sleep,
    time::Duration,
};

use rustix::process::{Pid, Resource, Rlimit, Signal, getrlimit, kill_process, setrlimit};
use serde_json::Value;
use tempfile::TempDir;
use tokio::{
    io::{AsyncReadExt, AsyncWriteExt},
    net::TcpStream,
};

pub const BIN: &str = env!("CARGO_BIN_EXE_eclips-sim");

pub fn raise_file_limit() {
    let limit = getrlimit(Resource::Nofile);
    let _ = setrlimit(
        Resource::Nofile,
        Rlimit {
            current: limit.maximum,
            ..limit
        },
    );
}

/// A process that is killed when this is dropped.
pub struct Process(pub Child);

impl Process {
    pub fn spawn(command: &mut Command) -> std::io::Result<Self> {
        command.stdout(Stdio::null()).spawn().map(Self)
    }

    /// The process's peak resident memory so far, in MB.
    pub fn peak_mb(&self) -> Option<f64> {
        let status = fs::read_to_string(format!("/proc/{}/status", self.0.id())).ok()?;
        let (_, after_label) = status.split_once("VmHWM:")?;
        let kib: f64 = after_label.split_whitespace().next()?.parse().ok()?;
        Some(kib * 1024.0 / 1e6)
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        let _ = self.0.kill();
        let _ = self.0.wait();
    }
}

pub struct Sim {
    pub process: Process,
    pub variables: BTreeMap<String, String>,
    folder: TempDir,
}

impl Sim {
    pub fn start(yaml: &str) -> Self {
        let folder = TempDir::new().expect("a temporary folder");
        fs::write(folder.path().join("bench.yaml"), yaml).expect("a scenario file");
        let arguments =
            "serve bench.yaml --ephemeral --ready-file ready --journal journal --json verdict"
                .split(' ');
        let process = Process::spawn(Command::new(BIN).args(arguments).current_dir(&folder))
            .expect("the simulator");
        // Polling is frequent because start-up time is one of the figures. It gives up after 10 s.
        let ready = (0..50_000).find_map(|_| {
            sleep(Duration::from_micros(200));
            fs::read(folder.path().join("ready")).ok()
        });
        Self {
            process,
            variables: serde_json::from_slice(&ready.expect("the ready file")).expect("JSON"),
            folder,
        }
    }

    pub fn primary(&self) -> SocketAddr {
        self.address_in("ECLIPS_PRIMARY_URL")
    }

    pub fn secondary(&self) -> SocketAddr {
        self.address_in("ECLIPS_SECONDARY_URL")
    }

    fn address_in(&self, variable: &str) -> SocketAddr {
        let address = &self.variables[variable]["http://".len()..];
        address.parse().expect("an address")
    }

    pub fn journal(&self) -> PathBuf {
        self.folder.path().join("journal")
    }

    pub fn signal(&self, signal: Signal) {
        kill_process(Pid::from_child(&self.process.0), signal).expect("a running simulator");
    }

    pub fn stop(&mut self) -> Value {
        self.signal(Signal::TERM);
        self.process.0.wait().expect("its exit");
        serde_json::from_slice(&fs::read(self.folder.path().join("verdict")).expect("a verdict"))
            .expect("JSON")
    }
}

/// One of a series of subscribers' numbers that no real handset has.
pub fn nth_msid(index: usize) -> String {
    format!("611{index:08}")
}

/// A request with a 500-byte report.
pub fn request(msid: &str) -> String {
    let now = jiff::Timestamp::now().strftime("%Y%m%d%H%M%S");
    let report = format!(
        "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\
         <!DOCTYPE svc_result SYSTEM \"MLP_SVC_RESULT_320.DTD\"><svc_result ver=\"3.2.0\">\
         <emerep ver=\"3.0.0\"><eme_event eme_trigger=\"EME_ORG\"><eme_pos pos_method=\"CELL\">\
         <msid type=\"MSISDN\">{msid}</msid><pd><time utc_off=\"+0000\">{now}</time><shape>\
         <CircularArea srsName=\"www.epsg.org#4326\"><coord><X>42 52 48.000S</X>\
         <Y>147 19 30.000E</Y></coord><radius>1000</radius></CircularArea></shape>\
         <lev_conf>0</lev_conf></pd></eme_pos></eme_event></emerep></svc_result>"
    );
    format!(
        "POST / HTTP/1.1\r\nHost: localhost\r\nContent-Type: text/xml\r\nContent-Length: \
         500\r\n\r\n{report:500}"
    )
}

/// Sends a request, and returns whether the answer is 200.
pub async fn is_answered_200(stream: &mut TcpStream, request: &str) -> std::io::Result<bool> {
    stream.write_all(request.as_bytes()).await?;
    let mut answer = [0; 256];
    let length = stream.read(&mut answer).await?;
    Ok(answer[..length].starts_with(b"HTTP/1.1 200"))
}

/// Leaves `values` sorted.
pub fn percentile(values: &mut [f64], percent: usize) -> f64 {
    values.sort_by(f64::total_cmp);
    values[(values.len() * percent).div_ceil(100) - 1]
}

pub fn print_figure(measure: &str, figure: String) {
    println!("{measure:64}{figure}");
}
