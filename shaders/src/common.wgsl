// What every kernel shares. The host puts its constants in front of this: the flag bits, THREADS, TILE, FIXED, FLAGS,
// and the geometry of a specialised pass.

// Mirrors `Arguments` in cs-gpu, which says what each field means.
struct Arguments {
    tap_weights: array<vec4f, 2>,
    terms: array<vec4f, 5>,
    scale: f32, keep: f32, damping: f32, relaxation: f32, ratio: f32, threshold: f32, knee: f32, momentum: f32,
    tap_offsets: array<vec4u, 2>,
    flags: u32, count: u32, groups: u32, planes: u32, rows: u32, columns: u32, padded_rows: u32, padded_columns: u32,
    radices: u32, stages: u32, length: u32, width: u32, stride: u32, period: u32, prefixed: u32, entries: u32,
    first: u32, last: u32, taps: u32, extent: u32,
}

@group(0) @binding(8) var<uniform> args: Arguments;

// One axis of a dispatch holds too few workgroups, so they fill a rectangle. Those from `args.groups` on are spare.
fn group_number(id: vec3u, grid: vec3u) -> u32 {
    return id.y * grid.x + id.x;
}

// The position of an invocation in a kernel that has one for each value.
fn position(id: vec3u, grid: vec3u) -> u32 {
    return id.y * grid.x * THREADS + id.x;
}

// The flags in FIXED are known when the kernel is compiled, and the others come with each launch.
fn has(flag: u32) -> bool {
    return (select(args.flags, FLAGS, (FIXED & flag) != 0) & flag) != 0;
}

fn misfit(measured: f32, variance: f32, damping: f32, value: f32) -> f32 {
    return select((measured - value) / (variance + damping), 0.0, measured > 0.5e30);
}

fn clipped(value: f32) -> f32 {
    return select(value, 0.0, has(NONNEGATIVE) && value < 0.0);
}

fn shrinkage(size: f32, weight: f32) -> f32 {
    let t = args.threshold * weight;
    return select(1.0, max(1.0 - t / size, args.knee / (args.knee + t)), t > 0.0 && size > 0.0);
}

fn shrunk(value: f32, weight: f32) -> f32 {
    let kept = clipped(value);
    return kept * shrinkage(abs(kept), weight);
}

// A group has one to three vectors. Its values at one position travel together, padded with zeros.
fn shrunk_group(group: vec3f, weight: f32) -> vec3f {
    let kept = vec3f(clipped(group.x), group.yz);
    return kept * shrinkage(length(kept), weight);
}

// The positions before and after i on the axis with this stride, wrapping. `extent` is its stride times its length.
fn neighbours(i: u32, stride: u32, extent: u32) -> vec2u {
    let within = i % extent;
    return vec2u(i - stride + select(0, extent, within < stride), i + stride - select(extent, 0, within + stride < extent));
}

// Axis 0 is the contiguous one.
fn along(axis: u32, i: u32) -> vec2u {
    let plane = args.columns * args.rows;
    let strides = vec4u(1, args.columns, plane, plane * args.planes);
    return neighbours(i, strides[axis], strides[axis + 1]);
}
