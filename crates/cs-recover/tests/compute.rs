//! The choice of a backend, as a downstream crate meets it.

use cs_recover::restore::{self, Options};
use cs_recover::{BackendKind, Compute, DeviceFault, DeviceKind, Error, Operator, Precision, Prior, Settings, Value};

#[test]
fn names_round_trip() {
    for &name in BackendKind::NAMES {
        assert_eq!(name.parse::<BackendKind>().unwrap().to_string(), name);
    }
    assert!("cuda".parse::<BackendKind>().unwrap_err().to_string().contains("opencl"));
}

#[test]
fn auto_never_takes_a_software_device_and_says_what_it_took() {
    for shape in [&[][..], &[64], &[4096, 4096], &[2, 3, 4, 5, 6]] {
        let choice = Compute::new().choose(shape).unwrap();
        let device = choice.engine.device();
        assert_ne!(device.kind(), DeviceKind::Software);
        assert!(choice.reason.contains(device.name()), "{}", choice.reason);
    }
}

#[test]
fn every_listed_device_opens_as_itself_and_solves() {
    for device in cs_recover::devices() {
        let engine = device.compute().engine(&[4]).unwrap();
        assert_eq!(&engine.device(), device.info());
        let solution =
            engine.solve(&Operator::identity(&[4]).unwrap(), &[3.0, -1.0, 0.5, -2.0], &Settings::new().alpha(1.0));
        assert!((solution.unwrap().report.objective - 4.625).abs() < 1e-3, "{device:?}");
        let double = device.compute().precision(Precision::F64).engine(&[4]);
        assert_eq!(double.is_ok(), device.supports(Precision::F64), "{device:?}");
    }
}

#[test]
fn a_named_device_never_falls_back() {
    let reference = Compute::new().backend(BackendKind::Reference);
    for compute in [reference.clone().device("1"), reference.device("abacus"), Compute::new().device("abacus")] {
        let error = compute.engine(&[4]).unwrap_err();
        assert!(matches!(error, Error::Device { fault: DeviceFault::NotFound, .. }), "{error}");
    }
    assert_eq!(Compute::new().device("ONE THREAD").engine(&[4]).unwrap().device().backend(), "reference");
}

#[test]
#[cfg(not(feature = "wgpu"))]
fn a_backend_that_is_not_compiled_names_its_feature() {
    let error = Compute::new().backend(BackendKind::Wgpu).engine(&[4]).unwrap_err();
    assert!(error.to_string().contains("feature `wgpu`"), "{error}");
}

#[test]
fn the_summary_reports_the_solve_and_warns_if_it_was_cut_short() {
    let (engine, operator) = (Compute::new().engine(&[4]).unwrap(), Operator::identity(&[4]).unwrap());
    let summary = |settings| {
        let options = Options::new().prior(Prior::pixel()).alpha(1.0).settings(settings);
        cs_recover::summary(&restore::recover(&engine, &operator, &[3.0, -1.0, 0.5, -2.0], &options).unwrap())
    };
    let whole = summary(Settings::new());
    assert_eq!(whole.get("status"), Some(&Value::Text("converged".into())));
    assert_eq!((whole.get("alpha"), whole.get("mse")), (Some(&Value::Number(1.0)), None));
    assert!(whole.warnings().is_empty());
    let cut = summary(Settings::new().max_iterations(1).tolerance(1e-12));
    assert!(cut.warnings()[0].contains("did not converge"), "{cut:?}");
}
