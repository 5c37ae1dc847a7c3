//! The extended light of a tile, by ADMM on any backend.
//!
//! ```text
//! minimise  ½ Σ (y − Hx)² / variance + ½ Σ (Lx)² / v     over x ≥ 0
//! ```
//!
//! L is the Laplacian, and `v` is how much curvature each pixel may have. It is estimated again from x in each round:
//! little on empty sky, and more where there is light or structure. The constants are in units of the noise. They were
//! set on simulated exposures of galaxies and nebulae, with PSFs from 3 to 8 pixels wide.

use cs_core::{Engine, Matvec, Operator, Prepared, Prior, Progress, Report, Result, Settings, Status};

use crate::floor::CLEARANCE;
use crate::numeric::image::{Image, Window, greater, lesser};
use crate::psf::to_psf;

/// The width of PSF for which the constants hold, in pixels. Lengths follow the square root of the true one over it:
/// a wider PSF shows less detail, but the scene has as much.
const USUAL_WIDTH: f32 = 4.0;

/// `1 / v` on the empty sky.
const STIFFEST: f32 = 30.0;

/// `1 / v` everywhere in the first round. It is sharp and noisy, so that faint structure shows.
const FIRST: f32 = 0.02;

/// `v` gains this many times the squared curvature nearby, to the power ⅞.
const STRUCTURE: f32 = 4.0;

/// "Nearby" is a Gaussian of the first of these widths, plus one of the second with the third as its weight.
const NEARBY: (f32, f32, f32) = (0.8, 2.0, 0.3);

/// Light may curve by this share of its level where no structure shows yet.
const TEXTURE: f32 = 0.1;

/// ADMM's ρ, its over-relaxation, and the iterations of a round.
const ROUND: (f64, f64, usize) = (0.2, 1.7, 8);

/// ADMM's σ in the rounds of a cycle. The least settles bright, compact light, and the greatest the sky.
const SIGMAS: [f32; 3] = [0.02, 0.0005, 0.1];

/// The one σ of a tile on which the cycle does not settle. It is slower, but a change of σ magnifies every error.
const STEADY: f32 = 0.03;

/// The solve has converged once a cycle's `change` is this many times the tolerance.
const SETTLED: f64 = 1000.0;

/// It has stalled if a cycle's change is this share of the one before, or more.
const STALLED: f64 = 0.9;

/// How the caller bounds the solve.
#[derive(Clone)]
pub struct Limits {
    /// They carry the caller's switch.
    pub settings: Settings,
    pub tolerance: f64,
    pub max_iterations: usize,
}

/// What is solved on one tile, in units of the noise.
pub struct Problem<'a> {
    /// The light above the floor. Flagged pixels hold a guess.
    pub light: &'a Image,
    /// Infinite where a pixel is flagged.
    pub variance: &'a Image,
    /// The part of it that the extended light itself causes.
    pub own_variance: &'a Image,
    pub kernel: Image,
    pub fwhm: f32,
    pub grid: [usize; 2],
}

pub struct Scene {
    /// On the whole grid, of which the tile takes the first rows and columns.
    pub sharp: Image,
    /// Blurred again, on the tile.
    pub model: Image,
    /// The curvature that was allowed on the tile, over that of the empty sky.
    pub freedom: Image,
    pub report: Report,
}

/// A thread's problem on the device, which serves the next tile too if that has the same PSF and grid.
#[derive(Default)]
pub struct Workspace(Option<((Image, [usize; 2]), Prepared)>);

impl Workspace {
    fn prepare(&mut self, engine: &Engine, kernel: Image, [width, height]: [usize; 2]) -> Result<&mut Prepared> {
        let key = (kernel, [width, height]);
        let prepared = match self.0.take().filter(|(last, _)| *last == key) {
            Some((_, prepared)) => prepared,
            None => engine.prepare(&Operator::identity(&[height, width])?.with_psf(to_psf(&key.0)?)?, Matvec::Fft)?,
        };
        Ok(&mut self.0.insert((key, prepared)).1)
    }
}

/// The prior, apart from its weights.
pub fn prior() -> Prior {
    Prior::smooth().order(2).nonnegative(true)
}

