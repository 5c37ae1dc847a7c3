//! One iteration of message passing: its operands, and its definition from a backend's other methods.

use super::{Backend, Projection, Real, Samples, Scratch, VectorOps};
use crate::support::memory::filled;
use crate::{Result, Shape};

/// A part of a [`Mixture`] that is this many e-folds less likely than the likeliest counts as impossible.
pub const UNLIKELY: f64 = 40.0;

/// The least odds that neighbours give either to zero or to a source.
pub const LEAST_ODDS: f64 = 1e-6;

/// The least mean square that neighbours give to a source.
pub const LEAST_SPREAD: f64 = 1e-16;

/// A normal distribution, and its share of a [`Mixture`].
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Component {
    /// The share of the values that it accounts for.
    pub weight: f64,
    /// Its mean.
    pub mean: f64,
    /// Its variance.
    pub variance: f64,
}

/// A prior for each value. The weights sum to 1.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Mixture {
    /// The share of the values that are zero, whatever their neighbours are. It is positive.
    pub zero: f64,
    /// What the sources are drawn from, whatever their neighbours are. The weights are positive.
    pub components: [Component; 4],
    /// The share that follow their neighbours, which only counts if there are [`Neighbours::sums`].
    ///
    /// Such a value is a source with the odds π, its neighbours' mean presence less its [echo](Neighbours::echo), and
    /// otherwise zero. As a source it is this component times √s, where s is their mean energy over their mean presence.
    pub local: Component,
}

/// What each value tells its neighbours: its presence, the odds that it is not zero, and its energy, its mean square.
#[non_exhaustive]
pub struct Neighbours<'a, V> {
    /// Presence and energy. The iteration reads the last ones if there are sums, and writes the new ones.
    pub own: &'a mut [V; 2],
    /// The last presence and energy summed over a window, in which the value itself has the weight 1.
    pub sums: Option<&'a [V; 2]>,
    /// The weight of the others in that window.
    pub count: f64,
    /// The share of a value's own presence that is in its neighbours' mean, because they heard of it before.
    pub echo: f64,
}

/// The problem and state of message passing, for [`Backend::vamp`].
#[non_exhaustive]
pub struct VampStep<'a, T: Real, B: Backend<T>> {
    /// The plan's grid.
    pub shape: &'a Shape,
    /// The linear step.
    pub projection: Projection<'a, T, B::Filter>,
    /// The measurements.
    pub samples: Samples<'a, B::Vector>,
    /// How far each step carries its input.
    pub strides: Strides<T>,
    /// The prior.
    pub mixture: &'a Mixture,
    /// The variance of the error in the new `noisy`. It is positive.
    pub variance: f64,
    /// p, the prediction of `Hx` in which no sample has had a say about itself.
    pub predicted: &'a mut B::Vector,
    /// r, the signal plus white noise.
    pub noisy: &'a mut B::Vector,
    /// x̂, the mean of the signal given r.
    pub estimate: &'a mut B::Vector,
    /// `None` if every value has the same prior.
    pub neighbours: Option<Neighbours<'a, B::Vector>>,
}

/// The factors that take out of each step's result what it only repeats of its input. See [`vamp`].
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Strides<T> {
    /// What [`Backend::residual`] adds to each sample's variance.
    pub damping: T,
    /// From p to a.
    pub data: T,
    /// From x̂ to b.
    pub prior: T,
    /// From a to the new p.
    pub sensed: T,
    /// From b to the new r.
    pub signal: T,
    /// λ: how much of the new p and r is taken, up to 1.
    pub relaxation: T,
}

impl Strides<f64> {
    pub(crate) fn narrowed<T: Real>(self) -> Strides<T> {
        let Self { damping, data, prior, sensed, signal, relaxation } = self;
        let [damping, data, prior, sensed, signal, relaxation] =
            [damping, data, prior, sensed, signal, relaxation].map(T::of);
        Strides { damping, data, prior, sensed, signal, relaxation }
    }
}

/// The sums over all positions that the prior and the noise are learned from. `q` is the posterior share of a part.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Moments {
    /// `Σθ²`, where θ is the [residual](Backend::residual) of the new p.
    pub misfit: f64,
    /// The sum of the posterior variances.
    pub variance: f64,
    /// For each component `Σq`, `Σq·d` and `Σq·d²`, where d is r minus its mean.
    pub components: [[f64; 3]; 4],
    /// For the local sources `Σq`, and `Σq` times the posterior mean and mean square of `x/√s`.
    pub local: [f64; 3],
    /// `Σq` for the local zeros.
    pub local_zeros: f64,
}

impl Moments {
    /// The number of sums.
    pub const LEN: usize = 18;

    /// From the sums in the order of the fields.
    pub fn from_sums(sums: [f64; Self::LEN]) -> Self {
        let three = |first: usize| [sums[first], sums[first + 1], sums[first + 2]];
        Self {
            misfit: sums[0],
            variance: sums[1],
            components: [2, 5, 8, 11].map(three),
            local: three(14),
            local_zeros: sums[17],
        }
    }
}

