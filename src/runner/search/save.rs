//! The file that a failing history is saved in.

use std::{
    fs::{self, File},
    io,
    path::{Path, PathBuf},
};

use crate::{Error, files};

pub enum SaveFile {
    Named(PathBuf),
    /// A file with a new name is made in this folder, at the first failure.
    NewIn(PathBuf),
}

impl SaveFile {
    /// Finds out whether the file can be written, without making it or changing it.
    pub fn check(&self) -> Result<(), Error> {
        let checked = match self {
            Self::Named(path) if path.exists() => File::options().append(true).open(path),
            Self::Named(path) => tempfile::tempfile_in(files::folder_of(path)),
            Self::NewIn(folder) => tempfile::tempfile_in(folder.join(".")),
        };
        checked.map(drop).map_err(|error| {
            let place = match self {
                Self::Named(path) => format!("as {}", path.display()),
                Self::NewIn(_) => "in the current folder".into(),
            };
            let what = format!("cannot save a scenario {place}");
            Error::io(what, &error, "give --save a file that you can write to")
        })
    }

    /// Writes the scenario in place of any that this wrote before. A new name begins with `stem`.
    pub(super) fn write(&mut self, stem: &str, yaml: &str) -> Result<PathBuf, Error> {
        let path = match self {
            Self::Named(path) => path.clone(),
            Self::NewIn(folder) => create_new(folder, stem)?,
        };
        *self = Self::Named(path.clone());
        fs::write(&path, yaml).map_err(|error| Error::unwritable(&path, &error))?;
        Ok(path)
    }
}

/// Makes `stem.yaml`, or `stem-2.yaml` if that exists, and so on.
fn create_new(folder: &Path, stem: &str) -> Result<PathBuf, Error> {
    let mut path = folder.join(format!("{stem}.yaml"));
    let mut number = 1;
    loop {
        match File::create_new(&path) {
            Ok(_) => return Ok(path),
            Err(error) if error.kind() == io::ErrorKind::AlreadyExists => number += 1,
            Err(error) => return Err(Error::unwritable(&path, &error)),
        }
        path = folder.join(format!("{stem}-{number}.yaml"));
    }
}
