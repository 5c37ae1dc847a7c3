//! From the columns of a table to a signal with its positions. Text, FITS tables and narrow arrays all come here.

mod choice;
mod course;
mod names;
mod narrow;

pub use choice::{Choice, choose};
pub use course::{Course, line_through};
pub use names::{Meaning, meaning};
pub use narrow::{SHORTEST, as_spectrum, is_tall};

use crate::error::{listed, quoted};
use crate::{Data, Error, Note, Result};

/// Steps that differ from the usual one by more than this fraction are uneven.
const UNEVEN: f64 = 0.1;

/// A numeric column of a table.
#[derive(Clone, Default)]
pub struct Column {
    /// Its place among all columns, from 1.
    pub number: usize,
    /// Empty if the table gives none.
    pub name: String,
    /// If the table gives one apart from the name.
    pub unit: Option<String>,
}

impl Column {
    pub fn label(&self) -> String {
        if self.name.is_empty() { self.number.to_string() } else { format!("{} ({})", self.number, quoted(&self.name)) }
    }

    pub fn meaning(&self) -> Meaning {
        meaning(&self.name)
    }

    fn unit(&self) -> Option<&str> {
        self.unit.as_deref().or(names::split_unit(&self.name).1).filter(|unit| !unit.is_empty())
    }
}

/// The index of the column with this name, or this number from 1.
pub fn find(columns: &[Column], wanted: &str) -> Result<usize> {
    let by = |test: &dyn Fn(&Column) -> bool| columns.iter().position(test);
    by(&|column| column.number.to_string() == wanted)
        .or_else(|| by(&|column| column.name == wanted))
        .or_else(|| by(&|column| column.name.to_lowercase() == wanted.to_lowercase()))
        .ok_or_else(|| {
            Error::invalid(format!(
                "there is no numeric column {}; columns count from 1, and --column may be {}",
                quoted(wanted),
                listed(columns.iter().map(Column::label))
            ))
        })
}

/// A signal of this shape from one column, with the positions along its last axis from another.
pub fn signal(shape: &[usize], values: (&Column, Vec<f64>), positions: Option<(&Column, Vec<f64>)>) -> Result<Data> {
    let (mut data, len) = (Data::new(shape, values.1)?, shape.last().copied().unwrap_or(1));
    let gap = positions.as_ref().and_then(|(_, all)| all.iter().position(|position| !position.is_finite()));
    if let Some(at) = gap {
        data.notes.push(Note::warning(format!("sample {} has no position, so all positions are left out", at + 1)));
    } else if let Some((column, positions)) = positions {
        data.notes.push(Note::remark(format!(
            "read as a spectrum: positions from column {}, values from column {}",
            column.label(),
            values.0.label()
        )));
        data.notes.extend(positions.chunks(len).find_map(unevenness));
        data.metadata.names.push(column.name.clone());
        column.unit().inspect(|unit| data.metadata.header.set_text("CUNIT1", unit, ""));
        data.metadata.positions = Some(positions);
    }
    values.0.unit().inspect(|unit| data.metadata.header.set_text("BUNIT", unit, ""));
    data.metadata.names.push(values.0.name.clone());
    if data.metadata.names.iter().all(String::is_empty) {
        data.metadata.names.clear();
    }
    Ok(data)
}

fn unevenness(positions: &[f64]) -> Option<Note> {
    let steps = || positions.windows(2).map(|pair| pair[1] - pair[0]);
    let mut sample: Vec<f64> = steps().step_by(positions.len() / 1000 + 1).collect();
    sample.sort_by(f64::total_cmp);
    let usual = *sample.get(sample.len() / 2)?;
    let departure = |step: f64| if step.is_nan() { f64::INFINITY } else { (step - usual).abs() };
    let (at, worst) = steps().enumerate().max_by(|a, b| departure(a.1).total_cmp(&departure(b.1)))?;
    (departure(worst) > UNEVEN * usual.abs()).then(|| {
        Note::warning(format!(
            "the positions are uneven: the usual step is {}, but the one after {} is {}. The samples are treated as evenly \
             spaced; split the spectrum at its gaps, or resample it, if that matters",
            usual as f32, positions[at] as f32, worst as f32
        ))
    })
}
