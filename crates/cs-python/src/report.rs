//! The account of a solve, as Python values.

use cs_recover::restore::{Background, Recipe, Restored};
use cs_recover::sky::{self, Resolution, Sharpened};
use cs_recover::{Choice, Progress, Summary, Value, sky_summary, summary};
use numpy::IntoPyArray;
use pyo3::IntoPyObjectExt;
use pyo3::prelude::*;
use pyo3::types::PyDict;

use crate::arrays::{copied, shaped};
use crate::psf::{Psf, doubt_with_remedy, with_remedy};

/// Everything of a result but its arrays.
pub fn parts<'py>(
    py: Python<'py>,
    restored: &Restored,
    choice: &Choice,
    shape: &[usize],
) -> PyResult<Bound<'py, PyDict>> {
    described(py, restored, &summary(restored), &[], choice, shape)
}

/// The same for `deblur`, with the PSF and the map of the defects, which is taken out of the result.
pub fn sky_parts<'py>(
    py: Python<'py>,
    sharpened: &mut Sharpened,
    choice: &Choice,
    shape: &[usize],
) -> PyResult<Bound<'py, PyDict>> {
    let parts = described(py, &sharpened.restored, &sky_summary(sharpened), &sharpened.warnings, choice, shape)?;
    for keywords in parts.as_any().get_item("recipes")?.try_iter()? {
        match (keywords?.cast_into::<PyDict>()?, sharpened.repeat) {
            (_, None) => {}
            (keywords, Some(Resolution::Full)) => keywords.set_item("keep_defects", false)?,
            (keywords, Some(resolution)) => {
                // The prior is the method's own, and naming it would ask for another problem.
                keywords.keys().iter().try_for_each(|name| keywords.set_item(name, py.None()))?;
                match resolution {
                    Resolution::Fwhm(width) => keywords.set_item("resolution", width)?,
                    named => keywords.set_item("resolution", named.to_string())?,
                }
            }
        }
    }
    let psf = match &sharpened.plane_psfs[..] {
        [] => shaped(py, sharpened.psf.shape(), copied(sharpened.psf.values())?)?.into_any(),
        each => each.iter().map(|psf| Psf(psf.clone())).collect::<Vec<_>>().into_bound_py_any(py)?,
    };
    parts.set_item("psf", psf)?;
    parts.set_item("defect_map", sharpened.defects.take().map(|codes| shaped(py, shape, codes)).transpose()?)?;
    Ok(parts)
}

fn described<'py>(
    py: Python<'py>,
    restored: &Restored,
    summary: &Summary,
    more_doubts: &[sky::Warning],
    choice: &Choice,
    shape: &[usize],
) -> PyResult<Bound<'py, PyDict>> {
    let (report, parts) = (PyDict::new(py), PyDict::new(py));
    for (name, field) in summary.iter() {
        report.set_item(name, value(py, field)?)?;
    }
    report.set_item("backend_reason", choice.account())?;
    report.set_item("shape", shape)?;
    parts.set_item("report", report)?;
    parts.set_item("recipes", restored.recipes.iter().map(|each| recipe(py, each)).collect::<PyResult<Vec<_>>>()?)?;
    parts.set_item("history", history(py, &restored.report.history)?)?;
    let doubts: Vec<_> =
        restored.warnings.iter().map(with_remedy).chain(more_doubts.iter().map(doubt_with_remedy)).collect();
    parts.set_item("shortfalls", &summary.warnings()[doubts.len()..])?;
    parts.set_item("doubts", doubts)?;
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
        Value::Object(fields) => {
            let object = PyDict::new(py);
            fields.iter().try_for_each(|(name, field)| object.set_item(name, value(py, field)?))?;
            Ok(object.into_any())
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
