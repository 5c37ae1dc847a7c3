//! The wgpu backend on the first device. Without a device the tests fail.

use cs_core::{Backend, DeviceFault, Engine, Error};
use cs_gpu::checks::{self, exactly, fault_of, problem};
use cs_wgpu::wgpu;
use pollster::block_on;

cs_gpu::backend_tests!(cs_wgpu, Engine::new::<f32, _>(cs_cpu::Cpu::new()));

/// A device as an application would make it, with the default limits.
fn own_device() -> (wgpu::Device, wgpu::Queue) {
    let instance = wgpu::Instance::new(wgpu::InstanceDescriptor::new_without_display_handle());
    let adapter = block_on(instance.request_adapter(&Default::default())).expect(cs_wgpu::INSTALL_HINT);
    block_on(adapter.request_device(&Default::default())).unwrap()
}

#[test]
fn works_on_the_callers_device_within_the_default_limits() {
    let (device, queue) = own_device();
    let backend = cs_wgpu::from_device(device, queue).unwrap();
    assert_eq!(backend.limits(), cs_wgpu::Limits::webgpu());
    checks::iterations_stay_on_the_device(&backend);
}

#[test]
fn a_device_lost_in_a_solve_is_an_error() {
    let (device, queue) = own_device();
    let backend = cs_wgpu::from_device(device.clone(), queue).unwrap();
    let (operator, y) = problem(&[32, 32], None);
    let settings = exactly(50).observer(move |progress| {
        if progress.iteration > 0 {
            device.destroy();
        }
    });
    let engine = Engine::new::<f32, _>(backend.clone());
    assert_eq!(fault_of(engine.solve(&operator, &y, &settings)).0, DeviceFault::Lost);
    assert_eq!(fault_of(Backend::<f32>::allocate(&backend, 1, None)).0, DeviceFault::Lost);
}

#[test]
fn double_precision_is_refused() {
    let (operator, y) = problem(&[8], None);
    let outcome = Engine::new::<f64, _>(shared()).solve(&operator, &y, &exactly(1));
    assert!(matches!(&outcome, Err(Error::Unsupported(message)) if message.contains("use f32")), "{:?}", outcome.err());
}

#[cfg(target_os = "linux")]
#[test]
fn says_what_to_install() {
    let hiding = ["VK_ICD_FILENAMES", "VK_DRIVER_FILES"];
    checks::without_drivers("says_what_to_install", &hiding, cs_wgpu::INSTALL_HINT, cs_wgpu::open);
}
