//! A circulant product as two passes, between which the solvers do their own work.
//!
//! The vertical pass takes one panel at a time: inverse transform, the solver's elementwise step, forward transform. The
//! horizontal pass takes one block of rows at a time: forward, multiply, inverse. A run of products thus costs two sweeps
//! over memory each. Between the passes a signal rests in a channel, as `[block][column][real parts, imaginary parts]`.

use std::marker::PhantomData;

use cs_core::{Result, Shape};
use fearless_simd::Level;

use crate::Cpu;
use crate::buffer::Buffer;
use crate::fft::tiles::{self, Pair};
use crate::fft::{Fft, Roots};
use crate::layout::Layout;
use crate::prefetch::Region;
use crate::simd::{Element, dispatch, lanes};

/// From this many values on, the passes are worth sharing between threads.
const WORTH_SHARING: usize = 1 << 16;

/// The CPU backend's tables and working memory for one grid.
pub struct Plan<T> {
    pub(crate) passes: Passes<T>,
    /// ADMM and message passing use both; the second is allocated then.
    pub(crate) channels: [Buffer<T>; 2],
    /// Room for at least a panel, for each thread.
    pub(crate) panels: Vec<Buffer<T>>,
    /// The outer columns of the panels, for priors with differences.
    pub(crate) borders: Buffer<T>,
}

/// The part of a plan that threads share.
pub struct Passes<T> {
    pub level: Level,
    pub layout: Layout,
    pub parallel: bool,
    pub vertical: Fft<T>,
    pub horizontal: Fft<T>,
    /// The rows of each block. The last is filled up with repeats, which compute and store the same values again.
    pub pairs: Vec<Pair>,
    /// For a folded signal, each block's factors for [`tiles::twiddle`].
    twiddles: Buffer<T>,
}

/// Which transforms a visit to a panel includes.
#[derive(Clone, Copy)]
pub struct Ends {
    /// The channel's signal is brought back first.
    pub inverse: bool,
    /// What the visit leaves is sent on.
    pub forward: bool,
}

pub const SEND: Ends = Ends { inverse: false, forward: true };
pub const FETCH: Ends = Ends { inverse: true, forward: false };

pub fn new<T: Element>(cpu: &Cpu, shape: &Shape) -> Result<Plan<T>> {
    let (level, lanes) = (cpu.level, lanes::<T>(cpu.level));
    let layout = Layout::new(shape, lanes);
    let ([planes, rows, columns], width) = (layout.transform, layout.width);
    let vertical = Fft::new(level, width, &[planes, rows]);

    let mut positions = vec![0; planes * rows];
    vertical.frequencies.iter().enumerate().for_each(|(position, &k)| positions[k] = position as u32);
    let pair = |&k: &usize| [positions[k], positions[(planes - k / rows) % planes * rows + (rows - k % rows) % rows]];
    let mut pairs: Vec<Pair> = vertical.frequencies.iter().map(pair).filter(|[own, mirror]| own <= mirror).collect();
    pairs.resize(pairs.len().next_multiple_of(lanes), pairs[pairs.len() - 1]);

    let factors = if layout.is_folded() { width + layout.panels() } else { 0 };
    let mut twiddles = Buffer::zeros(pairs.len() / lanes * factors * width)?;
    let roots = Roots::new(if layout.is_folded() { rows * columns } else { 1 });
    for (i, factor) in twiddles.chunks_mut(width).enumerate() {
        let column = (i % factors).checked_sub(width).map_or(i % factors, |tile| tile * width);
        for (lane, &[own, _]) in pairs[i / factors * lanes..][..lanes].iter().enumerate() {
            [factor[lane], factor[lanes + lane]] = roots.at(vertical.frequencies[own as usize] * column);
        }
    }

    let parallel = layout.transform_len() >= WORTH_SHARING;
    let workers = if parallel { cpu.threads().min(2 * layout.panels()) } else { 1 };
    let passes =
        Passes { level, layout, parallel, vertical, horizontal: Fft::new(level, width, &[columns]), pairs, twiddles };
    Ok(Plan {
        channels: [passes.channel()?, Buffer::zeros(0)?],
        panels: (0..workers).map(|_| Buffer::zeros(planes * rows * width)).collect::<Result<_>>()?,
        borders: Buffer::zeros(0)?,
        passes,
    })
}

