// ADMM's update for a gradient or Laplacian prior: u += λ(Wx − shrink(u)) with INVERSE, then r ← 2·shrink(u) − u.

KERNEL run(const Arguments arguments, global const real *restrict x, global const real *restrict weights,
           global real *restrict u0, global real *restrict u1, global real *restrict u2, global real *restrict r0,
           global real *restrict r1, global real *restrict r2) {
    const Arguments *args = &arguments;
    uint i = get_global_id(0);
    if (i >= args->count) return;
    bool second = HAS(TWO) && !HAS(LAPLACIAN), third = HAS(THREE) && !HAS(LAPLACIAN);
    real4 u = (real4)(u0[i], second ? u1[i] : 0, third ? u2[i] : 0, 0);
    real weight = OR_ONE(WEIGHTS, weights, i);
    if (HAS(INVERSE)) {
        real4 analysed = (real4)(HAS(LAPLACIAN) ? laplacian(args, x, i) : x[along(args, 0, i).y] - x[i],
                                 second ? x[along(args, 1, i).y] - x[i] : 0,
                                 third ? x[along(args, 2, i).y] - x[i] : 0, 0);
        u += args->relaxation * (analysed - shrunk_group(args, u, weight));
        u0[i] = u.x;
        if (second) u1[i] = u.y;
        if (third) u2[i] = u.z;
    }
    real4 r = 2 * shrunk_group(args, u, weight) - u;
    r0[i] = r.x;
    if (second) r1[i] = r.y;
    if (third) r2[i] = r.z;
}
