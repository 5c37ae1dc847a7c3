//! Telling the stars among the candidates from galaxies, doubles and cosmic rays.
//!
//! Stars all have one shape at any place, and nothing real is narrower. So they are the narrowest group of
//! candidates that agree with each other.

use super::candidates::Candidate;
use crate::placement::Placement;
use crate::psf::field::{Field, Shape};
use crate::psf::profile::Stretch;
use crate::workers::Workers;

/// Two shapes agree to within about this much, in the logarithm of the width.
const AGREEMENT: f32 = 0.04;

/// A group is credible with this share of the greatest support, or with this much outright.
const CREDIBLE: (f32, f32) = (0.35, 9.0);

/// Groups of fewer members than this are believed only if they are round and nothing is sharper.
const FEW: usize = 3;

/// The most that so few may be elongated: a ratio of 1.35 between the axes.
const ROUND: f32 = 0.15;

/// A star wider than the first of these, in pixels, is blurred by seeing, and so differs from its usual profile by less
/// than the second. The cusp of a galaxy differs by more.
const WIDE: (f32, f32) = (6.0, 0.04);

/// Sources narrower than this many pixels may be cosmic rays, and so are no evidence against wider stars.
const COSMIC: f32 = 2.2;

/// The stars, and how their shape varies. Sizes are logarithms of widths in pixels.
pub struct Locus {
    pub stars: Vec<Candidate>,
    pub field: Field,
    pub scatter: f32,
}

pub fn locus(candidates: &[Candidate], placement: Placement, workers: Workers) -> Option<Locus> {
    let first = seed(candidates)?;
    let around = |seed| around(seed, candidates, placement, workers);
    let found = around(first);
    if found.stars.len() >= FEW {
        return Some(found);
    }
    // So few may be galaxies. Whatever is clearly sharper shows that they are, and may itself be a star.
    let sharper = |than: Stretch| {
        let narrowest = |Shape { stretch, error, .. }: Shape| stretch.size - stretch.elongation() + 4.0 * error;
        let range = COSMIC.ln()..than.size - than.elongation() - 0.15;
        Vec::from_iter(candidates.iter().copied().filter(|other| range.contains(&narrowest(other.shape))))
    };
    let (seed, found) = seed(&sharper(first)).map_or((first, found), |seed| (seed, around(seed)));
    let like_seeing = seed.size < WIDE.0.ln() || found.stars.iter().all(|star| star.misfit < WIDE.1);
    (!found.stars.is_empty() && seed.elongation() < ROUND && like_seeing && sharper(seed).is_empty()).then_some(found)
}

/// The candidates that share the shape of a seed, or a shape that it changes into across the frame.
fn around(seed: Stretch, candidates: &[Candidate], placement: Placement, workers: Workers) -> Locus {
    let (mut field, mut scatter, mut stars) = (Field::uniform(seed), AGREEMENT, Vec::<Candidate>::new());
    // Where the PSF varies, each round reaches further from the place of the seed.
    for round in 0..10 {
        let belongs = |candidate: &&Candidate| {
            let (miss, error) = (candidate.shape.stretch - field.at(candidate.shape.at), candidate.shape.error);
            let reach = 2.5 * error.hypot(scatter.clamp(if round < 7 { 0.6 * AGREEMENT } else { 0.008 }, AGREEMENT));
            (-1.5 * reach..reach).contains(&miss.size) && miss.elongation() < 1.2 * reach
        };
        let members: Vec<Candidate> = candidates.iter().filter(belongs).copied().collect();
        if members.is_empty() {
            break;
        }
        if members.iter().map(|star| star.shape.at).ne(stars.iter().map(|star| star.shape.at)) {
            (field, scatter) = Field::fit(&Vec::from_iter(members.iter().map(|star| star.shape)), placement, workers);
            stars = members;
        }
    }
    stars.sort_by(|a, b| b.significance.total_cmp(&a.significance));
    Locus { stars, field, scatter }
}

/// The shape at the heart of the narrowest credible group.
fn seed(candidates: &[Candidate]) -> Option<Stretch> {
    // A bright source that fits well says most, but no one source says more than a few others.
    let say = |c: &Candidate| (c.significance / 5.0).ln().min(4.0) / (1.0 + (c.misfit / 0.11).powi(4));
    let agreement = |shape: Stretch, other: &Shape| {
        let variance = AGREEMENT.powi(2) + other.error.powi(2);
        let distance: f32 = (other.stretch - shape).to_array().iter().map(|miss| miss * miss).sum();
        (-0.5 * distance / variance).exp() * AGREEMENT.powi(2) / variance
    };
    let says: Vec<f32> = candidates.iter().map(say).collect();
    let shares = |shape: Stretch| candidates.iter().zip(&says).map(move |(c, say)| say * agreement(shape, &c.shape));
    // Doubles and galaxies are more often elongated than stars are.
    let support =
        |c: &Candidate| shares(c.shape.stretch).sum::<f32>() / (1.0 + (c.shape.stretch.elongation() / 0.25).powi(2));
    let supports: Vec<f32> = candidates.iter().map(support).collect();
    let enough = (CREDIBLE.0 * supports.iter().copied().fold(0.0, f32::max)).min(CREDIBLE.1);
    let credible = candidates.iter().zip(&supports).filter(|(_, support)| **support >= enough).map(|(c, _)| c.shape);
    let at_most = |shape: &Shape| shape.stretch.size + 2.0 * shape.error;
    let mut shape = credible.min_by(|a, b| at_most(a).total_cmp(&at_most(b)))?.stretch;
    for _ in 0..4 {
        let weights = shares(shape).zip(candidates).map(|(share, c)| (share / (1e-4 + c.shape.error.powi(2)), c));
        let (mut sum, mut total) = ([0.0; 3], 0.0);
        for (weight, candidate) in weights {
            sum.iter_mut().zip(candidate.shape.stretch.to_array()).for_each(|(sum, value)| *sum += weight * value);
            total += weight;
        }
        shape = Stretch::from_array(sum.map(|sum| sum / total));
    }
    Some(shape)
}
