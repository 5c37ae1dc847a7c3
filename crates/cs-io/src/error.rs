//! What went wrong with a file, and what the user should know when nothing did.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::{Path, PathBuf};
use std::{fmt, io};

/// A result whose error is [`Error`].
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// Why a file could not be read or written. The message names the file, the cause and the remedy.
#[derive(Clone, Debug, thiserror::Error)]
#[error("{}{message}", path.as_ref().map_or(String::new(), |path| printable(&path.to_string_lossy()) + ": "))]
pub struct Error {
    kind: ErrorKind,
    io_kind: Option<io::ErrorKind>,
    path: Option<PathBuf>,
    message: String,
}

/// The kinds of [`Error`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ErrorKind {
    /// The operating system refused; [`Error::io_kind`] says how.
    Io,
    /// The output is there already, and was not to be replaced.
    Exists,
    /// The file is cut off, or breaks the rules of its format.
    Damaged,
    /// The format, or this use of it, is not one that is handled.
    Unsupported,
    /// The file can be read in several ways, and nothing says which is meant.
    Ambiguous,
    /// The data exceed a stated limit, or the memory.
    Limit,
    /// The file is well formed, but its contents or the request make no sense.
    Invalid,
}

impl Error {
    /// The kind of fault.
    pub fn kind(&self) -> ErrorKind {
        self.kind
    }

    /// What the operating system said, for an [`ErrorKind::Io`].
    pub fn io_kind(&self) -> Option<io::ErrorKind> {
        self.io_kind
    }

    pub(crate) fn new(kind: ErrorKind, message: impl fmt::Display) -> Self {
        Self { kind, io_kind: None, path: None, message: printable(&message.to_string()) }
    }

    pub(crate) fn damaged(cause: impl fmt::Display) -> Self {
        Self::new(ErrorKind::Damaged, format!("{cause}; copy, download or export the file again"))
    }

    pub(crate) fn cut_off() -> Self {
        Self::damaged("the file is cut off (truncated): it ends before its data do")
    }

    pub(crate) fn unsupported(message: impl fmt::Display) -> Self {
        Self::new(ErrorKind::Unsupported, message)
    }

    pub(crate) fn invalid(message: impl fmt::Display) -> Self {
        Self::new(ErrorKind::Invalid, message)
    }

    pub(crate) fn limit(message: impl fmt::Display) -> Self {
        Self::new(ErrorKind::Limit, message)
    }

    pub(crate) fn system(error: &io::Error, failure: &str, remedy: &str) -> Self {
        Self { io_kind: Some(error.kind()), ..Self::new(ErrorKind::Io, format!("{failure}: {error}; {remedy}")) }
    }

    /// An error met while reading. Decompressors report damage this way too.
    pub(crate) fn reading(error: io::Error) -> Self {
        match error.kind() {
            io::ErrorKind::UnexpectedEof => Self::cut_off(),
            io::ErrorKind::InvalidData | io::ErrorKind::InvalidInput | io::ErrorKind::Other => {
                Self::damaged(format!("the file is damaged ({error})"))
            }
            _ => Self::system(&error, "cannot be read", "check the name and the permissions"),
        }
    }

    pub(crate) fn at(self, path: &Path) -> Self {
        Self { path: Some(path.to_owned()), ..self }
    }

    pub(crate) fn within(self, part: impl fmt::Display) -> Self {
        Self { message: printable(&format!("{part}: {}", self.message)), ..self }
    }
}

impl From<cs_core::Error> for Error {
    fn from(error: cs_core::Error) -> Self {
        match error {
            cs_core::Error::OutOfMemory { .. } => Self::limit(error),
            _ => Self::invalid(error),
        }
    }
}

/// Something that the user should be told about how a file was read or written.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Note {
    text: String,
    warning: bool,
}

impl Note {
    /// Whether the result may not be what the user wants. Other notes only say what was done.
    pub fn is_warning(&self) -> bool {
        self.warning
    }

    pub(crate) fn remark(text: impl AsRef<str>) -> Self {
        Self { text: printable(text.as_ref()), warning: false }
    }

    pub(crate) fn warning(text: impl AsRef<str>) -> Self {
        Self { warning: true, ..Self::remark(text) }
    }
}

impl fmt::Display for Note {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&self.text)
    }
}

/// Escapes control characters, so that text from a file cannot steer a terminal.
fn printable(text: &str) -> String {
    text.chars().map(|c| if c.is_control() { c.escape_default().to_string() } else { c.to_string() }).collect()
}

/// Text from a file, in quotes and short enough for a message.
pub(crate) fn quoted(text: &str) -> String {
    match text.char_indices().nth(60) {
        Some((end, _)) => format!("\"{}…\"", &text[..end]),
        None => format!("\"{text}\""),
    }
}

/// The first few items, with commas.
pub(crate) fn listed(items: impl IntoIterator<Item = String>) -> String {
    let mut items: Vec<String> = items.into_iter().take(13).collect();
    if let Some(last) = items.get_mut(12) {
        *last = "…".into();
    }
    items.join(", ")
}

/// Runs another crate's decoder. The checks before it should leave it nothing to panic on; this is the last resort.
pub(crate) fn guarded<T>(format: &str, decode: impl FnOnce() -> Result<T>) -> Result<T> {
    catch_unwind(AssertUnwindSafe(decode))
        .unwrap_or_else(|_| Err(Error::damaged(format!("the {format} data cannot be decoded"))))
}
