//! Lets Python run its signal handlers during a solve.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use cs_recover::{Cancel, Settings};
use pyo3::prelude::*;

/// Taking the GIL can cost a busy interpreter's whole switch interval of 5 ms, so it is taken only this often.
const PERIOD: Duration = Duration::from_millis(100);

struct State {
    checked: Instant,
    raised: Option<PyErr>,
}

/// Cancels a solve when a handler raises, as that of Ctrl-C does.
#[derive(Clone)]
pub struct Interrupt(Arc<Mutex<State>>);

impl Interrupt {
    pub fn new() -> Self {
        Self(Arc::new(Mutex::new(State { checked: Instant::now(), raised: None })))
    }

    /// Handlers run only on the main thread. The observer is called on the caller's, so that is enough.
    pub fn watch(&self, settings: Settings) -> Settings {
        let (this, cancel) = (self.clone(), Cancel::new());
        settings.cancel(cancel.clone()).observer(move |_| {
            let mut state = this.state();
            if state.raised.is_none() && state.checked.elapsed() >= PERIOD {
                state.raised = Python::try_attach(|py| py.check_signals().err()).flatten();
                state.checked = Instant::now();
                if state.raised.is_some() {
                    cancel.cancel();
                }
            }
        })
    }

    /// Raises what a handler raised.
    pub fn finish(self) -> PyResult<()> {
        self.state().raised.take().map_or(Ok(()), Err)
    }

    fn state(&self) -> MutexGuard<'_, State> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
