//! How stars grow and stretch across the frame: a polynomial of the order that they support.

use super::profile::Stretch;
use crate::numeric::image::Window;
use crate::numeric::linear::{MOST, Normal, Vector, dot, monomials, terms};
use crate::numeric::mesh::Cells;
use crate::numeric::robust::{NORMAL_MEDIAN, median_of};
use crate::placement::Placement;
use crate::workers::Workers;

/// Each term of the polynomial needs this many stars.
const STARS_PER_TERM: usize = 3;

/// The highest order.
const HIGHEST: usize = 4;

/// Even the brightest star's shape is uncertain by this much.
const LEAST_ERROR: f32 = 0.004;

/// The scatter of the stars about the field, unless enough precise ones show another.
const USUAL_SCATTER: f32 = 0.015;

/// The measured shape of one source.
#[derive(Clone, Copy, Debug)]
pub struct Shape {
    pub at: [f32; 2],
    pub stretch: Stretch,
    /// The standard error of each of its three numbers.
    pub error: f32,
}

#[derive(Clone, Debug)]
pub struct Field {
    pub order: usize,
    /// For the size and the two shears.
    coefficients: [Vector; 3],
    /// Of the array on which places are given.
    pub placement: Placement,
    /// The range of each of the three, since a polynomial runs wild where there are no stars.
    limits: [[f32; 2]; 3],
    /// What is taken off every value.
    base: Stretch,
}

impl Field {
    pub fn uniform(stretch: Stretch) -> Self {
        Self { limits: stretch.to_array().map(|value| [value; 2]), ..Self::flat(0, Placement::whole([1; 2])) }
    }

    fn flat(order: usize, placement: Placement) -> Self {
        let limits = [[f32::MIN, f32::MAX]; 3];
        Self { order, coefficients: [[0.0; MOST]; 3], placement, limits, base: Stretch::NONE }
    }

    pub fn at(&self, at: [f32; 2]) -> Stretch {
        self.of_basis(&basis(at, self.placement))
    }

    fn of_basis(&self, basis: &Vector) -> Stretch {
        let basis = &basis[..terms(self.order)];
        let value = |i: usize| (dot(basis, &self.coefficients[i]) as f32).max(self.limits[i][0]).min(self.limits[i][1]);
        Stretch::from_array(std::array::from_fn(value)) - self.base
    }

    /// The same field, for places on another array of the frame.
    pub fn placed(self, placement: Placement) -> Self {
        Self { placement, ..self }
    }

    /// The change from one place to any other.
    pub fn relative_to(&self, at: [f32; 2]) -> Self {
        Self { base: self.base + self.at(at), ..self.clone() }
    }

    /// The value at places all over the frame, each with its greatest change for each pixel.
    pub fn over_the_frame(&self) -> impl Iterator<Item = (Stretch, f32)> + use<> {
        const STEP: f32 = 8.0;
        let frame = self.placement.frame();
        let (field, cells) =
            (self.clone().placed(Placement::whole(frame)), Cells::new(frame, frame[0].max(frame[1]).div_ceil(12)));
        Window { columns: 0..cells.count[0], rows: 0..cells.count[1] }.pixels().map(move |cell| {
            let [x, y] = cells.window(cell).centre();
            let changes = [[x + STEP, y], [x, y + STEP]].map(|to| field.at(to) - field.at([x, y]));
            (field.at([x, y]), changes.iter().map(|d| (d.size.abs() + d.elongation()) / STEP).fold(0.0, f32::max))
        })
    }

    /// The field of these stars, whose order best predicts each of them from the others, and their scatter about it.
    pub fn fit(stars: &[Shape], placement: Placement, workers: Workers) -> (Self, f32) {
        let orders = 1 + (1..=HIGHEST).filter(|&order| stars.len() >= STARS_PER_TERM * terms(order)).count();
        let bases: Vec<Vector> = stars.iter().map(|star| basis(star.at, placement)).collect();
        // The slowest is begun first.
        let fits = workers.map(orders, |i| Self::flat(orders - 1 - i, placement).fitted(stars, &bases));
        let mut best: Option<(Self, f32, f32)> = None;
        for (field, scatter, loss) in fits.into_iter().rev().flatten() {
            // A higher order must earn its terms by a clear margin.
            if best.as_ref().is_none_or(|(_, _, least)| loss < least - 0.1 - 4.0 / stars.len() as f32) {
                best = Some((field, scatter, loss));
            }
        }
        best.map_or((Self::uniform(Stretch::NONE).placed(placement), 0.0), |(field, scatter, _)| (field, scatter))
    }

