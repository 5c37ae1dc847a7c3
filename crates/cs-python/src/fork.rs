//! What a child of `fork` inherits without the threads that serve it.

use std::process;

/// A value that is leaked in a forked child, because dropping it there would wait for threads that are gone.
pub struct Local<T> {
    value: Option<T>,
    owner: u32,
}

impl<T> Local<T> {
    pub fn new(value: Option<T>) -> Self {
        Self { value, owner: process::id() }
    }

    /// `None` in any other process.
    pub fn get(&self) -> Option<&T> {
        self.value.as_ref().filter(|_| self.owner == process::id())
    }

    /// `None` in any other process.
    pub fn take(&mut self) -> Option<T> {
        self.value.take_if(|_| self.owner == process::id())
    }
}

impl<T> Drop for Local<T> {
    fn drop(&mut self) {
        drop(self.take());
        std::mem::forget(self.value.take());
    }
}
