//! The lending of spare vectors.

use crate::Result;

/// Spare vectors that last as long as a prepared problem, so that only the first iteration allocates.
pub struct Scratch<V> {
    spare: Vec<V>,
}

impl<V> Default for Scratch<V> {
    fn default() -> Self {
        Self { spare: Vec::new() }
    }
}

impl<V> Scratch<V> {
    /// Hands out `N` vectors with stale contents. Missing ones come from `allocate`.
    pub fn take<const N: usize>(&mut self, allocate: impl Fn() -> Result<V>) -> Result<[V; N]> {
        let mut lent = self.lend(N, allocate)?.into_iter();
        Ok(std::array::from_fn(|_| lent.next().expect("`lend` returns the count asked for")))
    }

    /// Takes vectors back for later use.
    pub fn restore(&mut self, vectors: impl IntoIterator<Item = V>) {
        self.spare.extend(vectors);
    }

    /// Lends `count` vectors to `work`, which may borrow more.
    pub(crate) fn with<R>(
        &mut self,
        count: usize,
        allocate: impl Fn() -> Result<V>,
        work: impl FnOnce(&mut [V], &mut Self) -> Result<R>,
    ) -> Result<R> {
        let mut lent = self.lend(count, allocate)?;
        let result = work(&mut lent, self);
        self.restore(lent);
        result
    }

    pub(crate) fn lend(&mut self, count: usize, allocate: impl Fn() -> Result<V>) -> Result<Vec<V>> {
        while self.spare.len() < count {
            self.spare.push(allocate()?);
        }
        Ok(self.spare.split_off(self.spare.len() - count))
    }

    pub(crate) fn count(&self) -> usize {
        self.spare.len()
    }
}