    /// The fit, the scatter that errors do not explain, and the mean loss in predicting a star that is left out.
    fn fitted(mut self, stars: &[Shape], bases: &[Vector]) -> Option<(Self, f32, f32)> {
        let (mut scatter, mut trust, mut loss) = (USUAL_SCATTER, vec![1.0; stars.len()], 0.0);
        for _ in 0..5 {
            let variance = |star: &Shape| star.error.powi(2) + scatter * scatter + LEAST_ERROR * LEAST_ERROR;
            let weights: Vec<f64> =
                stars.iter().zip(&trust).map(|(star, trust)| f64::from(trust / variance(star))).collect();
            let (mut normal, mut rights) = (Normal::new(terms(self.order)), [[0.0; MOST]; 3]);
            for ((star, basis), &weight) in stars.iter().zip(bases).zip(&weights) {
                normal.add(basis, 0.0, weight);
                for (right, value) in rights.iter_mut().zip(star.stretch.to_array()) {
                    right.iter_mut().zip(basis).for_each(|(sum, term)| *sum += weight * term * f64::from(value));
                }
            }
            let factor = normal.factor(0.0)?;
            self.coefficients = rights.map(|right| factor.solve(right));
            let misses: Vec<Stretch> =
                stars.iter().zip(bases).map(|(star, basis)| star.stretch - self.of_basis(basis)).collect();
            let square = |i: usize| misses[i].to_array().iter().map(|miss| miss * miss).sum::<f32>() / 3.0;
            // A star that is left out is missed by more, as far as it has pulled the fit towards itself.
            let pull = |(basis, weight): (&Vector, &f64)| (weight * factor.variance(*basis)).min(0.9) as f32;
            let left_out: Vec<f32> = bases.iter().zip(&weights).map(|star| 1.0 / (1.0 - pull(star))).collect();
            let own_loss =
                |i: usize| square(i) * left_out[i].powi(2) / (stars[i].error.powi(2) + LEAST_ERROR * LEAST_ERROR);
            loss = (0..stars.len()).map(|i| own_loss(i).ln_1p()).sum::<f32>();
            trust = (0..stars.len()).map(|i| 1.0 / (1.0 + square(i) / (4.0 * variance(&stars[i])))).collect();
            let precise = Vec::from_iter((0..stars.len()).filter(|&i| stars[i].error < USUAL_SCATTER));
            if precise.len() >= 5 {
                let spread = median_of(precise.iter().map(|&i| (misses[i].size * left_out[i]).abs())) / NORMAL_MEDIAN;
                scatter = (spread.powi(2) - median_of(precise.iter().map(|&i| stars[i].error)).powi(2)).max(0.0).sqrt();
            }
        }
        let fitted: Vec<[f32; 3]> = bases.iter().map(|basis| self.of_basis(basis).to_array()).collect();
        self.limits = std::array::from_fn(|i| {
            let (low, high) =
                fitted.iter().fold((f32::MAX, f32::MIN), |(low, high), v| (low.min(v[i]), high.max(v[i])));
            [low - 0.3 * (high - low), high + 0.3 * (high - low)]
        });
        Some((self, scatter, loss / stars.len() as f32))
    }
}

fn basis(at: [f32; 2], placement: Placement) -> Vector {
    let (at, frame) = (placement.on_frame(at), placement.frame());
    let [u, v] = [0, 1].map(|axis| f64::from(2.0 * at[axis] / frame[axis] as f32 - 1.0));
    monomials(u, v)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn stars(count: usize, size: impl Fn([f32; 2]) -> f32) -> Vec<Shape> {
        let mut random = cs_core::Random::new(3);
        let star = |_| {
            let at = [(); 2].map(|()| 1000.0 * random.uniform() as f32);
            let noise = [(); 3].map(|()| 0.01 * random.normal() as f32);
            Shape { at, stretch: Stretch::from_array(noise) + Stretch { size: size(at), ..Stretch::NONE }, error: 0.01 }
        };
        (0..count).map(star).collect()
    }

    #[test]
    fn the_order_is_what_the_stars_support() {
        let bowl = |[x, y]: [f32; 2]| 0.3 * ((x - 500.0).powi(2) + (y - 500.0).powi(2)) / 500_000.0;
        let fit = |stars: Vec<Shape>| Field::fit(&stars, Placement::whole([1000; 2]), Workers(1)).0;
        let field = fit(stars(80, bowl));
        assert_eq!(field.order, 2);
        assert!((field.at([100.0, 900.0]).size - bowl([100.0, 900.0])).abs() < 0.015);
        assert_eq!(fit(stars(80, |_| 0.1)).order, 0);
        assert_eq!(fit(stars(5, bowl)).order, 0);
    }
}
