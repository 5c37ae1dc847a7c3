//! Listing, checking and naming devices.

use crate::sandbox::{Sandbox, backends};

#[test]
fn every_backend_is_listed() {
    let list = Sandbox::new().ok("devices");
    for backend in backends() {
        assert!(list["devices"].as_array().unwrap().iter().any(|device| device["backend"] == *backend), "{backend}");
    }
}

#[test]
fn the_check_runs_the_suite_in_each_precision() {
    let report = Sandbox::new().ok("devices --check --backend cpu");
    let checks = report["devices"][0]["checks"].as_array().unwrap();
    assert!(report["passed"] == true && checks.len() == 2, "{report}");
    assert!(checks.iter().all(|check| check["count"].as_u64().unwrap() > 100));
}

#[test]
fn a_named_backend_never_falls_back() {
    let sandbox = Sandbox::new();
    for backend in backends() {
        sandbox.fails(&format!("demo --size 16 --backend {backend} --device 99"), 1, "99");
    }
    if backends().contains(&"wgpu") {
        sandbox.fails("demo --size 16 --backend wgpu --precision f64", 1, "f64");
    }
}

#[test]
#[cfg(all(target_os = "linux", feature = "opencl", feature = "wgpu"))]
fn without_drivers_auto_takes_the_cpu_and_a_named_backend_says_what_to_install() {
    use crate::sandbox::{ended, refused};

    let sandbox = Sandbox::new();
    std::fs::create_dir(sandbox.path("empty")).unwrap();
    let run = |line: &str| {
        let loaders =
            ["OCL_ICD_VENDORS", "VK_DRIVER_FILES", "VK_ICD_FILENAMES"].map(|name| (name, sandbox.path("empty")));
        sandbox.command(line).envs(loaders).env_remove("OCL_ICD_FILENAMES").arg("--json").output().unwrap()
    };
    assert_eq!(ended(run("devices"), 0, "devices")["missing"].as_array().unwrap().len(), 2);
    assert_eq!(ended(run("demo --size 128 --matvec direct --max-iter 1"), 0, "demo")["backend"], "cpu");
    for backend in ["opencl", "wgpu"] {
        refused(run(&format!("demo --size 16 --backend {backend}")), 1, "install", backend);
    }
}
