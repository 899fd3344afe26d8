//! Reading and writing files with the care that keys, locations and users' input need.

use std::{
    collections::BTreeMap,
    fs::{File, OpenOptions},
    io::{self, Read, Write},
    path::{Path, PathBuf},
};

use crate::Error;

/// A new file that only its owner can read. An existing one is an error.
pub fn create_private(path: &Path) -> io::Result<File> {
    let mut options = OpenOptions::new();
    #[cfg(unix)]
    std::os::unix::fs::OpenOptionsExt::mode(&mut options, 0o600);
    options.write(true).create_new(true).open(path)
}

/// At most `limit` + 1 bytes of a file, or of standard input for `-`: enough to see it is too big.
pub fn read_bounded(path: &Path, limit: usize) -> Result<Vec<u8>, Error> {
    let mut bytes = Vec::new();
    let mut read = |input: &mut dyn Read| input.take(limit as u64 + 1).read_to_end(&mut bytes);
    let outcome = if path == Path::new("-") {
        read(&mut io::stdin())
    } else {
        File::open(path).and_then(|mut file| read(&mut file))
    };
    outcome.map_err(|error| Error::unreadable(path, &error))?;
    Ok(bytes)
}

/// Where temporary files go. A container with a read-only root can still write to `/dev/shm`.
pub fn scratch_folder() -> PathBuf {
    let is_writable = |folder: &PathBuf| tempfile::tempfile_in(folder).is_ok();
    match std::env::var_os("TMPDIR") {
        Some(named) if !named.is_empty() => named.into(),
        _ => {
            let usual = Some(std::env::temp_dir()).filter(|it| it.is_absolute());
            let usual = usual.unwrap_or_else(|| "/tmp".into());
            [usual.clone(), "/dev/shm".into()]
                .into_iter()
                .find(is_writable)
                .unwrap_or(usual)
        }
    }
}

/// A new temporary folder, which goes when this is dropped.
pub fn scratch(prefix: &str) -> Result<tempfile::TempDir, Error> {
    let within = scratch_folder();
    tempfile::Builder::new()
        .prefix(prefix)
        .tempdir_in(&within)
        .map_err(|error| {
            Error::new(
                format!(
                    "cannot make a temporary folder in {}: {error}",
                    within.display()
                ),
                "set TMPDIR to a folder that you can write to; in a container, add --tmpfs /tmp",
            )
        })
}

/// The folder that a file is in.
pub fn folder_of(path: &Path) -> &Path {
    path.parent()
        .filter(|folder| !folder.as_os_str().is_empty())
        .unwrap_or(Path::new("."))
}

/// Writes a private file so that a reader sees all of it or none.
pub fn write_atomically(path: &Path, bytes: &[u8]) -> Result<(), Error> {
    let write = || -> io::Result<()> {
        let mut file = tempfile::NamedTempFile::new_in(folder_of(path))?;
        file.write_all(bytes)?;
        file.persist(path)?;
        Ok(())
    };
    write().map_err(|error| Error::unwritable(path, &error))
}

/// Writes a ready file.
pub fn write_variables(path: &Path, variables: &BTreeMap<String, String>) -> Result<(), Error> {
    write_atomically(
        path,
        format!("{:#}\n", serde_json::json!(variables)).as_bytes(),
    )
}
