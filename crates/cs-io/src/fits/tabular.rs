//! Signals in FITS tables: a spectrum down the rows, or a spectrum or an image in each row.

use super::hdu::Hdu;
use super::table::{self, Field, element_of};
use crate::axes::Axes;
use crate::columns::{self, Choice, Column, Course, Meaning};
use crate::error::listed;
use crate::layout::squeezed;
use crate::source::Source;
use crate::{Data, Error, ErrorKind, Note, Result, RowOrder, limits};

/// The numeric columns of fixed length, each with its field.
fn numeric(hdu: &Hdu) -> Result<(Vec<Column>, Vec<Field>)> {
    let is_numeric = |field: &Field| field.repeat > 0 && (element_of(field.code).is_some() || field.code == 'F');
    let fields = table::fields(hdu)?.into_iter().zip(1..).filter(|(field, _)| is_numeric(field));
    Ok(fields.map(|(field, number)| (Column { number, name: field.name.clone(), unit: None }, field)).unzip())
}

fn columns_of(hdu: &Hdu) -> Vec<Column> {
    if hdu.is_table() { numeric(hdu).unwrap_or_default().0 } else { Vec::new() }
}

pub fn has_column(hdu: &Hdu, wanted: &str) -> bool {
    columns::find(&columns_of(hdu), wanted).is_ok()
}

/// Whether this is a table with a column that is named as a signal is.
pub fn has_signal(hdu: &Hdu) -> bool {
    columns_of(hdu).iter().any(|column| column.meaning() <= Meaning::QualifiedValues)
}

/// Whether it has one for positions too, which a catalogue of sources has not.
pub fn has_spectrum(hdu: &Hdu) -> bool {
    let is_axis = |column: &Column| column.meaning() == Meaning::Position && !column.name.contains("THETA");
    has_signal(hdu) && columns_of(hdu).iter().any(is_axis)
}

pub fn read(source: &mut Source, hdu: &Hdu, wanted: Option<&str>) -> Result<Data> {
    let (mut columns, mut fields) = numeric(hdu)?;
    if columns.is_empty() {
        return Err(Error::unsupported("the table has no numeric column of fixed length; save the values as an image"));
    }
    // Only columns of one length can be the values and the positions. The best name decides which length that is.
    let best = (0..columns.len()).min_by_key(|&at| (columns[at].meaning(), usize::MAX - fields[at].repeat));
    let leader = wanted.map_or(Ok(best.unwrap_or(0)), |wanted| columns::find(&columns, wanted))?;
    let (all, repeat, number) = (columns.clone(), fields[leader].repeat, columns[leader].number);
    (columns, fields) = columns.into_iter().zip(fields).filter(|(_, field)| field.repeat == repeat).unzip();

    let (bytes, rows) = (hdu.bytes(source)?, hdu.shape[0]);
    let values_of = |at: usize| table::values(&bytes, hdu, &fields[at], columns[at].number);
    let len = if repeat > 1 { repeat } else { rows };
    // The first row that has any values shows how a column of spectra runs.
    let course = |at: usize| {
        let values = values_of(at).map(|found| found.0).unwrap_or_default();
        let mut each = values.chunks(len).map(|row| Course::of(row.iter().copied()));
        each.find(|course| !course.is_empty()).unwrap_or_default()
    };
    let courses: Vec<Course> = (0..columns.len()).map(course).collect();
    let wanted = wanted.and(columns.iter().position(|column| column.number == number));
    let choice = columns::choose(&columns, &courses, len, wanted)?;
    if !choice.rivals.is_empty() && columns[choice.values].meaning() > Meaning::QualifiedValues && all.len() > 2 {
        let labels = listed(all.iter().map(Column::label));
        let message = format!("the file holds a table and no image; choose the values with --column: {labels}");
        return Err(Error::new(ErrorKind::Ambiguous, message));
    }

    let cell = cell_shape(hdu, columns[choice.values].number, repeat);
    let shape = if rows > 1 || cell.is_empty() { [&[rows], &cell[..]].concat() } else { cell.clone() };
    limits::count(&shape)?;
    let with_unit =
        |at: usize| Column { unit: hdu.header.text(&format!("TUNIT{}", columns[at].number)), ..columns[at].clone() };
    let Choice { values, axis, .. } = choice;
    let (column, axis) = (with_unit(values), axis.filter(|_| cell.len() <= 1).map(|at| (at, with_unit(at))));
    let positions = axis.as_ref().map(|(at, axis)| values_of(*at).map(|found| (axis, found.0))).transpose()?;
    let (values, type_name) = values_of(values)?;
    let mut data = columns::signal(&shape, (&column, values), positions)?.stored_as(type_name);
    data.notes.extend(choice.doubt(&columns));
    if rows > 1 && cell.len() == 1 {
        data.metadata.axes = Axes::lettered("NX");
        data.notes.push(Note::remark(format!("column {} holds a spectrum in each of {rows} rows", column.label())));
    } else if cell.len() > 1 {
        data.metadata.rows = RowOrder::Up;
        data.metadata.axes = Axes::lettered(if rows > 1 && cell.len() == 2 { "TYX" } else { "" });
    }
    Ok(data)
}

/// The axes longer than 1 of the array in each row, slowest first.
fn cell_shape(hdu: &Hdu, number: usize, repeat: usize) -> Vec<usize> {
    let text = hdu.header.text(&format!("TDIM{number}")).unwrap_or_default();
    let lengths = text.trim().trim_matches(['(', ')']).rsplit(',').map(|len| len.trim().parse().ok());
    let fits = |shape: &Vec<usize>| limits::count(shape).is_ok_and(|count| count == repeat);
    squeezed(&lengths.collect::<Option<_>>().filter(fits).unwrap_or(vec![repeat]))
}
