//! The iterations, built from a backend's required methods.
//!
//! These define what the provided methods of [`Backend`] compute. An override calls them for any case that it does not fuse.

use std::slice::from_mut;

use super::Direction::{Forward, Transposed};
use super::{
    AdmmStep, Backend, GradientStep, Grid, Projection, Proximal, Real, Samples, Scratch, Shrink, Term, Travel,
    VectorOps,
};
use crate::{Error, Result, Shape};

/// Runs `count` iterations of circulant ADMM, the paper's Algorithm 3, for any prior `Σ g(Wx)`.
///
/// The five vectors of the paper fold into the two of Douglas–Rachford splitting, `w = v − μ` and `u = z + ν`:
///
/// ```text
/// v = w + residual(w, 1/ρ) / ρ          the data fit's proximal map, D(ρw + Pᵀy)
/// z = shrink(u)                         the prior's proximal map, η(u)
/// (Hx, x) = project(2v − w, Wᵀ(2z − u)) the x-update, B(ρHᵀ(v + μ) + σWᵀ(z − ν))
/// w += λ(Hx − v),  u += λ(Wx − z)       the dual updates, relaxed by λ
/// ```
pub fn admm<T: Real, B: Backend<T>>(
    backend: &B,
    plan: &mut B::Plan,
    step: AdmmStep<'_, T, B>,
    count: usize,
    scratch: &mut Scratch<B::Vector>,
) -> Result<()> {
    let AdmmStep { shape, projection, samples, damping, relaxation, data, terms } = step;
    let mut splitting = Splitting { samples, damping, relaxation, data, terms };
    let mut pair = scratch.take(|| backend.allocate(shape.len(), Some(plan)))?;
    let [a, b] = &mut pair;
    for _ in 0..count {
        splitting.reflect(Grid::new(backend, shape, Some(plan)), a, b, scratch)?;
        backend.project(plan, shape, projection, a, b, scratch)?;
        splitting.advance(Grid::new(backend, shape, Some(plan)), a, b, scratch)?;
    }
    scratch.restore(pair);
    Ok(())
}

/// ADMM apart from its x-update, which the direct product does in its own way.
pub(crate) struct Splitting<'a, T, V> {
    pub samples: Samples<'a, V>,
    pub damping: T,
    pub relaxation: T,
    pub data: &'a mut V,
    pub terms: Vec<Term<'a, T, V>>,
}

impl<T: Real, V> Splitting<'_, T, V> {
    /// `a ← 2v − w` and `b ← Wᵀ(2z − u)`. It also takes `λv` from w and `λz` from u, so that neither need be kept.
    pub fn reflect<B: Backend<T, Vector = V>>(
        &mut self,
        grid: Grid<'_, T, B>,
        a: &mut V,
        b: &mut V,
        scratch: &mut Scratch<V>,
    ) -> Result<()> {
        let (backend, lambda) = (grid.backend, self.relaxation.wide());
        let (v, w) = (a, &mut *self.data);
        // v = w + residual(w, 1/ρ) / ρ
        backend.assign(v, w)?;
        backend.residual(self.samples, self.damping, v)?;
        backend.step_from(v, w, self.damping.wide())?;
        // a = 2v − w,  w −= λv
        backend.reflect(v, w, lambda)?;
        for (index, Term { transform, rules, state: u }) in self.terms.iter_mut().enumerate() {
            let mut z = scratch.lend(u.len(), || grid.zeros())?;
            // z = shrink(u)
            grid.shrunk(rules, u, &mut z)?;
            // b = Σ Wᵀ(2z − u),  u −= λz
            z.iter_mut().zip(&mut **u).try_for_each(|(z, u)| backend.reflect(z, u, lambda))?;
            transform.synthesise(grid, &z, if index == 0 { T::zero() } else { T::one() }, b, scratch)?;
            scratch.restore(z);
        }
        Ok(())
    }

    /// Completes the dual updates: `w += λ·Hx` and `u += λ·Wx`.
    pub fn advance<B: Backend<T, Vector = V>>(
        &mut self,
        grid: Grid<'_, T, B>,
        sensed: &V,
        x: &V,
        scratch: &mut Scratch<V>,
    ) -> Result<()> {
        grid.backend.add_scaled(self.data, self.relaxation.wide(), sensed)?;
        self.terms
            .iter_mut()
            .try_for_each(|term| term.transform.analyse(grid, self.relaxation, x, T::one(), term.state, scratch))
    }
}

