//! Fitting a few sources on a smooth ground to the pixels around them, by Levenberg and Marquardt's method.

use crate::numeric::image::{Image, Window};
use crate::numeric::linear::{self, Normal, Vector};
use crate::psf::profile::{Profile, Source, Stretch};

/// The most sources in one fit.
pub const MOST_SOURCES: usize = 4;

/// The radius of a region, in widths of its source, and its least value in pixels.
const RADIUS: (f32, f32) = (1.8, 4.0);

/// The most steps. A fit that needs more has found nothing like a star.
const STEPS: usize = 14;

/// Sums run over this many pixels at once.
const LANES: usize = 8;

/// The unknowns of a flat ground and of a curved one. They come first. Each source then has its height and place, and
/// a free shape is last.
const PLANE: usize = 3;
const CURVED: usize = 6;

/// What may change besides the heights and places.
#[derive(Clone, Copy)]
pub enum Freedom {
    Points,
    /// The shape of the one source, which is held to what is `expected` with this standard deviation.
    Shape {
        expected: Stretch,
        spread: f32,
    },
}

#[derive(Clone, Debug)]
pub struct Fit {
    pub sources: Vec<Source>,
    /// Each source's height over its standard error.
    pub significance: Vec<f32>,
    /// The standard error of the shape's size, if that was free.
    pub shape_error: f32,
    pub chi_square: f32,
    /// The root mean square of the weighted residual, which is near 1 where the model holds.
    pub scatter: f32,
    /// The residual that noise does not explain, as a share of the sources' light.
    pub misfit: f32,
    /// The place and height of the most significant positive residual.
    pub leftover: ([f32; 2], f32),
}

/// The usable pixels around a place. Each list is padded with pixels of no weight to whole lanes.
pub struct Region {
    centre: [f32; 2],
    radius: f32,
    /// The unknowns of the ground.
    ground: usize,
    count: usize,
    x: Vec<f32>,
    y: Vec<f32>,
    values: Vec<f32>,
    variances: Vec<f32>,
    /// The inverse deviations, with the allowance for the PSF's error.
    roots: Vec<f32>,
}

/// A point in the search: the unknowns, and the linear problem there.
struct State {
    sources: Vec<Source>,
    ground: [f32; CURVED],
    normal: Normal,
    chi_square: f32,
    /// The light of the sources alone, and the weighted residual.
    light: Vec<f32>,
    residual: Vec<f32>,
}

impl Region {
    /// The usual region of a source, where `error` is the share of its light by which the PSF may be wrong.
    pub fn around(values: &Image, variance: &Image, source: &Source, profile: &Profile, error: f32) -> Self {
        let radius = (RADIUS.0 * profile.fwhm * source.stretch.size.exp()).max(RADIUS.1);
        Self::new(values, variance, [0, 1].map(|axis| source.at[axis] + profile.peak[axis]), radius, error)
    }

    pub fn new(values: &Image, variance: &Image, centre: [f32; 2], radius: f32, error: f32) -> Self {
        let window = Window::around(centre, radius, values.size());
        let room = || Vec::with_capacity(window.size()[0] * window.size()[1] + LANES);
        let mut region = Self {
            centre,
            radius,
            ground: PLANE,
            count: 0,
            x: room(),
            y: room(),
            values: room(),
            variances: room(),
            roots: room(),
        };
        for at in window.pixels() {
            let (x, y) = (at[0] as f32 - centre[0], at[1] as f32 - centre[1]);
            if x * x + y * y <= radius * radius && variance[at].is_finite() {
                region.x.push(x);
                region.y.push(y);
                region.values.push(values[at]);
                region.variances.push(variance[at]);
            }
        }
        let base = region.values.iter().copied().fold(f32::MAX, f32::min);
        let root = |(value, variance): (&f32, &f32)| (variance + (error * (value - base)).powi(2)).sqrt().recip();
        region.roots.extend(region.values.iter().zip(&region.variances).map(root));
        region.count = region.x.len();
        for list in [&mut region.x, &mut region.y, &mut region.values, &mut region.roots] {
            list.resize(region.count.next_multiple_of(LANES), 0.0);
        }
        region
    }

    /// From the lowest value to the highest.
    pub fn range(&self) -> f32 {
        let values = self.values[..self.count].iter().copied();
        values.clone().fold(f32::MIN, f32::max) - values.fold(f32::MAX, f32::min)
    }

    /// Lets the ground curve, as it does on a galaxy, or not.
    pub fn curve(&mut self, curved: bool) {
        self.ground = if curved { CURVED } else { PLANE };
    }

    /// Gives all pixels one weight, so that a profile of the wrong shape errs alike for bright and faint stars.
    pub fn evenly_weighted(mut self) -> Self {
        let roots = &mut self.roots[..self.count];
        let mean = (roots.iter().map(|root| root.powi(-2)).sum::<f32>() / roots.len() as f32).sqrt();
        roots.fill(mean.recip());
        self
    }

