// One level of a reduction tree: each workgroup turns `extent` positions into two numbers, always in the same order.
//
// The terms are a dot product's, or with NORMS or TRAVEL those quantities', or with PARTIALS the level below's results.

INLINE real2 merged(const Arguments *args, real2 a, real2 b) {
    return (real2)(a.x + b.x, HAS(NORMS) ? (b.y > a.y ? b.y : a.y) : a.y + b.y);
}

KERNEL run(const Arguments arguments, global const real *a0, global const real *a1, global const real *a2,
           global const real *b0, global const real *b1, global const real *b2, global const real *weights,
           global real2 *restrict results) {
    const Arguments *args = &arguments;
    local real2 sums[THREADS];
    const uint lane = get_local_id(0), first = get_group_id(0) * args->extent;
    real2 sum = 0;
    for (uint i = first + lane; i < min(first + args->extent, args->count); i += THREADS) {
        real weight = OR_ONE(WEIGHTS, weights, i);
        real2 term;
        if (HAS(PARTIALS)) {
            term = (real2)(a0[2 * i], a0[2 * i + 1]);
        } else if (HAS(NORMS)) {
            real4 u = GROUP(a0, a1, a2, i);
            u.x = clipped(args, u.x);
            real r = sqrt(energy(u)), knee = args->knee;
            term = (real2)(weight * (r < knee ? r * r / (2 * knee) : r - knee / 2), weight > 0 ? r / weight : 0);
        } else if (HAS(TRAVEL)) {
            real4 before = GROUP(a0, a1, a2, i), after = GROUP(b0, b1, b2, i);
            real4 moved = shrunk_group(args, after, weight) - shrunk_group(args, before, weight);
            term = (real2)(energy(moved), energy(after - before - moved));
        } else {
            term = (real2)(weight * a0[i] * b0[i], 0);
        }
        sum = merged(args, sum, term);
    }
    sums[lane] = sum;
    for (uint reach = THREADS / 2; reach > 0; reach /= 2) {
        barrier(CLK_LOCAL_MEM_FENCE);
        if (lane < reach) sums[lane] = merged(args, sums[lane], sums[lane + reach]);
    }
    if (lane == 0) results[get_group_id(0)] = sums[0];
}