/// ADMM's x-update by four circulant products. It serves only [`Projection::Blocks`].
pub fn project<T: Real, B: Backend<T>>(
    backend: &B,
    plan: &mut B::Plan,
    shape: &Shape,
    projection: Projection<'_, T, B::Filter>,
    a: &mut B::Vector,
    b: &mut B::Vector,
    scratch: &mut Scratch<B::Vector>,
) -> Result<()> {
    let Projection::Blocks { data, cross, prior, ratio } = projection else {
        return Err(Error::Unsupported("a backend that divides spectra must override `project`".into()));
    };
    let mut pair = scratch.take(|| backend.allocate(shape.len(), Some(plan)))?;
    let [from_a, from_b] = &mut pair;
    backend.assign_scaled(from_a, ratio.wide(), a)?;
    backend.assign(from_b, b)?;
    backend.convolve(plan, data, Forward, a)?;
    backend.convolve(plan, cross, Forward, from_b)?;
    backend.convolve(plan, cross, Transposed, from_a)?;
    backend.convolve(plan, prior, Forward, b)?;
    backend.add(a, from_b)?;
    backend.add(b, from_a)?;
    scratch.restore(pair);
    Ok(())
}

/// Runs iterations of ISTA, the paper's Algorithm 1, with FISTA's momentum if there is a separate iterate.
///
/// ```text
/// r  = residual(Hp, 0)
/// x⁺ = shrink(p + τHᵀr)
/// p  = x⁺ + β(x⁺ − x),  x = x⁺
/// ```
pub fn proximal_gradient<T: Real, B: Backend<T>>(
    backend: &B,
    plan: &mut B::Plan,
    mut state: Proximal<'_, T, B>,
    schedule: &[GradientStep<T>],
    scratch: &mut Scratch<B::Vector>,
) -> Result<()> {
    let [mut r] = scratch.take(|| backend.allocate(state.shape.len(), Some(plan)))?;
    for &step in schedule {
        backend.assign(&mut r, state.point)?;
        backend.convolve(plan, state.sensing, Forward, &mut r)?;
        backend.residual(state.samples, T::zero(), &mut r)?;
        backend.convolve(plan, state.sensing, Transposed, &mut r)?;
        backend.add_scaled(state.point, state.step.wide(), &r)?;
        threshold_and_extrapolate(backend, state.rule, step, state.point, state.iterate.as_deref_mut())?;
    }
    scratch.restore([r]);
    Ok(())
}

/// The end of a proximal-gradient iteration, once `point` holds `p + τAᵀr`.
pub(crate) fn threshold_and_extrapolate<T: Real, B: Backend<T>>(
    backend: &B,
    rule: Shrink<'_, T, B::Vector>,
    step: GradientStep<T>,
    point: &mut B::Vector,
    iterate: Option<&mut B::Vector>,
) -> Result<()> {
    backend.shrink(Shrink { threshold: step.threshold, ..rule }, from_mut(point))?;
    if let Some(iterate) = iterate {
        // The next point takes the old iterate's buffer.
        backend.scale_about(iterate, point, -step.momentum.wide())?;
        std::mem::swap(point, iterate);
    }
    Ok(())
}

/// The distances between two states of one group, by shrinking copies of both.
pub fn travel<T: Real, B: Backend<T>>(
    backend: &B,
    plan: Option<&B::Plan>,
    shape: &Shape,
    rule: Shrink<'_, T, B::Vector>,
    before: &[B::Vector],
    after: &[B::Vector],
    scratch: &mut Scratch<B::Vector>,
) -> Result<Travel> {
    let grid = Grid::new(backend, shape, plan);
    scratch.with(
        2 * before.len(),
        || grid.zeros(),
        |copies, _| {
            let (old, new) = copies.split_at_mut(before.len());
            grid.shrunk(&[rule], before, old)?;
            grid.shrunk(&[rule], after, new)?;
            let mut travel = Travel::default();
            for (i, (old, new)) in old.iter_mut().zip(new).enumerate() {
                // Δz, and then Δν = Δu − Δz
                backend.subtract(new, old)?;
                travel.primal += backend.dot(new, new, None)?;
                backend.assign(old, &after[i])?;
                backend.subtract(old, &before[i])?;
                backend.subtract(old, new)?;
                travel.dual += backend.dot(old, old, None)?;
            }
            Ok(travel)
        },
    )
}
