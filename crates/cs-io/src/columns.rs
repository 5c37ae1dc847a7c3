//! From the columns of a table, text or FITS, to a signal with its positions.

use crate::error::{listed, quoted};
use crate::{Data, Error, Note, Result};

/// Steps that differ from the usual one by more than this fraction are uneven.
const UNEVEN: f64 = 0.1;

/// A numeric column of a table.
pub struct Column {
    /// Its place among all columns, from 1.
    pub number: usize,
    /// Empty if the table gives none.
    pub name: String,
}

impl Column {
    pub fn label(&self) -> String {
        if self.name.is_empty() { self.number.to_string() } else { format!("{} ({})", self.number, quoted(&self.name)) }
    }

    fn is_called(&self, words: &[&str]) -> bool {
        let name = self.name.to_lowercase();
        name.split(|c: char| !c.is_alphabetic())
            .find(|word| !word.is_empty())
            .is_some_and(|first| words.contains(&first))
    }

    pub fn names_values(&self) -> bool {
        self.is_called(&["flux", "counts", "count", "intensity", "value", "signal", "data", "spectrum", "spec", "adu"])
    }

    pub fn names_positions(&self) -> bool {
        self.is_called(&[
            "wavelength",
            "wave",
            "wav",
            "wl",
            "lambda",
            "loglam",
            "wavenumber",
            "frequency",
            "freq",
            "energy",
            "velocity",
            "channel",
            "pixel",
            "position",
            "time",
        ])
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

/// Whether values only rise or only fall, as positions do. Rounding may make some of them equal.
pub fn are_ordered(values: impl Iterator<Item = f64>) -> bool {
    let (mut rises, mut falls, mut count, mut last) = (0, 0, 0, f64::NAN);
    for value in values {
        if !value.is_finite() {
            return false;
        }
        (rises, falls) = (rises + usize::from(value > last), falls + usize::from(value < last));
        (count, last) = (count + 1, value);
    }
    (rises == 0 || falls == 0) && 4 * (rises + falls) >= 3 * (count.max(2) - 1)
}

/// The first position and the step, if every position is within `tolerance` steps of that line.
pub fn line_through(positions: &[f64], tolerance: f64) -> Option<(f64, f64)> {
    let [first, .., last] = *positions else { return None };
    let step = (last - first) / (positions.len() - 1) as f64;
    let on_line = |(i, at): (usize, &f64)| (first + i as f64 * step - at).abs() <= tolerance * step.abs();
    (step != 0.0 && step.is_finite() && positions.iter().enumerate().all(on_line)).then_some((first, step))
}

/// A signal from one column, with the positions from another.
pub fn signal(values: (&Column, Vec<f64>), positions: Option<(&Column, Vec<f64>)>) -> Result<Data> {
    let mut data = Data::new(&[values.1.len()], values.1)?;
    if let Some((column, positions)) = positions {
        data.notes.push(Note::remark(format!(
            "read as a spectrum: positions from column {}, values from column {}",
            column.label(),
            values.0.label()
        )));
        data.notes.extend(unevenness(&positions));
        data.metadata.names.push(column.name.clone());
        data.metadata.positions = Some(positions);
    }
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
