//! What the learned prior knows of each value's neighbours, and whether they are worth asking.

use super::constants::{SIGNIFICANT, SUSCEPTIBILITY, WINDOW};
use crate::backend::messages::Neighbours;
use crate::backend::{Backend, Real};
use crate::solver::problem::Problem;
use crate::{Result, Shape};

pub(super) struct Neighbourhood<V> {
    /// The presence and the energy of each value.
    own: [V; 2],
    /// Both summed over the window, once they have been gathered.
    sums: [V; 2],
    gathered: bool,
}

/// The window's weights on each axis. It never wraps far enough to meet itself.
fn windows(shape: &Shape) -> impl Iterator<Item = &'static [f64]> + '_ {
    let middle = WINDOW.len() / 2;
    shape
        .axes()
        .iter()
        .map(move |len| middle.min((len - 1) / 2))
        .map(move |radius| &WINDOW[middle - radius..=middle + radius])
}

/// The sum of the neighbours' weights, and of their squares.
fn weights(shape: &Shape) -> [f64; 2] {
    [1, 2].map(|power| {
        windows(shape).map(|taps| taps.iter().map(|tap| tap.powi(power)).sum::<f64>()).product::<f64>() - 1.0
    })
}

impl<V> Neighbourhood<V> {
    /// The vectors that it holds.
    pub const VECTORS: usize = 4;

    pub fn new<T: Real, B: Backend<T, Vector = V>>(problem: &mut Problem<'_, T, B>) -> Result<Self> {
        let (grid, scratch) = problem.grid_and_scratch();
        Ok(Self { own: scratch.take(|| grid.zeros())?, sums: scratch.take(|| grid.zeros())?, gathered: false })
    }

    pub fn release<T: Real, B: Backend<T, Vector = V>>(self, problem: &mut Problem<'_, T, B>) {
        problem.release(self.own.into_iter().chain(self.sums));
    }

    /// `following` is the share of the values that follow their neighbours.
    pub fn operands(&mut self, shape: &Shape, following: f64) -> Neighbours<'_, V> {
        let [count, squares] = weights(shape);
        let echo = SUSCEPTIBILITY * following * squares / (count * count);
        Neighbours { own: &mut self.own, sums: self.gathered.then_some(&self.sums), count, echo }
    }

    /// Sums the last iteration's presence and energy over the window, an axis at a time.
    pub fn gather<T: Real, B: Backend<T, Vector = V>>(&mut self, problem: &mut Problem<'_, T, B>) -> Result<()> {
        self.gathered = true;
        problem.with(1, |problem, spare| {
            let plan = problem.grid().plan()?;
            for (own, sum) in self.own.iter().zip(&mut self.sums) {
                for (axis, window) in windows(&problem.shape).enumerate() {
                    let taps: Vec<_> =
                        (-(window.len() as isize / 2)..).zip(window.iter().map(|&tap| T::of(tap))).collect();
                    let input = if axis == 0 { own } else { &*sum };
                    problem.backend.stencil(plan, axis, &taps, input, T::zero(), &mut spare[0])?;
                    std::mem::swap(sum, &mut spare[0]);
                }
            }
            Ok(())
        })
    }

    /// Whether the gathered presences, which sum to `sources`, are more alike among neighbours than chance allows.
    pub fn is_clumped<T: Real, B: Backend<T, Vector = V>>(
        &self,
        problem: &Problem<'_, T, B>,
        sources: f64,
    ) -> Result<bool> {
        let (len, [others, scatter]) = (problem.shape.len() as f64, weights(&problem.shape));
        let (own, level) = (&self.own[0], sources * sources / len);
        let squares = problem.backend.dot(own, own, None)?;
        let shared = problem.backend.dot(own, &self.sums[0], None)? - squares - others * level;
        // The sum counts each independent pair twice.
        Ok(others > 0.0 && shared > SIGNIFICANT * (squares - level) * (2.0 * scatter / len).sqrt())
    }
}
