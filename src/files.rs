//! Reading files up to a size limit, and writing private and temporary ones.

use std::{
    collections::BTreeMap,
    fs::{File, OpenOptions},
    io::{self, Read, Write},
    path::{Path, PathBuf},
};

use crate::Error;

/// Creates a file that only its owner can read. It is an error if the file exists.
pub fn create_private(path: &Path) -> io::Result<File> {
    let mut options = OpenOptions::new();
    #[cfg(unix)]
    std::os::unix::fs::OpenOptionsExt::mode(&mut options, 0o600);
    options.write(true).create_new(true).open(path)
}

/// Opens a file for reading, unless it is a folder, a device or a pipe, which could block for ever.
pub fn open_regular(path: &Path) -> io::Result<File> {
    if !path.metadata()?.is_file() {
        return Err(io::Error::other("it is not a regular file"));
    }
    File::open(path)
}

/// Reads at most `limit` + 1 bytes of a file, or of standard input if `path` is `-`. The extra byte
/// lets the caller see that the input is over the limit.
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
pub fn temp_dir() -> PathBuf {
    if let Some(named) = std::env::var_os("TMPDIR")
        && !named.is_empty()
    {
        return named.into();
    }
    let mut default = std::env::temp_dir();
    if !default.is_absolute() {
        default = "/tmp".into();
    }
    let shared_memory = PathBuf::from("/dev/shm");
    let is_writable = |folder: &Path| tempfile::tempfile_in(folder).is_ok();
    if !is_writable(&default) && is_writable(&shared_memory) {
        shared_memory
    } else {
        default
    }
}

/// Creates a temporary folder, which is deleted when the returned value is dropped.
pub fn scratch(prefix: &str) -> Result<tempfile::TempDir, Error> {
    let parent = temp_dir();
    tempfile::Builder::new()
        .prefix(prefix)
        .tempdir_in(&parent)
        .map_err(|error| {
            Error::io(
                format!("cannot make a temporary folder in {}", parent.display()),
                &error,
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

/// Writes the `ECLIPS_*` variables as a JSON object, for `--ready-file`.
pub fn write_ready_file(path: &Path, variables: &BTreeMap<String, String>) -> Result<(), Error> {
    let json = format!("{:#}\n", serde_json::json!(variables));
    write_atomically(path, json.as_bytes())
}
