// The posterior mean under the learned prior. Each workgroup also adds up the moments of its `extent` positions.
//
// `terms` are the four components' weights, means and variances; the local part's three, and the weight of zero; and then
// the variance of the noise, one over the neighbours' weight, and the echo. `messages.rs` in cs-core explains the rest.

#define UNLIKELY 40
#define LEAST_ODDS REAL(1e-6)
#define LEAST_SPREAD REAL(1e-16)
#define PAIRS 9

INLINE real total(real4 v) {
    return (v.x + v.y) + (v.z + v.w);
}

INLINE real4 likelihood(real4 exponent) {
    return exponent < -UNLIKELY ? (real4)(0) : exp(exponent);
}

KERNEL run(const Arguments arguments, global const real *restrict noisy, global const real *restrict residuals,
           global real *restrict estimate, global real *restrict presence, global real *restrict energy,
           global const real *restrict near_presence, global const real *restrict near_energy,
           global real2 *restrict results) {
    const Arguments *args = &arguments;
    local real2 sums[THREADS];
    const uint lane = get_local_id(0), first = get_group_id(0) * args->extent;
    const real noise = args->terms[16], zero = args->terms[15], following = HAS(NEAR) ? args->terms[12] : 0;
    const real4 means = vload4(1, args->terms), inverse = 1 / (vload4(2, args->terms) + noise);
    const real4 heights = vload4(0, args->terms) * sqrt(inverse), doubts = vload4(2, args->terms) * inverse * noise;

    real2 errors = 0;
    real4 counts = 0, firsts = 0, seconds = 0, locals = 0;
    for (uint i = first + lane; i < min(first + args->extent, args->count); i += THREADS) {
        real r = noisy[i], odds = REAL(0.5), spread = 1;
        if (HAS(NEAR)) {
            real around = (near_presence[i] - presence[i]) * args->terms[17];
            odds = clamp(around - args->terms[18] * presence[i], LEAST_ODDS, 1 - LEAST_ODDS);
            spread = max((near_energy[i] - energy[i]) * args->terms[17] / max(around, LEAST_ODDS), LEAST_SPREAD);
        }
        // The two other parts, the local sources and the zeros, travel in the first two lanes.
        real root = sqrt(spread), mean = args->terms[13] * root, variance = args->terms[14] * spread;
        real absent = following * (1 - odds);
        real4 offsets = r - means, other_offsets = (real4)(r - mean, r, 0, 0);
        real4 other_inverse = (real4)(1 / (variance + noise), 1 / noise, 0, 0);
        real4 squares = offsets * offsets * inverse, other_squares = other_offsets * other_offsets * other_inverse;
        real least = min(min(min(squares.x, squares.y), min(squares.z, squares.w)), other_squares.y);
        if (HAS(NEAR)) least = min(least, other_squares.x);

        real4 shares = heights * likelihood(REAL(0.5) * (least - squares));
        real4 others = (real4)(following * odds, zero + absent, 0, 0) * sqrt(other_inverse)
                     * likelihood(min(REAL(0.5) * (least - other_squares), (real4)(0)));
        real scale = 1 / (total(shares) + total(others));
        shares *= scale;
        others *= scale;

        real4 pulls = offsets * inverse * noise, other_pulls = other_offsets * other_inverse * noise;
        real pull = total(shares * pulls) + total(others * other_pulls), gain = variance * other_inverse.x;
        real doubt = total(shares * (doubts + (pulls - pull) * (pulls - pull))) + others.x * gain * noise
                   + total(others * (other_pulls - pull) * (other_pulls - pull));
        real x = r - pull, scaled = (mean + gain * other_offsets.x) / root;
        estimate[i] = x;
        if (HAS(OWN)) {
            presence[i] = total(shares) + others.x;
            energy[i] = x * x + doubt;
        }
        errors += (real2)(residuals[i] * residuals[i], doubt);
        counts += shares;
        firsts += shares * offsets;
        seconds += shares * offsets * offsets;
        locals += (real4)(others.x, others.x * scaled, others.x * (scaled * scaled + gain * noise / spread),
                          others.y * absent / (zero + absent));
    }

    real2 moments[PAIRS] = {
        errors, (real2)(counts.x, firsts.x), (real2)(seconds.x, counts.y), (real2)(firsts.y, seconds.y),
        (real2)(counts.z, firsts.z), (real2)(seconds.z, counts.w), (real2)(firsts.w, seconds.w), locals.xy, locals.zw,
    };
    for (uint pair = 0; pair < PAIRS; pair++) {
        barrier(CLK_LOCAL_MEM_FENCE);
        sums[lane] = moments[pair];
        for (uint reach = THREADS / 2; reach > 0; reach /= 2) {
            barrier(CLK_LOCAL_MEM_FENCE);
            if (lane < reach) sums[lane] += sums[lane + reach];
        }
        if (lane == 0) results[get_group_id(0) * PAIRS + pair] = sums[0];
    }
}
