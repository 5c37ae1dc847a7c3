//! A grid's passes on the device, and the circulant products that they make.

use cs_core::backend::{Direction, Histogram, Projection, Real, Spectrum, filled};
use cs_core::{Error, Result, Shape};

use crate::call::Call;
use crate::device::Device;
use crate::kernel::flag::{
    self, BLOCKS, COMPLEX, DIVIDE, FETCH, FORWARD, INVERSE, PADDED, PRIOR, STASH, TRANSPOSED, TWO,
};
use crate::kernel::{Arguments, Kernel, Variant};
use crate::passes::{self, Pass, Stage};
use crate::tables::{Order, Twiddles};
use crate::{Gpu, Vector};

/// Small grids share one compiled kernel for each step, with at most this tile and this workgroup.
const SHARED_TILE: usize = 1024;
const SHARED_THREADS: usize = 128;
/// A grid of this many of those tiles gets kernels compiled for its own passes.
const SPECIALISED_TILES: usize = 256;

/// The tables and the work buffer for transforms on one grid.
pub struct Plan<D: Device, T> {
    pub(crate) shape: Shape,
    grid: Shape,
    /// The complex signal on its way through the passes.
    work: Vector<D, [T; 2]>,
    /// From the outermost inwards.
    sweeps: Vec<Prepared<D, T>>,
    centre: Prepared<D, T>,
    pairs: Vector<D, [u32; 2]>,
    order: Order,
}

/// A pass, with all that its launches have in common.
struct Prepared<D: Device, T> {
    variant: Variant,
    arguments: Arguments,
    table: Vector<D, [T; 4]>,
}

/// A circulant's eigenvalues on the device, in the order that a plan's transform leaves.
pub struct Filter<D: Device, T> {
    pub(crate) values: Vector<D, T>,
    complex: bool,
}

impl<D: Device, T: Real> Plan<D, T> {
    pub(crate) fn new(gpu: &Gpu<D>, shape: &Shape) -> Result<Self> {
        gpu.require(T::PRECISION)?;
        gpu.ensure_room::<[T; 2]>(shape.len())?;
        let grid = passes::padded(shape)?;
        let work = gpu.zeros(grid.len())?;
        let (largest, threads) = (gpu.limits.tile(T::PRECISION), gpu.limits.threads());
        let shared = largest.min(SHARED_TILE);
        let specialised = grid.len() >= SPECIALISED_TILES * shared;
        let mut passes = passes::divide(&grid, shared);
        if specialised {
            // A larger tile costs occupancy, so it has to save a pass.
            passes = std::cmp::min_by_key(passes, passes::divide(&grid, largest), Vec::len);
        }

        let prepare = |earlier: &[Stage], pass: &Pass| {
            let (geometry, twiddles) = (pass.geometry(), Twiddles::new(earlier, &pass.stages, T::PRECISION)?);
            let tile = if specialised { (geometry.length * geometry.width).next_multiple_of(8) } else { shared };
            let variant = Variant {
                kernel: Kernel::CENTRE,
                precision: T::PRECISION,
                threads: threads.min(if specialised { (tile / 8).next_power_of_two().max(32) } else { SHARED_THREADS }),
                tile,
                geometry: specialised.then_some(geometry),
                fixed: if specialised { !flag::LIGHT } else { 0 },
                flags: 0,
            };
            let extent = pass.stride.div_ceil(2 * pass.width);
            let arguments = Arguments {
                groups: grid.len() / (geometry.length * pass.stride) * extent,
                dims: shape.dims(),
                padded: [grid.dims()[1], grid.dims()[2]],
                geometry,
                stride: pass.stride,
                period: twiddles.period,
                prefixed: twiddles.prefixed,
                entries: twiddles.entries,
                extent,
                ..Arguments::default()
            };
            Ok(Prepared { variant, arguments, table: gpu.holding(&twiddles.bytes)? })
        };
        let (outer, last) = (&passes[..passes.len() - 1], &passes[passes.len() - 1]);
        let (mut earlier, mut sweeps) = (Vec::new(), Vec::new());
        for pass in outer {
            sweeps.push(prepare(&earlier, pass)?);
            earlier.extend(&pass.stages);
        }
        let (order, pairs) = Order::new(&earlier, &last.stages);
        let mut centre = prepare(&earlier, last)?;
        (centre.arguments.groups, centre.arguments.count) = (pairs.len() / 2, order.len());
        // The centre leaves out the halves of A = (Z + conj Z₋)/2 and of B.
        centre.arguments.scale = 0.5 / grid.len() as f64;
        Ok(Self { shape: *shape, grid, work, sweeps, centre, pairs: gpu.holding(bytemuck::cast_slice(&pairs))?, order })
    }

    /// Whether the transform runs on a larger grid, where a quotient of spectra is not the quotient's embedding.
    pub(crate) fn is_padded(&self) -> bool {
        self.grid != self.shape
    }

    pub(crate) fn bytes(&self) -> usize {
        let tables: usize = self.sweeps.iter().chain([&self.centre]).map(|pass| pass.table.bytes()).sum();
        self.work.bytes() + self.pairs.bytes() + tables
    }

