//! A result's report as named values, so that every front end tells the same story.

use cs_core::restore::Restored;
use cs_core::{Solver, Status};
use cs_sky::Sharpened;

/// The value of one field of a [`Summary`].
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Value {
    /// The field does not apply to this solve.
    Null,
    /// Yes or no.
    Bool(bool),
    /// A count.
    Integer(u64),
    /// A measure.
    Number(f64),
    /// A name or a sentence.
    Text(String),
    /// Several values.
    List(Vec<Value>),
    /// Several values with their names.
    Object(Vec<(&'static str, Value)>),
}

fn texts(texts: &[String]) -> Value {
    Value::List(texts.iter().cloned().map(Value::Text).collect())
}

fn count(count: usize) -> Value {
    Value::Integer(count as u64)
}

fn optional(number: Option<f64>) -> Value {
    number.map_or(Value::Null, Value::Number)
}

/// The fields that `csrec --json` prints, in order.
#[derive(Clone, Debug, PartialEq)]
pub struct Summary {
    fields: Vec<(&'static str, Value)>,
    warnings: Vec<String>,
}

/// Describes a result of [`restore`](crate::restore). For a stack, the settings are those of the first frame.
pub fn summary(restored: &Restored) -> Summary {
    let (report, recipe) = (&restored.report, &restored.recipe);
    let text = |text: &str| Value::Text(text.into());
    let warnings: Vec<String> = restored.warnings.iter().map(ToString::to_string).chain(unfinished(restored)).collect();

    let mut fields = vec![
        ("status", text(report.status.name())),
        ("solver", text(report.solver.name())),
        ("matvec", text(report.matvec.name())),
        ("backend", text(report.device.backend())),
        ("device", text(report.device.name())),
        ("precision", text(report.precision.name())),
        ("prior", text(recipe.prior.name())),
        ("alpha", Value::Number(recipe.alpha)),
        ("iterations", count(report.iterations)),
        ("objective", Value::Number(report.objective)),
        ("gap", optional(report.gap)),
        ("predicted_mse", optional(report.predicted_mse)),
        ("setup_seconds", Value::Number(report.setup_seconds)),
        ("solve_seconds", Value::Number(report.solve_seconds)),
        ("working_bytes", count(report.working_bytes)),
    ];
    fields.extend(report.mse.map(|mse| ("mse", Value::Number(mse))));
    fields.extend([
        ("frames", count(restored.recipes.len())),
        ("noise", optional(restored.noise)),
        ("background", optional(restored.background)),
        ("nonneg", Value::Bool(recipe.nonnegative)),
        ("debias", Value::Bool(recipe.debias)),
        ("automatic", Value::Bool(restored.automatic)),
        ("reasons", texts(&restored.reasons)),
        ("repeat", texts(&recipe.flags())),
        ("warnings", texts(&warnings)),
    ]);
    Summary { fields, warnings }
}

/// Describes a result of [`sky`](crate::sky): the fields of [`summary`], and what was measured on the frame.
pub fn sky_summary(sharpened: &Sharpened) -> Summary {
    let Summary { mut fields, mut warnings } = summary(&sharpened.restored);
    let shortfall = warnings.split_off(sharpened.restored.warnings.len());
    warnings.extend(sharpened.warnings.iter().map(ToString::to_string));
    // This warning gives the true cause of a stall.
    if !sharpened.warnings.contains(&cs_sky::Warning::Unsettled) {
        warnings.extend(shortfall);
    }
    for (name, value) in &mut fields {
        match (*name, sharpened.repeat) {
            ("warnings", _) => *value = texts(&warnings),
            ("repeat", Some(resolution)) => *value = texts(&["--resolution".into(), resolution.to_string()]),
            _ => {}
        }
    }
    let verified = sharpened.verified.map_or(Value::Null, |verified| {
        Value::Object(vec![
            ("fwhm", optional(verified.fwhm)),
            ("deepest_hole", Value::Number(verified.deepest_hole)),
            ("flux_ratio", optional(verified.flux_ratio)),
        ])
    });
    fields.extend([
        ("resolution", sharpened.resolution.map_or(Value::Text("full".into()), Value::Number)),
        ("psf_fwhm", optional(sharpened.psf_fwhm)),
        ("psf_stars", count(sharpened.psf_stars)),
        ("defects", count(sharpened.defect_count)),
        ("verified", verified),
    ]);
    Summary { fields, warnings }
}

/// Says that a solve ended short of its tolerance, and what would help.
fn unfinished(restored: &Restored) -> Option<String> {
    let report = &restored.report;
    let iterations = report.iterations;
    let gap = report.gap.map_or(String::new(), |gap| format!(", with a gap of {gap:.1e}"));
    match report.status {
        Status::MaxIterations => Some(format!(
            "the solve did not converge in {iterations} iterations{gap}; allow more iterations or a looser tolerance"
        )),
        Status::Stalled if report.solver == Solver::Vamp => Some(
            "message passing wandered, and the result is the best estimate that it passed; leave the prior and the solver automatic".into(),
        ),
        Status::Stalled => Some(format!(
            "the solve stalled short of the tolerance{gap}, which is as far as rounding in {} allows; use {}a looser tolerance",
            report.precision,
            if report.precision == cs_core::Precision::F32 { "f64 or " } else { "" }
        )),
        _ => None,
    }
}

impl Summary {
    /// Each field with its name. `mse` is there only if a truth was given.
    pub fn iter(&self) -> impl Iterator<Item = (&'static str, &Value)> {
        self.fields.iter().map(|(name, value)| (*name, value))
    }

    /// The field of this name. `verified.fwhm` names a field within another.
    pub fn get(&self, name: &str) -> Option<&Value> {
        let (outer, inner) = name.split_once('.').map_or((name, None), |(outer, inner)| (outer, Some(inner)));
        match (self.iter().find_map(|(field, value)| (field == outer).then_some(value))?, inner) {
            (Value::Object(fields), Some(inner)) => {
                fields.iter().find_map(|(field, value)| (*field == inner).then_some(value))
            }
            (value, inner) => inner.is_none().then_some(value),
        }
    }

    /// What the user should look at: faults of the PSF or the result, and a solve that ended short of its tolerance.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }

    /// The settings as FITS cards, for [`Output::write`](cs_io::Output::write). They hold no time and no thread count, so
    /// that the same solve writes the same bytes.
    #[cfg(feature = "io")]
    pub fn header(&self) -> cs_io::Header {
        const CARDS: [(&str, &str, &str); 21] = [
            ("CSPRIOR", "prior", "prior R(x)"),
            ("CSALPHA", "alpha", "weight of the prior"),
            ("CSNOISE", "noise", "standard deviation of the noise"),
            ("CSBACKGR", "background", "sky level, included in the data"),
            ("CSNONNEG", "nonneg", "held non-negative"),
            ("CSDEBIAS", "debias", "refitted on the support"),
            ("CSAUTO", "automatic", "settings chosen from the data"),
            ("CSSOLVER", "solver", "solver"),
            ("CSBACKND", "backend", "backend"),
            ("CSPRECIS", "precision", "type of the iterates"),
            ("CSSTATUS", "status", "why the solve ended"),
            ("CSITER", "iterations", "iterations"),
            ("CSGAP", "gap", "relative duality gap"),
            ("CSPREMSE", "predicted_mse", "mean squared error that the solver expects"),
            ("CSRESOL", "resolution", "[pixel] FWHM that points were given"),
            ("CSPSFWHM", "psf_fwhm", "[pixel] FWHM of the PSF"),
            ("CSPSFSTR", "psf_stars", "stars that the PSF was measured from"),
            ("CSDEFECT", "defects", "pixels found unusable"),
            ("CSVFWHM", "verified.fwhm", "[pixel] FWHM measured on the result"),
            ("CSVHOLE", "verified.deepest_hole", "[sky sigma] deepest hole in the result"),
            ("CSVFLUX", "verified.flux_ratio", "flux in the result over the input's"),
        ];
        let mut header = cs_io::Header::new();
        header.set_text("CSVERS", env!("CARGO_PKG_VERSION"), "version of cs-recover");
        for (key, name, comment) in CARDS {
            match self.get(name) {
                Some(Value::Text(text)) => header.set_text(key, text, comment),
                Some(&Value::Number(number)) => header.set_number(key, number, comment),
                Some(&Value::Integer(count)) => header.set_integer(key, count, comment),
                Some(&Value::Bool(flag)) => header.set_flag(key, flag, comment),
                _ => {}
            }
        }
        for (warning, number) in self.warnings.iter().zip(1..100) {
            header.set_text(&format!("CSWARN{number}"), warning, "");
        }
        if let Some(Value::List(flags)) = self.get("repeat") {
            let words = flags.iter().filter_map(|flag| if let Value::Text(word) = flag { Some(&**word) } else { None });
            header.add_history(&format!("cs-recover settings: {}", words.collect::<Vec<_>>().join(" ")));
        }
        header
    }
}
