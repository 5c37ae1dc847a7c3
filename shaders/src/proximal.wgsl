// The two steps of ISTA and FISTA that lie between products: the residual of Hp, and the update from Hᵀr.

@group(0) @binding(2) var<storage, read_write> current: array<f32>;
@group(0) @binding(3) var<storage, read_write> iterate: array<f32>;
@group(0) @binding(4) var<storage> samples: array<f32>;
@group(0) @binding(5) var<storage> variances: array<f32>;
@group(0) @binding(6) var<storage> weights: array<f32>;

fn visit(i: u32, z: vec2f) -> vec2f {
    var given = 1.0;
    if has(RESIDUAL) {
        if has(VARIANCES) { given = variances[i]; }
        return vec2f(misfit(samples[i], given, 0.0, z.x), 0.0);
    }
    var p = current[i];
    if has(INVERSE) {
        if has(WEIGHTS) { given = weights[i]; }
        let next = shrunk(p + args.scale * z.x, given);
        p = next;
        if has(MOMENTUM) {
            p += args.momentum * (next - iterate[i]);
            iterate[i] = next;
        }
        current[i] = p;
    }
    return vec2f(p, 0.0);
}
