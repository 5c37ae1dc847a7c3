// output ← scale·input + keep·output.

@group(0) @binding(0) var<storage> input: array<f32>;
@group(0) @binding(1) var<storage, read_write> output: array<f32>;

@compute @workgroup_size(THREADS)
fn run(@builtin(global_invocation_id) id: vec3u, @builtin(num_workgroups) grid: vec3u) {
    let i = position(id, grid);
    if i >= args.count { return; }
    var value = args.scale * input[i];
    if args.keep != 0.0 { value += args.keep * output[i]; }
    output[i] = value;
}
