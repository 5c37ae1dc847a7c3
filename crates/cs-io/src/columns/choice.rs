//! Which column holds the signal, and which its positions.

use super::{Column, Course, Meaning};
use crate::error::listed;
use crate::{Error, Note, Result};

/// Fewer values than this are in order by chance too often to show which of two nameless columns is the axis.
const TELLING: usize = 8;

/// Indices into the columns.
pub struct Choice {
    pub values: usize,
    pub axis: Option<usize>,
    /// The other columns that could be the signal.
    pub rivals: Vec<usize>,
}

/// Chooses among columns of `rows` values. `wanted` is the user's choice of the signal.
pub fn choose(columns: &[Column], courses: &[Course], rows: usize, wanted: Option<usize>) -> Result<Choice> {
    let meanings: Vec<Meaning> = columns.iter().map(Column::meaning).collect();
    let axis = axis(&meanings, courses, rows, wanted);
    if let Some(values) = wanted {
        return Ok(Choice { values, axis, rivals: Vec::new() });
    }
    let others = || (0..columns.len()).filter(|&at| Some(at) != axis);
    let is_named = |at: &usize| meanings[*at] <= Meaning::QualifiedValues;
    let mut candidates: Vec<usize> =
        others().filter(|&at| meanings[at] != Meaning::Uncertainty && !courses[at].is_empty()).collect();
    // Whatever else stands beside an empty `flux`, it is not the signal.
    let lost =
        others().find(|&at| courses[at].is_empty() && is_named(&at)).filter(|_| !candidates.iter().any(is_named));
    // A second axis, or a setting that is repeated on every row, is the last resort.
    let is_idle = |at: usize| !is_named(&at) && rows > 2 && (courses[at].counts() || courses[at].is_constant());
    candidates.sort_by_key(|&at| (is_idle(at), meanings[at], courses[at].is_ordered()));
    let values = match (candidates.first(), lost) {
        (Some(&values), None) if columns.len() == 1 || axis.is_none() || meanings[values] != Meaning::Position => {
            values
        }
        (Some(&values), None) if candidates.len() == 1 && columns.len() == 2 => values,
        // A lone column is what the file is for, as with a file of weights.
        (None, None) if columns.len() == 1 => 0,
        _ => return Err(no_signal(columns, lost.or(others().find(|&at| courses[at].is_empty())))),
    };
    candidates.retain(|&at| at != values && meanings[at] <= Meaning::Index.max(meanings[values]) && !is_idle(at));
    Ok(Choice { values, axis, rivals: candidates })
}

/// The data decide: an axis is in order. Names only choose among such columns, or stand in where there is none.
fn axis(meanings: &[Meaning], courses: &[Course], rows: usize, wanted: Option<usize>) -> Option<usize> {
    let free = || (0..meanings.len()).filter(|&at| Some(at) != wanted && meanings.len() > 1);
    let rank = |at: usize| match meanings[at] {
        Meaning::Position => Some(0),
        Meaning::Index => Some(2),
        // Row numbers in front of the true positions give way to them.
        Meaning::Unknown if rows > 2 && at == 0 => Some(if courses[at].counts() { 2 } else { 1 }),
        Meaning::Unknown if rows >= TELLING && courses[at].is_strictly_ordered() => {
            let leaves_a_signal = wanted.is_some() || (0..meanings.len()).any(|other| !courses[other].is_ordered());
            leaves_a_signal.then_some(1)
        }
        _ => None,
    };
    let ordered = free().filter(|&at| courses[at].is_ordered()).filter_map(|at| Some((rank(at)?, at))).min();
    let named = || free().find(|&at| meanings[at] == Meaning::Position && !courses[at].is_empty());
    ordered.map(|(_, at)| at).or_else(named)
}

fn no_signal(columns: &[Column], empty: Option<usize>) -> Error {
    let cause = match empty {
        Some(at) => format!("column {} is empty; check the step that wrote it, or", columns[at].label()),
        None => "the table holds only positions, errors or flags, and no signal;".into(),
    };
    Error::invalid(format!("{cause} choose a column with --column: {}", listed(columns.iter().map(Column::label))))
}

impl Choice {
    /// Warns if another column could be the signal.
    pub fn doubt(&self, columns: &[Column]) -> Option<Note> {
        (!self.rivals.is_empty()).then(|| {
            Note::warning(format!(
                "column {} is taken for the values, and not {}; --column chooses",
                columns[self.values].label(),
                listed(self.rivals.iter().map(|&at| columns[at].label()))
            ))
        })
    }
}
