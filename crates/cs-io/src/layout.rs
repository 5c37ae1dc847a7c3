//! Flips and transposes of a row-major array, as an order in which to visit it.

use crate::{Result, limits};

/// The axes of an array, rearranged without moving its values.
#[derive(Clone, Debug)]
pub struct Layout {
    /// The length and the stride of each axis.
    axes: Vec<(usize, isize)>,
    start: isize,
}

impl Layout {
    /// The array as it is. The shape must have passed [`limits::count`].
    pub fn new(shape: &[usize]) -> Self {
        let stride = |axis: usize| shape[axis + 1..].iter().product::<usize>() as isize;
        Self { axes: shape.iter().enumerate().map(|(axis, &len)| (len, stride(axis))).collect(), start: 0 }
    }

    pub fn shape(&self) -> Vec<usize> {
        self.axes.iter().map(|axis| axis.0).collect()
    }

    /// Reverses the axis that is `back` from the last, if there is one.
    pub fn flip(mut self, back: usize) -> Self {
        if let Some((len, stride)) = self.axes.iter_mut().rev().nth(back) {
            self.start += (*len as isize - 1) * *stride;
            *stride = -*stride;
        }
        self
    }

    /// Moves an axis. Both places count back from the last.
    pub fn shift(mut self, from: usize, to: usize) -> Self {
        if from.max(to) < self.axes.len() {
            let last = self.axes.len() - 1;
            let axis = self.axes.remove(last - from);
            self.axes.insert(last - to, axis);
        }
        self
    }

    /// From `[rows, columns, colours]` to `[colours, rows, columns]`.
    pub fn colour_first(self) -> Self {
        self.shift(0, 2)
    }

    /// From `[colours, rows, columns]` to `[rows, columns, colours]`.
    pub fn colour_last(self) -> Self {
        self.shift(2, 0)
    }

    /// Reverses the order of the axes.
    pub fn transpose(mut self) -> Self {
        self.axes.reverse();
        self
    }

    /// The flat index in the array of each value, in the new order.
    pub fn indices(&self) -> impl Iterator<Item = usize> + use<> {
        let (axes, mut at) = (self.axes.clone(), self.start);
        let mut counters = vec![0; axes.len()];
        (0..axes.iter().map(|axis| axis.0).product()).map(move |_: usize| {
            let index = at as usize;
            for (counter, &(len, stride)) in counters.iter_mut().zip(&axes).rev() {
                *counter += 1;
                at += stride;
                if *counter < len {
                    break;
                }
                *counter = 0;
                at -= stride * len as isize;
            }
            index
        })
    }

    /// Whether the order is the old one.
    pub fn is_plain(&self) -> bool {
        self.axes.iter().zip(&Self::new(&self.shape()).axes).all(|(own, plain)| own.0 == 1 || own == plain)
    }

    /// The values in the new order. Nothing is copied if the order is the old one.
    pub fn apply(&self, values: Vec<f64>) -> Result<Vec<f64>> {
        if self.is_plain() {
            return Ok(values);
        }
        limits::collect(values.len(), self.indices().map(|i| values[i]))
    }
}

/// The axes longer than 1.
pub fn squeezed(shape: &[usize]) -> Vec<usize> {
    shape.iter().copied().filter(|&len| len > 1).collect()
}
