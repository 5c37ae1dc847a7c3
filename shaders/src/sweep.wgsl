// A strided pass: inverse stages, a pointwise step, and forward stages, on a tile of neighbouring columns.
//
// The file in front of this one defines the step, `visit`, and its buffers.

// The step at one position of the transform's grid, which is zero outside the signal's.
fn step_at(at: u32, transformed: vec2f) -> vec2f {
    var z = transformed;
    var i = at;
    var inside = true;
    if has(FETCH) { z = work[at]; }
    if has(PADDED) {
        let line = at / args.padded_columns;
        let place = vec3u(line / args.padded_rows, line % args.padded_rows, at % args.padded_columns);
        inside = all(place < vec3u(args.planes, args.rows, args.columns));
        i = (place.x * args.rows + place.y) * args.columns + place.z;
    }
    if inside { z = visit(i, z); } else { z = vec2f(); }
    if has(STASH) { work[at] = z; }
    return z;
}

// Tile element t holds the columns c and c + width of one row. The last tile of a slab may reach past its end.
struct Place { at: vec2u, inside: vec2<bool> }

fn place_of(t: u32, prefix: u32, first: u32) -> Place {
    let width = geometry(WIDTH, args.width);
    let columns = first + t % width + vec2u(0, width);
    return Place((prefix * geometry(LENGTH, args.length) + t / width) * args.stride + columns, columns < vec2u(args.stride));
}

@compute @workgroup_size(THREADS)
fn run(@builtin(workgroup_id) id: vec3u, @builtin(num_workgroups) grid: vec3u, @builtin(local_invocation_index) lane: u32) {
    let group = group_number(id, grid);
    if group >= args.groups { return; }
    let prefix = group / args.extent;
    let first = group % args.extent * 2 * geometry(WIDTH, args.width);

    if has(INVERSE) {
        for (var t = lane; t < tile_size(); t += THREADS) {
            let place = place_of(t, prefix, first);
            var z = vec4f();
            if place.inside.x { z = vec4f(work[place.at.x], z.zw); }
            if place.inside.y { z = vec4f(z.xy, work[place.at.y]); }
            tile[slot(t)] = z;
        }
        transform(lane, prefix, false);
    }
    for (var t = lane; t < tile_size(); t += THREADS) {
        let place = place_of(t, prefix, first);
        var z = vec4f();
        if has(INVERSE) { z = tile[slot(t)]; }
        if place.inside.x { z = vec4f(step_at(place.at.x, z.xy), z.zw); }
        if place.inside.y { z = vec4f(z.xy, step_at(place.at.y, z.zw)); }
        if has(FORWARD) { tile[slot(t)] = z; }
    }
    if has(FORWARD) {
        transform(lane, prefix, true);
        for (var t = lane; t < tile_size(); t += THREADS) {
            let place = place_of(t, prefix, first);
            let z = tile[slot(t)];
            if place.inside.x { work[place.at.x] = z.xy; }
            if place.inside.y { work[place.at.y] = z.zw; }
        }
    }
}
