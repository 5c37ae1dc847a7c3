//! Sharing out pieces of work.
//!
//! The pieces never depend on the number of threads, and so neither do the results.

use std::sync::{Mutex, OnceLock, RwLock, TryLockError};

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

    /// Does `work` on each item, with the memory of one of the `workers`.
    ///
    /// A thread takes the same stretch of items each time, in order, so that they are still in its cache and it knows what
    /// to fetch ahead. When it has done them, it takes from the far end of the others' stretches.
    pub fn share<W: Send, I: Send>(
        &self,
        workers: &mut [W],
        items: impl Iterator<Item = I>,
        work: impl Fn(&mut W, I) + Sync,
    ) {
        let count = workers.len();
        let Some(pool) = self.pool(count > 1) else { return items.for_each(|item| work(&mut workers[0], item)) };
        let mut items: Vec<Option<I>> = items.map(Some).collect();
        let len = items.len().div_ceil(count).max(1);
        let stretches: Vec<_> = items.chunks_mut(len).map(|stretch| Mutex::new(stretch.iter_mut())).collect();
        let busy = RwLock::new(());
        let drain = |worker: &mut W, home: usize| {
            let working = busy.read();
            for step in 0..stretches.len() {
                let next = || {
                    let mut stretch = stretches[(home + step) % stretches.len()].lock().ok()?;
                    if step == 0 { stretch.next() } else { stretch.next_back() }?.take()
                };
                std::iter::from_fn(next).for_each(|item| work(worker, item));
            }
            drop(working);
            // A thread that fell asleep while the last items finish would start the next sweep late.
            while matches!(busy.try_write(), Err(TryLockError::WouldBlock)) {
                std::thread::yield_now();
            }
        };
        let drain = &drain as &(dyn Fn(&mut W, usize) + Sync);
        if pool.current_thread_index().is_some() {
            return workers.par_iter_mut().for_each(|worker| drain(worker, rayon::current_thread_index().unwrap_or(0)));
        }
        // A caller from outside takes a share itself, and is at work while the others wake.
        let (own, others) = workers.split_at_mut(1);
        pool.in_place_scope(|scope| {
            others.iter_mut().zip(1..).for_each(|(worker, home)| scope.spawn(move |_| drain(worker, home)));
            drain(&mut own[0], 0);
        });
    }

    /// [`share`](Self::share), for work that needs no memory of its own.
    pub fn each<I: Send>(&self, parallel: bool, items: impl Iterator<Item = I>, work: impl Fn(I) + Sync) {
        self.share(&mut vec![(); if parallel { self.count } else { 1 }], items, |(), item| work(item));
    }
}
