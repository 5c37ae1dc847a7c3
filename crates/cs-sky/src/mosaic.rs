//! All the tiles of a frame: solved side by side, and joined in their order.

use std::sync::atomic::{AtomicBool, Ordering};

use cs_core::{Engine, Report, Result, Status};

use crate::landmarks::Sights;
use crate::numeric::image::Image;
use crate::sharpen::{Piece, Task, sharpen};
use crate::solve::Workspace;
use crate::tiles::{Tile, Tiling};
use crate::usable::Defect;
use crate::workers::Workers;

/// Where one frame of the result goes. The numbers start as zeros.
pub struct Canvas<'a> {
    pub values: &'a mut [f64],
    pub residual: Option<&'a mut [f64]>,
    pub defects: Option<&'a mut [u8]>,
}

/// The sums over the tiles.
#[derive(Default)]
pub struct Account {
    /// Its iterations and history are those of the slowest tile.
    pub report: Option<Report>,
    /// Whether some tiles were not begun, and are NaN.
    pub unfinished: bool,
    pub defects: usize,
    pub points: usize,
    pub sights: Sights,
    pub too_rough: bool,
}

/// A tile's share of the result, in the units of the data.
struct Share {
    values: Image<f64>,
    residual: Option<Image<f64>>,
    piece: Piece,
}

/// Paints a frame. `tell` hears the share that is done and the iterations, on the calling thread, and says whether to go on.
pub fn paint(
    task: &Task<'_>,
    tiling: &Tiling,
    (engine, workers): (&Engine, Workers),
    mut canvas: Canvas<'_>,
    tell: &dyn Fn(f64, usize) -> bool,
) -> Result<Account> {
    let engine = engine.split().filter(|_| tiling.count() >= workers.0).map_or(engine, |(alone, _)| alone);
    let (stop, wants_residual, width) =
        (AtomicBool::new(false), canvas.residual.is_some(), task.survey.exposure.size()[0]);
    let work = |workspace: &mut Workspace, index: usize| {
        // The first tile always runs, so that there is a report.
        let begun = (index == 0 || !stop.load(Ordering::Relaxed)).then(|| tiling.tile(index));
        begun.map(|tile| Ok(share(task, &tile, sharpen(task, &tile, engine, workspace)?, wants_residual))).transpose()
    };
    let (mut account, mut failure, mut joined) = (Account::default(), None, 0);
    workers.stream(tiling.count(), work, |result| {
        match result {
            Some(Ok(share)) => account.join(&tiling.tile(joined), share, &mut canvas, width),
            Some(Err(ref error)) => failure = failure.take().or(Some(cs_core::Error::clone(error))),
            None => joined = joined.wrapping_sub(1),
        }
        joined = joined.wrapping_add(1);
        let iterations = account.report.as_ref().map_or(0, |report| report.iterations);
        stop.store(!tell(joined as f64 / tiling.count() as f64, iterations) || failure.is_some(), Ordering::Relaxed);
    });
    failure.map_or(Ok(account), Err)
}

fn share(task: &Task<'_>, tile: &Tile, piece: Piece, wants_residual: bool) -> Share {
    let (detector, [across, down]) = (&task.survey.detector, tile.shares());
    let (unit, left) = (detector.noise.effective, tile.kept.columns.start - tile.window.columns.start);
    let weighed = |image: &Image, level: f64| {
        let mut part = Image::filled(tile.kept.size(), 0.0);
        detector.sky.rows(&tile.kept, |y, sky| {
            let (row, from) = (y - tile.kept.rows.start, &image.row(y - tile.window.rows.start)[left..]);
            for ((to, &from), (sky, across)) in part.row_mut(row).iter_mut().zip(from).zip(sky.iter().zip(&across)) {
                *to = (level * sky + unit * f64::from(from)) * across * down[row];
            }
        });
        part
    };
    Share {
        values: weighed(&piece.values, 1.0),
        residual: wants_residual.then(|| weighed(&piece.residual, 0.0)),
        piece,
    }
}

impl Account {
    fn join(&mut self, tile: &Tile, share: Option<Share>, canvas: &mut Canvas<'_>, width: usize) {
        let add = |whole: &mut [f64], part: Option<&Image<f64>>| {
            for (row, y) in tile.kept.rows.clone().enumerate() {
                let to = &mut whole[y * width..][tile.kept.columns.clone()];
                match part {
                    Some(part) => to.iter_mut().zip(part.row(row)).for_each(|(to, from)| *to += from),
                    None => to.fill(f64::NAN),
                }
            }
        };
        add(canvas.values, share.as_ref().map(|share| &share.values));
        canvas
            .residual
            .iter_mut()
            .for_each(|whole| add(whole, share.as_ref().and_then(|share| share.residual.as_ref())));
        let Some(Share { piece, .. }) = share else { return self.unfinished = true };
        self.defects += copy_flags(tile, &piece.flags, canvas.defects.as_deref_mut(), width);
        self.points += piece.points;
        self.sights.merge(piece.sights);
        self.too_rough |= piece.too_rough;
        self.report = [self.report.take(), piece.report].into_iter().flatten().reduce(|a, b| merged(a, b, usize::max));
    }
}

/// Copies the flags of a tile's core from its window to a frame, and counts those that the input did not already have.
pub fn copy_flags(tile: &Tile, flags: &Image<u8>, mut frame: Option<&mut [u8]>, width: usize) -> usize {
    let (left, mut count) = (tile.core.columns.start - tile.window.columns.start, 0);
    for y in tile.core.rows.clone() {
        let row = &flags.row(y - tile.window.rows.start)[left..][..tile.core.columns.len()];
        count += row.iter().filter(|&&flag| flag > Defect::Missing as u8).count();
        frame.iter_mut().for_each(|frame| frame[y * width..][tile.core.columns.clone()].copy_from_slice(row));
    }
    count
}

/// Two reports as one, with the worse status and the longer history.
pub fn merged(a: Report, b: Report, iterations: fn(usize, usize) -> usize) -> Report {
    let (mut longer, shorter) = if b.history.len() > a.history.len() { (b, a) } else { (a, b) };
    longer.iterations = iterations(longer.iterations, shorter.iterations);
    longer.objective += shorter.objective;
    longer.working_bytes = longer.working_bytes.max(shorter.working_bytes);
    if longer.status == Status::Converged || shorter.status == Status::Cancelled {
        longer.status = shorter.status;
    }
    longer
}