impl<T: Element> Plan<T> {
    pub(crate) fn second_channel(&mut self) -> Result<()> {
        if self.channels[1].is_empty() {
            self.channels[1] = self.passes.channel()?;
        }
        Ok(())
    }
}

pub fn bytes<T: Element>(plan: &Plan<T>) -> usize {
    let Passes { vertical, horizontal, twiddles, .. } = &plan.passes;
    let buffers = plan.channels.iter().chain(&plan.panels).chain([twiddles, &plan.borders]);
    buffers.map(|buffer| size_of_val(&buffer[..])).sum::<usize>() + vertical.bytes() + horizontal.bytes()
}

impl<T: Element> Passes<T> {
    pub fn blocks(&self) -> usize {
        2 * self.pairs.len() / self.layout.width
    }

    /// The values from one block of a channel to the next. The odd row keeps blocks out of each other's cache sets.
    fn block_len(&self) -> usize {
        (self.layout.transform[2].next_multiple_of(self.layout.width) + 1) * self.layout.width
    }

    pub fn channel(&self) -> Result<Buffer<T>> {
        Buffer::zeros(self.blocks() * self.block_len())
    }

    /// Each panel's share of a channel.
    pub fn strips<'a>(&self, channel: &'a mut [T]) -> impl Iterator<Item = Strip<'a, T>> + use<'a, T> {
        let (tile_len, block_len, blocks) = (self.layout.width.pow(2), self.block_len(), self.blocks());
        assert!(channel.len() == blocks * block_len && self.layout.panels() * tile_len <= block_len);
        let first = Strip { panel: 0, channel: channel.as_mut_ptr(), tile_len, block_len, blocks, borrow: PhantomData };
        (0..self.layout.panels()).map(move |panel| first.at(panel))
    }

    /// The vertical pass on one panel. `step` gets its stored rows, and must leave their padding zero.
    /// What it or the next visit `reads` is fetched during the transforms.
    pub fn visit(
        &self,
        mut strip: Strip<'_, T>,
        ends: Ends,
        buffer: &mut [T],
        reads: &mut [Region],
        step: &mut dyn FnMut(&mut [T]),
    ) {
        let (layout, lanes) = (&self.layout, self.layout.width / 2);
        let (stored, spread) = (layout.stored[1] * layout.width, layout.transform[1] * layout.width);
        let planes = if stored == spread { 0 } else { layout.stored[0] };
        let buffer = &mut buffer[..layout.transform[0] * spread];
        if ends.inverse {
            for (block, pairs) in self.pairs.chunks(lanes).enumerate() {
                // With a forward transform to come, that is when the next panel's tiles are fetched.
                let ahead = if ends.forward { strip.region(0, block + 1) } else { strip.region(1, block) };
                dispatch!(self.level, simd => tiles::merge(simd, strip.tile(block), pairs, buffer, ahead));
            }
            self.vertical.inverse(buffer, reads);
            (1..planes).for_each(|plane| buffer.copy_within(plane * spread..plane * spread + stored, plane * stored));
            layout.clear_padding(strip.panel, buffer);
        }
        step(&mut buffer[..layout.panel_len()]);
        if ends.forward {
            for plane in (0..planes).rev() {
                if plane > 0 {
                    buffer.copy_within(plane * stored..(plane + 1) * stored, plane * spread);
                }
                buffer[plane * spread..][stored..spread].fill(T::zero());
            }
            buffer[layout.stored[0] * spread..].fill(T::zero());
            self.vertical.forward(buffer, reads);
            for (block, pairs) in self.pairs.chunks(lanes).enumerate() {
                let ahead = strip.region(1, block);
                dispatch!(self.level, simd => tiles::split(simd, buffer, pairs, strip.tile(block), ahead));
            }
        }
    }

    /// The horizontal pass. `mix` gets a stretch of each spectrum, and where that starts in a filter, in columns.
    /// The `filter` that it reads, and the thread's next block, are fetched ahead.
    pub fn across<const N: usize>(
        &self,
        cpu: &Cpu,
        channels: [&mut [T]; N],
        filter: &[T],
        mix: &(dyn Fn(usize, &mut [&mut [T]; N]) + Sync),
    ) {
        let (columns, width) = (self.layout.transform[2], self.layout.width);
        let mut rest = channels;
        let blocks = (0..self.blocks()).map(move |block| {
            let taken = rest.each_mut().map(|rest| rest.split_off_mut(..self.block_len()).unwrap_or_default());
            (block, taken.map(|values| &mut values[..columns * width]))
        });
        cpu.threads.each(self.parallel, blocks, |(block, mut channels)| {
            let factors = self.factors(block);
            channels.iter_mut().for_each(|values| self.turn(block, values));
            let gains = filter.len() / self.blocks();
            let mut ahead = [Region::of(&filter[block * gains..][..gains]); 3];
            for (i, next) in ahead[1..].iter_mut().enumerate() {
                let values = channels.get(i).filter(|_| block + 1 < self.blocks());
                *next = values.map_or_else(Region::default, |values| {
                    Region::new(values.as_ptr().wrapping_add(self.block_len()), values.len())
                });
            }
            self.horizontal.filter(&mut channels, &mut ahead, &|first, spectra| mix(block * columns + first, spectra));
            for values in channels.iter_mut().filter(|_| !factors.is_empty()) {
                dispatch!(self.level, simd => tiles::twiddle::<T, _, true>(simd, factors, values));
            }
        });
    }

    /// The first half of the horizontal pass, from a channel into `spectrum`, which has the layout of a filter.
    /// It leaves twice the transform.
    pub fn spectrum(&self, cpu: &Cpu, channel: &[T], spectrum: &mut [T]) {
        let blocks =
            spectrum.chunks_mut(self.layout.transform[2] * self.layout.width).zip(channel.chunks(self.block_len()));
        cpu.threads.each(self.parallel, blocks.enumerate(), |(block, (values, from))| {
            values.copy_from_slice(&from[..values.len()]);
            self.turn(block, values);
            self.horizontal.forward(values, &mut []);
        });
    }

    fn factors(&self, block: usize) -> &[T] {
        let len = self.twiddles.len() / self.blocks();
        &self.twiddles[block * len..][..len]
    }

    /// Makes a block that the vertical pass has left ready for the horizontal transform.
    fn turn(&self, block: usize, values: &mut [T]) {
        match self.factors(block) {
            [] => values[self.layout.stored[2] * self.layout.width..].fill(T::zero()),
            factors => dispatch!(self.level, simd => tiles::twiddle::<T, _, false>(simd, factors, values)),
        }
    }

    /// What a round trip through both passes must be multiplied by.
    pub fn scale(&self) -> T {
        T::of(0.5 / self.layout.transform_len() as f64)
    }
}

