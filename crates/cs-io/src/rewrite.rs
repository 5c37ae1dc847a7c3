//! A FITS file of the same structure as another, with new science images.

use std::io::{self, Read, Write};

use cs_core::Precision;
use flate2::Compression;
use flate2::write::GzEncoder;

use crate::destination::Pending;
use crate::fits::hdu::Hdu;
use crate::fits::{self, BLOCK};
use crate::source::Source;
use crate::{Chips, Error, Format, Header, Output, Result, limits};

/// A copy of a file that is being written, HDU by HDU. It takes its name only once it is [finished](Self::finish).
pub struct Rewrite<'a> {
    chips: &'a Chips,
    source: Source<'static>,
    out: Sink,
    pending: Pending,
    /// The first HDU that has not been written.
    next: usize,
    whole: bool,
}

enum Sink {
    Plain(io::BufWriter<std::fs::File>),
    Gzip(GzEncoder<io::BufWriter<std::fs::File>>),
}

impl Sink {
    fn writer(&mut self) -> &mut dyn Write {
        match self {
            Self::Plain(out) => out,
            Self::Gzip(out) => out,
        }
    }
}

impl<'a> Rewrite<'a> {
    /// Begins a copy of a file in which science images are replaced. Unless it is `whole`, it leaves out their errors
    /// and flags.
    pub fn new(chips: &'a Chips, output: &Output, whole: bool) -> Result<Self> {
        Self::check(output)?;
        let (pending, source) =
            (output.destination.pending()?, Source::open(&chips.path).map_err(|e| e.at(&chips.path))?);
        let file = pending.writer()?;
        let out = if output.gzip { Sink::Gzip(GzEncoder::new(file, Compression::fast())) } else { Sink::Plain(file) };
        Ok(Self { chips, source, out, pending, next: 0, whole })
    }

    /// Checks that an output can hold many chips.
    pub fn check(output: &Output) -> Result<()> {
        match output.format() {
            Format::Fits => Ok(()),
            _ => Err(Error::unsupported("only FITS holds many chips; end the name with .fits").at(output.path())),
        }
    }

    /// Copies the HDUs up to this one, and puts an image in its place. HDUs must come in their order.
    ///
    /// It keeps its name, and its other cards if it keeps its shape. `settings` are added as by [`Output::write`].
    pub fn replace(
        &mut self,
        hdu: usize,
        shape: &[usize],
        values: &[f64],
        precision: Precision,
        settings: &Header,
    ) -> Result<()> {
        cs_core::Error::check_length("the result", limits::count(shape)?, values.len())?;
        let old = self.chips.hdus.get(hdu).filter(|_| hdu >= self.next);
        let old = old.ok_or_else(|| Error::invalid(format!("HDU {hdu} is not still to come; write them in order")))?;
        self.copy_until(hdu)?;
        self.next = hdu + 1;
        fits::replace(self.out.writer(), old, shape, values, precision, settings).map_err(|e| self.pending.failed(e))
    }

    /// Copies the remaining HDUs, and gives the file its name.
    pub fn finish(mut self) -> Result<()> {
        self.copy_until(self.chips.hdus.len())?;
        let flushed = match self.out {
            Sink::Plain(mut out) => out.flush(),
            Sink::Gzip(out) => out.finish().and_then(|mut out| out.flush()),
        };
        flushed.map_err(|error| self.pending.failed(error))?;
        self.pending.commit()
    }

    /// As [`finish`](Self::finish), under another name in the same folder.
    pub fn finish_as(mut self, output: &Output) -> Result<()> {
        self.pending.rename(&output.destination);
        self.finish()
    }

    fn copy_until(&mut self, end: usize) -> Result<()> {
        let Chips { hdus, groups, path } = self.chips;
        let describes = |hdu: &Hdu| {
            groups.iter().any(|group| [group.error.map(|error| error.0), group.quality].contains(&Some(hdu.number)))
        };
        for hdu in hdus[self.next..end].iter().filter(|hdu| self.whole || hdu.number == 0 || !describes(hdu)) {
            self.source.go_to(hdu.start).map_err(|error| error.at(path))?;
            let (len, out) = (hdu.end() - hdu.start, self.out.writer());
            let copied =
                io::copy(&mut self.source.by_ref().take(len), out).map_err(|error| self.pending.failed(error))?;
            if copied + BLOCK <= len {
                return Err(Error::cut_off().at(path));
            }
            // The last HDU may lack its padding.
            out.write_all(&vec![0; (len - copied) as usize]).map_err(|error| self.pending.failed(error))?;
        }
        Ok(())
    }
}
