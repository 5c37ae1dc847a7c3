// The posterior mean under the learned prior. Each workgroup also adds up the moments of its `extent` positions.
//
// `terms` are the four components' weights, means and variances; the local part's three, and the weight of zero; and then
// the variance of the noise, one over the neighbours' weight, and the echo. `messages.rs` in cs-core explains the rest.

@group(0) @binding(0) var<storage> noisy: array<f32>;
@group(0) @binding(1) var<storage> residuals: array<f32>;
@group(0) @binding(2) var<storage, read_write> estimate: array<f32>;
@group(0) @binding(3) var<storage, read_write> presence: array<f32>;
@group(0) @binding(4) var<storage, read_write> energy: array<f32>;
@group(0) @binding(5) var<storage> near_presence: array<f32>;
@group(0) @binding(6) var<storage> near_energy: array<f32>;
@group(0) @binding(7) var<storage, read_write> results: array<vec2f>;

var<workgroup> sums: array<vec2f, THREADS>;

const UNLIKELY = 40.0;
const LEAST_ODDS = 1e-6;
const LEAST_SPREAD = 1e-16;
const PAIRS = 9u;

fn total(v: vec4f) -> f32 {
    return (v.x + v.y) + (v.z + v.w);
}

fn likelihood(exponent: vec4f) -> vec4f {
    return select(exp(clamp(exponent, vec4f(-UNLIKELY), vec4f())), vec4f(), exponent < vec4f(-UNLIKELY));
}

@compute @workgroup_size(THREADS)
fn run(@builtin(workgroup_id) id: vec3u, @builtin(num_workgroups) grid: vec3u, @builtin(local_invocation_index) lane: u32) {
    let group = group_number(id, grid);
    if group >= args.groups { return; }
    let first = group * args.extent;
    let noise = args.terms[4].x;
    let zero = args.terms[3].w;
    let following = select(0.0, args.terms[3].x, has(NEAR));
    let means = args.terms[1];
    let inverse = 1.0 / (args.terms[2] + noise);
    let heights = args.terms[0] * sqrt(inverse);
    let doubts = args.terms[2] * inverse * noise;

    var errors = vec2f();
    var counts = vec4f();
    var firsts = vec4f();
    var seconds = vec4f();
    var locals = vec4f();
    for (var i = first + lane; i < min(first + args.extent, args.count); i += THREADS) {
        let r = noisy[i];
        var odds = 0.5;
        var spread = 1.0;
        if has(NEAR) {
            let around = (near_presence[i] - presence[i]) * args.terms[4].y;
            odds = clamp(around - args.terms[4].z * presence[i], LEAST_ODDS, 1.0 - LEAST_ODDS);
            spread = max((near_energy[i] - energy[i]) * args.terms[4].y / max(around, LEAST_ODDS), LEAST_SPREAD);
        }
        // The two other parts, the local sources and the zeros, travel in the first two lanes.
        let root = sqrt(spread);
        let mean = args.terms[3].y * root;
        let variance = args.terms[3].z * spread;
        let absent = following * (1.0 - odds);
        let offsets = r - means;
        let other_offsets = vec4f(r - mean, r, 0.0, 0.0);
        let other_inverse = vec4f(1.0 / (variance + noise), 1.0 / noise, 0.0, 0.0);
        let squares = offsets * offsets * inverse;
        let other_squares = other_offsets * other_offsets * other_inverse;
        var least = min(min(min(squares.x, squares.y), min(squares.z, squares.w)), other_squares.y);
        if has(NEAR) { least = min(least, other_squares.x); }

        var shares = heights * likelihood(0.5 * (least - squares));
        var others = vec4f(vec2f(following * odds, zero + absent) * sqrt(other_inverse.xy), 0.0, 0.0)
                   * likelihood(0.5 * (least - other_squares));
        let scale = 1.0 / (total(shares) + total(others));
        shares *= scale;
        others *= scale;

        let pulls = offsets * inverse * noise;
        let other_pulls = other_offsets * other_inverse * noise;
        let pull = total(shares * pulls) + total(others * other_pulls);
        let gain = variance * other_inverse.x;
        let doubt = total(shares * (doubts + (pulls - pull) * (pulls - pull))) + others.x * gain * noise
                  + total(others * (other_pulls - pull) * (other_pulls - pull));
        let x = r - pull;
        let scaled = (mean + gain * other_offsets.x) / root;
        estimate[i] = x;
        if has(OWN) {
            presence[i] = total(shares) + others.x;
            energy[i] = x * x + doubt;
        }
        errors += vec2f(residuals[i] * residuals[i], doubt);
        counts += shares;
        firsts += shares * offsets;
        seconds += shares * offsets * offsets;
        locals += vec4f(others.x, others.x * scaled, others.x * (scaled * scaled + gain * noise / spread),
                        others.y * absent / (zero + absent));
    }

    var moments = array(
        errors, vec2f(counts.x, firsts.x), vec2f(seconds.x, counts.y), vec2f(firsts.y, seconds.y),
        vec2f(counts.z, firsts.z), vec2f(seconds.z, counts.w), vec2f(firsts.w, seconds.w), locals.xy, locals.zw,
    );
    for (var pair = 0u; pair < PAIRS; pair++) {
        workgroupBarrier();
        sums[lane] = moments[pair];
        for (var reach = THREADS / 2; reach > 0; reach /= 2) {
            workgroupBarrier();
            if lane < reach { sums[lane] += sums[lane + reach]; }
        }
        if lane == 0 { results[group * PAIRS + pair] = sums[0]; }
    }
}