    /// The best fit from these first guesses. `None` if a source has no light, leaves the region, or is not determined.
    pub fn fit(&self, profile: &Profile, guesses: &[Source], freedom: Freedom) -> Option<Fit> {
        let unknowns = self.ground + 3 * guesses.len() + if matches!(freedom, Freedom::Shape { .. }) { 3 } else { 0 };
        if self.count < 2 * unknowns {
            return None;
        }
        let mut columns = vec![0.0; unknowns * self.x.len()];
        let mut evaluate = |sources, ground| self.evaluate(profile, sources, ground, freedom, &mut columns);
        let (mut state, mut damping) = (evaluate(guesses.to_vec(), [0.0; CURVED]), 1e-4);
        for _ in 0..STEPS {
            let step = state.normal.factor(damping)?.solve(state.normal.right);
            let expected_gain = linear::dot(&step, &state.normal.right) as f32;
            let (sources, ground) = moved(&state, &step, self.ground, profile.fwhm, freedom);
            if expected_gain < 0.3 + 1e-3 * state.chi_square && damping < 1.0 {
                (state.sources, state.ground) = (sources, ground);
                break;
            }
            let next = evaluate(sources, ground);
            match next.chi_square < state.chi_square {
                true => (state, damping) = (next, (damping / 5.0).max(1e-5)),
                false => damping = (damping * 10.0).max(1e-2),
            }
            if state.sources.iter().any(|source| self.has_lost(source, profile)) {
                return None;
            }
        }
        self.describe(state, freedom).filter(|fit| !fit.sources.iter().any(|source| self.has_lost(source, profile)))
    }

    fn has_lost(&self, source: &Source, profile: &Profile) -> bool {
        let [dx, dy] = [0, 1].map(|axis| source.at[axis] + profile.peak[axis] - self.centre[axis]);
        let width = profile.fwhm * source.stretch.size.exp();
        !(source.height > 0.0 && dx.hypot(dy) < self.radius && (0.5..2.0 * self.radius).contains(&width))
    }

    /// The residual and the normal equations at these unknowns. `columns` is room for the weighted derivatives.
    fn evaluate(
        &self,
        profile: &Profile,
        sources: Vec<Source>,
        ground: [f32; CURVED],
        freedom: Freedom,
        columns: &mut [f32],
    ) -> State {
        let (len, first) = (self.x.len(), self.ground);
        let (x, y, roots) = (&self.x[..len], &self.y[..len], &self.roots[..len]);
        let mut columns: Vec<&mut [f32]> = columns.chunks_mut(len).collect();
        let mut put = |index: usize, value: &dyn Fn(&mut [f32])| value(columns[index]);
        macro_rules! column {
            ($index:expr, |$i:ident| $value:expr) => {
                put($index, &|column| (0..len).for_each(|$i| column[..len][$i] = roots[$i] * $value))
            };
        }
        column!(0, |i| 1.0);
        column!(1, |i| x[i]);
        column!(2, |i| y[i]);
        if first == CURVED {
            column!(3, |i| x[i] * x[i]);
            column!(4, |i| x[i] * y[i]);
            column!(5, |i| y[i] * y[i]);
        }
        let (mut light, mut samples) = (vec![0.0; len], [(); 3].map(|()| vec![0.0; len]));
        for (k, source) in sources.iter().enumerate() {
            let ([a, b, c], height) = (source.stretch.matrix(), source.height);
            let [x0, y0] = [0, 1].map(|axis| source.at[axis] - self.centre[axis]);
            let [value, along, down] = samples.each_mut().map(|list| &mut list[..len]);
            for i in 0..len {
                let (dx, dy) = (x[i] - x0, y[i] - y0);
                [value[i], along[i], down[i]] = profile.with_slopes(a * dx + b * dy, b * dx + c * dy);
                light[i] += height * value[i];
            }
            // The change of the light when the matrix that takes an offset to the profile changes by [a, b, c].
            let through = |i: usize, [a, b, c]: [f32; 3], dx: f32, dy: f32| {
                height * (along[i] * (a * dx + b * dy) + down[i] * (b * dx + c * dy))
            };
            column!(first + 3 * k, |i| value[i]);
            column!(first + 3 * k + 1, |i| through(i, [a, b, c], -1.0, 0.0));
            column!(first + 3 * k + 2, |i| through(i, [a, b, c], 0.0, -1.0));
            if let Freedom::Shape { .. } = freedom {
                let ([p, q], scale) = (source.stretch.shear, (-source.stretch.size).exp());
                let [p, q] = [p, q].map(|shear| scale * shear / (1.0 + p * p + q * q).sqrt());
                for (j, change) in [[-a, -b, -c], [p - scale, 0.0, p + scale], [q, -scale, q]].into_iter().enumerate() {
                    column!(first + 3 + j, |i| through(i, change, x[i] - x0, y[i] - y0));
                }
            }
        }
        let under = |i: usize| {
            ground[0] + (ground[1] + ground[3] * x[i] + ground[4] * y[i]) * x[i] + (ground[2] + ground[5] * y[i]) * y[i]
        };
        let residual: Vec<f32> = (0..len).map(|i| roots[i] * (self.values[i] - light[i] - under(i))).collect();
        let (mut normal, mut chi_square) = (Normal::new(columns.len()), dot(&residual, &residual));
        for (i, column) in columns.iter().enumerate() {
            normal.right[i] = dot(column, &residual).into();
            (0..=i).for_each(|j| normal.matrix[i][j] = dot(column, columns[j]).into());
        }
        if let Freedom::Shape { expected, spread } = freedom {
            for (j, miss) in (expected - sources[0].stretch).to_array().into_iter().enumerate() {
                normal.matrix[first + 3 + j][first + 3 + j] += f64::from(spread.powi(-2));
                normal.right[first + 3 + j] += f64::from(miss / (spread * spread));
                chi_square += (miss / spread).powi(2);
            }
        }
        State { sources, ground, normal, chi_square, light, residual }
    }

