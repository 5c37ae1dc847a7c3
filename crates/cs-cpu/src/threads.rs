//! Sharing out pieces of work.
//!
//! The pieces never depend on the number of threads, and so neither do the results. What calls rayon is not generic, so
//! that it is compiled once.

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
        let (mut job, mut result) = (Some(job), None);
        self.install(parallel, &mut || result = job.take().map(|job| job()));
        result.expect("the job has run once")
    }

    fn install(&self, parallel: bool, job: &mut (dyn FnMut() + Send)) {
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
        #[inline(never)]
        fn once_compiled<W, I>(work: &impl Fn(&mut W, I), worker: &mut W, item: I) {
            work(worker, item);
        }
        let Some(pool) = self.pool(workers.len() > 1) else {
            return items.for_each(|item| once_compiled(&work, &mut workers[0], item));
        };
        let items: Vec<_> = items.map(|item| Mutex::new(Some(item))).collect();
        let workers: Vec<_> = workers.iter_mut().map(Mutex::new).collect();
        deal(pool, workers.len(), items.len(), &|worker, dealt| {
            let Ok(mut worker) = workers[worker].lock() else { return };
            let taken = dealt.filter_map(|item| items[item].lock().ok()?.take());
            taken.for_each(|item| once_compiled(&work, &mut **worker, item));
        });
    }

    /// [`share`](Self::share), for work that needs no memory of its own.
    pub fn each<I: Send>(&self, parallel: bool, items: impl Iterator<Item = I>, work: impl Fn(I) + Sync) {
        self.share(&mut vec![(); if parallel { self.count } else { 1 }], items, |(), item| work(item));
    }
}

/// Is given a worker's number, and the numbers of the items that fall to it.
type Turn<'a> = dyn Fn(usize, &mut dyn Iterator<Item = usize>) + Sync + 'a;

fn deal(pool: &ThreadPool, workers: usize, items: usize, turn: &Turn<'_>) {
    let len = items.div_ceil(workers).max(1);
    let stretches: Vec<_> = (0..items).step_by(len).map(|start| Mutex::new(start..items.min(start + len))).collect();
    let busy = RwLock::new(());
    let drain = |worker: usize, home: usize| {
        let (working, stretches) = (busy.read(), &stretches);
        let from = |step: usize| {
            std::iter::from_fn(move || {
                let mut stretch = stretches[(home + step) % stretches.len()].lock().ok()?;
                if step == 0 { stretch.next() } else { stretch.next_back() }
            })
        };
        turn(worker, &mut (0..stretches.len()).flat_map(from));
        drop(working);
        // A thread that fell asleep while the last items finish would start the next sweep late.
        while matches!(busy.try_write(), Err(TryLockError::WouldBlock)) {
            std::thread::yield_now();
        }
    };
    if pool.current_thread_index().is_some() {
        return (0..workers)
            .into_par_iter()
            .for_each(|worker| drain(worker, rayon::current_thread_index().unwrap_or(0)));
    }
    // A caller from outside takes a share itself, and is at work while the others wake.
    let drain = &drain;
    pool.in_place_scope(|scope| {
        (1..workers).for_each(|worker| scope.spawn(move |_| drain(worker, worker)));
        drain(0, 0);
    });
}
