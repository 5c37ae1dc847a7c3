//! Writing the measurement file as `numpy.savez` would, but with the same bytes every time.

use std::io::{self, Seek, SeekFrom, Write};

use zip::write::SimpleFileOptions;
use zip::{CompressionMethod, DateTime, ZipWriter};

use super::{Measurements, VERSION};
use crate::axes::{Axes, Style};
use crate::columns::line_through;
use crate::element::Element;
use crate::{ColourAxis, Destination, Error, Result, RowOrder, limits, npy};

/// Holds back the first failure until the end, and writes nothing after it. A `ZipWriter` that is dropped unfinished
/// tries again, and prints its own complaint to standard error.
struct Latch<W> {
    out: W,
    position: u64,
    end: u64,
    result: io::Result<()>,
}

impl<W> Latch<W> {
    fn attempt(&mut self, step: impl FnOnce(&mut W) -> io::Result<()>) {
        if self.result.is_ok() {
            self.result = step(&mut self.out);
        }
    }
}

impl<W: Write> Write for Latch<W> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.attempt(|out| out.write_all(bytes));
        self.position += bytes.len() as u64;
        self.end = self.end.max(self.position);
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        self.attempt(Write::flush);
        Ok(())
    }
}

impl<W: Seek> Seek for Latch<W> {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        self.attempt(|out| out.seek(to).map(drop));
        self.position = match to {
            SeekFrom::Start(position) => position,
            SeekFrom::Current(step) => self.position.saturating_add_signed(step),
            SeekFrom::End(step) => self.end.saturating_add_signed(step),
        };
        Ok(self.position)
    }
}

struct Fields<W: Write + Seek>(ZipWriter<W>);

impl<W: Write + Seek> Fields<W> {
    /// Starts a field of about `len` values. Measurements and kernels look like noise, and are not worth compressing.
    fn start(&mut self, name: &str, len: usize) -> io::Result<&mut dyn Write> {
        let method =
            if matches!(name, "y" | "kernel") { CompressionMethod::Stored } else { CompressionMethod::Deflated };
        let options = SimpleFileOptions::DEFAULT
            .compression_method(method)
            .last_modified_time(DateTime::DEFAULT)
            .system(zip::System::Unix)
            .large_file(len >= 1 << 28);
        self.0.start_file(format!("{name}.npy"), options)?;
        Ok(&mut self.0)
    }

    fn reals(&mut self, name: &str, element: Element, shape: &[usize], values: &[f64]) -> io::Result<()> {
        npy::write(self.start(name, values.len())?, element, shape, values.iter().copied())
    }

    fn integers(&mut self, name: &str, shape: &[usize], values: impl Iterator<Item = usize>) -> io::Result<()> {
        npy::write(self.start(name, shape.iter().product())?, Element::I64, shape, values.map(|value| value as f64))
    }

    fn text(&mut self, name: &str, text: &str) -> io::Result<()> {
        npy::write_strings(self.start(name, 0)?, &[], &[text])
    }

    fn texts(&mut self, name: &str, texts: &[&str]) -> io::Result<()> {
        if texts.is_empty() { Ok(()) } else { npy::write_strings(self.start(name, 0)?, &[texts.len()], texts) }
    }

    fn axes(&mut self, axes: &Axes) -> io::Result<()> {
        if !axes.letters.is_empty() {
            self.text("axes", &axes.letters)?;
        }
        if let Some(from) = axes.depth_from {
            self.integers("depth_axis", &[], [from].into_iter())?;
        }
        if let Some((_, name)) = Style::NAMES.iter().find(|pair| Some(pair.0) == axes.style) {
            self.text("tiff_style", name)?;
        }
        if axes.steps.iter().any(Option::is_some) {
            let steps = axes.steps.each_ref().map(|step| step.as_ref().map_or((0.0, ""), |(size, unit)| (*size, unit)));
            self.reals("steps", Element::F64, &[4], &steps.map(|step| step.0))?;
            self.texts("step_units", &steps.map(|step| step.1))?;
        }
        self.texts("channel_names", &Vec::from_iter(axes.channels.iter().map(String::as_str)))
    }
}

impl Measurements {
    /// Writes the file: seeded if [`seed`](Self::seed) gives one, and otherwise explicit.
    pub fn write(&self, destination: &Destination) -> Result<()> {
        let kernel = self.stored_kernel()?;
        destination.write_seekable(|out| self.write_archive(out, &kernel))
    }

