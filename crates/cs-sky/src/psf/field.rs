//! How stars grow and stretch across the frame: a polynomial of the order that they support.

use super::profile::Stretch;
use crate::numeric::linear::{MOST, Normal, Vector, dot, monomials, terms};
use crate::numeric::robust::{NORMAL_MEDIAN, median_of};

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
    frame: [f32; 2],
    /// The range of each of the three, since a polynomial runs wild where there are no stars.
    limits: [[f32; 2]; 3],
}

impl Field {
    pub fn uniform(stretch: Stretch) -> Self {
        let values = stretch.to_array();
        Self { order: 0, coefficients: [[0.0; MOST]; 3], frame: [1.0; 2], limits: values.map(|value| [value; 2]) }
    }

    pub fn at(&self, at: [f32; 2]) -> Stretch {
        let basis = basis(at, self.frame);
        let value =
            |i: usize| (dot(&basis, &self.coefficients[i]) as f32).max(self.limits[i][0]).min(self.limits[i][1]);
        Stretch::from_array(std::array::from_fn(value))
    }

    /// The field of these stars, whose order best predicts each of them from the others, and their scatter about it.
    pub fn fit(stars: &[Shape], frame: [usize; 2]) -> (Self, f32) {
        let frame = frame.map(|len| len as f32);
        let supported = (0..=HIGHEST).filter(|&order| order == 0 || stars.len() >= STARS_PER_TERM * terms(order));
        let mut best: Option<(Self, f32, f32)> = None;
        for (field, scatter, loss) in supported.filter_map(|order| Self::of_order(stars, frame, order)) {
            // A higher order must earn its terms by a clear margin.
            if best.as_ref().is_none_or(|(_, _, least)| loss < least - 0.1 - 4.0 / stars.len() as f32) {
                best = Some((field, scatter, loss));
            }
        }
        best.map_or((Self::uniform(Stretch::NONE), 0.0), |(field, scatter, _)| (field, scatter))
    }

    /// The fit, the scatter that errors do not explain, and the mean loss in predicting a star that is left out.
    fn of_order(stars: &[Shape], frame: [f32; 2], order: usize) -> Option<(Self, f32, f32)> {
        let bases: Vec<Vector> = stars.iter().map(|star| basis(star.at, frame)).collect();
        let mut field = Self { order, coefficients: [[0.0; MOST]; 3], frame, limits: [[f32::MIN, f32::MAX]; 3] };
        let (mut scatter, mut trust, mut loss) = (USUAL_SCATTER, vec![1.0; stars.len()], 0.0);
        for _ in 0..5 {
            let variance = |star: &Shape| star.error.powi(2) + scatter * scatter + LEAST_ERROR * LEAST_ERROR;
            let weights: Vec<f64> =
                stars.iter().zip(&trust).map(|(star, trust)| f64::from(trust / variance(star))).collect();
            let mut normals = [(); 3].map(|()| Normal::new(terms(order)));
            for ((star, basis), &weight) in stars.iter().zip(&bases).zip(&weights) {
                let values = star.stretch.to_array();
                normals.iter_mut().zip(values).for_each(|(normal, value)| normal.add(basis, value.into(), weight));
            }
            let factor = normals[0].factor(0.0)?;
            field.coefficients = normals.map(|normal| factor.solve(normal.right));
            let misses: Vec<Stretch> = stars.iter().map(|star| star.stretch - field.at(star.at)).collect();
            let square = |i: usize| misses[i].to_array().iter().map(|miss| miss * miss).sum::<f32>() / 3.0;
            // A star that is left out is missed by more, as far as it has pulled the fit towards itself.
            let left_out =
                |i: usize| 1.0 / (1.0 - (weights[i] * dot(&bases[i], &factor.solve(bases[i]))).min(0.9) as f32);
            let own_loss =
                |i: usize| square(i) * left_out(i).powi(2) / (stars[i].error.powi(2) + LEAST_ERROR * LEAST_ERROR);
            loss = (0..stars.len()).map(|i| own_loss(i).ln_1p()).sum::<f32>();
            trust = (0..stars.len()).map(|i| 1.0 / (1.0 + square(i) / (4.0 * variance(&stars[i])))).collect();
            let precise = Vec::from_iter((0..stars.len()).filter(|&i| stars[i].error < USUAL_SCATTER));
            if precise.len() >= 5 {
                let spread = median_of(precise.iter().map(|&i| (misses[i].size * left_out(i)).abs())) / NORMAL_MEDIAN;
                scatter = (spread.powi(2) - median_of(precise.iter().map(|&i| stars[i].error)).powi(2)).max(0.0).sqrt();
            }
        }
        let fitted: Vec<[f32; 3]> = stars.iter().map(|star| field.at(star.at).to_array()).collect();
        field.limits = std::array::from_fn(|i| {
            let (low, high) =
                fitted.iter().fold((f32::MAX, f32::MIN), |(low, high), v| (low.min(v[i]), high.max(v[i])));
            [low - 0.3 * (high - low), high + 0.3 * (high - low)]
        });
        Some((field, scatter, loss / stars.len() as f32))
    }
}

fn basis(at: [f32; 2], frame: [f32; 2]) -> Vector {
    let [u, v] = [0, 1].map(|axis| f64::from(2.0 * at[axis] / frame[axis] - 1.0));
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
        let (field, _) = Field::fit(&stars(80, bowl), [1000; 2]);
        assert_eq!(field.order, 2);
        assert!((field.at([100.0, 900.0]).size - bowl([100.0, 900.0])).abs() < 0.015);
        assert_eq!(Field::fit(&stars(80, |_| 0.1), [1000; 2]).0.order, 0);
        assert_eq!(Field::fit(&stars(5, bowl), [1000; 2]).0.order, 0);
    }
}
