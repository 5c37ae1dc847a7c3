//! The fields of a FITS table, and their numbers.

use super::hdu::{self, Hdu, Kind, Scaling};
use super::{Header, card};
use crate::element::Element;
use crate::error::quoted;
use crate::{Error, Result, limits};

/// The standard's limit.
const MOST_FIELDS: usize = 999;

/// A field of a table's rows.
pub struct Field {
    pub name: String,
    /// The letter of its TFORM, and the text after that.
    pub code: char,
    pub detail: String,
    pub repeat: usize,
    pub offset: usize,
    pub width: usize,
}

pub fn element_of(code: char) -> Option<Element> {
    Some(match code {
        'B' => Element::U8,
        'I' => Element::I16,
        'J' => Element::I32,
        'K' => Element::I64,
        'E' => Element::F32,
        'D' => Element::F64,
        _ => return None,
    })
}

/// The fields of a table, each of which lies within a row.
pub fn fields(hdu: &Hdu) -> Result<Vec<Field>> {
    let mut header = hdu.header.clone();
    header.retain(|key| key.starts_with("TF") || key.starts_with("TTYPE") || key.starts_with("TBCOL"));
    let count = hdu::size(&header, "TFIELDS")?;
    if count > MOST_FIELDS || header.cards().len() > 8 * MOST_FIELDS {
        return Err(Error::damaged(format!("the table claims more than {MOST_FIELDS} columns")));
    }
    let mut next = 0;
    let field = |number: usize| {
        let form = header.text(&format!("TFORM{number}")).unwrap_or_default().trim().to_uppercase();
        let bad = || Error::damaged(format!("TFORM{number} = {} does not fit the table", quoted(&form)));
        let at = form.find(|c: char| !c.is_ascii_digit()).ok_or_else(bad)?;
        let repeat = if at == 0 { 1 } else { form[..at].parse::<u32>().map_err(|_| bad())? as usize };
        let (code, detail) = (form.as_bytes()[at] as char, form[at + 1..].to_owned());
        let width = if hdu.kind == Kind::TextTable {
            next = hdu::size(&header, &format!("TBCOL{number}"))?.checked_sub(1).ok_or_else(bad)?;
            detail
                .split('.')
                .next()
                .and_then(|width| width.parse().ok())
                .filter(|&w| w > 0 && at == 0)
                .ok_or_else(bad)?
        } else {
            match code {
                'X' => repeat.div_ceil(8),
                'L' | 'A' => repeat,
                'C' | 'P' => repeat.saturating_mul(8),
                'M' | 'Q' => repeat.saturating_mul(16),
                _ => repeat.saturating_mul(element_of(code).ok_or_else(bad)?.size()),
            }
        };
        let offset = next;
        next = offset.checked_add(width).filter(|&end| end <= hdu.shape[1]).ok_or_else(bad)?;
        let name = header.text(&format!("TTYPE{number}")).unwrap_or_default().trim().into();
        Ok(Field { name, code, detail, repeat, offset, width })
    };
    (1..=count).map(field).collect()
}

/// The numbers of one field in these rows, and the name of their type.
pub fn values(bytes: &[u8], hdu: &Hdu, field: &Field, number: usize) -> Result<(Vec<f64>, &'static str)> {
    let header: &Header = &hdu.header;
    let [scale, zero, null] = ["TSCAL", "TZERO", "TNULL"].map(|key| format!("{key}{number}"));
    let mut values = limits::reserved(limits::count(&[hdu.shape[0], field.repeat])?)?;
    let cells = bytes.chunks_exact(hdu.shape[1]).take(hdu.shape[0]).map(|row| &row[field.offset..][..field.width]);
    if let Some(element) = element_of(field.code).filter(|_| hdu.kind == Kind::BinaryTable) {
        let scaling = Scaling::new(header, element, [&scale, &zero, &null])?;
        cells.for_each(|cell| scaling.decode(cell, &mut values));
        return Ok((values, scaling.type_name()));
    }
    let (scaling, null) = (Scaling::new(header, Element::F64, [&scale, &zero, &null])?, header.text(&null));
    for cell in cells {
        let text = String::from_utf8_lossy(cell.trim_ascii());
        let missing =
            text.is_empty() || text.eq_ignore_ascii_case("nan") || null.as_deref().map(str::trim) == Some(&*text);
        let value = if missing { Some(f64::NAN) } else { card::number(&text) };
        let bad = || Error::damaged(format!("{} in column {number} is not a number", quoted(&text)));
        values.push(scaling.real(value.ok_or_else(bad)?));
    }
    Ok((values, "text"))
}
