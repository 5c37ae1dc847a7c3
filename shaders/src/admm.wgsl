// The step of a sweep that ends one ADMM iteration, given z = (Hx, x), and returns the next one's right-hand sides.

@group(0) @binding(2) var<storage, read_write> data: array<f32>;
@group(0) @binding(3) var<storage> samples: array<f32>;
@group(0) @binding(4) var<storage> variances: array<f32>;
@group(0) @binding(5) var<storage, read_write> state: array<f32>;
@group(0) @binding(6) var<storage> weights: array<f32>;
@group(0) @binding(7) var<storage, read_write> x: array<f32>;

fn visit(i: u32, z: vec2f) -> vec2f {
    var w = data[i];
    var b = 0.0;
    var variance = 1.0;
    if has(VARIANCES) { variance = variances[i]; }
    // v = w + gain·(y − w), and the gain of a missing sample is zero.
    let y = samples[i];
    let gain = select(args.damping / (variance + args.damping), 0.0, y > 0.5e30);
    if has(INVERSE) {
        w += args.relaxation * (z.x - (w + gain * (y - w)));
        data[i] = w;
        if has(STENCIL) { x[i] = z.y; }
    }
    if has(IDENTITY) {
        var u = state[i];
        var weight = 1.0;
        if has(WEIGHTS) { weight = weights[i]; }
        if has(INVERSE) {
            u += args.relaxation * (z.y - shrunk(u, weight));
            state[i] = u;
        }
        b = 2.0 * shrunk(u, weight) - u;
    }
    return vec2f(w + 2.0 * gain * (y - w), b);
}
