//! Spectra in the order that the passes leave, and the products with them.

use cs_core::backend::{Direction, Histogram, Projection, Spectrum};
use cs_core::{Error, Result, Shape};
use fearless_simd::Simd;

use crate::buffer::Buffer;
use crate::fft::tiles::Pair;
use crate::plan::{FETCH, Passes, Plan, SEND};
use crate::prefetch::Region;
use crate::simd::{Complex, Element, Pack, dispatch};
use crate::{Cpu, Vector};

/// A circulant matrix of the CPU backend.
pub struct Filter<T> {
    /// `[block][column][real parts, imaginary parts]`.
    values: Buffer<T>,
    /// The imaginary parts are zero, and left out.
    real: bool,
}

pub fn new<T: Element>(cpu: &Cpu, plan: &Plan<T>, spectrum: &Spectrum) -> Result<Filter<T>> {
    let (passes, layout) = (&plan.passes, &plan.passes.layout);
    if *spectrum.shape() != layout.shape {
        return Err(Error::invalid("filter", "it belongs to another grid than the plan; make a plan for its grid"));
    }
    let ([_, rows, columns], lanes, folded) = (layout.transform, layout.width / 2, layout.is_folded());
    let spectrum =
        spectrum.embedded(&if folded { Shape::new(&[rows * columns]) } else { Shape::new(&layout.transform) }?)?;
    let real = spectrum.is_real();
    let width = if real { lanes } else { 2 * lanes };
    let mut values = Buffer::zeros(passes.blocks() * columns * width)?;
    cpu.threads.each(
        passes.parallel,
        values.chunks_mut(columns * width).zip(passes.pairs.chunks(lanes)),
        |(block, pairs)| {
            for (lane, &[own, _]) in pairs.iter().enumerate() {
                let row = passes.vertical.frequencies[own as usize];
                let (plane, line) = (row / rows, row % rows);
                for (out, &column) in block.chunks_exact_mut(width).zip(&passes.horizontal.frequencies) {
                    let [re, im] =
                        spectrum.at(if folded { [0, 0, row + rows * column] } else { [plane, line, column] });
                    out[lane] = T::of(re);
                    if !real {
                        out[lanes + lane] = T::of(im);
                    }
                }
            }
        },
    );
    Ok(Filter { values, real })
}

/// [`Backend::circulant`](cs_core::Backend::circulant), on a grid that is not embedded.
pub fn circulant<T: Element>(cpu: &Cpu, plan: &mut Plan<T>, first_row: &Vector<T>) -> Result<(Filter<T>, Histogram)> {
    let Plan { passes, channels: [channel, _], panels, .. } = plan;
    let (columns, lanes) = (passes.layout.transform[2], passes.layout.width / 2);
    let mut values = Buffer::zeros(passes.blocks() * columns * 2 * lanes)?;
    cpu.threads.enter(passes.parallel, || {
        send(cpu, passes, panels, first_row, channel);
        passes.spectrum(cpu, channel, &mut values);
    });
    let (half, mut gains, mut last) = (T::of(0.5), Histogram::default(), None);
    for (block, pairs) in values.chunks_mut(columns * 2 * lanes).zip(passes.pairs.chunks(lanes)) {
        // A row stands for its mirror too, and a repeat for nothing.
        let count = |&pair: &Pair| match last.replace(pair) {
            Some(last) if last == pair => 0.0,
            _ => 1.0 + f64::from(pair[0] != pair[1]),
        };
        let counts: Vec<f64> = pairs.iter().map(count).collect();
        for (re, im) in block.chunks_exact_mut(2 * lanes).map(|column| column.split_at_mut(lanes)) {
            for ((re, im), &count) in re.iter_mut().zip(im).zip(&counts) {
                // Eigenvalues are the transform of a column, which is the conjugate of a row's.
                (*re, *im) = (*re * half, *im * -half);
                gains.add((*re * *re + *im * *im).wide(), count);
            }
        }
    }
    Ok((Filter { values, real: false }, gains))
}

pub fn bytes<T>(filter: &Filter<T>) -> usize {
    size_of_val(&filter.values[..])
}

/// A stretch of a filter.
#[derive(Clone, Copy)]
struct Gains<'a, T: Element, S: Simd> {
    values: &'a [Pack<T, S>],
    real: bool,
    zero: Pack<T, S>,
}

impl<'a, T: Element, S: Simd> Gains<'a, T, S> {
    #[inline(always)]
    fn new(simd: S, filter: &'a Filter<T>, first: usize) -> Self {
        let values = &Pack::view(simd, &filter.values)[if filter.real { first } else { 2 * first }..];
        Self { values, real: filter.real, zero: Pack::of(simd, 0.0) }
    }

    #[inline(always)]
    fn at(&self, i: usize) -> Complex<T, S> {
        if self.real {
            Complex { re: self.values[i], im: self.zero }
        } else {
            Complex { re: self.values[2 * i], im: self.values[2 * i + 1] }
        }
    }
}

