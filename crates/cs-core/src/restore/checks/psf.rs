//! The usual faults of a measured PSF, and their remedies.

use super::constants::{CENTRED, INSET, LEVELLED, OFF_CENTRE, PEDESTAL, SHORTEST_RIMMED, WRAPPED};
use crate::restore::numeric::statistics::median;
use crate::restore::outcome::Warning;
use crate::support::memory::{collect, filled};
use crate::{Psf, Result, Shape};

impl Psf {
    /// Looks for a pedestal, and for a peak away from the centre.
    pub fn inspect(&self) -> Vec<Warning> {
        let mut warnings = Vec::new();
        let Ok(grid) = Shape::new(self.shape()) else { return warnings };
        let unwrapped = self.unwrapped().ok().flatten();
        let (whole, turns) = unwrapped.as_ref().map_or((self, &[][..]), |(whole, turns)| (whole, turns));
        if let Some(level) = whole.pedestal(&grid) {
            warnings.push(Warning::PsfPedestal { fraction: level * grid.len() as f64 });
        }
        let mut offset = whole.offset(&grid);
        offset.iter_mut().zip(turns).for_each(|(offset, turn)| *offset -= turn);
        if offset.iter().any(|pixels| pixels.abs() > OFF_CENTRE) {
            warnings.push(Warning::PsfOffCentre { offset });
        }
        warnings
    }

    /// The PSF with its peak moved to the centre, by cubic interpolation where that is a fraction of a pixel.
    /// The array grows so that nothing is cut off. One that wraps around its edges, as FFT code keeps it, is turned first.
    pub fn recentred(&self) -> Result<Self> {
        let whole = self.unwrapped()?.map_or_else(|| self.clone(), |(whole, _)| whole);
        let offsets = whole.offset(&Shape::new(self.shape())?);
        let (mut shape, mut values) = (self.shape().to_vec(), whole.values().to_vec());
        let long = (0..shape.len()).filter(|&axis| self.shape()[axis] > 1);
        for (axis, offset) in long.zip(offsets).filter(|(_, offset)| offset.abs() > CENTRED) {
            let (len, stride) = (shape[axis], shape[axis + 1..].iter().product::<usize>());
            let margin = offset.abs().ceil() as usize + 1;
            shape[axis] += 2 * margin;
            let mut moved = filled(shape.iter().product(), 0.0)?;
            for (from, to) in values.chunks(len * stride).zip(moved.chunks_mut(shape[axis] * stride)) {
                for (at, line) in from.chunks(stride).enumerate() {
                    let target = (at + margin) as f64 - offset;
                    for tap in (target as usize).saturating_sub(1)..(target as usize + 3).min(shape[axis]) {
                        let share = cubic((tap as f64 - target).abs());
                        to[tap * stride..].iter_mut().zip(line).for_each(|(to, from)| *to += share * from);
                    }
                }
            }
            values = moved;
        }
        Self::new(&shape, &values)
    }

    /// The PSF less the pedestal that [`inspect`](Self::inspect) finds, if any.
    pub fn without_pedestal(&self) -> Result<Self> {
        let whole = self.unwrapped()?;
        match whole.as_ref().map_or(self, |(whole, _)| whole).pedestal(&Shape::new(self.shape())?) {
            Some(level) => Self::new(self.shape(), &collect(self.values().iter().map(|v| v - level))?),
            None => Ok(self.clone()),
        }
    }

    /// If the PSF runs over its edges: the PSF turned until its peak is central, and the turn on each axis longer than 1.
    fn unwrapped(&self) -> Result<Option<(Self, Vec<f64>)>> {
        let (shape, mut turns, mut turned) = (self.shape(), Vec::new(), None::<Vec<f64>>);
        for axis in (0..shape.len()).filter(|&axis| shape[axis] > 1) {
            let (len, stride) = (shape[axis], shape[axis + 1..].iter().product::<usize>());
            let mut profile = filled(len, f64::MIN)?;
            for (at, line) in self.values().chunks(stride).enumerate() {
                profile[at % len] = line.iter().fold(profile[at % len], |top, &value| top.max(value));
            }
            let peak = (0..len).rev().max_by(|&a, &b| profile[a].total_cmp(&profile[b])).unwrap_or(0);
            let (ends, opposite) = (profile[0].min(profile[len - 1]), profile[(peak + len / 2) % len]);
            // Three samples have no far side, so there the ends must match, as those of a round PSF do.
            let is_round = len == 3 && peak == 0 && profile[1] == profile[2] && profile[0] > profile[1];
            let is_wrapped =
                is_round || (4 * peak.min(len - 1 - peak) < len && ends - opposite > WRAPPED * profile[peak]);
            let turn = if is_wrapped { (len + len / 2 - peak) % len } else { 0 };
            turns.push(if is_wrapped { (len / 2) as f64 - peak as f64 } else { 0.0 });
            if is_wrapped {
                let values = turned.get_or_insert_with(|| self.values().to_vec());
                values.chunks_mut(len * stride).for_each(|block| block.rotate_right(turn * stride));
            }
        }
        turned.map(|values| Ok((Self::new(shape, &values)?, turns))).transpose()
    }

    /// The level of the rim, if the profile has stopped falling there and is not itself flat-topped, like a box.
    fn pedestal(&self, grid: &Shape) -> Option<f64> {
        let (dims, values) = (grid.dims(), self.values());
        let shortest = grid.axes().iter().copied().min().filter(|&len| len >= SHORTEST_RIMMED)?;
        let depth = |i: usize| {
            let at = grid.position(i);
            (0..3).filter(|&a| dims[a] > 1).map(|a| at[a].min(dims[a] - 1 - at[a])).min()
        };
        let ring = |inset| median((0..values.len()).filter(|&i| depth(i) == Some(inset)).map(|i| values[i]).collect());
        let (rim, inner, peak) = (ring(0), ring(shortest / INSET), values.iter().copied().fold(0.0, f64::max));
        let share = rim * values.len() as f64;
        (PEDESTAL.contains(&share) && inner < LEVELLED * rim && peak > LEVELLED * rim).then_some(rim)
    }

    /// The centroid of the core, which is what stands above half the peak, from the centre on each axis longer than 1.
    ///
    /// A flat top has no peak, and a box of even length cannot be centred, so those count as centred.
    fn offset(&self, grid: &Shape) -> Vec<f64> {
        let (dims, values) = (grid.dims(), self.values());
        let peak = values.iter().copied().fold(0.0, f64::max);
        let floor = 0.5 * (peak + self.pedestal(grid).unwrap_or(0.0));
        let (mut moments, mut total) = ([0.0; 3], 0.0);
        if values.iter().any(|&v| v != peak) {
            for (i, value) in values.iter().enumerate().filter(|(_, v)| **v > floor) {
                let at = grid.position(i);
                (0..3).for_each(|a| moments[a] += (value - floor) * (at[a] as f64 - (dims[a] / 2) as f64));
                total += value - floor;
            }
        }
        moments[3 - grid.axes().len()..].iter().map(|moment| moment / f64::max(total, f64::MIN_POSITIVE)).collect()
    }
}

/// The Catmull–Rom kernel at a distance below 2. It keeps the sum and the centroid.
fn cubic(d: f64) -> f64 {
    if d < 1.0 { (1.5 * d - 2.5) * d * d + 1.0 } else { ((2.5 - 0.5 * d) * d - 4.0) * d + 2.0 }
}
