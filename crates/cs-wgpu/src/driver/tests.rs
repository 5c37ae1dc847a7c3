use cs_core::Engine;
use cs_gpu::Gpu;
use cs_gpu::checks::{exactly, fault_of, problem};

use super::*;

fn driver() -> Driver {
    crate::driver(None, None).unwrap()
}

#[test]
fn every_shader_translates_to_metal_and_hlsl() {
    use naga::back::{hlsl, msl};
    let variants = cs_gpu::checks::variants();
    for (name, _) in cs_shaders::SOURCES {
        assert!(variants.iter().any(|variant| variant.kernel().name() == *name), "{name} is not covered");
    }
    for variant in variants {
        let module = naga::front::wgsl::parse_str(&source(&variant)).unwrap();
        let mut validator = naga::valid::Validator::new(Default::default(), naga::valid::Capabilities::empty());
        let info = validator.validate(&module).unwrap();
        let (metal, names) = msl::write_string(&module, &info, &Default::default(), &Default::default()).unwrap();
        assert!(names.entry_point_names[0].is_ok() && metal.contains("kernel void run"), "{variant:?}");
        let (mut text, options, pipeline) = (String::new(), Default::default(), Default::default());
        let names = hlsl::Writer::new(&mut text, &options, &pipeline).write(&module, &info, None).unwrap();
        assert!(names.entry_point_names[0].is_ok() && text.contains("[numthreads(64, 1, 1)]"), "{variant:?}");
    }
}

#[test]
fn a_shader_that_does_not_compile_brings_its_log() {
    let driver = driver();
    let layout = driver.device.create_bind_group_layout(&wgpu::BindGroupLayoutDescriptor { label: None, entries: &[] });
    let (fault, message) = fault_of(driver.compile("broken", "fn run() { nonesuch(); }", &layout));
    assert!(fault == DeviceFault::Build && message.contains("nonesuch"), "{message}");
}

#[test]
fn a_refused_allocation_is_not_a_loss() {
    let driver = driver();
    assert_eq!(fault_of(driver.allocate(1 << 50)).0, DeviceFault::Allocation);
    driver.wait().unwrap();
}

#[test]
fn the_callback_tells_why_the_device_was_lost() {
    let driver = driver();
    driver.device.destroy();
    let (fault, message) = fault_of(driver.wait());
    assert!(fault == DeviceFault::Lost && message.contains("Destroyed"), "{message}");
}

/// A backend, and a switch that drops its next submission without a word.
fn lossy() -> (Engine, impl Fn() + Send + Sync) {
    let driver = driver();
    let (batch, device, queue) = (driver.batch.clone(), driver.device.clone(), driver.queue.clone());
    let kill = move || lock(&batch).record(&queue, &mut device.create_command_encoder(&Default::default()));
    (Engine::new::<f32, _>(Gpu::new(driver).unwrap()), kill)
}

#[test]
fn a_lost_submission_is_an_error_unless_there_is_a_fallback() {
    let ((operator, y), cpu) = (problem(&[32, 32], None), Engine::new::<f32, _>(cs_cpu::Cpu::new()));
    let solve = |wrap: &dyn Fn(Engine) -> Engine| {
        let (engine, kill) = lossy();
        let settings = exactly(30).observer(move |progress| {
            if progress.iteration == 10 {
                kill()
            }
        });
        wrap(engine).solve(&operator, &y, &settings)
    };
    let (fault, message) = fault_of(solve(&|engine| engine));
    assert!(fault == DeviceFault::Lost && message.contains("never ran"), "{message}");
    let rescued = solve(&|engine| engine.with_fallback(cpu.clone())).unwrap();
    assert_eq!(rescued.x, cpu.solve(&operator, &y, &exactly(30)).unwrap().x);
}

#[test]
fn the_bytes_of_an_earlier_read_are_never_taken_for_a_later_one() {
    let driver = driver();
    driver.read(&driver.allocate(32).unwrap(), &mut [0; 32]).unwrap();
    // This submission runs, but its copy to the staging buffer does not.
    driver.wait().unwrap();
    let (staging, due) = (lock(&driver.staging).take().unwrap(), lock(&driver.batch).receipt.due());
    assert_eq!(fault_of(driver.collect(&staging, due, &mut [0; 32])).0, DeviceFault::Lost);
}

#[test]
fn pipelines_are_kept_where_the_device_allows_and_a_damaged_file_is_replaced() {
    let folder = tempfile::tempdir().unwrap();
    let files_after_a_build = || {
        let driver = crate::driver(None, Some(folder.path())).unwrap();
        let small = cs_gpu::checks::variants().into_iter().find(|variant| variant.kernel().name() == "combine");
        driver.build(&small.unwrap()).unwrap();
        let files: Vec<_> = std::fs::read_dir(&folder).unwrap().map(|entry| entry.unwrap().path()).collect();
        assert_eq!(files.len(), usize::from(driver.device.features().contains(wgpu::Features::PIPELINE_CACHE)));
        files
    };
    let Some(file) = files_after_a_build().pop() else {
        return eprintln!("this device has no pipeline cache, so only its absence is tested");
    };
    files_after_a_build();
    std::fs::write(&file, "damaged\n").unwrap();
    files_after_a_build();
    assert_ne!(std::fs::read(&file).unwrap(), b"damaged\n");
}
