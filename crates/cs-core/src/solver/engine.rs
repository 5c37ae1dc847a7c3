//! The solvers on a backend that is chosen at run time.

use std::fmt;
use std::sync::{Arc, OnceLock};

use super::fallback::{Fallback, Movable};
use super::job::{AnyJob, Job};
use crate::backend::{Backend, DeviceInfo, Real};
use crate::{Error, Matvec, Operator, Precision, Prior, Result, Settings, Solution};

type Opener = dyn Fn(&Operator, Matvec) -> Result<Box<dyn AnyJob>> + Send + Sync;

/// A backend at one precision, ready to solve. Clones share the backend, and may solve on several threads at once.
///
/// ```
/// use cs_core::{Engine, Operator, Reference, Settings};
///
/// let engine = Engine::new::<f64, _>(Reference::new());
/// let settings = Settings::new().alpha(1.0).tolerance(1e-12);
/// let solution = engine.solve(&Operator::identity(&[4])?, &[3.0, -1.0, 0.5, -2.0], &settings)?;
/// assert!((solution.x[0] - 2.0).abs() < 1e-5 && solution.x[2] == 0.0);
/// # Ok::<(), cs_core::Error>(())
/// ```
#[derive(Clone)]
pub struct Engine {
    device: DeviceInfo,
    precision: Precision,
    open: Arc<Opener>,
    split: Option<(Arc<Self>, usize)>,
    fallback: Option<Arc<Fallback>>,
}

impl Engine {
    /// Solves on `backend`, with iterates of type `T`.
    pub fn new<T: Real, B: Backend<T>>(backend: B) -> Self {
        let split = backend.split().map(|(part, count)| (Arc::new(Self::whole::<T, B>(part)), count));
        Self { split, ..Self::whole::<T, B>(backend) }
    }

    fn whole<T: Real, B: Backend<T>>(backend: B) -> Self {
        let (device, backend) = (backend.device(), Arc::new(backend));
        let open = move |operator: &Operator, matvec| -> Result<Box<dyn AnyJob>> {
            Ok(Box::new(Job::<T, B>::new(backend.clone(), operator, matvec)?))
        };
        Self { device, precision: T::PRECISION, open: Arc::new(open), split: None, fallback: None }
    }

    /// An engine that hands all its work to `spare`, for good, once its own device fails.
    ///
    /// A solve that was under way starts again. The host keeps a copy of each prepared problem's data and last estimate.
    #[must_use]
    pub fn with_fallback(self, spare: Self) -> Self {
        let fallback = Arc::new(Fallback { first: self.clone(), spare, failure: OnceLock::new() });
        let engines = fallback.clone();
        let open = move |operator: &Operator, matvec| -> Result<Box<dyn AnyJob>> {
            Ok(Box::new(Movable::new(engines.clone(), operator, matvec)?))
        };
        Self { open: Arc::new(open), split: None, fallback: Some(fallback), ..self }
    }

    /// The error after which the [fallback](Self::with_fallback) took over, if it has.
    pub fn failure(&self) -> Option<&Error> {
        self.fallback.as_ref()?.failure.get()
    }

    fn current(&self) -> &Self {
        self.fallback.as_ref().map_or(self, |fallback| fallback.current().current())
    }

    /// For a backend on the host's threads: an engine that works on its caller's thread alone, and how many callers
    /// would use the threads that this one has. Both give the same bits.
    pub fn split(&self) -> Option<(&Self, usize)> {
        let engine = if self.failure().is_some() { self.current() } else { self };
        engine.split.as_ref().map(|(part, count)| (&**part, *count))
    }

    /// The backend and the device that the next solve will run on.
    pub fn device(&self) -> DeviceInfo {
        self.current().device.clone()
    }

    /// The type of the iterates.
    pub fn precision(&self) -> Precision {
        self.current().precision
    }

    /// Minimises `½‖y − Ax‖² + α·R(x)`. A NaN in `y` is a missing sample.
    pub fn solve(&self, operator: &Operator, y: &[f64], settings: &Settings) -> Result<Solution> {
        settings.validate(operator.columns())?;
        let mut prepared = self.prepare(operator, settings.matvec)?;
        prepared.load(y, None)?;
        prepared.finish(settings)
    }

    /// Puts an operator on the device, for many solves.
    pub fn prepare(&self, operator: &Operator, matvec: Matvec) -> Result<Prepared> {
        (self.open)(operator, matvec).map(Prepared)
    }
}

impl fmt::Debug for Engine {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Engine").field("device", &self.device()).field("precision", &self.precision()).finish()
    }
}

/// An operator on a device with its plans, spectra and buffers. The measurements, prior and α may change between solves.
pub struct Prepared(pub(super) Box<dyn AnyJob>);

impl Prepared {
    /// Sets the measurements, one for each row of the operator, and optionally their inverse variances.
    ///
    /// A sample that is NaN, or has an inverse variance of zero, is missing.
    pub fn load(&mut self, y: &[f64], inverse_variances: Option<&[f64]>) -> Result<()> {
        self.0.load(y, inverse_variances)
    }

    /// Solves for the measurements last loaded.
    pub fn solve(&mut self, settings: &Settings) -> Result<Solution> {
        self.0.solve(settings)
    }

    /// A last [`solve`](Self::solve), which frees the device's memory before the result is widened to `f64`.
    pub fn finish(self, settings: &Settings) -> Result<Solution> {
        self.0.finish(settings)
    }

    /// `A·x` for the last solve's estimate, missing samples included.
    pub fn fitted(&mut self) -> Result<Vec<f64>> {
        self.0.fitted()
    }

    /// `‖Aᵀy‖∞`, over the prior's weights and within its sign constraint. For the `pixel` prior this is the least α
    /// whose solution is zero; for the others it is only a scale.
    pub fn alpha_max(&mut self, prior: &Prior) -> Result<f64> {
        self.0.alpha_max(prior)
    }
}

impl fmt::Debug for Prepared {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Prepared").finish_non_exhaustive()
    }
}
