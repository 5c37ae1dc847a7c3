//! PSFEx models: a table for each chip with its numbers in cards, or merged into the rows and columns of one table.

use super::hdu::{Hdu, Kind};
use super::table::{self, Field};
use crate::error::quoted;
use crate::source::Source;
use crate::{Error, Note, Result, limits};

/// PSFEx's own limits on the variables and on the degree of a group.
const MOST: (usize, usize) = (4, 10);

/// How a PSF varies: the sum of its images, each times `uⁱ·vʲ`, where `u = (column − origin[0]) / scale[0]` and `v` is the
/// same for the row. Both count from 0.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Polynomial {
    /// `[i, j]` for each image.
    pub powers: Vec<[u32; 2]>,
    /// The column and the row at which only the first image counts.
    pub origin: [f64; 2],
    /// The pixels across and down in one unit of `u` and `v`.
    pub scale: [f64; 2],
}

pub struct Model {
    /// The rows and columns of each image.
    pub shape: [usize; 2],
    pub images: Vec<f64>,
    pub polynomial: Polynomial,
    /// The pixels of the frame between two samples.
    pub step: f64,
    pub notes: Vec<Note>,
}

/// A table of models, one in each row.
pub struct Table<'a> {
    hdu: &'a Hdu,
    fields: Vec<Field>,
    bytes: Vec<u8>,
}

pub fn holds_models(hdu: &Hdu) -> bool {
    let is_mask = |field: &Field| field.name.eq_ignore_ascii_case("PSF_MASK");
    hdu.kind == Kind::BinaryTable && table::fields(hdu).is_ok_and(|fields| fields.iter().any(is_mask))
}

impl<'a> Table<'a> {
    pub fn read(source: &mut Source, hdu: &'a Hdu) -> Result<Self> {
        Ok(Self { hdu, fields: table::fields(hdu)?, bytes: hdu.bytes(source)? })
    }

    fn cell(&self, row: usize, key: &str) -> Option<(usize, &Field, &[u8])> {
        let at = self.fields.iter().position(|field| field.name.eq_ignore_ascii_case(key))?;
        Some((at + 1, &self.fields[at], self.bytes.chunks_exact(self.hdu.shape[1]).nth(row)?))
    }

    /// The text in the column of this name, or else in the card.
    pub fn text(&self, row: usize, key: &str) -> Option<String> {
        let Some((_, field, bytes)) = self.cell(row, key) else { return self.hdu.header.text(key) };
        Some(String::from_utf8_lossy(&bytes[field.offset..][..field.width]).trim_matches([' ', '\0']).into())
    }

    fn numbers(&self, row: usize, key: &str) -> Result<Vec<f64>> {
        match self.cell(row, key).filter(|(_, field, _)| field.repeat > 0 && table::element_of(field.code).is_some()) {
            Some((number, field, bytes)) => Ok(table::values(bytes, self.hdu, field, number)?.0),
            None => self.hdu.header.number(key).map(|value| vec![value]).ok_or_else(|| damaged(key)),
        }
    }

    fn number(&self, row: usize, key: &str) -> Result<f64> {
        self.numbers(row, key)?.first().copied().filter(|value| value.is_finite()).ok_or_else(|| damaged(key))
    }

    fn count(&self, row: usize, key: &str, most: usize) -> Result<usize> {
        let value = self.number(row, key)?;
        ((0.0..=most as f64).contains(&value) && value.fract() == 0.0)
            .then_some(value as usize)
            .ok_or_else(|| damaged(key))
    }

