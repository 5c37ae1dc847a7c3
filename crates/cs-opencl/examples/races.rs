//! Takes every kernel through the conformance suite on grids small enough for a simulator: see `scripts/oclgrind`.

use cs_core::conformance;
use cs_opencl::Limits;

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let simulator = cs_opencl::open(Some("oclgrind"))?;
    // With the smallest tiles these grids have stages in two passes, and several workgroups. The last fits one tile.
    let small = simulator.limited(Limits::new().workgroup_memory(1 << 10).invocations(8))?;
    let mut checks = conformance::run_on::<f32, _>(&small, &[&[37], &[2, 5, 7]])?.checks();
    checks += conformance::run_on::<f32, _>(&simulator.limited(Limits::new().invocations(16))?, &[&[8, 3]])?.checks();
    println!("{checks} checks passed in {} dispatches", simulator.counters().dispatches);
    Ok(())
}
