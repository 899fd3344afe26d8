//! The reports that every judging command can write.

use std::{
    fs::{self, File},
    io::{self, BufWriter, Write},
    path::{Path, PathBuf},
};

use crate::{
    Error,
    cli::print::console::Console,
    files,
    journal::{Reader, Settings},
    report::{csv::CallWriter, geojson::FeatureWriter, html, junit, provenance::Provenance},
    simulator::replay::replay,
    verdict::{CallRecord, Verdict},
};

#[derive(clap::Args)]
#[command(next_help_heading = "Results (use - for standard output; missing folders are created)")]
pub struct Outputs {
    /// Write the results as JSON
    #[arg(long, value_name = "FILE")]
    json: Option<PathBuf>,
    /// Write the results as JUnit XML, with a test case for each scenario. With `run`, each test
    /// case includes what your command printed
    #[arg(long, value_name = "FILE")]
    junit: Option<PathBuf>,
    /// Write a test report as one self-contained HTML file. When printed, its first page stands
    /// alone and has a place to sign
    #[arg(long, value_name = "FILE")]
    html: Option<PathBuf>,
    /// Write a record of every call as CSV
    #[arg(long, value_name = "FILE")]
    csv: Option<PathBuf>,
    /// Write every location that the servers stored as GeoJSON
    #[arg(long, value_name = "FILE")]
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

/// Writes `content` to `path`, if a path was given. `-` is standard output.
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
        serde_json::to_writer_pretty(&mut *file, value)?;
        file.write_all(b"\n")
    })
}

/// Finds out, before any work is done, whether the reports can be written, and makes their folders.
/// Returns the console for messages, which is standard error if a report goes to standard output.
pub fn prepare<'a, const N: usize>(
    paths: [&Option<PathBuf>; N],
    journals: impl IntoIterator<Item = &'a Path>,
) -> Result<Console, Error> {
    let journals: Vec<&Path> = journals.into_iter().collect();
    let resolve = |path: &Path| {
        path.canonicalize()
            .or_else(|_| std::path::absolute(path))
            .ok()
    };
    let paths: Vec<&Path> = paths.into_iter().filter_map(Option::as_deref).collect();
    for (index, path) in paths.iter().enumerate() {
        let mut taken = paths[..index].iter().chain(&journals);
        if taken.any(|other| resolve(other) == resolve(path)) {
            return Err(Error::new(
                format!(
                    "`{}` is named for two things, so one would overwrite the other",
                    path.display()
                ),
                "use a different file for each kind of result and for the journal",
            ));
        }
        check_writable(path).map_err(|error| Error::unwritable(path, &error))?;
    }
    Ok(if paths.into_iter().any(is_stdout) {
        Console::Stderr
    } else {
        Console::Stdout
    })
}

fn check_writable(path: &Path) -> io::Result<()> {
    if is_stdout(path) {
        return Ok(());
    }
    if path.is_dir() {
        return Err(io::ErrorKind::IsADirectory.into());
    }
    if !path.exists() {
        fs::create_dir_all(files::folder_of(path))?;
        tempfile::tempfile_in(files::folder_of(path))?;
    }
    Ok(())
}

impl Outputs {
    pub fn has_junit(&self) -> bool {
        self.junit.is_some()
    }

    pub fn prepare<'a>(
        &self,
        journals: impl IntoIterator<Item = &'a Path>,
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
            journals,
        )
    }

    /// Writes every report that it can, even if one fails.
    pub fn write(&self, verdict: &Verdict, journal: &Path) -> Result<(), Error> {
        self.write_verified(verdict, journal, &[journal], |_| {})
    }

    /// The same for a verdict on the journals `given`, whose events are all in `journal`, with the
    /// settings that `adjust` makes.
    pub fn write_verified(
        &self,
        verdict: &Verdict,
        journal: &Path,
        given: &[&Path],
        adjust: impl FnOnce(&mut Settings),
    ) -> Result<(), Error> {
        let results = [
            write_json(self.json.as_deref(), verdict),
            write(self.junit.as_deref(), |file| {
                file.write_all(&junit::render(verdict)?)
            }),
            write(self.html.as_deref(), |file| {
                file.write_all(
                    html::render(verdict, &Provenance::of_joined(journal, given))?.as_bytes(),
                )
            }),
            self.export(journal, verdict.subject.as_deref(), adjust),
        ];
        results.into_iter().collect()
    }

    /// Writes the CSV and GeoJSON. They hold every call, and the verdict may not, so they are made
    /// by replaying the journal.
    fn export(
        &self,
        journal: &Path,
        subject: Option<&str>,
        adjust: impl FnOnce(&mut Settings),
    ) -> Result<(), Error> {
        let Some(first_path) = self.csv.as_ref().or(self.geojson.as_ref()) else {
            return Ok(());
        };
        let unwritable = |path: &Option<PathBuf>, error| {
            Error::unwritable(path.as_ref().unwrap_or(first_path), &error)
        };
        let csv_error = |error| unwritable(&self.csv, error);
        let geojson_error = |error| unwritable(&self.geojson, error);
        let mut table = self
            .csv
            .as_deref()
            .map(|path| CallWriter::new(create(path)?, subject))
            .transpose()
            .map_err(csv_error)?;
        let mut features = self
            .geojson
            .as_deref()
            .map(|path| FeatureWriter::new(create(path)?, subject))
            .transpose()
            .map_err(geojson_error)?;
        let add = |call: &CallRecord| {
            if let Some(table) = &mut table {
                table.add(call).map_err(csv_error)?;
            }
            if let Some(features) = &mut features {
                features.add(call).map_err(geojson_error)?;
            }
            Ok(())
        };
        replay(Reader::open(journal)?, adjust, add)?;
        if let Some(table) = table {
            table.finish().map_err(csv_error)?;
        }
        if let Some(features) = features {
            features.finish().map_err(geojson_error)?;
        }
        Ok(())
    }
}
