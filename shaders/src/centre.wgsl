// The contiguous pass: the last forward stages, the product with the spectra, and the first inverse stages.
//
// The transform carries a + ib for real a and b. A workgroup takes a line and the line of the opposite frequencies, which
// is what it needs to tell A from B, so each tile element is (A, B) and the filters hold half a spectrum.

@group(0) @binding(2) var<storage> pairs: array<vec2u>;
@group(0) @binding(3) var<storage> sensing: array<f32>;
@group(0) @binding(4) var<storage> data: array<f32>;
@group(0) @binding(5) var<storage> prior: array<f32>;

fn times(h: vec2f, z: vec2f) -> vec2f {
    return vec2f(h.x * z.x - h.y * z.y, h.x * z.y + h.y * z.x);
}

fn filtered(k: u32, z: vec4f) -> vec4f {
    var h = vec2f(sensing[k], 0.0);
    var gram = 1.0;
    if has(COMPLEX) { h.y = sensing[args.count + k]; }
    if has(PRIOR) { gram = prior[k]; }
    let back = vec2f(h.x, -h.y);
    if has(DIVIDE) {
        let x = (args.ratio * times(back, z.xy) + z.zw) / (args.ratio * dot(h, h) + gram);
        return vec4f(times(h, x), x);
    }
    if has(BLOCKS) {
        return vec4f(data[k] * z.xy + times(h, z.zw), args.ratio * times(back, z.xy) + gram * z.zw);
    }
    return vec4f(times(select(h, back, has(TRANSPOSED)), z.xy), 0.0, 0.0);
}

@compute @workgroup_size(THREADS)
fn run(@builtin(workgroup_id) id: vec3u, @builtin(num_workgroups) grid: vec3u, @builtin(local_invocation_index) lane: u32) {
    let group = group_number(id, grid);
    if group >= args.groups { return; }
    let size = tile_size();
    let lines = pairs[group];

    for (var t = lane; t < size; t += THREADS) {
        let z = work[lines.x * size + t];
        let mirror = work[lines.y * size + t];
        tile[slot(t)] = vec4f(z.x + mirror.x, z.y - mirror.y, z.y + mirror.y, mirror.x - z.x);
    }
    transform(lane, lines.x, true);
    for (var t = lane; t < size; t += THREADS) {
        tile[slot(t)] = filtered(group * size + t, tile[slot(t)] * args.scale);
    }
    transform(lane, lines.x, false);
    for (var t = lane; t < size; t += THREADS) {
        let z = tile[slot(t)];
        work[lines.y * size + t] = vec2f(z.x + z.w, z.z - z.y);
        work[lines.x * size + t] = vec2f(z.x - z.w, z.y + z.z);
    }
}
