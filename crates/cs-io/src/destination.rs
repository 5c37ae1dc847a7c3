//! Writing a file so that a failure leaves the old one whole.

use std::fs::{self, File};
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};

use tempfile::NamedTempFile;

use crate::{Error, ErrorKind, Result};

const BUFFER: usize = 1 << 16;

/// A place that a file may be written to.
///
/// The bytes go to a temporary file in the same directory, reach the disk, and only then take the name.
#[derive(Clone, Debug)]
pub struct Destination {
    path: PathBuf,
    overwrite: bool,
    /// It replaces nothing, and whoever has interrupted the work is not kept waiting for the disk.
    partial: bool,
}

impl Destination {
    /// Checks that the file can be written, and that it is new unless `overwrite` is set. Nothing is left on the disk.
    pub fn new(path: impl AsRef<Path>, overwrite: bool) -> Result<Self> {
        let destination = Self { path: path.as_ref().into(), overwrite, partial: false };
        destination.begin().map_err(|error| error.at(path.as_ref()))?;
        Ok(destination)
    }

    /// The file's name, as it was given.
    pub fn path(&self) -> &Path {
        &self.path
    }

    /// Writes the whole file.
    pub fn write_bytes(&self, bytes: &[u8]) -> Result<()> {
        self.write_with(|out| out.write_all(bytes))
    }

    /// Writes the file through a buffer. If `write` fails, nothing has changed.
    pub fn write_with(&self, write: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> Result<()> {
        self.write_seekable(|out| write(out))
    }

    pub(crate) fn write_seekable(&self, write: impl FnOnce(&mut BufWriter<&File>) -> io::Result<()>) -> Result<()> {
        let pending = self.pending()?;
        let mut out = BufWriter::with_capacity(BUFFER, pending.temporary.as_file());
        write(&mut out).and_then(|()| out.flush()).map_err(|error| pending.failed(error))?;
        drop(out);
        pending.commit()
    }

    pub(crate) fn pending(&self) -> Result<Pending> {
        let (temporary, target) = self.begin().map_err(|error| error.at(&self.path))?;
        Ok(Pending { temporary, target, destination: self.clone() })
    }

    /// For an unfinished result: the first name that is free among those that `name` makes from 1, 2, 3 and so on.
    pub(crate) fn first_free(name: impl Fn(u32) -> PathBuf) -> Self {
        let path = (1..u32::MAX).map(&name).find(|path| path.symlink_metadata().is_err());
        Self { path: path.unwrap_or_else(|| name(1)), overwrite: false, partial: true }
    }

    /// The temporary file, and the name that it is to take: a symbolic link is followed, not replaced.
    fn begin(&self) -> Result<(NamedTempFile, PathBuf)> {
        let target = fs::canonicalize(&self.path).unwrap_or_else(|_| self.path.clone());
        let old = match target.symlink_metadata() {
            Ok(old) => Some(old),
            Err(error) if error.kind() == io::ErrorKind::NotFound => None,
            Err(error) => return Err(failed(error)),
        };
        let names_a_file =
            target.file_name().is_some() && !self.path.to_string_lossy().ends_with(std::path::is_separator);
        match &old {
            _ if !names_a_file => return Err(Error::invalid("this does not name a file; give a file name")),
            Some(old) if old.is_dir() => return Err(Error::invalid("this is a directory; name a file in it")),
            Some(old) if !old.is_file() && !old.is_symlink() => {
                return Err(Error::invalid("this is a device or a pipe; name an ordinary file"));
            }
            Some(_) if !self.overwrite => return Err(exists()),
            Some(old) if old.permissions().readonly() => return Err(failed(io::ErrorKind::PermissionDenied.into())),
            _ => {}
        }
        let folder = target.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."));
        // Opened in the ordinary way, the file gets the user's usual permissions, not those of a private one.
        let create = |path: &Path| File::options().read(true).write(true).create_new(true).open(path);
        let temporary =
            tempfile::Builder::new().prefix(".csrec-").suffix(".tmp").make_in(folder, create).map_err(failed)?;
        if let Some(old) = old.filter(fs::Metadata::is_file) {
            // A file system without permissions refuses this, and is none the worse for it.
            let _ = temporary.as_file().set_permissions(old.permissions());
        }
        Ok((temporary, target))
    }
}

/// A file that has yet to take its name. If it is dropped, nothing has changed.
pub(crate) struct Pending {
    temporary: NamedTempFile,
    target: PathBuf,
    destination: Destination,
}

impl Pending {
    pub fn writer(&self) -> Result<BufWriter<File>> {
        Ok(BufWriter::with_capacity(BUFFER, self.temporary.as_file().try_clone().map_err(|error| self.failed(error))?))
    }

    pub fn failed(&self, error: io::Error) -> Error {
        failed(error).at(&self.destination.path)
    }

    pub fn rename(&mut self, destination: &Destination) {
        (self.target, self.destination) = (destination.path.clone(), destination.clone());
    }

    pub fn commit(self) -> Result<()> {
        if !self.destination.partial {
            self.temporary.as_file().sync_all().map_err(|error| self.failed(error))?;
        }
        let Self { temporary, target, destination } = self;
        match if destination.overwrite { temporary.persist(&target) } else { temporary.persist_noclobber(&target) } {
            Ok(_) => Ok(()),
            Err(failure) if failure.error.kind() == io::ErrorKind::AlreadyExists => Err(exists()),
            // Some file systems have neither hard links nor a rename that refuses to replace.
            Err(failure) if !target.exists() => failure.file.persist(&target).map(drop).map_err(|e| failed(e.error)),
            Err(failure) => Err(failed(failure.error)),
        }
        .map_err(|error| error.at(&destination.path))
    }
}

fn exists() -> Error {
    Error::new(ErrorKind::Exists, "the file already exists; pass --overwrite to replace it, or choose another name")
}

fn failed(error: io::Error) -> Error {
    let remedy = match error.kind() {
        io::ErrorKind::NotFound => "its directory does not exist, so create that first",
        io::ErrorKind::StorageFull | io::ErrorKind::QuotaExceeded | io::ErrorKind::FileTooLarge => {
            "nothing was changed, so free some space or write to another disk"
        }
        _ => "nothing was changed, so check the name and the permissions, or write elsewhere",
    };
    Error::system(&error, "cannot be written", remedy)
}
