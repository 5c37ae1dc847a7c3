// ADMM's update for a gradient or Laplacian prior: u += λ(Wx − shrink(u)) with INVERSE, then r ← 2·shrink(u) − u.

@group(0) @binding(0) var<storage> field: array<f32>;
@group(0) @binding(1) var<storage> weights: array<f32>;
@group(0) @binding(2) var<storage, read_write> u0: array<f32>;
@group(0) @binding(3) var<storage, read_write> u1: array<f32>;
@group(0) @binding(4) var<storage, read_write> u2: array<f32>;
@group(0) @binding(5) var<storage, read_write> r0: array<f32>;
@group(0) @binding(6) var<storage, read_write> r1: array<f32>;
@group(0) @binding(7) var<storage, read_write> r2: array<f32>;

@compute @workgroup_size(THREADS)
fn run(@builtin(global_invocation_id) id: vec3u, @builtin(num_workgroups) grid: vec3u) {
    let i = position(id, grid);
    if i >= args.count { return; }
    let second = has(TWO) && !has(LAPLACIAN);
    let third = has(THREE) && !has(LAPLACIAN);
    var u = vec3f(u0[i], 0.0, 0.0);
    var weight = 1.0;
    if second { u.y = u1[i]; }
    if third { u.z = u2[i]; }
    if has(WEIGHTS) { weight = weights[i]; }
    if has(INVERSE) {
        var analysed = vec3f();
        if has(LAPLACIAN) {
            analysed.x = laplacian(i);
        } else {
            let x = field[i];
            analysed.x = field[along(0, i).y] - x;
            if second { analysed.y = field[along(1, i).y] - x; }
            if third { analysed.z = field[along(2, i).y] - x; }
        }
        u += args.relaxation * (analysed - shrunk_group(u, weight));
        u0[i] = u.x;
        if second { u1[i] = u.y; }
        if third { u2[i] = u.z; }
    }
    let r = 2.0 * shrunk_group(u, weight) - u;
    r0[i] = r.x;
    if second { r1[i] = r.y; }
    if third { r2[i] = r.z; }
}