/// Runs one iteration of vector approximate message passing (Rangan, Schniter and Fletcher, 2019).
///
/// ```text
/// a = p + data·residual(p)                       what the samples say of Hx
/// b = x̂ + prior·(x̂ − r)                          what the prior says of x
/// (Hx, x) = project(a, b)                        the linear step, which is ADMM's x-update
/// p += λ(a + sensed·(Hx − a) − p)                what it adds to a
/// r += λ(b + signal·(x − b) − r)                 what it adds to b
/// x̂ = E[x | r]                                   the posterior mean, in place of a threshold
/// ```
///
/// The last step is done on the host, since no required method has an exponential.
pub fn vamp<T: Real, B: Backend<T>>(
    backend: &B,
    plan: &mut B::Plan,
    step: VampStep<'_, T, B>,
    scratch: &mut Scratch<B::Vector>,
) -> Result<Moments> {
    let VampStep { shape, projection, samples, strides, predicted, noisy, estimate, .. } = step;
    let mut spare = scratch.take(|| backend.allocate(shape.len(), Some(plan)))?;
    let [a, sensed, x] = &mut spare;

    backend.assign(a, predicted)?;
    backend.residual(samples, strides.damping, a)?;
    backend.step_from(a, predicted, strides.data.wide())?;
    let b = &mut *estimate;
    backend.approach(b, -strides.prior.wide(), noisy)?;
    backend.assign(sensed, a)?;
    backend.assign(x, b)?;
    backend.project(plan, shape, projection, sensed, x, scratch)?;
    for (input, result, stride, message) in
        [(&*a, sensed, strides.sensed, &mut *predicted), (&*b, x, strides.signal, &mut *noisy)]
    {
        backend.subtract(result, input)?;
        backend.step_from(result, input, stride.wide())?;
        backend.approach(message, strides.relaxation.wide(), result)?;
    }
    backend.assign(a, predicted)?;
    backend.residual(samples, strides.damping, a)?;
    let misfit = backend.dot(a, a, None)?;
    scratch.restore(spare);

    let get = |vector: &B::Vector| {
        let mut values = filled(shape.len(), T::zero())?;
        backend.download(vector, &mut values).map(|()| values)
    };
    let both = |pair: &[B::Vector; 2]| Ok::<_, crate::Error>([get(&pair[0])?, get(&pair[1])?]);
    let mut values = get(noisy)?;
    let mut own = step.neighbours.as_ref().map(|near| both(near.own)).transpose()?;
    let sums = step.neighbours.as_ref().and_then(|near| near.sums).map(both).transpose()?;
    let (count, echo) = step.neighbours.as_ref().map_or((1.0, 0.0), |near| (near.count, near.echo));
    let mut moments = Moments { misfit, ..Moments::default() };
    for (i, value) in values.iter_mut().enumerate() {
        let others = sums.as_ref().zip(own.as_ref());
        let near = others.map(|(sums, own)| {
            let [presence, energy] = [0, 1].map(|k| (sums[k][i].wide() - own[k][i].wide()) / count);
            let odds = (presence - echo * own[0][i].wide()).clamp(LEAST_ODDS, 1.0 - LEAST_ODDS);
            [odds, (energy / presence.max(LEAST_ODDS)).max(LEAST_SPREAD)]
        });
        let [mean, presence, energy] = posterior(step.mixture, near, value.wide(), step.variance, &mut moments);
        *value = T::of(mean);
        if let Some([own_presence, own_energy]) = &mut own {
            (own_presence[i], own_energy[i]) = (T::of(presence), T::of(energy));
        }
    }
    backend.upload(&values, estimate)?;
    for (values, vector) in own.iter().flatten().zip(step.neighbours.into_iter().flat_map(|near| near.own)) {
        backend.upload(values, vector)?;
    }
    Ok(moments)
}

/// The mean, presence and energy of a value that was seen as `r`, with an error of this variance.
/// `near` has the odds and the spread that its neighbours give it.
fn posterior(prior: &Mixture, near: Option<[f64; 2]>, r: f64, noise: f64, moments: &mut Moments) -> [f64; 3] {
    let ([odds, spread], following) = near.map_or(([0.5, 1.0], 0.0), |near| (near, prior.local.weight));
    let zeros = Component { weight: prior.zero + following * (1.0 - odds), mean: 0.0, variance: 0.0 };
    let local = Component {
        weight: following * odds,
        mean: prior.local.mean * spread.sqrt(),
        variance: prior.local.variance * spread,
    };
    let [first, second, third, fourth] = prior.components;
    let parts = [first, second, third, fourth, local, zeros];

    let exponent = |part: &Component| -0.5 * (r - part.mean).powi(2) / (part.variance + noise);
    let top = parts.iter().filter(|part| part.weight > 0.0).map(exponent).fold(f64::MIN, f64::max);
    let likelihoods = parts.map(|part| match exponent(&part) - top {
        exponent if exponent < -UNLIKELY || part.weight == 0.0 => 0.0,
        exponent => part.weight / (part.variance + noise).sqrt() * exponent.exp(),
    });
    let total: f64 = likelihoods.iter().sum();
    let shares = likelihoods.map(|likelihood| likelihood / total);

    // Under each part, the value is r less a pull towards that part's mean.
    let pulls = parts.map(|part| (r - part.mean) * noise / (part.variance + noise));
    let doubts = parts.map(|part| part.variance * noise / (part.variance + noise));
    let pull: f64 = shares.iter().zip(pulls).map(|(share, pull)| share * pull).sum();
    let variance: f64 = (0..parts.len()).map(|k| shares[k] * (doubts[k] + (pulls[k] - pull).powi(2))).sum();

    moments.variance += variance;
    for ((sums, part), share) in moments.components.iter_mut().zip(parts).zip(shares) {
        *sums = [0, 1, 2].map(|power| sums[power] + share * (r - part.mean).powi(power as i32));
    }
    let scaled = (local.mean + (r - local.mean) * doubts[4] / noise) / spread.sqrt();
    let terms = [1.0, scaled, scaled * scaled + doubts[4] / spread];
    moments.local = [0, 1, 2].map(|k| moments.local[k] + shares[4] * terms[k]);
    moments.local_zeros += shares[5] * following * (1.0 - odds) / zeros.weight;
    [r - pull, shares[..5].iter().sum(), (r - pull).powi(2) + variance]
}
