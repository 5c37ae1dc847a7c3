//! Sharing numbered pieces of work among threads. The pieces and the order of their results never depend on the count.
//!
//! The threads last only as long as a call, so that a process may fork between calls.

use std::collections::BTreeMap;
use std::panic::resume_unwind;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::mpsc::{RecvTimeoutError, sync_channel};
use std::sync::{Mutex, PoisonError};
use std::time::Duration;

/// How often a caller that waits gets a turn.
const TURN: Duration = Duration::from_millis(100);

#[derive(Clone, Copy, Debug)]
pub struct Workers(pub usize);

impl Workers {
    /// `work` of each number below `count`.
    pub fn map<T: Send>(self, count: usize, work: impl Fn(usize) -> T + Sync) -> Vec<T> {
        if self.0 == 1 || count <= 1 {
            return (0..count).map(work).collect();
        }
        let next = AtomicUsize::new(0);
        let claim = || Some(next.fetch_add(1, Ordering::Relaxed)).filter(|&index| index < count);
        let run = || Vec::from_iter(std::iter::from_fn(claim).map(|index| (index, work(index))));
        let mut results = std::thread::scope(|scope| {
            // If the system refuses to start threads, the caller does it all.
            let start = |_| std::thread::Builder::new().name("cs-sky".into()).spawn_scoped(scope, run).ok();
            let (others, mut results) = (Vec::from_iter((1..self.0.min(count)).map_while(start)), run());
            others
                .into_iter()
                .for_each(|other| results.extend(other.join().unwrap_or_else(|fault| resume_unwind(fault))));
            results
        });
        results.sort_unstable_by_key(|(index, _)| *index);
        results.into_iter().map(|(_, result)| result).collect()
    }

    /// `work` on each run of `len` values, with the index of its first.
    pub fn update<T: Send>(self, values: &mut [T], len: usize, work: impl Fn(usize, &mut [T]) + Sync) {
        let runs: Vec<_> = values.chunks_mut(len).map(Mutex::new).collect();
        self.map(runs.len(), |i| work(i * len, &mut runs[i].lock().unwrap_or_else(PoisonError::into_inner)));
    }

    /// Hands the results to `take` in order, on the calling thread, and `None` now and then while there is none.
    ///
    /// Each thread keeps a state from one piece to the next.
    pub fn stream<S: Default, T: Send>(
        self,
        count: usize,
        work: impl Fn(&mut S, usize) -> T + Sync,
        mut take: impl FnMut(Option<T>),
    ) {
        let (next, (sender, receiver)) = (AtomicUsize::new(0), sync_channel(self.0));
        let claim = || Some(next.fetch_add(1, Ordering::Relaxed)).filter(|&index| index < count);
        std::thread::scope(|scope| {
            let start = |_: &usize| {
                let (sender, work, claim) = (sender.clone(), &work, &claim);
                let run = move || {
                    let mut state = S::default();
                    std::iter::from_fn(claim).try_for_each(|index| sender.send((index, work(&mut state, index)))).ok()
                };
                std::thread::Builder::new().name("cs-sky".into()).spawn_scoped(scope, run).is_ok()
            };
            if (0..self.0.min(count)).take_while(start).count() == 0 {
                // The system refuses to start threads.
                let mut state = S::default();
                return (0..count).for_each(|index| take(Some(work(&mut state, index))));
            }
            drop(sender);
            let (receiver, mut early, mut due) = (receiver, BTreeMap::new(), 0);
            loop {
                match receiver.recv_timeout(TURN) {
                    Ok((index, result)) => drop(early.insert(index, result)),
                    Err(RecvTimeoutError::Timeout) => take(None),
                    Err(RecvTimeoutError::Disconnected) => return,
                }
                while let Some(result) = early.remove(&due) {
                    take(Some(result));
                    due += 1;
                }
            }
        });
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn results_keep_their_order_when_the_first_is_the_last_to_finish() {
        let others = AtomicUsize::new(0);
        let work = |index| {
            while index == 0 && others.load(Ordering::SeqCst) < 9 {
                std::thread::yield_now();
            }
            others.fetch_add(1, Ordering::SeqCst);
            index
        };
        assert_eq!(Workers(3).map(10, work), Vec::from_iter(0..10));
    }
}
