//! A GPU that computes as the reference does, until it has served so many operations.

use std::sync::Arc;
use std::sync::atomic::{AtomicIsize, Ordering};

use cs_core::backend::{DeviceInfo, Direction, Norms, Samples, Shrink, Spectrum};
use cs_core::{Backend, DeviceFault, Error, Reference, Result, Shape};

pub(super) struct Mock {
    pub info: DeviceInfo,
    /// The operations that it will still serve.
    pub left: Arc<AtomicIsize>,
}

type Vector = <Reference as Backend<f64>>::Vector;
type Plan = <Reference as Backend<f64>>::Plan;
type Filter = <Reference as Backend<f64>>::Filter;

macro_rules! counted {
    ($($name:ident($($argument:ident: $kind:ty),*) -> $output:ty;)+) => {$(
        fn $name(&self, $($argument: $kind),*) -> Result<$output> {
            if self.left.fetch_sub(1, Ordering::Relaxed) <= 0 {
                return Err(Error::device(DeviceFault::Lost, concat!("it refused to ", stringify!($name))));
            }
            Backend::<f64>::$name(&Reference::new(), $($argument),*)
        }
    )+};
}

impl Backend<f64> for Mock {
    type Vector = Vector;
    type Plan = Plan;
    type Filter = Filter;

    fn device(&self) -> DeviceInfo {
        self.info.clone()
    }

    counted! {
        plan(shape: &Shape) -> Plan;
        allocate(len: usize, plan: Option<&Plan>) -> Vector;
        upload(values: &[f64], vector: &mut Vector) -> ();
        download(vector: &Vector, values: &mut [f64]) -> ();
        filter(plan: &Plan, spectrum: &Spectrum) -> Filter;
        convolve(plan: &mut Plan, filter: &Filter, direction: Direction, vector: &mut Vector) -> ();
        stencil(plan: &Plan, axis: usize, taps: &[(isize, f64)], input: &Vector, keep: f64, output: &mut Vector) -> ();
        combine(scale: f64, input: &Vector, keep: f64, output: &mut Vector) -> ();
        residual(samples: Samples<'_, Vector>, damping: f64, vector: &mut Vector) -> ();
        shrink(rule: Shrink<'_, f64, Vector>, group: &mut [Vector]) -> ();
        dot(a: &Vector, b: &Vector, weights: Option<&Vector>) -> f64;
        norms(rule: Shrink<'_, f64, Vector>, group: &[Vector]) -> Norms;
    }
}
