//! Sharing out pieces of work.
//!
//! The pieces never depend on the number of threads, and so neither do the results.

use std::sync::{Mutex, OnceLock, PoisonError, RwLock, TryLockError};

use rayon::prelude::*;
use rayon::{ThreadPool, ThreadPoolBuilder};

/// A pool of our own, since rayon's global one does not survive a fork.
pub struct Threads {
    count: usize,
    /// `None` inside if the system refused to start threads, which leaves the work to the caller's.
    pool: OnceLock<Option<ThreadPool>>,
}

impl Threads {
    pub fn new(count: usize) -> Self {
        Self { count, pool: OnceLock::new() }
    }

    pub fn count(&self) -> usize {
        self.count
    }

    fn pool(&self, parallel: bool) -> Option<&ThreadPool> {
        let start =
            || ThreadPoolBuilder::new().num_threads(self.count).thread_name(|i| format!("cs-cpu-{i}")).build().ok();
        (parallel && self.count > 1).then(|| self.pool.get_or_init(start).as_ref()).flatten()
    }

    /// Runs `job` inside the pool, so that a series of calls to [`share`](Self::share) wakes it only once.
    pub fn enter<R: Send>(&self, parallel: bool, job: impl FnOnce() -> R + Send) -> R {
        match self.pool(parallel) {
            Some(pool) => pool.install(job),
            None => job(),
        }
    }

    /// Hands each item to whichever of the `workers` is free.
    pub fn share<W: Send, I>(
        &self,
        workers: &mut [W],
        items: impl Iterator<Item = I> + Send,
        work: impl Fn(&mut W, I) + Sync,
    ) {
        let queue = Mutex::new(items);
        let next = || queue.lock().unwrap_or_else(PoisonError::into_inner).next();
        let busy = RwLock::new(());
        let drain = |worker: &mut W| {
            let working = busy.read();
            std::iter::from_fn(next).for_each(|item| work(worker, item));
            drop(working);
            // A thread that fell asleep while the last items finish would start the next sweep late.
            while matches!(busy.try_write(), Err(TryLockError::WouldBlock)) {
                std::thread::yield_now();
            }
        };
        match self.pool(workers.len() > 1) {
            Some(pool) => pool.install(|| workers.par_iter_mut().for_each(&drain as &(dyn Fn(&mut W) + Sync))),
            None => drain(&mut workers[0]),
        }
    }

    /// [`share`](Self::share), for work that needs no memory of its own.
    pub fn each<I>(&self, parallel: bool, items: impl Iterator<Item = I> + Send, work: impl Fn(I) + Sync) {
        self.share(&mut vec![(); if parallel { self.count } else { 1 }], items, |(), item| work(item));
    }
}
