// One level of a reduction tree: each workgroup turns `extent` positions into two numbers, always in the same order.
//
// The terms are a dot product's, or with NORMS or TRAVEL those quantities', or with PARTIALS the level below's results.

@group(0) @binding(0) var<storage> a0: array<f32>;
@group(0) @binding(1) var<storage> a1: array<f32>;
@group(0) @binding(2) var<storage> a2: array<f32>;
@group(0) @binding(3) var<storage> b0: array<f32>;
@group(0) @binding(4) var<storage> b1: array<f32>;
@group(0) @binding(5) var<storage> b2: array<f32>;
@group(0) @binding(6) var<storage> weights: array<f32>;
@group(0) @binding(7) var<storage, read_write> results: array<vec2f>;

var<workgroup> sums: array<vec2f, THREADS>;

fn merged(a: vec2f, b: vec2f) -> vec2f {
    return vec2f(a.x + b.x, select(a.y + b.y, max(a.y, b.y), has(NORMS)));
}

fn term(i: u32) -> vec2f {
    if has(PARTIALS) { return vec2f(a0[2 * i], a0[2 * i + 1]); }
    var a = vec3f(a0[i], 0.0, 0.0);
    var weight = 1.0;
    if has(TWO) { a.y = a1[i]; }
    if has(THREE) { a.z = a2[i]; }
    if has(WEIGHTS) { weight = weights[i]; }
    if has(NORMS) {
        let r = length(vec3f(clipped(a.x), a.yz));
        let huber = select(r - args.knee / 2.0, r * r / (2.0 * args.knee), r < args.knee);
        return vec2f(weight * huber, select(0.0, r / weight, weight > 0.0));
    }
    var b = vec3f(b0[i], 0.0, 0.0);
    if has(TRAVEL) {
        if has(TWO) { b.y = b1[i]; }
        if has(THREE) { b.z = b2[i]; }
        let moved = shrunk_group(b, weight) - shrunk_group(a, weight);
        let rest = b - a - moved;
        return vec2f(dot(moved, moved), dot(rest, rest));
    }
    return vec2f(weight * a.x * b.x, 0.0);
}

@compute @workgroup_size(THREADS)
fn run(@builtin(workgroup_id) id: vec3u, @builtin(num_workgroups) grid: vec3u, @builtin(local_invocation_index) lane: u32) {
    let group = group_number(id, grid);
    if group >= args.groups { return; }
    let first = group * args.extent;
    var sum = vec2f();
    for (var i = first + lane; i < min(first + args.extent, args.count); i += THREADS) {
        sum = merged(sum, term(i));
    }
    sums[lane] = sum;
    for (var reach = THREADS / 2; reach > 0; reach /= 2) {
        workgroupBarrier();
        if lane < reach { sums[lane] = merged(sums[lane], sums[lane + reach]); }
    }
    if lane == 0 { results[group] = sums[0]; }
}
