//! Takes every kernel through the conformance suite on grids small enough for a simulator: see `scripts/oclgrind`.

use cs_core::conformance;
use cs_opencl::Limits;

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let simulator = cs_opencl::open(Some("oclgrind"))?;
    // The smallest tiles give these grids several passes and several workgroups, and between them every radix.
    let small = simulator.limited(Limits::new().workgroup_memory(1 << 10).invocations(16))?;
    let mut checks = conformance::run_on::<f32, _>(&small, &[&[37], &[14, 10], &[3, 4, 32]])?.checks();
    checks += conformance::run_on::<f32, _>(&simulator.limited(Limits::new().invocations(64))?, &[&[8, 12]])?.checks();
    println!("{checks} checks passed in {} dispatches", simulator.counters().dispatches);
    Ok(())
}
