//! A given PSF as it serves one stack: that of each frame, on its pixels and at any place.

use cs_core::{Error, Psf, Result, restore};

use super::field::{Field, Shape};
use super::model::PsfModel;
use super::profile::{Profile, Source, Stretch};
use super::{Optics, to_image};
use crate::numeric::image::Window;
use crate::placement::Placement;
use crate::stars::fit::{Freedom, Region};
use crate::wording::{Reason, Warning};
use crate::workers::Workers;

/// A blur of three axes falls below this share of its peak in its first plane and in its last.
const FADED: f64 = 0.5;

/// The places along each axis at which the shape of a varying PSF is measured.
const PLACES: usize = 7;

pub struct GivenPsf {
    model: PsfModel,
    /// As they are stored, at the centre of the frame. The frames take them in turn.
    samples: Vec<Psf>,
    /// The same on the frame's pixels.
    pub on_pixels: Vec<Psf>,
    pub reasons: Vec<Reason>,
    pub warnings: Vec<Warning>,
}

impl GivenPsf {
    /// For data of this shape. A problem that is to be solved `exact`ly gets no guess about the planes.
    pub fn new(model: &PsfModel, shape: &[usize], exact: bool) -> Result<Self> {
        let long: Vec<usize> = shape.iter().rev().copied().filter(|&len| len > 1).collect();
        let corner = [0, 1].map(|axis| long.get(axis).map_or(0.0, |&len| (len - 1) as f64));
        let whole = model.samples(corner.map(|at| at / 2.0))?;
        let planes = split(&whole, long.get(2).copied());
        let (apart, doubt) = match (model.planes, &planes) {
            (Some(true), None) => return Err(no_planes(whole.shape(), shape)),
            (Some(apart), _) => (apart, None),
            (None, Some(planes)) if !exact && !fades(&whole, planes.len()) => (true, None),
            (None, planes) => (false, planes.as_ref().map(|_| Warning::PsfPlanes)),
        };
        let samples = planes.filter(|_| apart).unwrap_or(vec![whole]);
        let samples = samples.into_iter().map(|psf| model.mended(psf)).collect::<Result<Vec<_>>>()?;
        let reasons = [
            apart.then_some(Reason::PsfPlanes(samples.len())),
            Some(model.factor()?).filter(|&factor| factor != 1.0).map(Reason::Oversampled),
        ];
        let outside = model.is_extrapolated([0.0; 2]) || model.is_extrapolated(corner);
        Ok(Self {
            model: model.clone(),
            on_pixels: samples.iter().map(|psf| model.on_pixels(psf)).collect::<Result<_>>()?,
            samples,
            reasons: reasons.into_iter().flatten().collect(),
            warnings: doubt.into_iter().chain(outside.then_some(Warning::PsfExtrapolated)).collect(),
        })
    }

    /// That of a frame, at its centre.
    pub fn of(&self, frame: usize) -> &Psf {
        &self.on_pixels[frame % self.on_pixels.len()]
    }

    /// What is wrong with the first one that has a fault.
    pub fn faults(&self) -> Vec<restore::Warning> {
        self.on_pixels.iter().map(Psf::inspect).find(|faults| !faults.is_empty()).unwrap_or_default()
    }

    pub fn varies(&self) -> bool {
        self.model.varies()
    }

    /// Whether the stars are to tell if it is on finer pixels.
    pub fn may_be_oversampled(&self) -> bool {
        self.model.oversampling.is_none()
    }

    /// The profile of a frame's PSF, at its centre.
    pub fn profile(&self, frame: usize) -> Result<Profile> {
        self.model.profile(&self.samples[frame % self.samples.len()])
    }

    /// The PSF of a frame at any place, before the stars have shown its errors.
    pub fn optics(&self, frame: usize, placement: Placement) -> Result<Optics> {
        let uniform = Optics::uniform(self.profile(frame)?, placement);
        if !self.model.varies() {
            return Ok(uniform);
        }
        let (mut shapes, whole) = (Vec::new(), Placement::whole(placement.frame()));
        for place in (Window { columns: 0..PLACES, rows: 0..PLACES }).pixels() {
            let at = [0, 1].map(|axis| (place[axis] * (whole.frame()[axis] - 1)) as f32 / (PLACES - 1) as f32);
            let stretch = stretch(&self.model.at(at.map(f64::from))?, &uniform.profile);
            shapes.extend(stretch.map(|stretch| Shape { at, stretch, error: 0.0 }));
        }
        let field = Field::fit(&shapes, whole, Workers(1)).0.placed(placement);
        Ok(Optics { field, model: Some(self.model.clone()), ..uniform })
    }
}

/// How a profile must be stretched to match a PSF.
fn stretch(psf: &Psf, profile: &Profile) -> Option<Stretch> {
    /// The height at which it is fitted, in deviations of an imagined noise.
    const HEIGHT: f32 = 1e4;
    let image = to_image(psf);
    let peak = image.values.iter().copied().fold(0.0, f32::max);
    let (image, at) = (image.map(|value| value * HEIGHT / peak), image.size().map(|len| (len / 2) as f32));
    let guess = Source { at, height: HEIGHT, ..Source::default() };
    let region = Region::around(&image, &image.map(|_| 1.0), &guess, profile, 0.0);
    let fit = region.fit(profile, &[guess], Freedom::Shape { expected: Stretch::NONE, spread: 1.0 })?;
    Some(fit.sources[0].stretch)
}

/// The planes of a PSF, if it has `count` of them and each has light.
fn split(psf: &Psf, count: Option<usize>) -> Option<Vec<Psf>> {
    let &[planes, rows, columns] = psf.shape() else { return None };
    let each = psf.values().chunks(rows * columns).map(|plane| Psf::new(&[rows, columns], plane).ok());
    (count == Some(planes)).then(|| each.collect())?
}

/// Whether a PSF of `count` planes fades towards both ends, as a blur of three axes does.
fn fades(psf: &Psf, count: usize) -> bool {
    let peak = |values: &[f64]| values.iter().copied().fold(0.0, f64::max);
    let (values, plane) = (psf.values(), psf.values().len() / count);
    peak(&values[..plane]).max(peak(&values[values.len() - plane..])) < FADED * peak(values)
}

fn no_planes(psf: &[usize], data: &[usize]) -> Error {
    let wanted = "give an array of [planes, rows, columns] with as many planes as the data, and light in each";
    Error::invalid("PSF", format!("its shape {psf:?} does not hold one for each plane of {data:?}; {wanted}"))
}