    pub fn model(&self, row: usize) -> Result<Model> {
        let (mut polynomial, mut notes) =
            (Polynomial { powers: Vec::new(), origin: [0.0; 2], scale: [1.0; 2] }, Vec::new());
        let mut variables = Vec::new();
        for number in 1..=self.count(row, "POLNAXIS", MOST.0)? {
            let key = |stem: &str| format!("{stem}{number}");
            let name = self.text(row, &key("POLNAME")).unwrap_or_default();
            let axis =
                name.ends_with("_IMAGE").then(|| ['X', 'Y'].into_iter().position(|c| name.starts_with(c))).flatten();
            match axis {
                // SExtractor counts pixels from 1.
                Some(axis) => {
                    polynomial.origin[axis] = self.number(row, &key("POLZERO"))? - 1.0;
                    polynomial.scale[axis] = self.number(row, &key("POLSCAL"))?;
                }
                None => notes.push(Note::warning(format!(
                    "the PSFEx model also depends on {}, which is held at the middle of its range",
                    quoted(&name)
                ))),
            }
            let group = self.count(row, &key("POLGRP"), MOST.0)?;
            variables.push(Variable { axis, group, degree: self.count(row, &format!("POLDEG{group}"), MOST.1)? });
        }
        let side = |key| self.count(row, key, limits::VALUES as usize);
        let (shape, all, terms) =
            ([side("PSFAXIS2")?, side("PSFAXIS1")?], self.numbers(row, "PSF_MASK")?, terms(&variables));
        let len = limits::count(&shape)?;
        if all.len() / len < terms.len()
            || self.count(row, "PSFAXIS3", usize::MAX).is_ok_and(|count| count != terms.len())
        {
            return Err(damaged("PSF_MASK"));
        }
        let mut images = Vec::new();
        for (image, powers) in all.chunks(len).zip(terms).filter_map(|(image, powers)| Some((image, powers?))) {
            images.extend_from_slice(image);
            polynomial.powers.push(powers);
        }
        Ok(Model { shape, images, polynomial, step: self.number(row, "PSF_SAMP")?, notes })
    }
}

struct Variable {
    /// `None` if it is no position.
    axis: Option<usize>,
    group: usize,
    /// The greatest sum of the powers in its group.
    degree: usize,
}

/// The powers of the column and the row in each term, or `None` for one that vanishes with another variable.
/// The first variable's power rises fastest.
fn terms(variables: &[Variable]) -> Vec<Option<[u32; 2]>> {
    let mut terms = vec![Vec::new()];
    for (at, variable) in variables.iter().enumerate() {
        let used = |powers: &[usize]| -> usize {
            (0..at).filter(|&other| variables[other].group == variable.group).map(|other| powers[other]).sum()
        };
        let with = |power: usize| {
            let open = terms.iter().filter(move |powers: &&Vec<usize>| used(powers) + power <= variable.degree);
            open.map(move |powers| [&powers[..], &[power]].concat())
        };
        terms = (0..=variable.degree).flat_map(with).collect();
    }
    let on_the_frame = |powers: Vec<usize>| {
        variables.iter().zip(powers).filter(|(_, power)| *power > 0).try_fold([0; 2], |mut sum, (variable, power)| {
            sum[variable.axis?] += power as u32;
            Some(sum)
        })
    };
    terms.into_iter().map(on_the_frame).collect()
}

fn damaged(key: &str) -> Error {
    Error::damaged(format!("the PSFEx model lacks {key}, or that does not fit the rest of it"))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn terms_follow_the_groups() {
        let of = |variables: &[(Option<usize>, usize, usize)]| {
            terms(&Vec::from_iter(variables.iter().map(|&(axis, group, degree)| Variable { axis, group, degree })))
        };
        assert_eq!(of(&[]), [Some([0, 0])]);
        assert_eq!(of(&[(Some(0), 1, 2), (Some(1), 1, 2)]), [[0, 0], [1, 0], [2, 0], [0, 1], [1, 1], [0, 2]].map(Some));
        assert_eq!(of(&[(Some(1), 1, 1), (Some(0), 2, 1)]), [[0, 0], [0, 1], [1, 0], [1, 1]].map(Some));
        assert_eq!(of(&[(None, 1, 1), (Some(0), 2, 1)]), [Some([0, 0]), None, Some([1, 0]), None]);
    }
}
