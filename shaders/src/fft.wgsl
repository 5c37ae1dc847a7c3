// Butterfly stages on a tile in workgroup memory, in place. Each element is two complex numbers that share their twiddles.
//
// Forward, a stage multiplies by twiddles and then takes small transforms, which leaves the frequencies digit-reversed.
// The inverse undoes the stages from last to first, so nothing is ever reordered.

@group(0) @binding(0) var<storage, read_write> work: array<vec2f>;
@group(0) @binding(1) var<storage> table: array<vec4f>;

var<workgroup> tile: array<vec4f, TILE>;

alias Legs = array<vec4f, 8>;

fn geometry(fixed: u32, given: u32) -> u32 {
    return select(given, fixed, SPECIALISED != 0);
}

fn tile_size() -> u32 {
    return geometry(LENGTH, args.length) * geometry(WIDTH, args.width);
}

// Spreads the strides of the late stages over the banks of workgroup memory.
fn slot(index: u32) -> u32 {
    return index ^ ((index >> 3) & 7);
}

// Multiplies by −i going forward, and by i going back.
fn quarter(v: vec4f, forward: bool) -> vec4f {
    return v.yxwz * select(vec4f(-1, 1, -1, 1), vec4f(1, -1, 1, -1), forward);
}

// Turns by the angle with this cosine and sine: clockwise going forward.
fn turned(v: vec4f, angle: vec2f, forward: bool) -> vec4f {
    return v * angle.x + quarter(v, forward) * angle.y;
}

// `seed` holds the twiddle's first and fourth powers, so no other is more than two products from an exact value.
fn twiddled(v: Legs, seed: vec4f, forward: bool) -> Legs {
    let second_fifth = turned(seed, seed.xy, false);
    let third_sixth = turned(second_fifth, seed.xy, false);
    return Legs(
        v[0],
        turned(v[1], seed.xy, forward),
        turned(v[2], second_fifth.xy, forward),
        turned(v[3], third_sixth.xy, forward),
        turned(v[4], seed.zw, forward),
        turned(v[5], second_fifth.zw, forward),
        turned(v[6], third_sixth.zw, forward),
        turned(v[7], turned(third_sixth, seed.zw, false).xy, forward),
    );
}

fn dft3(v: Legs, forward: bool) -> Legs {
    let s = v[1] + v[2];
    let m = v[0] - 0.5 * s;
    let e = 0.86602540378443865 * quarter(v[1] - v[2], forward);
    return Legs(v[0] + s, m + e, m - e, v[3], v[4], v[5], v[6], v[7]);
}

fn dft4(a: vec4f, b: vec4f, c: vec4f, d: vec4f, forward: bool) -> Legs {
    let e = quarter(b - d, forward);
    return Legs((a + c) + (b + d), (a - c) + e, (a + c) - (b + d), (a - c) - e, vec4f(), vec4f(), vec4f(), vec4f());
}

fn dft5(v: Legs, forward: bool) -> Legs {
    const c = vec2f(0.30901699437494742, -0.80901699437494742);
    const n = vec2f(0.95105651629515357, 0.58778525229247313);
    let s1 = v[1] + v[4];
    let s2 = v[2] + v[3];
    let d1 = quarter(v[1] - v[4], forward);
    let d2 = quarter(v[2] - v[3], forward);
    let m1 = v[0] + c.x * s1 + c.y * s2;
    let m2 = v[0] + c.y * s1 + c.x * s2;
    let e1 = n.x * d1 + n.y * d2;
    let e2 = n.y * d1 - n.x * d2;
    return Legs(v[0] + s1 + s2, m1 + e1, m2 + e2, m2 - e2, m1 - e1, v[5], v[6], v[7]);
}

fn dft7(v: Legs, forward: bool) -> Legs {
    const c = vec3f(0.62348980185873353, -0.22252093395631440, -0.90096886790241913);
    const n = vec3f(0.78183148246802981, 0.97492791218182361, 0.43388373911755812);
    let s1 = v[1] + v[6];
    let s2 = v[2] + v[5];
    let s3 = v[3] + v[4];
    let d1 = quarter(v[1] - v[6], forward);
    let d2 = quarter(v[2] - v[5], forward);
    let d3 = quarter(v[3] - v[4], forward);
    let m1 = v[0] + c.x * s1 + c.y * s2 + c.z * s3;
    let m2 = v[0] + c.y * s1 + c.z * s2 + c.x * s3;
    let m3 = v[0] + c.z * s1 + c.x * s2 + c.y * s3;
    let e1 = n.x * d1 + n.y * d2 + n.z * d3;
    let e2 = n.y * d1 - n.z * d2 - n.x * d3;
    let e3 = n.z * d1 - n.x * d2 + n.y * d3;
    return Legs(v[0] + s1 + s2 + s3, m1 + e1, m2 + e2, m3 + e3, m3 - e3, m2 - e2, m1 - e1, v[7]);
}

