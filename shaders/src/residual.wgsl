// vector ← (sample − vector) / (variance + damping), and zero where the sample is missing.

@group(0) @binding(0) var<storage> samples: array<f32>;
@group(0) @binding(1) var<storage> variances: array<f32>;
@group(0) @binding(2) var<storage, read_write> values: array<f32>;

@compute @workgroup_size(THREADS)
fn run(@builtin(global_invocation_id) id: vec3u, @builtin(num_workgroups) grid: vec3u) {
    let i = position(id, grid);
    if i >= args.count { return; }
    var variance = 1.0;
    if has(VARIANCES) { variance = variances[i]; }
    values[i] = misfit(samples[i], variance, args.damping, values[i]);
}
