//! The flags that ask for a verdict's results as files, and the writing of those files.

use std::{
    fs,
    path::{Path, PathBuf},
};

use crate::{
    Error,
    cli::print::{
        console::{self, Console},
        result_files::{self, create, write, write_json},
    },
    journal::{Reader, Settings},
    report::{csv::CallWriter, geojson::FeatureWriter, html, junit, provenance::Provenance},
    simulator::replay::replay,
    verdict::{CallRecord, Verdict},
};

#[derive(clap::Args)]
#[command(next_help_heading = "Results (use - for standard output; missing folders are created)")]
pub struct ResultFlags {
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

impl ResultFlags {
    pub fn has_junit(&self) -> bool {
        self.junit.is_some()
    }

    /// Checks that the files can be written, and returns the console to print on.
    pub fn prepare<'a>(
        &self,
        journals: impl IntoIterator<Item = &'a Path>,
        pcap: &Option<PathBuf>,
    ) -> Result<Console, Error> {
        let extension = self.html.as_deref().and_then(Path::extension);
        if extension.is_some_and(|it| it.eq_ignore_ascii_case("pdf")) {
            console::note(
                "--html writes HTML, whatever the file's name. For a PDF, give a name that ends in \
                 .html, and print that file from a browser.",
            );
        }
        result_files::prepare(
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

    /// The name of each flag that was given, and its file.
    pub fn files(&self) -> Vec<(&'static str, &Path)> {
        let flags = [
            ("json", &self.json),
            ("junit", &self.junit),
            ("html", &self.html),
            ("csv", &self.csv),
            ("geojson", &self.geojson),
        ];
        let files = flags.into_iter();
        files
            .filter_map(|(flag, file)| Some((flag, file.as_deref()?)))
            .collect()
    }

    /// Writes every file that it can, even if one fails. The test report cites its journal, so a
    /// journal that `is_temporary` is copied beside the report. Returns the path of that copy.
    pub fn write(
        &self,
        verdict: &Verdict,
        journal: &Path,
        is_temporary: bool,
    ) -> Result<Option<PathBuf>, Error> {
        self.write_verified(verdict, journal, &[journal], |_| {})?;
        let copy = match (&self.html, journal.file_name()) {
            (Some(report), Some(name))
                if is_temporary && report.is_file() && !report.starts_with("/dev") =>
            {
                report.with_file_name(name)
            }
            _ => return Ok(None),
        };
        // It exists if the report is in the temporary folder too.
        if !copy.exists() {
            fs::copy(journal, &copy).map_err(|error| Error::unwritable(&copy, &error))?;
        }
        Ok(Some(copy))
    }

    /// Writes the files for `verify`. `given` are the journals that the user named, `journal` holds
    /// all of their events, and `adjust` makes the changes to its settings that the verdict had.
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