fn dft8(v: Legs, forward: bool) -> Legs {
    const root = 0.70710678118654752;
    let e = dft4(v[0], v[2], v[4], v[6], forward);
    let o = dft4(v[1], v[3], v[5], v[7], forward);
    let o1 = root * (quarter(o[1], forward) + o[1]);
    let o2 = quarter(o[2], forward);
    let o3 = root * (quarter(o[3], forward) - o[3]);
    return Legs(e[0] + o[0], e[1] + o1, e[2] + o2, e[3] + o3, e[0] - o[0], e[1] - o1, e[2] - o2, e[3] - o3);
}

fn butterfly(base: u32, span: u32, radix: u32, seed: vec4f, forward: bool) {
    var v: Legs;
    v[0] = tile[slot(base)];
    v[1] = tile[slot(base + span)];
    if radix > 2 { v[2] = tile[slot(base + 2 * span)]; }
    if radix > 3 { v[3] = tile[slot(base + 3 * span)]; }
    if radix > 4 { v[4] = tile[slot(base + 4 * span)]; }
    if radix > 5 { v[5] = tile[slot(base + 5 * span)]; }
    if radix > 6 { v[6] = tile[slot(base + 6 * span)]; }
    if radix > 7 { v[7] = tile[slot(base + 7 * span)]; }
    if forward { v = twiddled(v, seed, true); }
    if radix == 8 {
        v = dft8(v, forward);
    } else if radix == 4 {
        v = dft4(v[0], v[1], v[2], v[3], forward);
    } else if radix == 2 {
        v = Legs(v[0] + v[1], v[0] - v[1], v[2], v[3], v[4], v[5], v[6], v[7]);
    } else if radix == 3 {
        v = dft3(v, forward);
    } else if radix == 5 {
        v = dft5(v, forward);
    } else {
        v = dft7(v, forward);
    }
    if !forward { v = twiddled(v, seed, false); }
    tile[slot(base)] = v[0];
    tile[slot(base + span)] = v[1];
    if radix > 2 { tile[slot(base + 2 * span)] = v[2]; }
    if radix > 3 { tile[slot(base + 3 * span)] = v[3]; }
    if radix > 4 { tile[slot(base + 4 * span)] = v[4]; }
    if radix > 5 { tile[slot(base + 5 * span)] = v[5]; }
    if radix > 6 { tile[slot(base + 6 * span)] = v[6]; }
    if radix > 7 { tile[slot(base + 7 * span)] = v[7]; }
}

// The k-th stage to run. `cursor` holds the blocks and the table entries before it, and the result those after it.
fn stage(k: u32, cursor: vec2u, lane: u32, prefix: u32, forward: bool) -> vec2u {
    let digit = select(geometry(STAGES, args.stages) - 1 - k, k, forward);
    let radix = (geometry(RADICES, args.radices) >> (4 * digit)) & 15;
    let blocks = select(cursor.x / radix, cursor.x, forward);
    let entry = select(cursor.y - blocks, cursor.y, forward);
    let seeds = entry + args.prefixed * select(args.period - 1, prefix % args.period, entry < args.prefixed);
    let count = tile_size() / radix;
    let span = count / blocks;
    for (var b = lane; b < count; b += THREADS) {
        let block = b / span;
        butterfly(b + block * span * (radix - 1), span, radix, table[seeds + block], forward);
    }
    workgroupBarrier();
    return select(vec2u(blocks, entry), vec2u(blocks * radix, entry + blocks), forward);
}

// All stages of a pass. `prefix` counts the digits that earlier passes made.
fn transform(lane: u32, prefix: u32, forward: bool) {
    var cursor = select(vec2u(geometry(LENGTH, args.length), args.entries), vec2u(1, 0), forward);
    workgroupBarrier();
    if SPECIALISED == 0 {
        for (var k = 0u; k < args.stages; k++) { cursor = stage(k, cursor, lane, prefix, forward); }
        return;
    }
    // WGSL has no way to ask for unrolling, which is what makes each stage's radix and span constants.
    if STAGES > 0 { cursor = stage(0, cursor, lane, prefix, forward); }
    if STAGES > 1 { cursor = stage(1, cursor, lane, prefix, forward); }
    if STAGES > 2 { cursor = stage(2, cursor, lane, prefix, forward); }
    if STAGES > 3 { cursor = stage(3, cursor, lane, prefix, forward); }
    if STAGES > 4 { cursor = stage(4, cursor, lane, prefix, forward); }
    if STAGES > 5 { cursor = stage(5, cursor, lane, prefix, forward); }
}
