// The step of a sweep that moves one or two vectors into the transform, or out of it.

@group(0) @binding(2) var<storage, read_write> a: array<f32>;
@group(0) @binding(3) var<storage, read_write> b: array<f32>;

fn visit(i: u32, z: vec2f) -> vec2f {
    var given = z;
    if has(FORWARD) {
        given = vec2f(a[i], 0.0);
        if has(TWO) { given.y = b[i]; }
    } else {
        a[i] = z.x;
        if has(TWO) { b[i] = z.y; }
    }
    return given;
}