    /// The bytes that [`write`](Self::write) would write. [`open_bytes`](crate::open_bytes) reads them back.
    pub fn to_bytes(&self) -> Result<Vec<u8>> {
        let mut bytes = io::Cursor::new(Vec::new());
        self.write_archive(&mut bytes, &self.stored_kernel()?).map_err(Error::invalid)?;
        Ok(bytes.into_inner())
    }

    /// The kernel, if it is stored, once the metadata are seen to fit the signal.
    fn stored_kernel(&self) -> Result<Vec<f64>> {
        let len = limits::count(&self.shape())?;
        if let Some(positions) = &self.metadata.positions {
            cs_core::Error::check_length("the list of positions", len, positions.len())?;
        }
        Ok(if self.seed.is_none() { self.operator.kernel()? } else { Vec::new() })
    }

    fn write_archive(&self, out: impl Write + Seek, kernel: &[f64]) -> io::Result<()> {
        let mut fields = Fields(ZipWriter::new(Latch { out, position: 0, end: 0, result: Ok(()) }));
        self.write_problem(&mut fields, kernel)?;
        self.write_metadata(&mut fields)?;
        fields.axes(&self.metadata.axes)?;
        fields.0.finish()?.result
    }

    fn write_problem(&self, fields: &mut Fields<impl Write + Seek>, kernel: &[f64]) -> io::Result<()> {
        let (shape, rows) = (self.operator.shape(), self.operator.rows());
        fields.integers("format_version", &[], [VERSION as usize].into_iter())?;
        fields.reals("y", self.element, &[&self.frame_axes[..], &[rows]].concat(), &self.y)?;
        if self.frames() > 1 {
            fields.integers("frames", &[], [self.frames()].into_iter())?;
        }
        if let Some((kind, seed)) = self.seed {
            fields.integers("shape", &[shape.len()], shape.iter().copied())?;
            let out = fields.start("seed", 1)?;
            npy::write_header(out, "<u8", &[])?;
            out.write_all(&seed.to_le_bytes())?;
            fields.text("kernel_kind", kind.name())?;
        } else {
            fields.reals("kernel", Element::F64, shape, kernel)?;
            fields.integers("indices", &[rows], self.operator.indices())?;
        }
        self.operator.psf().map_or(Ok(()), |psf| fields.reals("psf", Element::F64, psf.shape(), psf.values()))
    }

    fn write_metadata(&self, fields: &mut Fields<impl Write + Seek>) -> io::Result<()> {
        let metadata = &self.metadata;
        if !metadata.header.cards().is_empty() {
            fields.text("header", &metadata.header.cards().concat())?;
        }
        match metadata.rows {
            RowOrder::Up => fields.text("row_order", "up")?,
            RowOrder::Down => fields.text("row_order", "down")?,
            RowOrder::Unspecified => {}
        }
        if metadata.colour == Some(ColourAxis::First) {
            fields.text("colour_axis", if metadata.colour_moved { "last" } else { "first" })?;
        }
        if let Some(bits) = metadata.bit_depth {
            fields.integers("bit_depth", &[], [bits.into()].into_iter())?;
        }
        if let Some(positions) = &metadata.positions {
            match line_through(positions, 0.0) {
                Some((first, step)) => fields.reals("position_grid", Element::F64, &[2], &[first, step])?,
                None => fields.reals("positions", Element::F64, &[positions.len()], positions)?,
            }
        }
        fields.texts("column_names", &Vec::from_iter(metadata.names.iter().map(String::as_str)))?;
        if !metadata.missing.is_empty() {
            // Gaps and lengths are small numbers that repeat, so they compress far better than indices.
            let mut end = 0;
            let runs =
                metadata.missing.iter().flat_map(|run| [run.start - std::mem::replace(&mut end, run.end), run.len()]);
            fields.integers("missing", &[metadata.missing.len(), 2], runs)?;
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_full_disk_is_reported_wherever_it_strikes() {
        let file = Measurements::new(cs_core::Operator::identity(&[2]).unwrap(), vec![1.0, 2.0]).unwrap();
        let len = file.to_bytes().unwrap().len();
        for room in (0..len).step_by(37).chain([len]) {
            let result = file.write_archive(io::Cursor::new(&mut vec![0; room][..]), &[1.0, 0.0]);
            assert_eq!(result.err().map(|error| error.kind()), (room < len).then_some(io::ErrorKind::WriteZero));
        }
    }
}
