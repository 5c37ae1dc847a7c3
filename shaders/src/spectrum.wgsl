// The centre's forward half alone, for a circulant's first row: its eigenvalues, laid out as a filter.

@group(0) @binding(2) var<storage> pairs: array<vec2u>;
@group(0) @binding(3) var<storage, read_write> eigenvalues: array<f32>;

@compute @workgroup_size(THREADS)
fn run(@builtin(workgroup_id) id: vec3u, @builtin(num_workgroups) grid: vec3u, @builtin(local_invocation_index) lane: u32) {
    let group = group_number(id, grid);
    if group >= args.groups { return; }
    let size = tile_size();
    let line = pairs[group].x;

    for (var t = lane; t < size; t += THREADS) {
        tile[slot(t)] = vec4f(work[line * size + t], 0.0, 0.0);
    }
    transform(lane, line, true);
    // Eigenvalues are the transform of a column, which is the conjugate of a row's.
    for (var t = lane; t < size; t += THREADS) {
        eigenvalues[group * size + t] = tile[slot(t)].x;
        eigenvalues[args.count + group * size + t] = -tile[slot(t)].y;
    }
}
