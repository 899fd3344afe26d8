//! Why the simulator could not run.

use std::{fmt, io, path::Path};

use crate::text::escape_controls;

/// Something that stopped the simulator from running. It displays as a cause and a remedy.
#[derive(Clone, Debug, thiserror::Error)]
#[error("{0}")]
pub struct Error(String);

impl Error {
    pub(crate) fn new(cause: impl fmt::Display, remedy: impl fmt::Display) -> Self {
        Self(format!(
            "{}\nhelp: {}",
            escape_controls(&cause.to_string()),
            escape_controls(&remedy.to_string())
        ))
    }

    /// An error from the operating system. `remedy` is replaced if the trouble is a lack of file
    /// descriptors, which any operation can run into.
    pub(crate) fn io(
        what: impl fmt::Display,
        error: &io::Error,
        remedy: impl fmt::Display,
    ) -> Self {
        let cause = format!("{what}: {error}");
        match descriptor_remedy(error) {
            Some(remedy) => Self::new(cause, remedy),
            None => Self::new(cause, remedy),
        }
    }

    /// Wraps `text` unchanged. It must already hold a cause and a remedy, and be safe to print on a
    /// terminal.
    pub(crate) fn laid_out(text: String) -> Self {
        Self(text)
    }

    pub(crate) fn unreadable(path: &Path, error: &io::Error) -> Self {
        Self::io(
            format!("cannot read {}", path.display()),
            error,
            "check the path and its permissions",
        )
    }

    pub(crate) fn unwritable(path: &Path, error: &io::Error) -> Self {
        Self::io(
            format!("cannot write {}", path.display()),
            error,
            "name a folder that exists, has space and is writable",
        )
    }

    /// The operating system refused something basic, such as a thread.
    pub(crate) fn system(error: io::Error) -> Self {
        Self::io(
            "the operating system refused a resource",
            &error,
            "check the limits that `ulimit -a` shows",
        )
    }

    /// Some part of this program has panicked, and has already printed where.
    pub(crate) fn panicked() -> Self {
        Self::new(
            "the simulator has stopped because of a bug in eclips-sim, so it gives no verdict",
            "report the panic message above, with the journal if there is one. This is not a \
             failure of the system under test",
        )
    }
}

/// What to do, if the error says that there are too few file descriptors.
#[cfg(unix)]
pub fn descriptor_remedy(error: &io::Error) -> Option<&'static str> {
    match error.raw_os_error()? {
        libc::EMFILE => Some(
            "this process has too few file descriptors. Raise its limit with `ulimit -n` (in \
             Docker, --ulimit nofile=N), or do less at once, such as with a lower --jobs",
        ),
        libc::ENFILE => Some(
            "this machine has too few file descriptors. Stop other programs, or raise the \
             system's limit (on Linux, the sysctl fs.file-max)",
        ),
        _ => None,
    }
}

#[cfg(not(unix))]
pub fn descriptor_remedy(_: &io::Error) -> Option<&'static str> {
    None
}
