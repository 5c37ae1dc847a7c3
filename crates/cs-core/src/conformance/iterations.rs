//! Checks of the provided methods that backends fuse.

use super::Trial;
use super::oracle::{self, Circulant, Data, Rule, band, mix};
use crate::Result;
use crate::backend::Transform::{Gradient, Identity, Laplacian, Starlet};
use crate::backend::{AdmmStep, Backend, GradientStep, Projection, Proximal, Real, Scratch, Term, Transform};

const RATIO: f64 = 0.75;
const DAMPING: f64 = 1.5;
const RELAXATION: f64 = 1.625;

/// An x-update, on the host and on the device.
pub(super) struct System<F> {
    matrices: Vec<Circulant>,
    filters: Vec<F>,
}

impl<F> System<F> {
    pub fn on_device<T: Real>(&self) -> Projection<'_, T, F> {
        let ratio = T::of(RATIO);
        match &self.filters[..] {
            [cross, data, prior] => Projection::Blocks { data, cross, prior, ratio },
            filters => Projection::Divide { sensing: &filters[0], prior: filters.get(1), ratio },
        }
    }

    pub fn project(&self, a: &[f64], b: &[f64]) -> (Vec<f64>, Vec<f64>) {
        let (h, back) = (&self.matrices[0], self.matrices[0].transposed());
        if let [_, data, prior] = &self.matrices[..] {
            return (mix(1.0, &data.apply(a), 1.0, &h.apply(b)), mix(RATIO, &back.apply(a), 1.0, &prior.apply(b)));
        }
        // Conjugate gradients on the normal equations, which are well conditioned here.
        let normal = |x: &[f64]| {
            mix(RATIO, &back.apply(&h.apply(x)), 1.0, &self.matrices.get(1).map_or(x.to_vec(), |prior| prior.apply(x)))
        };
        let mut r = mix(RATIO, &back.apply(a), 1.0, b);
        let (mut x, mut p, mut energy) = (vec![0.0; r.len()], r.clone(), oracle::dot(&r, &r));
        let goal = 1e-29 * energy;
        while energy > goal {
            let q = normal(&p);
            let step = energy / oracle::dot(&p, &q);
            (x, r) = (mix(1.0, &x, step, &p), mix(1.0, &r, -step, &q));
            let next = oracle::dot(&r, &r);
            (p, energy) = (mix(1.0, &r, next / energy, &p), next);
        }
        (h.apply(&x), x)
    }
}

