// The step of a sweep that passes the transform on. With STENCIL it adds Wᵀr to ADMM's second right-hand side.

@group(0) @binding(2) var<storage> field: array<f32>;
@group(0) @binding(3) var<storage> r1: array<f32>;
@group(0) @binding(4) var<storage> r2: array<f32>;

fn visit(i: u32, z: vec2f) -> vec2f {
    var b = z.y;
    if has(STENCIL) {
        if has(LAPLACIAN) {
            b += laplacian(i);
        } else {
            b += field[along(0, i).x] - field[i];
            if has(TWO) { b += r1[along(1, i).x] - r1[i]; }
            if has(THREE) { b += r2[along(2, i).x] - r2[i]; }
        }
    }
    return vec2f(z.x, b);
}
