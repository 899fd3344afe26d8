//! The reports that every judging command can write.

use std::{
    fs::File,
    io::{self, BufWriter, Write},
    path::{Path, PathBuf},
};

use super::console::Console;
use crate::{
    Error, files,
    journal::{Reader, Settings},
    replay::replay,
    report::{csv::CallWriter, geojson::FeatureWriter, html, junit},
    verdict::{CallRecord, Verdict},
};

#[derive(clap::Args)]
#[command(next_help_heading = "Reports (- is standard output)")]
pub struct Outputs {
    /// The verdict as JSON
    #[arg(long, value_name = "F")]
    json: Option<PathBuf>,
    /// The verdict as JUnit XML, a case for each scenario
    #[arg(long, value_name = "F")]
    junit: Option<PathBuf>,
    /// The verdict as one printable page
    #[arg(long, value_name = "F")]
    html: Option<PathBuf>,
    /// Every call's record as CSV
    #[arg(long, value_name = "F")]
    csv: Option<PathBuf>,
    /// Every stored location as GeoJSON
    #[arg(long, value_name = "F")]
    geojson: Option<PathBuf>,
}

fn is_stdout(path: &Path) -> bool {
    path == Path::new("-")
}

fn create(path: &Path) -> io::Result<BufWriter<Box<dyn Write>>> {
    Ok(BufWriter::new(if is_stdout(path) {
        Box::new(io::stdout())
    } else {
        Box::new(File::create(path)?)
    }))
}

pub fn write(
    path: Option<&Path>,
    content: impl FnOnce(&mut dyn Write) -> io::Result<()>,
) -> Result<(), Error> {
    let Some(path) = path else { return Ok(()) };
    let written = create(path).and_then(|mut file| content(&mut file).and_then(|()| file.flush()));
    written.map_err(|error| Error::unwritable(path, &error))
}

pub fn write_json(path: Option<&Path>, value: &impl serde::Serialize) -> Result<(), Error> {
    write(path, |file| {
        serde_json::to_writer_pretty(&mut *file, value)
            .map_err(io::Error::from)
            .and_then(|()| file.write_all(b"\n"))
    })
}

/// Finds out, before any work is done, whether the reports can be written. Returns where text
/// for people may go.
pub fn prepare<const N: usize>(
    paths: [&Option<PathBuf>; N],
    journal: Option<&Path>,
) -> Result<Console, Error> {
    let identity = |path: &Path| {
        path.canonicalize()
            .or_else(|_| std::path::absolute(path))
            .ok()
    };
    let paths: Vec<&Path> = paths.into_iter().filter_map(Option::as_deref).collect();
    for (index, path) in paths.iter().enumerate() {
        if paths[..index]
            .iter()
            .copied()
            .chain(journal)
            .any(|other| identity(other) == identity(path))
        {
            return Err(Error::new(
                format!("`{}` is named for two things", path.display()),
                "give each report, and the journal, a place of its own",
            ));
        }
        let trial = match path {
            path if is_stdout(path) => Ok(()),
            path if path.is_dir() => Err(io::ErrorKind::IsADirectory.into()),
            path if path.exists() => Ok(()),
            path => tempfile::tempfile_in(files::folder_of(path)).map(drop),
        };
        trial.map_err(|error| Error::unwritable(path, &error))?;
    }
    Ok(if paths.into_iter().any(is_stdout) {
        Console::Stderr
    } else {
        Console::Stdout
    })
}

impl Outputs {
    pub fn prepare(
        &self,
        journal: Option<&Path>,
        pcap: &Option<PathBuf>,
    ) -> Result<Console, Error> {
        prepare(
            [
                &self.json,
                &self.junit,
                &self.html,
                &self.csv,
                &self.geojson,
                pcap,
            ],
            journal,
        )
    }

    /// Writes every report that it can, even if one fails.
    pub fn write(
        &self,
        verdict: &Verdict,
        journal: &Path,
        adjust: impl FnOnce(&mut Settings),
    ) -> Result<(), Error> {
        let results = [
            write_json(self.json.as_deref(), verdict),
            write(self.junit.as_deref(), |file| {
                file.write_all(&junit::render(verdict)?)
            }),
            write(self.html.as_deref(), |file| {
                file.write_all(html::render(verdict)?.as_bytes())
            }),
            self.export(journal, verdict.subject.as_deref(), adjust),
        ];
        results.into_iter().collect()
    }

    /// The exports hold every call, however many, so they come from the journal.
    fn export(
        &self,
        journal: &Path,
        subject: Option<&str>,
        adjust: impl FnOnce(&mut Settings),
    ) -> Result<(), Error> {
        let Some(either) = self.csv.as_ref().or(self.geojson.as_ref()) else {
            return Ok(());
        };
        let blame = |path: &Option<PathBuf>, error| {
            Error::unwritable(path.as_ref().unwrap_or(either), &error)
        };
        let (csv, geojson) = (
            |error| blame(&self.csv, error),
            |error| blame(&self.geojson, error),
        );
        let mut table = self
            .csv
            .as_deref()
            .map(|path| CallWriter::new(create(path)?, subject))
            .transpose()
            .map_err(csv)?;
        let mut features = self
            .geojson
            .as_deref()
            .map(|path| FeatureWriter::new(create(path)?, subject))
            .transpose()
            .map_err(geojson)?;
        let add = |call: &CallRecord| {
            table
                .iter_mut()
                .try_for_each(|table| table.add(call))
                .map_err(csv)?;
            features
                .iter_mut()
                .try_for_each(|features| features.add(call))
                .map_err(geojson)
        };
        replay(Reader::open(journal)?, adjust, add)?;
        table.map_or(Ok(()), CallWriter::finish).map_err(csv)?;
        features
            .map_or(Ok(()), FeatureWriter::finish)
            .map_err(geojson)
    }
}