/// The tiles of one panel, one in each block of a channel.
pub struct Strip<'a, T> {
    pub panel: usize,
    channel: *mut T,
    tile_len: usize,
    block_len: usize,
    blocks: usize,
    borrow: PhantomData<&'a mut [T]>,
}

// SAFETY: a strip stands for `&mut` to tiles that no other strip reaches.
unsafe impl<T: Send> Send for Strip<'_, T> {}

impl<T> Strip<'_, T> {
    fn at(&self, panel: usize) -> Self {
        Self { panel, ..*self }
    }

    /// Where a tile lies that is some panels further on, or nowhere.
    fn region(&self, further: usize, block: usize) -> Region {
        let offset = (self.panel + further) * self.tile_len;
        let exists = block < self.blocks && offset + self.tile_len <= self.block_len;
        Region::new(self.channel.wrapping_add(block * self.block_len + offset), if exists { self.tile_len } else { 0 })
    }

    fn tile(&mut self, block: usize) -> &mut [T] {
        assert!(block < self.blocks);
        let start = block * self.block_len + self.panel * self.tile_len;
        // SAFETY: `Passes::strips` borrows the whole channel, checks that every tile lies within its block, and hands
        // out each panel once.
        unsafe { std::slice::from_raw_parts_mut(self.channel.add(start), self.tile_len) }
    }
}
