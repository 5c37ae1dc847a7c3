// Thresholds a group of one to three vectors in place.

KERNEL run(const Arguments arguments, global const real *restrict weights, global real *restrict u0,
           global real *restrict u1, global real *restrict u2) {
    const Arguments *args = &arguments;
    uint i = get_global_id(0);
    if (i >= args->count) return;
    real4 z = shrunk_group(args, GROUP(u0, u1, u2, i), OR_ONE(WEIGHTS, weights, i));
    u0[i] = z.x;
    if (HAS(TWO)) u1[i] = z.y;
    if (HAS(THREE)) u2[i] = z.z;
}
