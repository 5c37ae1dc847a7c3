//! The library's options, from keywords. The Python side has checked their names and types.

use std::str::FromStr;

use cs_recover::io::Header;
use cs_recover::restore::{Background, Options};
use cs_recover::{BackendKind, Error, Precision, Prior, Settings, sky};
use numpy::Element;
use pyo3::conversion::FromPyObjectOwned;
use pyo3::prelude::*;
use pyo3::types::PyDict;

use crate::arrays::{Input, copied};
use crate::errors::Raise;

/// Only those that were given are present.
#[derive(FromPyObject)]
pub struct Keywords<'py>(Bound<'py, PyDict>);

impl<'py> Keywords<'py> {
    pub fn get<T: FromPyObjectOwned<'py>>(&self, name: &str) -> PyResult<Option<T>> {
        self.0.get_item(name)?.map(|value| value.extract().map_err(Into::into)).transpose()
    }

    /// A choice that is given by its name.
    pub fn named<T: FromStr<Err = Error>>(&self, name: &str) -> PyResult<Option<T>> {
        self.get::<String>(name)?.map(|text| text.parse::<T>().raise()).transpose()
    }

    fn array<T: Element + Copy + 'static>(&self, name: &str) -> PyResult<Option<Vec<T>>> {
        self.get::<Input<'py, T>>(name)?.map(|array| copied(array.as_slice()?)).transpose()
    }

    pub fn settings(&self) -> PyResult<Settings> {
        let mut settings = Settings::new();
        settings = set(settings, self.named("solver")?, Settings::solver);
        settings = set(settings, self.named("matvec")?, Settings::matvec);
        settings = set(settings, self.get("tol")?, Settings::tolerance);
        settings = set(settings, self.get("max_iter")?, Settings::max_iterations);
        settings = set(settings, self.get("rho")?, Settings::rho);
        settings = set(settings, self.get("sigma")?, Settings::sigma);
        settings = set(settings, self.get("step")?, Settings::step);
        settings = set(settings, self.get("target_mse")?, Settings::target_mse);
        settings = set(settings, self.array("truth")?, Settings::truth);
        Ok(set(settings, self.array("start")?, Settings::start))
    }

    /// Everything but the [`settings`](Self::settings).
    pub fn options(&self) -> PyResult<Options> {
        let mut options = set(Options::new(), self.prior()?, Options::prior);
        options = set(options, self.get("alpha")?, Options::alpha);
        options = set(options, self.get("noise")?, Options::noise);
        options = set(options, self.background()?, Options::background);
        options = set(options, self.get("reweight")?, Options::reweight);
        options = set(options, self.get("nonneg")?, Options::nonnegative);
        options = set(options, self.get("debias")?, Options::debias);
        options = set(options, self.named("boundary")?, Options::boundary);
        options = set(options, self.get("saturation")?, Options::saturation);
        options = set(options, self.get("residual")?, Options::residual);
        options = set(options, self.array("mask")?, Options::mask);
        Ok(set(options, self.array("weights")?, Options::weights))
    }

    /// The options of `deblur`, around those that it shares with `recover`.
    pub fn sky(&self, shared: Options) -> PyResult<sky::Options> {
        let header = Header::parse(&self.get::<String>("header")?.unwrap_or_default());
        let mut options = sky::Options::new().restore(shared).recorded(header.gain(), header.saturation());
        options = set(options, self.named("resolution")?, sky::Options::resolution);
        options = set(options, self.get("gain")?, sky::Options::gain);
        options = set(options, self.get("denoise")?, sky::Options::denoise);
        options = set(options, self.get("keep_defects")?, sky::Options::keep_defects);
        options = set(options, self.get("bayer")?, sky::Options::bayer);
        options = set(options, self.get("defect_map")?, sky::Options::defect_map);
        Ok(set(options, self.get("threads")?, sky::Options::threads))
    }

    /// Whether they name a problem, and ask for nothing that only [`sky`] does.
    pub fn are_exact(&self) -> PyResult<bool> {
        let named = self.0.contains("prior")? || self.0.contains("alpha")?;
        Ok(named
            && self.get("keep_defects")? != Some(false)
            && !matches!(self.named("resolution")?, Some(sky::Resolution::Fwhm(_))))
    }

    fn prior(&self) -> PyResult<Option<Prior>> {
        let Some(mut prior) = self.named("prior")?.map(Prior::new) else { return Ok(None) };
        prior = set(prior, self.get("order")?, Prior::order);
        prior = set(prior, self.get("huber")?, Prior::huber);
        prior = set(prior, self.get("bands")?, Prior::bands);
        Ok(Some(set(prior, self.array("prior_weights")?, Prior::weights)))
    }

    fn background(&self) -> PyResult<Option<Background>> {
        self.get("background").map(|level| level.map(Background::Value)).or_else(|_| self.named("background"))
    }
}

/// Raises now for a name that a solve would refuse later.
#[pyfunction]
pub fn check(keywords: Keywords<'_>) -> PyResult<()> {
    keywords.named::<BackendKind>("backend")?;
    keywords.named::<Precision>("precision")?;
    keywords.settings().and(keywords.sky(keywords.options()?)).map(drop)
}

/// Whether they ask for full resolution, or for something that only a solve at full resolution can follow.
#[pyfunction]
pub fn need_full_resolution(keywords: Keywords<'_>) -> PyResult<bool> {
    let options = keywords.options()?.settings(keywords.settings()?);
    let given = options.given(1, 1).raise()?;
    Ok(given.exact || given.special.is_some() || keywords.named("resolution")? == Some(sky::Resolution::Full))
}

/// Calls a builder's method if there is a value for it.
pub fn set<B, T>(builder: B, value: Option<T>, method: impl FnMut(B, T) -> B) -> B {
    value.into_iter().fold(builder, method)
}
