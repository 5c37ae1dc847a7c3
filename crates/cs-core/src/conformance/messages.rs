//! Checks of an iteration of message passing, against Bayes' rule written out.

use super::Trial;
use super::iterations::System;
use super::oracle::{self, Data, dot, mix};
use crate::Result;
use crate::backend::messages::{Component, Mixture, Moments, Neighbours, Strides, VampStep};
use crate::backend::{Backend, Real, Scratch};

const STRIDES: Strides<f64> =
    Strides { damping: 0.5, data: 1.25, prior: 0.375, sensed: 1.125, signal: 1.25, relaxation: 0.75 };
const NOISE: f64 = 0.5;
const NEIGHBOURS: f64 = 8.0;
const ECHO: f64 = 0.03125;
const MIXTURE: Mixture = Mixture {
    zero: 0.375,
    components: [
        Component { weight: 0.125, mean: 1.5, variance: 0.25 },
        Component { weight: 0.0625, mean: -2.0, variance: 0.125 },
        Component { weight: 0.15625, mean: 0.25, variance: 2.0 },
        Component { weight: 0.03125, mean: 0.0, variance: 32.0 },
    ],
    local: Component { weight: 0.25, mean: 0.75, variance: 0.5 },
};

/// A value's mean, presence and energy, and its terms of the [`Moments`], given its neighbours' odds and spread.
fn bayes(r: f64, near: Option<(f64, f64)>) -> ([f64; 3], [f64; Moments::LEN]) {
    let (following, (odds, spread)) = (near.map_or(0.0, |_| MIXTURE.local.weight), near.unwrap_or((0.5, 1.0)));
    let mut parts: Vec<_> = MIXTURE.components.iter().map(|part| (part.weight, part.mean, part.variance)).collect();
    parts.push((following * odds, MIXTURE.local.mean * spread.sqrt(), MIXTURE.local.variance * spread));
    parts.extend([(following * (1.0 - odds), 0.0, 0.0), (MIXTURE.zero, 0.0, 0.0)]);
    let density = |&(weight, mean, variance): &(f64, f64, f64)| {
        weight * (-(r - mean).powi(2) / (2.0 * (variance + NOISE))).exp() / (variance + NOISE).sqrt()
    };
    let evidence: f64 = parts.iter().map(density).sum();
    let (mut posterior, mut terms) = ([0.0; 3], [0.0; Moments::LEN]);
    for (k, part @ &(_, mean, variance)) in parts.iter().enumerate() {
        let (share, centre) = (density(part) / evidence, (variance * r + NOISE * mean) / (variance + NOISE));
        let square = centre * centre + variance * NOISE / (variance + NOISE);
        posterior =
            [posterior[0] + share * centre, posterior[1] + share * f64::from(k < 5), posterior[2] + share * square];
        match k {
            0..4 => terms[2 + 3 * k..][..3].copy_from_slice(&[0, 1, 2].map(|power| share * (r - mean).powi(power))),
            4 => terms[14..17].copy_from_slice(&[share, share * centre / spread.sqrt(), share * square / spread]),
            5 => terms[17] = share,
            _ => {}
        }
    }
    terms[1] = posterior[2] - posterior[0] * posterior[0];
    (posterior, terms)
}

impl<T: Real, B: Backend<T>> Trial<'_, T, B> {
    /// Variant 0 has no neighbours, 1 tells them and has weighted samples, and 2 also listens to them.
    pub(super) fn vamp(
        &mut self,
        system: &System<B::Filter>,
        variant: usize,
        scratch: &mut Scratch<B::Vector>,
    ) -> Result<()> {
        self.check = format!("vamp (variant {variant})");
        let (shape, n) = (self.shape, self.shape.len());
        let data = Data::random(n, variant == 1, &mut self.random);
        let [p, r, x] = [(); 3].map(|()| self.signal());
        // Sixteenths, so that the sums less a value's own share are exact.
        let mut sixteenths =
            |most: f64| -> Vec<f64> { (0..n).map(|_| (1.0 + (self.random.uniform() * most).floor()) / 16.0).collect() };
        let (own, odds, spread) = ([sixteenths(15.0), sixteenths(64.0)], sixteenths(15.0), sixteenths(64.0));
        let energy: Vec<f64> = odds.iter().zip(&spread).map(|(odds, spread)| odds * spread).collect();
        let sums =
            [self.put(&mix(1.0, &own[0], NEIGHBOURS, &odds))?, self.put(&mix(1.0, &own[1], NEIGHBOURS, &energy))?];
        let odds = mix(1.0, &odds, -ECHO, &own[0]);
        let (samples, mut own) = (self.put_data(&data)?, [self.put(&own[0])?, self.put(&own[1])?]);
        let (mut predicted, mut noisy, mut estimate) = (self.put(&p)?, self.put(&r)?, self.put(&x)?);
        let step = VampStep {
            shape: &shape,
            projection: system.on_device(),
            samples: oracle::samples(&samples),
            strides: STRIDES.narrowed(),
            mixture: &MIXTURE,
            variance: NOISE,
            predicted: &mut predicted,
            noisy: &mut noisy,
            estimate: &mut estimate,
            neighbours: (variant > 0).then_some(Neighbours {
                own: &mut own,
                sums: (variant == 2).then_some(&sums),
                count: NEIGHBOURS,
                echo: ECHO,
            }),
        };
        let found = self.backend.vamp(&mut self.plan, step, scratch)?;

        let a = mix(1.0, &p, STRIDES.data, &data.residual(STRIDES.damping, &p));
        let b = mix(1.0 + STRIDES.prior, &x, -STRIDES.prior, &r);
        let (sensed, signal) = system.project(&a, &b);
        let onward = |old: &[f64], sent: &[f64], stride: f64, result: &[f64]| {
            mix(1.0 - STRIDES.relaxation, old, STRIDES.relaxation, &mix(1.0 - stride, sent, stride, result))
        };
        let p = onward(&p, &a, STRIDES.sensed, &sensed);
        self.expect(&predicted, &p)?;
        self.expect(&noisy, &onward(&r, &b, STRIDES.signal, &signal))?;

        // The posterior is steep, so it is checked at the backend's own r.
        let mut r = vec![T::zero(); n];
        self.backend.download(&noisy, &mut r)?;
        let each: Vec<_> = (0..n).map(|i| bayes(r[i].wide(), (variant == 2).then(|| (odds[i], spread[i])))).collect();
        let vectors = [&estimate, &own[0], &own[1]];
        for (k, vector) in vectors.into_iter().enumerate().take(if variant > 0 { 3 } else { 1 }) {
            self.expect(vector, &each.iter().map(|(posterior, _)| posterior[k]).collect::<Vec<_>>())?;
        }
        let residual = data.residual(STRIDES.damping, &p);
        let mut wanted: [f64; Moments::LEN] = std::array::from_fn(|k| each.iter().map(|(_, terms)| terms[k]).sum());
        wanted[0] = dot(&residual, &residual);
        let found =
            [&[found.misfit, found.variance], found.components.as_flattened(), &found.local, &[found.local_zeros]];
        let mut pairs = found.concat().into_iter().zip(wanted);
        pairs.try_for_each(|(found, wanted)| self.expect_number(found, wanted, wanted.abs().max(n as f64)))
    }
}
