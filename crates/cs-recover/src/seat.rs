//! Spreading the workers of one machine over its GPUs, with no scheduler to ask.

use std::fs::{File, TryLockError};
use std::path::Path;

use crate::drivers::Candidate;

/// More workers than any one machine has.
const SEATS: usize = 4096;

/// A number that no other living thread of this user has. A lock on a file holds it, so a crash frees it too.
struct Seat {
    number: usize,
    _lock: Option<File>,
}

impl Seat {
    fn lowest_free(folder: &Path) -> Self {
        let user = ["USER", "USERNAME"].iter().find_map(|name| std::env::var(name).ok()).unwrap_or_default();
        let user = cs_core::cache::digest([user]);
        for number in 0..SEATS {
            let path = folder.join(format!("cs-recover-{user}-seat-{number}"));
            let Ok(file) = File::options().write(true).create(true).truncate(false).open(path) else { break };
            match file.try_lock() {
                Ok(()) => return Self { number, _lock: Some(file) },
                Err(TryLockError::WouldBlock) => {}
                Err(TryLockError::Error(_)) => break,
            }
        }
        // Without locks, chance spreads the processes.
        Self { number: std::process::id() as usize, _lock: None }
    }
}

/// Among the first device and those like it, brings this thread's own to the front. Returns how many they are.
pub(crate) fn spread(devices: &mut [Candidate]) -> usize {
    thread_local!(static SEAT: Seat = Seat::lowest_free(&std::env::temp_dir()));
    let Some(Candidate { device: first, .. }) = devices.first() else { return 0 };
    let is_alike = |other: &&Candidate| other.device.backend == first.backend && other.device.make == first.make;
    let alike = devices.iter().take_while(is_alike).count();
    if alike > 1 {
        devices[..alike].rotate_left(SEAT.with(|seat| seat.number) % alike);
    }
    alike
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_takes_the_lowest_seat_that_is_free() {
        let folder = tempfile::tempdir().unwrap();
        let [first, second, third] = [(); 3].map(|()| Seat::lowest_free(folder.path()));
        assert_eq!([first.number, second.number, third.number], [0, 1, 2]);
        drop(second);
        assert_eq!(Seat::lowest_free(folder.path()).number, 1);
    }
}
