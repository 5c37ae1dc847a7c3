// Thresholds a group of one to three vectors in place.

@group(0) @binding(0) var<storage> weights: array<f32>;
@group(0) @binding(1) var<storage, read_write> u0: array<f32>;
@group(0) @binding(2) var<storage, read_write> u1: array<f32>;
@group(0) @binding(3) var<storage, read_write> u2: array<f32>;

@compute @workgroup_size(THREADS)
fn run(@builtin(global_invocation_id) id: vec3u, @builtin(num_workgroups) grid: vec3u) {
    let i = position(id, grid);
    if i >= args.count { return; }
    var u = vec3f(u0[i], 0.0, 0.0);
    var weight = 1.0;
    if has(TWO) { u.y = u1[i]; }
    if has(THREE) { u.z = u2[i]; }
    if has(WEIGHTS) { weight = weights[i]; }
    let z = shrunk_group(u, weight);
    u0[i] = z.x;
    if has(TWO) { u1[i] = z.y; }
    if has(THREE) { u2[i] = z.z; }
}
