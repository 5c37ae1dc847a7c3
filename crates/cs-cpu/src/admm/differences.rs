//! ADMM with the gradient or the Laplacian.
//!
//! A difference reaches one column into the neighbouring panels, so an iteration has three vertical sweeps, between
//! which the panels publish their outer columns. One vector carries x to the second sweep, and `Wᵀq` to the third;
//! `q = 2z − u` itself never leaves the cache.

use cs_core::Result;
use cs_core::backend::{Scratch, Term, Transform};
use fearless_simd::Simd;

use super::run::Run;
use crate::buffer::Buffer;
use crate::layout::Layout;
use crate::plan::{Ends, FETCH, Plan, SEND};
use crate::pointwise::pieces;
use crate::prefetch::Region;
use crate::proximal::Rule;
use crate::simd::{Element, Pack, dispatch};
use crate::stencil::{Band, bands};
use crate::{Vector, filter, vector};

type Split<'a, T> = Term<'a, T, Vector<T>>;

/// Whether every neighbour in another panel lies in one of its outer columns. A ragged fold wraps elsewhere.
pub fn serves(layout: &Layout) -> bool {
    layout.rows() * layout.stored[2] == layout.shape.len()
}

/// Runs the iterations for a prior of `N` filters, with or without a sign constraint.
pub fn run<T: Element, const N: usize>(
    run: &Run<'_, T>,
    plan: &mut Plan<T>,
    w: &mut Vector<T>,
    term: &mut Split<'_, T>,
    mut constraint: Option<&mut Split<'_, T>>,
    scratch: &mut Scratch<Vector<T>>,
) -> Result<()> {
    let Plan { passes, channels, panels, borders } = plan;
    let (cpu, layout, lambda, rule) = (run.cpu, &passes.layout, run.relaxation, term.rules[0]);
    let (len, border_len, transform) = (layout.panel_len(), 2 * layout.rows(), term.transform);
    let centre = T::of(if transform == Transform::Gradient { -1.0 } else { -2.0 * layout.shape.axes().len() as f64 });
    panels.iter_mut().try_for_each(|buffer| grow(buffer, N * len))?;
    grow(borders, 2 * layout.panels() * border_len)?;
    let (x_borders, q_borders) = borders.split_at_mut(layout.panels() * border_len);
    let [mut carrier] = scratch.take(|| vector::allocate(layout.shape.len(), Some(*layout)))?;

    for ends in run.sweeps() {
        let [a, b] = channels;
        if ends.inverse {
            let outputs = carrier.values_mut().chunks_mut(len).zip(x_borders.chunks_mut(border_len));
            cpu.threads.share(panels, passes.strips(b).zip(outputs), |buffer, (strip, (x, border))| {
                let (panel, next) = (strip.panel, &mut [Region::new(x.as_ptr().wrapping_add(len), len)]);
                if layout.is_embedded() {
                    passes.visit(strip, FETCH, buffer, next, &mut |values| x.copy_from_slice(values));
                } else {
                    passes.visit(strip, FETCH, x, next, &mut |_| {});
                }
                publish(layout, panel, x, border);
            });
        }

        let mut signs = constraint.as_mut().map(|term| (term.rules[0], term.state[0].values_mut().chunks_mut(len)));
        let signs = std::iter::repeat_with(move || signs.as_mut().and_then(|(rule, u)| Some((*rule, u.next()?))));
        let states = w.values_mut().chunks_mut(len).zip(pieces::<T, N>(term.state, len)).zip(signs);
        let outputs = carrier.values_mut().chunks_mut(len).zip(q_borders.chunks_mut(border_len));
        let items = passes.strips(a).zip(states).zip(outputs);
        cpu.threads.share(panels, items, |buffer, ((strip, ((w, mut u), sign)), (x, border))| {
            let panel = strip.panel;
            run.data(passes, strip, ends, buffer, w);
            for band in bands(passes, panel) {
                let mut u = u.each_mut().map(|u| &mut u[band.span()]);
                for (filter, u) in u.iter_mut().enumerate().filter(|_| ends.inverse) {
                    taps(layout, transform, filter, 1, lambda, |tap| add(&band, tap, Some(x), Some(x_borders), u));
                }
                let mut q = buffer.chunks_mut(len).map(|q| q.get_mut(band.span()).unwrap_or_default());
                let (q, own) = (std::array::from_fn(|_| q.next().unwrap_or_default()), (lambda * centre, &x[band.span()]));
                dispatch!(cpu.level, simd => reflect(simd, Rule::new(simd, rule, band.first()), lambda, ends, own, u, q));
            }
            let constrained = sign.map(|(rule, u)| run.identity(rule, panel * len, ends, u, x)).is_some();
            if ends.forward {
                for band in bands(passes, panel) {
                    let (b, q) = (&mut x[band.span()], std::array::from_fn::<_, N, _>(|k| &buffer[k * len..][..len]));
                    dispatch!(cpu.level, simd => gather(simd, centre, q.map(|q| &q[band.span()]), constrained, b));
                    for (filter, q) in q.into_iter().enumerate() {
                        taps(layout, transform, filter, -1, T::one(), |tap| add(&band, tap, Some(q), None, b));
                    }
                }
                // Only the last filter runs along the rows.
                publish(layout, panel, &buffer[(N - 1) * len..][..len], border);
            }
        });

        if ends.forward {
            cpu.threads.share(
                panels,
                passes.strips(b).zip(carrier.values().chunks(len)),
                |buffer, (strip, partial)| {
                    let (panel, next) = (strip.panel, &mut [Region::new(partial.as_ptr().wrapping_add(len), len)]);
                    passes.visit(strip, SEND, buffer, next, &mut |b| {
                        b.copy_from_slice(partial);
                        let whole = Band { level: cpu.level, layout, panel, rows: 0..layout.rows() };
                        taps(layout, transform, N - 1, -1, T::one(), |tap| add(&whole, tap, None, Some(q_borders), b));
                    });
                },
            );
            filter::solve(cpu, passes, run.projection, channels);
        }
    }
    scratch.restore([carrier]);
    Ok(())
}

