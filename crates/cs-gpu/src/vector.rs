//! A typed buffer.

use std::marker::PhantomData;

use crate::device::Device;

/// Values of `T` on the device, row-major.
pub struct Vector<D: Device, T> {
    pub(crate) buffer: D::Buffer,
    pub(crate) len: usize,
    element: PhantomData<T>,
}

impl<D: Device, T> Vector<D, T> {
    pub(crate) fn new(buffer: D::Buffer, len: usize) -> Self {
        Self { buffer, len, element: PhantomData }
    }

    pub(crate) fn bytes(&self) -> usize {
        self.len * size_of::<T>()
    }
}
