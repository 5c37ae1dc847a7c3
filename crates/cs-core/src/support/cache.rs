//! What the project's crates remember between runs. Any of it may be missing or damaged, and is then made again.

use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicU64, Ordering};
use std::{env, fs, io, process};

/// FNV-1a of the parts in turn, which unlike the standard hasher stays the same from one compiler to the next.
pub fn digest<P: AsRef<[u8]>>(parts: impl IntoIterator<Item = P>) -> String {
    let step = |hash: u64, byte: &u8| (hash ^ u64::from(*byte)).wrapping_mul(0x0100_0000_01b3);
    let hash = parts.into_iter().fold(0xcbf2_9ce4_8422_2325, |hash, part| part.as_ref().iter().fold(hash, step));
    format!("{hash:016x}")
}

/// `CSREC_CACHE`, where an empty value means none, or else the system's place for a user's caches.
pub fn folder() -> Option<PathBuf> {
    if let Some(named) = env::var_os("CSREC_CACHE") {
        return (!named.is_empty()).then(|| named.into());
    }
    let path = |name: &str| env::var_os(name).map(PathBuf::from).filter(|path| path.is_absolute());
    let caches = match env::consts::OS {
        "windows" => path("LOCALAPPDATA")?,
        "macos" => path("HOME")?.join("Library/Caches"),
        _ => path("XDG_CACHE_HOME").or_else(|| Some(path("HOME")?.join(".cache")))?,
    };
    Some(caches.join("cs-recover"))
}

/// One file. Its first line is a digest of the key and of the bytes that follow.
pub struct Entry {
    path: PathBuf,
    key: String,
}

impl Entry {
    /// The entry on a `topic`, which is a plain word, for the circumstances that `key` spells out.
    pub fn new(folder: &Path, topic: &str, key: String) -> Self {
        Self { path: folder.join(format!("{topic}-{}", digest([&key]))), key }
    }

    /// The file.
    pub fn path(&self) -> &Path {
        &self.path
    }

    fn seal(&self, bytes: &[u8]) -> String {
        digest([self.key.as_bytes(), bytes]) + "\n"
    }

    /// What was last written, if it is whole.
    pub fn read(&self) -> Option<Vec<u8>> {
        let mut seal = fs::read(&self.path).ok()?;
        let bytes = seal.split_off(seal.iter().position(|&byte| byte == b'\n')? + 1);
        (seal == self.seal(&bytes).as_bytes()).then_some(bytes)
    }

    /// Replaces it in one step, so that processes may read and write at once.
    pub fn write(&self, bytes: &[u8]) -> io::Result<()> {
        static DRAFTS: AtomicU64 = AtomicU64::new(0);
        self.path.parent().map(fs::create_dir_all).transpose()?;
        let draft = self.path.with_extension(format!("{}-{}", process::id(), DRAFTS.fetch_add(1, Ordering::Relaxed)));
        fs::write(&draft, [self.seal(bytes).as_bytes(), bytes].concat())
            .and_then(|()| fs::rename(&draft, &self.path))
            .inspect_err(|_| drop(fs::remove_file(&draft)))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_digest_is_fnv_1a() {
        assert_eq!(digest(["foo", "bar"]), "85944171f73967e8");
    }

    #[test]
    fn an_entry_comes_back_only_whole_and_under_its_own_key() {
        let home = tempfile::tempdir().unwrap();
        let [entry, other] = ["a", "b"].map(|key| Entry::new(&home.path().join("new"), "topic", key.into()));
        entry.write(b"two\nlines").unwrap();
        assert_eq!((entry.read().unwrap(), other.read()), (b"two\nlines".to_vec(), None));

        let stored = fs::read(entry.path()).unwrap();
        fs::write(other.path(), &stored).unwrap();
        assert_eq!(other.read(), None);
        for len in 0..stored.len() {
            fs::write(entry.path(), &stored[..len]).unwrap();
            assert_eq!(entry.read(), None);
        }
    }
}
