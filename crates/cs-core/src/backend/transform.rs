//! The stacks of circulant filters W that priors `g(Wx)` are built on.

use std::f64::consts::TAU;

use rustfft::num_complex::Complex64;

use super::{Backend, Grid, Real, Scratch, Spectrum, VectorOps};
use crate::support::fft::HostFft;
use crate::support::memory::collect;
use crate::support::memory::filled;
use crate::{Result, Shape};

/// The cubic B-spline that the starlet transform smooths with.
const SPLINE: [f64; 5] = [1.0 / 16.0, 0.25, 0.375, 0.25, 1.0 / 16.0];

/// A stack of circulant filters.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Transform {
    /// The signal itself.
    Identity,
    /// `x[i + 1] − x[i]` along each of the grid's axes, wrapping, as one group.
    Gradient,
    /// `x[i − 1] − 2·x[i] + x[i + 1]`, wrapping, summed over the grid's axes.
    Laplacian,
    /// This many starlet detail bands, each its own group. Band j is `c_j − c_{j+1}`, where `c_0 = x` and `c_{j+1}` is
    /// `c_j` smoothed along each axis by `[1, 4, 6, 4, 1] / 16` with the taps `2^j` apart.
    Starlet(usize),
}

impl Transform {
    /// The number of groups, and the number of filters in each.
    pub(crate) fn groups(self, shape: &Shape) -> (usize, usize) {
        match self {
            Self::Identity | Self::Laplacian => (1, 1),
            Self::Gradient => (1, shape.axes().len()),
            Self::Starlet(bands) => (bands, 1),
        }
    }

    /// `outputs ← scale·Wx + keep·outputs`.
    pub(crate) fn analyse<T: Real, B: Backend<T>>(
        self,
        grid: Grid<'_, T, B>,
        scale: T,
        x: &B::Vector,
        keep: T,
        outputs: &mut [B::Vector],
        scratch: &mut Scratch<B::Vector>,
    ) -> Result<()> {
        let backend = grid.backend;
        match self {
            Self::Identity => backend.combine(scale, x, keep, &mut outputs[0]),
            Self::Gradient => {
                let taps = [(0, -scale), (1, scale)];
                outputs
                    .iter_mut()
                    .enumerate()
                    .try_for_each(|(axis, out)| backend.stencil(grid.plan()?, axis, &taps, x, keep, out))
            }
            Self::Laplacian => laplacian(grid, scale, x, keep, &mut outputs[0]),
            Self::Starlet(_) => scratch.with(
                2,
                || grid.zeros(),
                |pair, _| {
                    backend.assign_scaled(&mut pair[0], scale.wide(), x)?;
                    for (level, out) in outputs.iter_mut().enumerate() {
                        backend.combine(T::one(), &pair[0], keep, out)?;
                        smooth(grid, level, pair)?;
                        backend.subtract(out, &pair[0])?;
                    }
                    Ok(())
                },
            ),
        }
    }

    /// `x ← Wᵀ·inputs + keep·x`.
    pub(crate) fn synthesise<T: Real, B: Backend<T>>(
        self,
        grid: Grid<'_, T, B>,
        inputs: &[B::Vector],
        keep: T,
        x: &mut B::Vector,
        scratch: &mut Scratch<B::Vector>,
    ) -> Result<()> {
        let (backend, one) = (grid.backend, T::one());
        match self {
            Self::Identity => backend.combine(one, &inputs[0], keep, x),
            Self::Gradient => inputs.iter().enumerate().try_for_each(|(axis, input)| {
                backend.stencil(
                    grid.plan()?,
                    axis,
                    &[(0, -one), (-1, one)],
                    input,
                    if axis == 0 { keep } else { one },
                    x,
                )
            }),
            Self::Laplacian => laplacian(grid, one, &inputs[0], keep, x),
            // From the coarsest band down: sum ← band + smooth(sum − band).
            Self::Starlet(bands) => scratch.with(
                2,
                || grid.zeros(),
                |pair, _| {
                    for (level, band) in inputs.iter().enumerate().rev() {
                        backend.combine(-one, band, if level + 1 == bands { T::zero() } else { one }, &mut pair[0])?;
                        smooth(grid, level, pair)?;
                        backend.add(&mut pair[0], band)?;
                    }
                    backend.combine(one, &pair[0], keep, x)
                },
            ),
        }
    }