impl<T: Real, B: Backend<T>> Trial<'_, T, B> {
    pub(super) fn iterations(&mut self) -> Result<()> {
        let mut scratch = Scratch::default();
        // Three matrices make blocks. One or two are divided by the backend.
        let sizes: &[usize] = if self.backend.divides(&self.plan) { &[3, 1, 2] } else { &[3] };
        for &size in sizes {
            let system = self.system(size)?;
            self.check = format!("project ({size} filters)");
            let (a, b) = (self.signal(), self.signal());
            let (mut data, mut signal) = (self.put(&a)?, self.put(&b)?);
            self.backend.project(
                &mut self.plan,
                &self.shape,
                system.on_device(),
                &mut data,
                &mut signal,
                &mut scratch,
            )?;
            let (sensed, x) = system.project(&a, &b);
            self.expect(&data, &sensed)?;
            self.expect(&signal, &x)?;

            let priors: [&[(Transform, usize)]; 8] = [
                &[(Identity, 0)],
                &[(Identity, 7)],
                &[(Gradient, 0)],
                &[(Gradient, 3), (Identity, 4)],
                &[(Gradient, 2)],
                &[(Starlet(2), 1), (Identity, 4)],
                &[(Laplacian, 3)],
                &[(Laplacian, 2), (Identity, 4)],
            ];
            // Dividing is independent of the prior, so each way of it is tried with the priors that solvers pair it with.
            let tried = [&priors[..2], &priors[2..], &priors[..]][size - 1];
            for (index, prior) in tried.iter().enumerate() {
                self.admm(&system, prior, index % 2 == 1, &mut scratch)?;
            }
            if size != 2 {
                (0..3).try_for_each(|variant| self.vamp(&system, variant, &mut scratch))?;
            }
        }
        (0..4).try_for_each(|variant| self.proximal_gradient(variant & 1 != 0, variant & 2 != 0, &mut scratch))
    }

    fn system(&mut self, size: usize) -> Result<System<B::Filter>> {
        let mut matrices = vec![Circulant::random(self.shape, 3, &mut self.random)];
        for _ in 1..size {
            matrices.push(
                Circulant::random(self.shape, 2, &mut self.random)
                    .symmetrised(0.05, if size == 2 { 1.25 } else { 0.25 }),
            );
        }
        let filters =
            matrices.iter().enumerate().map(|(i, matrix)| self.filter(matrix, i > 0)).collect::<Result<_>>()?;
        Ok(System { matrices, filters })
    }

    fn admm(
        &mut self,
        system: &System<B::Filter>,
        prior: &[(Transform, usize)],
        weighted: bool,
        scratch: &mut Scratch<B::Vector>,
    ) -> Result<()> {
        self.check = format!("admm ({} filters, prior {prior:?}, weighted: {weighted})", system.filters.len());
        let (shape, n) = (self.shape, self.shape.len());
        let (data, mut w) = (Data::random(n, weighted, &mut self.random), self.signal());
        let (samples, mut device_w) = (self.put_data(&data)?, self.put(&w)?);
        let (mut host, mut device) = (Vec::new(), Vec::new());
        for &(transform, variant) in prior {
            let (groups, size) = transform.groups(&shape);
            let rule = Rule::random(n, variant, &mut self.random);
            let u: Vec<_> = (0..groups * size).map(|_| self.signal()).collect();
            device.push((self.put_optional(&rule.weights)?, self.put_all(&u)?));
            host.push((transform, rule, size, u));
        }
        // None, one iteration and then two, to cover a call's first, middle and last passes.
        for count in [0, 1, 2] {
            let terms = host
                .iter()
                .zip(&mut device)
                .map(|((transform, rule, size, _), (weights, state))| Term {
                    transform: *transform,
                    rules: vec![rule.on(weights); state.len() / size],
                    state,
                })
                .collect();
            let (damping, relaxation) = (T::of(DAMPING), T::of(RELAXATION));
            let step = AdmmStep {
                shape: &shape,
                projection: system.on_device(),
                samples: oracle::samples(&samples),
                damping,
                relaxation,
                data: &mut device_w,
                terms,
            };
            self.backend.admm(&mut self.plan, step, count, scratch)?;
        }
        for _ in 0..3 {
            let v = mix(1.0, &w, DAMPING, &data.residual(DAMPING, &w));
            let mut b = vec![0.0; n];
            for (transform, rule, size, u) in &mut host {
                let z: Vec<_> = u.chunks(*size).flat_map(|group| rule.shrink(group)).collect();
                for (j, (u, z)) in u.iter_mut().zip(z).enumerate() {
                    b = mix(1.0, &b, 1.0, &band(*transform, shape, j, true, &mix(2.0, &z, -1.0, u)));
                    *u = mix(1.0, u, -RELAXATION, &z);
                }
            }
            let (sensed, x) = system.project(&mix(2.0, &v, -1.0, &w), &b);
            w = mix(1.0, &w, RELAXATION, &mix(1.0, &sensed, -1.0, &v));
            for (transform, _, _, u) in &mut host {
                u.iter_mut()
                    .enumerate()
                    .for_each(|(j, u)| *u = mix(1.0, u, RELAXATION, &band(*transform, shape, j, false, &x)));
            }
        }
        self.expect(&device_w, &w)?;
        let wanted = host.iter().flat_map(|(_, _, _, u)| u);
        device
            .iter()
            .flat_map(|(_, state)| state)
            .zip(wanted)
            .try_for_each(|(found, wanted)| self.expect(found, wanted))
    }

    fn proximal_gradient(&mut self, accelerated: bool, weighted: bool, scratch: &mut Scratch<B::Vector>) -> Result<()> {
        self.check = format!("proximal_gradient (momentum: {accelerated}, weighted: {weighted})");
        let (shape, n, tau) = (self.shape, self.shape.len(), 0.125);
        let h = Circulant::random(shape, 3, &mut self.random);
        let (data, mut rule) = (
            Data::random(n, weighted, &mut self.random),
            Rule::random(n, if weighted { 5 } else { 0 }, &mut self.random),
        );
        let (mut p, mut x) = (self.signal(), self.signal());
        let (sensing, samples, weights) =
            (self.filter(&h, false)?, self.put_data(&data)?, self.put_optional(&rule.weights)?);
        let (mut point, mut iterate) = (self.put(&p)?, self.put(&x)?);
        let steps = [(0.25, 0.0), (0.125, 0.5), (0.0625, 0.75)];
        let schedule =
            steps.map(|(threshold, momentum)| GradientStep { threshold: T::of(threshold), momentum: T::of(momentum) });
        for part in [&schedule[..1], &schedule[1..]] {
            let (samples, iterate) = (oracle::samples(&samples), accelerated.then_some(&mut iterate));
            let state = Proximal {
                shape: &shape,
                sensing: &sensing,
                samples,
                step: T::of(tau),
                rule: rule.on(&weights),
                point: &mut point,
                iterate,
            };
            self.backend.proximal_gradient(&mut self.plan, state, part, scratch)?;
        }
        for (threshold, momentum) in steps {
            rule.threshold = threshold;
            let gradient = h.transposed().apply(&data.residual(0.0, &h.apply(&p)));
            let next = rule.shrink(&[mix(1.0, &p, tau, &gradient)]).remove(0);
            let momentum = if accelerated { momentum } else { 0.0 };
            (p, x) = (mix(1.0 + momentum, &next, -momentum, &x), next);
        }
        self.expect(&point, &p)?;
        if accelerated { self.expect(&iterate, &x) } else { Ok(()) }
    }
}