/// The horizontal pass of `H·x` or `Hᵀ·x`.
pub fn multiply<T: Element>(
    cpu: &Cpu,
    passes: &Passes<T>,
    filter: &Filter<T>,
    direction: Direction,
    channel: &mut [T],
) {
    #[inline(always)]
    fn kernel<T: Element, S: Simd>(simd: S, gains: Gains<'_, T, S>, scale: T, direction: Direction, values: &mut [T]) {
        let scale = Pack::splat(simd, scale);
        for (i, x) in Complex::view_mut(simd, values).iter_mut().enumerate() {
            let h = gains.at(i).scaled(scale);
            *x = if direction == Direction::Forward { *x * h } else { x.mul_conj(h) };
        }
    }
    let scale = passes.scale();
    passes.across(cpu, [channel], &filter.values, &|first, [x]| {
        dispatch!(passes.level, simd => kernel(simd, Gains::new(simd, filter, first), scale, direction, x));
    });
}

/// The horizontal pass of ADMM's x-update.
pub fn solve<T: Element>(
    cpu: &Cpu,
    passes: &Passes<T>,
    projection: Projection<'_, T, Filter<T>>,
    [a, b]: &mut [Buffer<T>; 2],
) {
    let scale = passes.scale();
    let (Projection::Divide { sensing: largest, .. } | Projection::Blocks { cross: largest, .. }) = projection;
    passes.across(cpu, [a, b], &largest.values, &|first, [a, b]| {
        dispatch!(passes.level, simd => solve_stretch(simd, projection, first, scale, a, b));
    });
}

#[inline(always)]
fn solve_stretch<T: Element, S: Simd>(
    simd: S,
    projection: Projection<'_, T, Filter<T>>,
    first: usize,
    scale: T,
    a: &mut [T],
    b: &mut [T],
) {
    let (scale, one) = (Pack::splat(simd, scale), Pack::of(simd, 1.0));
    let spectra = Complex::view_mut(simd, a).iter_mut().zip(Complex::view_mut(simd, b)).enumerate();
    match projection {
        Projection::Divide { sensing, prior, ratio } => {
            let (ratio, gram) = (Pack::splat(simd, ratio), Gains::new(simd, prior.unwrap_or(sensing), first));
            let sensing = Gains::new(simd, sensing, first);
            for (i, (a, b)) in spectra {
                let h = sensing.at(i);
                let divisor =
                    h.re.mul_add(h.re, h.im * h.im).mul_add(ratio, if prior.is_some() { gram.at(i).re } else { one });
                *b = a.mul_conj(h).scaled_add(ratio, *b).scaled(scale / divisor);
                *a = *b * h;
            }
        }
        Projection::Blocks { data, cross, prior, ratio } => {
            let (data, cross) = (Gains::new(simd, data, first), Gains::new(simd, cross, first));
            let (prior, ratio) = (Gains::new(simd, prior, first), Pack::splat(simd, ratio));
            for (i, (a, b)) in spectra {
                let (h, from_a, from_b) = (cross.at(i), a.scaled(scale), b.scaled(scale));
                *a = from_a.scaled_add(data.at(i).re, from_b * h);
                *b = from_a.mul_conj(h).scaled_add(ratio, from_b.scaled(prior.at(i).re));
            }
        }
    }
}

/// The first half of a product: from a vector into a channel.
pub fn send<T: Element>(
    cpu: &Cpu,
    passes: &Passes<T>,
    panels: &mut [Buffer<T>],
    vector: &Vector<T>,
    channel: &mut [T],
) {
    let items = passes.strips(channel).zip(vector.values().chunks(passes.layout.panel_len()));
    cpu.threads.share(panels, items, |buffer, (strip, values)| {
        passes.visit(strip, SEND, buffer, &mut [], &mut |panel| panel.copy_from_slice(values));
    });
}

/// The second half of a product: from a channel into a vector.
pub fn fetch<T: Element>(
    cpu: &Cpu,
    passes: &Passes<T>,
    panels: &mut [Buffer<T>],
    channel: &mut [T],
    vector: &mut Vector<T>,
) {
    let items = passes.strips(channel).zip(vector.values_mut().chunks_mut(passes.layout.panel_len()));
    cpu.threads.share(panels, items, |buffer, (strip, values)| {
        passes.visit(strip, FETCH, buffer, &mut [Region::of(values)], &mut |panel| values.copy_from_slice(panel));
    });
}

pub fn convolve<T: Element>(
    cpu: &Cpu,
    plan: &mut Plan<T>,
    filter: &Filter<T>,
    direction: Direction,
    vector: &mut Vector<T>,
) {
    let Plan { passes, channels: [channel, _], panels, .. } = plan;
    cpu.threads.enter(passes.parallel, || {
        send(cpu, passes, panels, vector, channel);
        multiply(cpu, passes, filter, direction, channel);
        fetch(cpu, passes, panels, channel, vector);
    });
}
