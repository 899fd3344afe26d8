//! Writes results to the files that the user names. The name `-` means standard output.

use std::{
    fs::{self, File},
    io::{self, BufWriter, Write},
    path::{Path, PathBuf},
};

use super::console::Console;
use crate::{Error, files};

pub fn is_stdout(path: &Path) -> bool {
    path == Path::new("-") || path == Path::new("/dev/stdout")
}

pub fn create(path: &Path) -> io::Result<BufWriter<Box<dyn Write>>> {
    Ok(BufWriter::new(if is_stdout(path) {
        Box::new(io::stdout())
    } else {
        Box::new(File::create(path)?)
    }))
}

/// Writes `content` to `path`, if a path was given.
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

/// Finds out, before any work is done, whether the files can be written, and makes their folders.
/// Returns the console for messages, which is standard error if a result goes to standard output.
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