fn grow<T: Element>(buffer: &mut Buffer<T>, len: usize) -> Result<()> {
    if buffer.len() < len {
        *buffer = Buffer::zeros(len)?;
    }
    Ok(())
}

/// Copies a panel's first column, then its last, to `border`.
fn publish<T: Copy>(layout: &Layout, panel: usize, values: &[T], border: &mut [T]) {
    let ((firsts, lasts), end) = (border.split_at_mut(layout.rows()), layout.columns(panel).len() - 1);
    for ((first, last), row) in firsts.iter_mut().zip(lasts).zip(values.chunks_exact(layout.width)) {
        (*first, *last) = (row[0], row[end]);
    }
}

/// Gives the axis, offset and weight of each tap but the centre, for `scale` times one filter of W, or with `sign` = −1
/// for its transpose.
fn taps<T: Element>(
    layout: &Layout,
    transform: Transform,
    filter: usize,
    sign: isize,
    scale: T,
    mut each: impl FnMut((usize, isize, T)),
) {
    if transform == Transform::Gradient {
        return each((filter, sign, scale));
    }
    (0..layout.shape.axes().len()).flat_map(|axis| [(axis, -1, scale), (axis, 1, scale)]).for_each(each);
}

/// Adds one tap to a band: the part that comes from its `own` panel, and the part from the others' `borders`.
fn add<T: Element>(
    band: &Band<'_>,
    (axis, offset, weight): (usize, isize, T),
    own: Option<&[T]>,
    borders: Option<&[T]>,
    output: &mut [T],
) {
    let (rows, width) = (band.layout.rows(), band.layout.width);
    band.rectangles(axis, offset, &mut |rectangle| match (rectangle.panel == band.panel, own, borders) {
        (true, Some(own), _) => band.add(&rectangle, weight, own, output),
        (false, _, Some(borders)) => {
            let column = &borders[(2 * rectangle.panel + usize::from(offset < 0)) * rows..][..rows];
            let (lane, first) = (rectangle.lanes.start, rectangle.source(width));
            let targets = output[(rectangle.rows.start - band.rows.start) * width + lane..].iter_mut().step_by(width);
            let sources = &column[lane.wrapping_add_signed(first) / width..][..rectangle.rows.len()];
            targets.zip(sources).for_each(|(target, &source)| *target += weight * source);
        }
        _ => {}
    });
}

/// Completes u with the centre tap, a weight times x. Then `q ← 2z − u`, and `u ← u − λz`.
#[inline(always)]
fn reflect<T: Element, S: Simd, const N: usize>(
    simd: S,
    rule: Rule<'_, T, S>,
    lambda: T,
    ends: Ends,
    (centre, x): (T, &[T]),
    u: [&mut [T]; N],
    q: [&mut [T]; N],
) {
    let (minus, centre, lanes) = (Pack::splat(simd, -lambda), Pack::splat(simd, centre), Pack::<T, S>::LANES);
    for (i, &x) in Pack::view(simd, x).iter().enumerate() {
        let mut group = [x; N];
        for k in 0..N {
            let state = Pack::load(simd, &u[k][i * lanes..]);
            group[k] = if ends.inverse { centre.mul_add(x, state) } else { state };
        }
        let z = rule.shrink(i, group);
        for k in 0..N {
            (z[k] + (z[k] - group[k])).store(&mut q[k][i * lanes..]);
            if ends.forward { minus.mul_add(z[k], group[k]) } else { group[k] }.store(&mut u[k][i * lanes..]);
        }
    }
}

/// The centre taps of `Wᵀq`, in place of `b` or with `keep` added to it.
#[inline(always)]
fn gather<T: Element, S: Simd, const N: usize>(simd: S, centre: T, q: [&[T]; N], keep: bool, b: &mut [T]) {
    let centre = Pack::splat(simd, centre);
    for (i, b) in Pack::view_mut(simd, b).iter_mut().enumerate() {
        let mut sum = if keep { *b } else { Pack::of(simd, 0.0) };
        for q in q {
            sum = centre.mul_add(Pack::load(simd, &q[i * Pack::<T, S>::LANES..]), sum);
        }
        *b = sum;
    }
}
