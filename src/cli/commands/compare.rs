//! `compare`: says what changed between two runs.

use std::{
    fs::File,
    io::{BufRead, BufReader, Cursor, Read},
    path::{Path, PathBuf},
    thread,
};

use crate::{
    Error,
    cli::{exit::Exit, print::result_files},
    journal::Reader,
    report::comparison,
    simulator::replay::replay,
    text,
    verdict::comparison::{Comparison, SavedVerdict},
};

const MAX_VERDICT_BYTES: u64 = 256 << 20;
/// The most characters of a JSON error that are shown.
const MAX_JSON_ERROR: usize = 160;

const AFTER_HELP: &str = "\
Exit codes:
1 means that a scenario newly fails, and 3 that one is no longer tested. 2 means that a file could \
not be read or written. Otherwise the code is 0.

Examples:
  # See what a bug changes.
  eclips-sim run fig11 status-502 --json old.json -- eclips-sim gmlc
  eclips-sim run fig11 status-502 --json new.json -- eclips-sim gmlc --bug only-503
  eclips-sim compare old.json new.json";

#[derive(clap::Args)]
#[command(after_help = AFTER_HELP)]
pub struct CompareArgs {
    /// The earlier run's journal, or the file that its --json wrote
    old: PathBuf,
    /// The later run's journal, or the file that its --json wrote
    new: PathBuf,
    /// Write the changes as JSON (use - for standard output)
    #[arg(long, value_name = "FILE")]
    json: Option<PathBuf>,
    /// Write the changes as Markdown, for a pull request or a job's summary
    #[arg(long, value_name = "FILE")]
    markdown: Option<PathBuf>,
}

pub fn run(args: &CompareArgs) -> Exit {
    let console = result_files::prepare([&args.json, &args.markdown], [&*args.old, &*args.new])?;
    let (old, new) = thread::scope(|scope| {
        let old = thread::Builder::new()
            .spawn_scoped(scope, || read(&args.old))
            .map_err(Error::system)?;
        let new = read(&args.new);
        Ok::<_, Error>((old.join().map_err(|_| Error::panicked())??, new?))
    })?;
    let changes = Comparison::of(&old, &new);
    console.print(&comparison::terminal(&changes));
    let markdown = result_files::write(args.markdown.as_deref(), |file| {
        file.write_all(comparison::markdown(&changes).as_bytes())
    });
    result_files::write_json(args.json.as_deref(), &changes).and(markdown)?;
    Ok(changes.grade().exit_code())
}

/// Reads a journal or a JSON verdict. The file is opened only once, so that it can be a pipe.
fn read(path: &Path) -> Result<SavedVerdict, Error> {
    let name = path.display().to_string();
    let unreadable = |error| Error::unreadable(path, &error);
    let neither = |cause: String| {
        let cause = text::clip(&cause, MAX_JSON_ERROR);
        Error::new(
            format!("{name} is neither a journal nor a JSON verdict: {cause}"),
            "give an unchanged journal, or the file that --json wrote for `run`, `serve` or `verify`",
        )
    };
    let mut input = BufReader::new(File::open(path).map_err(unreadable)?).take(MAX_VERDICT_BYTES);
    if !may_be_json_object(input.fill_buf().map_err(unreadable)?) {
        return Err(neither("it does not begin with `{`".into()));
    }
    let mut bytes = Vec::new();
    input.read_until(b'\n', &mut bytes).map_err(unreadable)?;
    if is_journal_line(&bytes) {
        let journal = Reader::new(Cursor::new(bytes).chain(input.into_inner()), &name);
        let verdict = replay(journal, |_| {}, |_| Ok(()))?.verdict();
        return SavedVerdict::of(verdict).map_err(|error| neither(error.to_string()));
    }
    input.read_to_end(&mut bytes).map_err(unreadable)?;
    if input.limit() == 0 {
        return Err(neither("it is over a verdict's limit of 256 MiB".into()));
    }
    let json = text::decode(&bytes, encoding_rs::UTF_8)
        .map_err(|bad| neither(format!("it is not valid {}", bad.encoding)))?;
    let verdict: SavedVerdict =
        serde_json::from_str(&json).map_err(|error| neither(error.to_string()))?;
    if verdict.format > 1 {
        let cause = format!(
            "{name} has format {}, which is newer than this release",
            verdict.format
        );
        return Err(Error::new(cause, "upgrade eclips-sim"));
    }
    Ok(verdict)
}

/// Looks only at the start of a file, so that a large one of another kind is turned down at once.
fn may_be_json_object(start: &[u8]) -> bool {
    // A byte-order mark is not ASCII, and UTF-16 adds only zeros.
    let first = start.iter().find(|byte| byte.is_ascii_graphic());
    first.map_or(start.len() < 16, |byte| *byte == b'{')
}

fn is_journal_line(line: &[u8]) -> bool {
    let text = text::decode_lossily(line);
    serde_json::from_str::<serde_json::Value>(&text).is_ok_and(|json| json["event"].is_string())
}
