//! Lining up arrays that came from different formats.

use crate::layout::{Layout, squeezed};
use crate::{ColourAxis, Data, Error, Metadata, Note, Result, RowOrder, limits};

/// The weights of red, green and blue in Rec. 601 luma, in thousandths.
const LUMA: [f64; 3] = [299.0, 587.0, 114.0];

impl Data {
    /// Moves the colour axis in front of the rows, so that each colour is one contiguous frame.
    ///
    /// The metadata remember the move, and [`Output::write`](crate::Output::write) undoes it.
    pub fn into_planes(mut self) -> Result<Self> {
        if self.metadata.colour_in(&self.shape) == Some(ColourAxis::Last) {
            self = self.rearranged(Layout::colour_first)?;
            (self.metadata.colour, self.metadata.colour_moved) = (Some(ColourAxis::First), true);
        }
        Ok(self)
    }

    /// Gives a result the form of its source: NaN where values were missing when sensed, and the colours where they were.
    pub fn into_source(mut self) -> Result<Self> {
        for run in std::mem::take(&mut self.metadata.missing) {
            self.values.iter_mut().take(run.end).skip(run.start).for_each(|value| *value = f64::NAN);
        }
        if let Some((layout, metadata)) = self.metadata.before_volumes(&self.shape) {
            self = self.rearranged(|_| layout)?.with_metadata(metadata);
        }
        if self.metadata.colour_moved && self.metadata.colour_in(&self.shape) == Some(ColourAxis::First) {
            self = self.rearranged(Layout::colour_last)?;
            self.metadata = self.metadata.with_colour(Some(ColourAxis::Last));
        }
        Ok(self)
    }

    /// Turns colour into Rec. 601 luma. Other data are left as they are.
    pub fn into_grey(mut self) -> Result<Self> {
        let (back, stride) = match (self.metadata.colour_in(&self.shape), &self.shape[..]) {
            (Some(ColourAxis::First), [.., rows, columns]) => (3, rows * columns),
            (Some(ColourAxis::Last), _) => (1, 1),
            _ => return Ok(self),
        };
        let colours = self.shape.remove(self.shape.len() - back);
        let grey = self.values.chunks(colours * stride).flat_map(|block| {
            (0..stride).map(move |i| match colours {
                3.. => LUMA.iter().enumerate().map(|(c, weight)| weight * block[c * stride + i]).sum::<f64>() / 1000.0,
                _ => block[i],
            })
        });
        self.values = limits::collect(self.values.len() / colours, grey)?;
        self.metadata = self.metadata.with_colour(None);
        Ok(self)
    }

    /// Lines a mask, weights, a truth or a start up with an image, so that they overlay as they do in their viewers.
    ///
    /// Rows are flipped between FITS and the picture formats, the colour axis is moved, and one frame is repeated over
    /// the colours or frames of the image. Any other difference in shape is an error.
    pub fn aligned_to(self, shape: &[usize], image: &Metadata) -> Result<Self> {
        let len = limits::count(shape)?;
        if let Some(((layout, source), from)) = image.before_volumes(shape).zip(image.depth_from(shape))
            && squeezed(&self.shape).len() == squeezed(shape).len()
        {
            let mut data = self.aligned_to(&layout.shape(), &source)?.rearranged(|layout| layout.shift(from, 2))?;
            data.metadata.axes.depth_from = Some(from);
            return Ok(data);
        }
        let (given, colour) = (self.shape.clone(), image.colour_in(shape));
        let planar =
            if colour == Some(ColourAxis::Last) { Layout::new(shape).colour_first().shape() } else { shape.to_vec() };
        let mut data = self;
        if data.metadata.colour.is_none() && colour.is_some() {
            // A plain array of the source's shape has its colours where the source had them.
            let source = Layout::new(&planar).colour_last().shape();
            if (image.colour_moved || colour == Some(ColourAxis::Last)) && given == source {
                data.metadata.colour = Some(ColourAxis::Last);
            }
        }
        if colour.is_some() || given != shape {
            data = data.into_planes()?;
            if colour.is_none() && !squeezed(&planar).ends_with(&squeezed(&data.shape)) {
                data = data.into_grey()?;
            }
        }
        if data.flips_for(image) {
            data = data.flipped()?;
        }
        let (own, wanted) = (squeezed(&data.shape), squeezed(&planar));
        if own != wanted && !(own.len() >= 2 && wanted.ends_with(&own)) {
            let hint =
                if own.iter().rev().eq(&wanted) { "transpose it" } else { "check that the files belong together" };
            return Err(Error::invalid(format!("its shape {given:?} does not match the data's {shape:?}; {hint}")));
        }
        if data.values.len() < len {
            data.values = limits::collect(len, data.values.iter().copied().cycle())?;
        }
        data.shape = planar;
        if colour == Some(ColourAxis::Last) {
            data = data.rearranged(Layout::colour_last)?;
        }
        (data.metadata.colour, data.metadata.colour_moved) = (colour, image.colour_moved);
        Ok(data)
    }

    /// Prepares a PSF for an image: grey, and the same way up as the image is in its viewer.
    ///
    /// The centre stays on the same value. For that, a flipped PSF with an even number of rows gains a row of zeros.
    pub fn psf_for(self, image: &Metadata) -> Result<Self> {
        // The last axis of a plain array is only guessed to be colour, and a PSF may be a cube.
        let mut psf = if self.metadata.rows == RowOrder::Unspecified { self } else { self.into_grey()? };
        if !psf.flips_for(image) {
            return Ok(psf);
        }
        psf = psf.flipped()?;
        if let [.., rows, columns] = &mut psf.shape[..]
            && rows.is_multiple_of(2)
        {
            let (plane, columns) = (*rows * *columns, *columns);
            let padded = psf
                .values
                .chunks(plane)
                .flat_map(|plane| std::iter::repeat_n(0.0, columns).chain(plane.iter().copied()));
            psf.values = limits::collect(psf.values.len() / *rows * (*rows + 1), padded)?;
            *rows += 1;
        }
        Ok(psf)
    }

    fn flips_for(&self, image: &Metadata) -> bool {
        self.shape.len() >= 2 && self.metadata.opposes(image)
    }

    fn flipped(self) -> Result<Self> {
        let back = 1 + usize::from(self.metadata.colour_in(&self.shape) == Some(ColourAxis::Last));
        let mut data = self.rearranged(|layout| layout.flip(back))?;
        data.metadata.rows = if data.metadata.rows == RowOrder::Up { RowOrder::Down } else { RowOrder::Up };
        data.notes
            .push(Note::remark("its rows were reversed to match the image: FITS rows go up, and a picture's go down"));
        Ok(data)
    }

    pub(crate) fn rearranged(self, change: impl FnOnce(Layout) -> Layout) -> Result<Self> {
        let layout = change(Layout::new(&self.shape));
        Ok(Self { shape: layout.shape(), values: layout.apply(self.values)?, ..self })
    }
}