    pub(crate) fn filter(&self, gpu: &Gpu<D>, spectrum: &Spectrum) -> Result<Filter<D, T>> {
        if spectrum.shape() != &self.shape {
            let (found, wanted) = (spectrum.shape().axes(), self.shape.axes());
            return Err(Error::invalid("filter", format!("its grid is {found:?}, and the plan's is {wanted:?}")));
        }
        let values = gpu.holding(&self.order.arrange(&spectrum.embedded(&self.grid)?, T::PRECISION)?)?;
        Ok(Filter { complex: values.len > self.order.len(), values })
    }

    /// The circulant with this first row, on a grid that is not padded, and its squared gains.
    pub(crate) fn circulant(&self, gpu: &Gpu<D>, first_row: &Vector<D, T>) -> Result<(Filter<D, T>, Histogram)>
    where
        T: bytemuck::Pod,
    {
        let values: Vector<D, T> = gpu.zeros(2 * self.order.len())?;
        gpu.run(&self.outermost(Kernel::EXCHANGE, FORWARD).read(first_row).skip(1).varying(TWO))?;
        self.inwards(gpu)?;
        let call = self.begin(&self.centre, Kernel::SPECTRUM, 0, 1).of(self.pairs.len).read(&self.pairs);
        gpu.run(&call.of(values.len).read(&values))?;
        let mut host = filled(values.len, T::zero())?;
        gpu.read(&values.buffer, bytemuck::cast_slice_mut(&mut host))?;
        Ok((Filter { values, complex: true }, self.order.gains(&host)))
    }

    /// A pass with its work buffer and table bound.
    fn begin<'a>(&'a self, pass: &'a Prepared<D, T>, kernel: Kernel, flags: u32, trips: usize) -> Call<'a, D> {
        let call = Call::new(Variant { kernel, ..pass.variant }, pass.arguments).flags(flags);
        call.of(self.work.len).bind(Some(&self.work), trips).of(pass.table.len).read(&pass.table).of(self.shape.len())
    }

    /// The outermost pass with `kernel` as its step, ready for the step's own vectors.
    pub(crate) fn outermost(&self, kernel: Kernel, flags: u32) -> Call<'_, D> {
        let trips = usize::from(flags & (INVERSE | FETCH) != 0) + usize::from(flags & (FORWARD | STASH) != 0);
        self.begin(&self.sweeps[0], kernel, flags | flag::when(self.is_padded(), PADDED), trips)
    }

    /// The centre, with a filter's first buffer bound.
    fn centre<'a>(&'a self, flags: u32, sensing: &'a Filter<D, T>) -> Call<'a, D> {
        let call = self.begin(&self.centre, Kernel::CENTRE, flags | flag::when(sensing.complex, COMPLEX), 2);
        call.varying(TRANSPOSED).of(self.pairs.len).read(&self.pairs).of(self.held(sensing)).read(&sensing.values)
    }

    /// The values that a filter of this plan holds.
    fn held(&self, filter: &Filter<D, T>) -> usize {
        self.order.len() << usize::from(filter.complex)
    }

    /// The centre that multiplies the real part by a filter.
    pub(crate) fn product<'a>(&'a self, filter: &'a Filter<D, T>, direction: Direction) -> Call<'a, D> {
        self.centre(flag::when(direction == Direction::Transposed, TRANSPOSED), filter)
    }

    /// The centre that is ADMM's x-update.
    pub(crate) fn projection<'a>(&'a self, projection: Projection<'a, T, Filter<D, T>>) -> Result<Call<'a, D>> {
        let (flags, sensing, data, prior, ratio) = match projection {
            Projection::Divide { .. } if self.is_padded() => {
                return Err(Error::Unsupported("spectra on this grid cannot be divided; give the blocks".into()));
            }
            Projection::Divide { sensing, prior, ratio } => (DIVIDE, sensing, None, prior, ratio),
            Projection::Blocks { data, cross, prior, ratio } => (BLOCKS, cross, Some(data), Some(prior), ratio),
        };
        let call = self.centre(flags | flag::when(prior.is_some(), PRIOR), sensing).with(|a| a.ratio = ratio.wide());
        Ok([data, prior].into_iter().fold(call, |call, filter| {
            call.of(filter.map_or(0, |filter| self.held(filter))).bind(filter.map(|filter| &filter.values), 1)
        }))
    }

    /// The forward stages between the outermost pass and the centre.
    fn inwards(&self, gpu: &Gpu<D>) -> Result<()> {
        self.sweeps[1..].iter().try_for_each(|pass| gpu.run(&self.begin(pass, Kernel::RELAY, FETCH | FORWARD, 2)))
    }

    /// All that lies between the outermost forward stages and their inverse.
    pub(crate) fn inner(&self, gpu: &Gpu<D>, centre: &Call<'_, D>) -> Result<()> {
        self.inwards(gpu)?;
        gpu.run(centre)?;
        self.sweeps[1..].iter().rev().try_for_each(|pass| gpu.run(&self.begin(pass, Kernel::RELAY, INVERSE | STASH, 2)))
    }

    /// Takes one or two vectors through the whole transform, in place.
    pub(crate) fn round_trip(
        &self,
        gpu: &Gpu<D>,
        centre: &Call<'_, D>,
        a: &Vector<D, T>,
        b: Option<&Vector<D, T>>,
    ) -> Result<()> {
        let exchange = |flags| gpu.run(&self.outermost(Kernel::EXCHANGE, flags).read(a).optional(TWO, b).varying(TWO));
        exchange(FORWARD)?;
        self.inner(gpu, centre)?;
        exchange(INVERSE)
    }
}