pub fn solve(engine: &Engine, workspace: &mut Workspace, problem: Problem<'_>, limits: &Limits) -> Result<Scene> {
    let Problem { light, variance, own_variance, kernel, fwhm, grid } = problem;
    let (prepared, scale) = (workspace.prepare(engine, kernel, grid)?, (fwhm / USUAL_WIDTH).max(0.5).sqrt());
    // ADMM is slow where the data weigh far less than ρ. Raising both terms alike there leaves their balance as it is.
    let boost = own_variance.map(|variance| greater(variance, 1.0));
    prepared
        .load(&padded(light, grid), Some(&padded(&boost.zip(variance, |boost, variance| boost / variance), grid)))?;
    let boost = bridged(&boost, grid);

    let (alpha, (rho, relaxation, iterations)) = (STIFFEST * scale.powi(4), ROUND);
    let fixed = limits.settings.clone().alpha(alpha.into()).rho(rho).relaxation(relaxation).tolerance(0.0);
    let start = bridged(&light.blurred(scale), grid);
    let (mut sharp, mut before, mut history) = (start.clone(), start.clone(), Vec::<Progress>::new());
    let (mut freedom, mut fresh, mut steady) = (Image::filled(grid, STIFFEST / FIRST), true, false);
    let mut report = loop {
        let (round, done) = (history.len(), history.last().map_or(0, |last| last.iteration));
        let weights = freedom.zip(&boost, |freedom, boost| f64::from(if fresh { 1.0 } else { boost } / freedom));
        let sigma = if steady { STEADY } else { SIGMAS[round % SIGMAS.len()] } * scale;
        let settings = fixed.clone().prior(prior().weights(weights.values)).sigma(sigma.into());
        let settings = if fresh { settings.start(start.map(f64::from).values) } else { settings.resume(true) };
        let solution = prepared.solve(&settings.max_iterations(iterations.min(limits.max_iterations - done)))?;
        sharp.values.iter_mut().zip(solution.x).for_each(|(to, from)| *to = from as f32);

        let (mut report, mut progress) = (solution.report, Progress::default());
        (progress.iteration, progress.objective) = (done + report.iterations, Some(report.objective));
        if (round + 1) % SIGMAS.len() == 0 {
            // What is much finer than the PSF does not reach the result.
            let visible = sharp.blurred(0.18 * fwhm);
            progress.residual = Some(change(&std::mem::replace(&mut before, visible), &before, &light.whole()));
        }
        history.push(progress);
        if report.status != Status::Cancelled {
            report.status = verdict(&history, limits.tolerance).unwrap_or(Status::MaxIterations);
        }
        if report.status != Status::MaxIterations || progress.iteration == limits.max_iterations {
            break report;
        }
        let growth = changes(&history).filter(|_| !steady).map_or(0.0, |[earlier, last]| last / earlier);
        (steady, fresh) = (steady || growth >= STALLED, growth > 1.0);
        freedom = if fresh { Image::filled(grid, STIFFEST / FIRST) } else { self::freedom(&sharp, scale) };
    };
    (report.iterations, report.history) = (history[history.len() - 1].iteration, history);
    let model = Image { width: grid[0], height: grid[1], values: prepared.fitted()? }.crop(&light.whole());
    Ok(Scene { sharp, model: model.map(|v| v as f32), freedom: freedom.crop(&light.whole()), report })
}

/// The changes of the last two cycles, if the last round has ended one.
fn changes(history: &[Progress]) -> Option<[f64; 2]> {
    Some([history.iter().rev().filter_map(|round| round.residual).nth(1)?, history.last()?.residual?])
}

/// Why to stop, if the last round has ended a cycle that gives a reason.
fn verdict(history: &[Progress], tolerance: f64) -> Option<Status> {
    let [earlier, last] = changes(history).filter(|_| tolerance > 0.0)?;
    match () {
        _ if last / SETTLED <= tolerance => Some(Status::Converged),
        _ if last >= STALLED * earlier && history.len() > 8 * SIGMAS.len() => Some(Status::Stalled),
        _ => None,
    }
}

/// The `v` that an estimate suggests, over that of the empty sky.
fn freedom(sharp: &Image, scale: f32) -> Image {
    let mut energy =
        sharp.laplacian().map(|curvature| (curvature * scale * scale).powi(2) + 1e-12).blurred(NEARBY.0 * scale);
    energy.update(&energy.blurred(NEARBY.1 * scale), |near, around| near + NEARBY.2 * around);
    energy.update(&sharp.convolved(&[0.66, 0.17]), |energy, level| {
        let (structure, texture) =
            (STRUCTURE * energy / energy.sqrt().sqrt().sqrt(), TEXTURE * greater(level - CLEARANCE, 0.0));
        // Light that stays above the floor cannot curve by much more than its level.
        1.0 + STIFFEST * lesser(structure + texture * texture, greater(level, CLEARANCE).powi(2))
    });
    energy
}

/// The mean square change between two estimates, over the variance of the noise and of a twentieth of the light.
fn change(before: &Image, after: &Image, tile: &Window) -> f64 {
    let row = |y: usize| {
        let pairs = before.row(y)[tile.columns.clone()].iter().zip(after.row(y)).step_by(2);
        f64::from(pairs.map(|(a, b)| (a - b).powi(2) / (1.0 + (0.05 * b).powi(2))).sum::<f32>())
    };
    tile.rows.clone().step_by(2).map(row).sum::<f64>()
        / (tile.size()[0].div_ceil(2) * tile.size()[1].div_ceil(2)) as f64
}

/// An image on a larger grid, with zeros beyond it.
fn padded(image: &Image, grid: [usize; 2]) -> Vec<f64> {
    let mut whole = Image::filled(grid, 0.0);
    for y in 0..image.height {
        whole.row_mut(y).iter_mut().zip(image.row(y)).for_each(|(to, &from)| *to = from.into());
    }
    whole.values
}

/// An image on a larger periodic grid, with a straight line from each edge to the opposite one.
fn bridged(image: &Image, grid: [usize; 2]) -> Image {
    let between = |last: f32, first: f32, at: usize, len: usize, period: usize| {
        last + (first - last) * (at + 1 - len) as f32 / (period + 1 - len) as f32
    };
    let mut whole = Image::filled(grid, 0.0);
    for y in 0..image.height {
        let (from, to) = (image.row(y), whole.row_mut(y));
        to[..from.len()].copy_from_slice(from);
        (from.len()..grid[0]).for_each(|x| to[x] = between(from[from.len() - 1], from[0], x, from.len(), grid[0]));
    }
    for [x, y] in (Window { columns: 0..grid[0], rows: image.height..grid[1] }).pixels() {
        whole[[x, y]] = between(whole[[x, image.height - 1]], whole[[x, 0]], y, image.height, grid[1]);
    }
    whole
}