    /// Λ: the sum of WᵀW over the transforms.
    pub(crate) fn gram(transforms: &[Self], shape: &Shape) -> Result<Spectrum> {
        let (dims, fft) = (shape.dims(), HostFft::new(*shape));
        let mut values = filled(fft.spectrum_len(), Complex64::ZERO)?;
        // 1 − cos of the angle that each frequency of each axis turns through in 2^level samples.
        let versines = |level: usize| -> Result<Vec<Vec<f64>>> {
            let versine =
                |k: usize, len: usize| 2.0 * (TAU / 2.0 * ((k << level) % len) as f64 / len as f64).sin().powi(2);
            let stored = [dims[0], dims[1], fft.half()];
            dims.into_iter().zip(stored).map(|(len, stored)| collect((0..stored).map(|k| versine(k, len)))).collect()
        };
        let mut add = |gain: &dyn Fn([usize; 3]) -> f64| {
            for (line, row) in values.chunks_mut(fft.half()).enumerate() {
                let (plane, line) = (line / dims[1], line % dims[1]);
                row.iter_mut().enumerate().for_each(|(k, value)| value.re += gain([plane, line, k]));
            }
        };
        for transform in transforms {
            match *transform {
                Self::Identity => add(&|_| 1.0),
                Self::Gradient | Self::Laplacian => {
                    let (versine, order) = (versines(0)?, if *transform == Self::Gradient { 1 } else { 2 });
                    add(&|k| (2.0 * (versine[0][k[0]] + versine[1][k[1]] + versine[2][k[2]])).powi(order));
                }
                Self::Starlet(bands) => {
                    let levels = (0..bands).map(versines).collect::<Result<Vec<_>>>()?;
                    add(&|k| {
                        let (mut coarse, mut sum) = (1.0, 0.0);
                        for versine in &levels {
                            let next = coarse * (0..3).map(|a| 1.0 - 0.5 * versine[a][k[a]]).product::<f64>().powi(2);
                            sum += (coarse - next) * (coarse - next);
                            coarse = next;
                        }
                        sum
                    });
                }
            }
        }
        Ok(Spectrum::from_half(fft, values))
    }
}

/// `output ← scale·Lx + keep·output`. L is its own transpose.
fn laplacian<T: Real, B: Backend<T>>(
    grid: Grid<'_, T, B>,
    scale: T,
    x: &B::Vector,
    keep: T,
    output: &mut B::Vector,
) -> Result<()> {
    let taps = [(-1, scale), (0, -(scale + scale)), (1, scale)];
    (0..grid.shape.axes().len()).try_for_each(|axis| {
        grid.backend.stencil(grid.plan()?, axis, &taps, x, if axis == 0 { keep } else { T::one() }, output)
    })
}

/// Smooths `pair[0]` at a starlet level, using `pair[1]` as working space.
fn smooth<T: Real, B: Backend<T>>(grid: Grid<'_, T, B>, level: usize, pair: &mut [B::Vector]) -> Result<()> {
    let taps: [_; 5] = std::array::from_fn(|i| ((i as isize - 2) << level, T::of(SPLINE[i])));
    for axis in 0..grid.shape.axes().len() {
        let (input, output) = pair.split_at_mut(1);
        grid.backend.stencil(grid.plan()?, axis, &taps, &input[0], T::zero(), &mut output[0])?;
        pair.swap(0, 1);
    }
    Ok(())
}
