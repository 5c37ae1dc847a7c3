//! The OpenCL backend on the first device. Without a device the tests fail.

use std::sync::Arc;

use cs_core::{Engine, Error, Precision, conformance};
use cs_gpu::checks;
use cs_opencl::opencl3::context::Context;
use cs_opencl::opencl3::device::{CL_DEVICE_TYPE_ALL, Device, get_all_devices};

cs_gpu::backend_tests!(cs_opencl, Engine::new::<f32, _>(cs_cpu::Cpu::new()));

#[test]
fn double_precision_conforms_or_is_refused() {
    let backend = shared();
    if backend.description().supports(Precision::F64) {
        assert_eq!(conformance::run::<f64, _>(&backend).unwrap().skipped(), [""; 0]);
        checks::solvers_reach_the_minimum(&Engine::new::<f64, _>(backend));
    } else {
        eprintln!("this device has no f64, so only the refusal is tested");
        assert!(matches!(backend.require(Precision::F64), Err(Error::Unsupported(_))));
    }
}

#[test]
fn iterations_stay_on_the_device() {
    checks::iterations_stay_on_the_device(&cs_opencl::open(None).unwrap());
}

#[test]
fn works_in_the_callers_context() {
    assert!(!cs_opencl::devices().is_empty(), "{}", cs_opencl::INSTALL_HINT);
    let device = Device::new(get_all_devices(CL_DEVICE_TYPE_ALL).unwrap()[0]);
    let backend = cs_opencl::from_context(Arc::new(Context::from_device(&device).unwrap())).unwrap();
    assert_eq!(backend.description().info().name(), device.name().unwrap().trim());
    checks::long_sums_lose_no_term(&backend);
}

#[cfg(target_os = "linux")]
#[test]
fn says_what_to_install() {
    let hiding = ["OCL_ICD_VENDORS", "OCL_ICD_FILENAMES"];
    checks::without_drivers("says_what_to_install", &hiding, cs_opencl::INSTALL_HINT, cs_opencl::open);
}
