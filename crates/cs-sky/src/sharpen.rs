//! One tile from its pixels to its part of the result.

use cs_core::{Engine, Report, Result};

use crate::defects::{self, Sharpness};
use crate::floor::floor;
use crate::landmarks::Sights;
use crate::numeric::image::{Image, greater};
use crate::psf::Optics;
use crate::render;
use crate::solve::{self, Limits, Problem, Workspace};
use crate::starlight::starlight;
use crate::stars::extent::Extent;
use crate::stars::points::points;
use crate::survey::Survey;
use crate::tiles::Tile;

/// The PSF's error on extended light, as a share of it. Smoothness averages most of it away.
const EXTENDED_ERROR: f32 = 0.002;

/// What all the tiles of a frame share.
pub struct Task<'a> {
    pub survey: &'a Survey<'a>,
    pub optics: &'a Optics,
    /// The width that a point gets. `None` leaves the frame at its own resolution.
    pub target: Option<f32>,
    pub denoise: bool,
    pub keep_defects: bool,
    pub limits: Limits,
}

/// A tile's result on its window, above the sky and in units of the noise.
pub struct Piece {
    pub values: Image,
    /// NaN where a pixel is flagged.
    pub residual: Image,
    pub flags: Image<u8>,
    /// `None` if there was nothing to solve.
    pub report: Option<Report>,
    pub points: usize,
    pub sights: Sights,
    /// Whether the search for defects met too many to believe.
    pub too_rough: bool,
}

pub fn sharpen(task: &Task<'_>, tile: &Tile, engine: &Engine, workspace: &mut Workspace) -> Result<Piece> {
    let (survey, centre) = (task.survey, tile.core.centre());
    let optics = &task.optics.near(centre)?;
    let mut patch = survey.detector.patch(&survey.exposure, &tile.window);
    let too_rough = !task.keep_defects && !defects::flag(&mut patch, &Sharpness::of(optics, centre));
    if !patch.flags.values.contains(&0) {
        let (residual, sights) = (patch.values.map(|_| f32::NAN), Sights::default());
        return Ok(Piece {
            values: patch.values,
            residual,
            flags: patch.flags,
            report: None,
            points: 0,
            sights,
            too_rough,
        });
    }
    let (variance, fwhm) = (patch.variance(), optics.fwhm(centre));
    let points = if task.target.is_some() { points(&patch, &variance, optics) } else { Vec::new() };
    let (stars, floor) = (starlight(&points, optics, variance.size()), floor(&patch, fwhm));

    let mut light = patch.values.zip(&stars.light, |seen, stars| seen - stars);
    light.update(&patch.flags, |value, flag| if flag == 0 { value } else { f32::NAN });
    light.fill_gaps(0.95);
    let level = light.blurred(1.0).map(|light| greater(light, 0.0));
    let mut doubted = variance.zip(&stars.doubt, |variance, doubt| variance + doubt * doubt);
    doubted.update(&level, |variance, light| variance + (EXTENDED_ERROR * light).powi(2));
    let own_variance = level.map(|light| patch.photons * light + (EXTENDED_ERROR * light).powi(2));
    light.update(&floor, |light, floor| light - floor);
    let problem = Problem {
        light: &light,
        variance: &doubted,
        own_variance: &own_variance,
        kernel: optics.kernel(centre),
        fwhm,
        grid: tile.grid,
    };
    let scene = solve::solve(engine, workspace, problem, &task.limits)?;

    let mut residual = light.zip(&scene.model, |seen, model| seen - model);
    residual.update(&patch.flags, |value, flag| if flag == 0 { value } else { 0.0 });
    let smooth = scene.model.zip(&floor, |model, floor| model + floor);
    let values = match task.target {
        Some(target) => {
            let mut values = render::extended(&scene, &stars, target).zip(&floor, |light, floor| light + floor);
            render::fill_moats(&mut values, &points, &stars.doubt, 4.0 * fwhm);
            render::add_points(&mut values, &points, &optics.profile, target);
            if !task.denoise {
                let noise = render::leftover_noise(&residual, &patch, &variance, &stars, &smooth, task.keep_defects);
                values.update(&noise, |value, noise| value + noise);
            }
            values
        }
        None if task.denoise => smooth.clone(),
        None => patch.values.clone(),
    };
    residual.update(&patch.flags, |value, flag| if flag == 0 { value } else { f32::NAN });
    let sights = Sights::of(tile, &points, &smooth, &stars.light, fwhm);
    let points = points
        .iter()
        .filter(|point| point.extent == Extent::NONE && tile.core.contains(patch.on_frame(point.source.at)))
        .count();
    Ok(Piece { values, residual, flags: patch.flags, report: Some(scene.report), points, sights, too_rough })
}