    fn describe(&self, state: State, freedom: Freedom) -> Option<Fit> {
        let State { sources, normal, chi_square, light, residual, .. } = state;
        let (factor, first) = (normal.factor(1e-7)?, self.ground);
        let significance = sources.iter().enumerate().map(|(k, source)| source.height / factor.error(first + 3 * k));
        let top = light[..self.count].iter().copied().fold(0.0, f32::max);
        let (mut excess, mut noise, mut energy) = (0.0, 0.0, 0.0);
        for i in (0..self.count).filter(|&i| light[i] > 0.004 * top) {
            excess += (residual[i] / self.roots[i]).powi(2) - self.variances[i];
            noise += 2.0 * self.variances[i].powi(2);
            energy += light[i] * light[i];
        }
        let worst = (0..self.count).max_by(|&i, &j| residual[i].total_cmp(&residual[j]))?;
        Some(Fit {
            significance: significance.collect(),
            shape_error: if let Freedom::Shape { .. } = freedom { factor.error(first + 3) } else { 0.0 },
            chi_square,
            scatter: (chi_square / self.count as f32).sqrt(),
            misfit: ((excess - 2.0 * f32::sqrt(noise)).max(0.0) / energy).sqrt(),
            leftover: (
                [self.centre[0] + self.x[worst], self.centre[1] + self.y[worst]],
                residual[worst] / self.roots[worst],
            ),
            sources,
        })
        .filter(|fit| (fit.misfit + fit.chi_square).is_finite())
    }
}

/// The unknowns after a step, which is cut short where it would leave the range of the linear model.
fn moved(state: &State, step: &Vector, first: usize, fwhm: f32, freedom: Freedom) -> (Vec<Source>, [f32; CURVED]) {
    let step = step.map(|change| change as f32);
    let shift = |(k, source): (usize, &Source)| {
        let own = &step[first + 3 * k..];
        let reach = 0.4 * fwhm * source.stretch.size.exp();
        let stretch = match freedom {
            Freedom::Shape { .. } => source.stretch + Stretch::from_array([3, 4, 5].map(|j| own[j].clamp(-0.3, 0.3))),
            Freedom::Points => source.stretch,
        };
        let at = [0, 1].map(|axis| source.at[axis] + own[1 + axis].max(-reach).min(reach));
        Source { at, height: (source.height + own[0]).max(0.1 * source.height), stretch }
    };
    (
        state.sources.iter().enumerate().map(shift).collect(),
        std::array::from_fn(|i| if i < first { state.ground[i] + step[i] } else { 0.0 }),
    )
}

fn dot(a: &[f32], b: &[f32]) -> f32 {
    let mut sums = [0.0; LANES];
    for (a, b) in a.as_chunks::<LANES>().0.iter().zip(b.as_chunks::<LANES>().0) {
        (0..LANES).for_each(|lane| sums[lane] += a[lane] * b[lane]);
    }
    sums.iter().sum()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_elliptical_gaussian_on_a_slope_is_recovered() {
        // Widths of 5 and 3.2 along the axes, whose geometric mean is 4.
        let light = |[x, y]: [usize; 2]| {
            (-4.0 * (((x as f32 - 15.3) / 5.0).powi(2) + ((y as f32 - 14.6) / 3.2).powi(2))).exp2()
        };
        let values = Image::from_fn([31, 31], |at| 500.0 * light(at) + 20.0 + 0.5 * at[0] as f32);
        let (profile, guess) = (Profile::gaussian(3.0), Source { at: [15.0; 2], height: 300.0, ..Source::default() });
        let region = Region::new(&values, &values.map(|_| 1.0), guess.at, 9.0, 0.0);
        let fit = region.fit(&profile, &[guess], Freedom::Shape { expected: Stretch::NONE, spread: 1.0 }).unwrap();
        let Source { at, stretch, .. } = fit.sources[0];
        assert!((at[0] - 15.3).abs() < 0.005 && (at[1] - 14.6).abs() < 0.005);
        assert!((3.0 * stretch.size.exp() - 4.0).abs() < 0.02 && (3.0 * stretch.longest() - 5.0).abs() < 0.03);
        assert!((profile.flux(&fit.sources[0]) / (500.0 * 1.1331 * 16.0) - 1.0).abs() < 0.005 && fit.misfit < 0.005);
    }
}
