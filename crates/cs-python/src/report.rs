//! The account of a solve, as Python values.

use cs_recover::restore::{Background, Recipe, Restored};
use cs_recover::{Choice, Progress, Value, summary};
use numpy::IntoPyArray;
use pyo3::IntoPyObjectExt;
use pyo3::prelude::*;
use pyo3::types::PyDict;

use crate::psf::with_remedy;

/// Everything of a result but its arrays.
pub fn parts<'py>(
    py: Python<'py>,
    restored: &Restored,
    choice: &Choice,
    shape: &[usize],
) -> PyResult<Bound<'py, PyDict>> {
    let (summary, report, parts) = (summary(restored), PyDict::new(py), PyDict::new(py));
    for (name, field) in summary.iter() {
        report.set_item(name, value(py, field)?)?;
    }
    report.set_item("backend_reason", &choice.reason)?;
    report.set_item("shape", shape)?;
    parts.set_item("report", report)?;
    parts.set_item("recipes", restored.recipes.iter().map(|each| recipe(py, each)).collect::<PyResult<Vec<_>>>()?)?;
    parts.set_item("history", history(py, &restored.report.history)?)?;
    parts.set_item("doubts", restored.warnings.iter().map(with_remedy).collect::<Vec<_>>())?;
    parts.set_item("shortfalls", summary.warnings().iter().skip(restored.warnings.len()).collect::<Vec<_>>())?;
    Ok(parts)
}

fn value<'py>(py: Python<'py>, field: &Value) -> PyResult<Bound<'py, PyAny>> {
    match field {
        Value::Bool(flag) => flag.into_bound_py_any(py),
        Value::Integer(count) => count.into_bound_py_any(py),
        Value::Number(number) => number.into_bound_py_any(py),
        Value::Text(text) => text.into_bound_py_any(py),
        Value::List(fields) => {
            fields.iter().map(|field| value(py, field)).collect::<PyResult<Vec<_>>>()?.into_bound_py_any(py)
        }
        _ => Ok(py.None().into_bound(py)),
    }
}

/// The keywords that repeat these choices.
fn recipe<'py>(py: Python<'py>, recipe: &Recipe) -> PyResult<Bound<'py, PyDict>> {
    let keywords = PyDict::new(py);
    keywords.set_item("prior", recipe.prior.name())?;
    keywords.set_item("order", recipe.order)?;
    keywords.set_item("alpha", recipe.alpha)?;
    keywords.set_item("reweight", recipe.reweight)?;
    keywords.set_item("noise", recipe.noise)?;
    match recipe.background {
        Background::Value(level) => keywords.set_item("background", level)?,
        named => keywords.set_item("background", named.to_string())?,
    }
    keywords.set_item("nonneg", recipe.nonnegative)?;
    keywords.set_item("debias", recipe.debias)?;
    Ok(keywords)
}

/// A column for each measure, with NaN where it was not taken.
fn history<'py>(py: Python<'py>, steps: &[Progress]) -> PyResult<Bound<'py, PyDict>> {
    let column = |measure: fn(&Progress) -> Option<f64>| {
        steps.iter().map(|step| measure(step).unwrap_or(f64::NAN)).collect::<Vec<_>>().into_pyarray(py)
    };
    let columns = PyDict::new(py);
    columns
        .set_item("iteration", steps.iter().map(|step| step.iteration as i64).collect::<Vec<_>>().into_pyarray(py))?;
    columns.set_item("seconds", column(|step| Some(step.seconds)))?;
    columns.set_item("objective", column(|step| step.objective))?;
    columns.set_item("gap", column(|step| step.gap))?;
    columns.set_item("residual", column(|step| step.residual))?;
    columns.set_item("mse", column(|step| step.mse))?;
    Ok(columns)
}
