//! Reductions, as trees whose shape depends only on the length and the workgroup size.

use cs_core::Result;
use cs_core::backend::Real;

use crate::call::Call;
use crate::device::{Device, lock};
use crate::kernel::Kernel;
use crate::kernel::flag::{NORMS, PARTIALS};
use crate::{Gpu, Vector};

/// The terms that one invocation adds up before its workgroup's tree.
const RUN: usize = 16;

impl<D: Device> Gpu<D> {
    /// The two buffers for partial results, with at least this many bytes in each.
    pub(crate) fn room_for<'a>(
        &self,
        partials: &'a mut Vec<Vector<D, u8>>,
        bytes: usize,
    ) -> Result<&'a [Vector<D, u8>]> {
        if partials.first().is_none_or(|buffer| buffer.len < bytes) {
            *partials = vec![self.zeros(bytes)?, self.zeros(bytes)?];
        }
        Ok(partials)
    }

    /// Reduces `len` positions to two numbers. `terms` binds the first seven buffers of the lowest level.
    pub(crate) fn reduce<'a, T: Real + bytemuck::Pod>(
        &self,
        len: usize,
        terms: impl FnOnce(Call<'a, D>) -> Call<'a, D>,
    ) -> Result<[f64; 2]> {
        let mut result = [T::zero(); 2];
        let extent = self.limits.threads() * RUN;
        let mut groups = len.div_ceil(extent).max(1);
        let mut partials = lock(&self.shared.partials);
        let room = self.room_for(&mut partials, groups * size_of_val(&result))?[0].len;

        let lowest = terms(self.pointwise::<T>(Kernel::REDUCE, len));
        let kind = lowest.arguments.flags & NORMS;
        self.run(&lowest.with(|a| (a.groups, a.extent) = (groups, extent)).of(room).bind(Some(&partials[0]), 0))?;
        while groups > 1 {
            let level = self.pointwise::<T>(Kernel::REDUCE, groups).flags(PARTIALS | kind).of(room);
            groups = groups.div_ceil(extent);
            let level = level.with(|a| (a.groups, a.extent) = (groups, extent)).bind(Some(&partials[0]), 0);
            self.run(&level.skip(6).bind(Some(&partials[1]), 0))?;
            partials.swap(0, 1);
        }
        self.read(&partials[0].buffer, bytemuck::cast_slice_mut(&mut result))?;
        Ok(result.map(T::wide))
    }
}
