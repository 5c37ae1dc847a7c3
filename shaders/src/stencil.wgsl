// A few taps along one axis, wrapping. The offsets are flat, and less than the axis's extent.

@group(0) @binding(0) var<storage> input: array<f32>;
@group(0) @binding(1) var<storage, read_write> output: array<f32>;

@compute @workgroup_size(THREADS)
fn run(@builtin(global_invocation_id) id: vec3u, @builtin(num_workgroups) grid: vec3u) {
    let i = position(id, grid);
    if i >= args.count { return; }
    let room = args.extent - i % args.extent;
    var sum = 0.0;
    for (var tap = 0u; tap < args.taps; tap++) {
        let offset = args.tap_offsets[tap / 4][tap % 4];
        sum += args.tap_weights[tap / 4][tap % 4] * input[i + offset - select(args.extent, 0, offset < room)];
    }
    if args.keep != 0.0 { sum += args.keep * output[i]; }
    output[i] = sum;
}
