// The step of a sweep that begins an iteration of message passing, or with INVERSE ends its linear part, given z = (Hx, x).
//
// `terms` are the strides: data, prior, sensed and signal.

@group(0) @binding(2) var<storage, read_write> predicted: array<f32>;
@group(0) @binding(3) var<storage> samples: array<f32>;
@group(0) @binding(4) var<storage> variances: array<f32>;
@group(0) @binding(5) var<storage, read_write> noisy: array<f32>;
@group(0) @binding(6) var<storage> estimate: array<f32>;
@group(0) @binding(7) var<storage, read_write> residuals: array<f32>;

fn visit(i: u32, z: vec2f) -> vec2f {
    let old = vec2f(predicted[i], noisy[i]);
    let y = samples[i];
    let x = estimate[i];
    let strides = args.terms[0];
    var variance = 1.0;
    if has(VARIANCES) { variance = variances[i]; }
    let sent = vec2f(old.x, x) + strides.xy * vec2f(misfit(y, variance, args.damping, old.x), x - old.y);
    if has(INVERSE) {
        let next = old + args.relaxation * (sent - old + strides.zw * (z - sent));
        predicted[i] = next.x;
        noisy[i] = next.y;
        residuals[i] = misfit(y, variance, args.damping, next.x);
    }
    return sent;
}
