// The step of a sweep that ends one ADMM iteration, given z = (Hx, x), and returns the next one's right-hand sides.

#define OPERANDS(alias) \
    global real *alias data, global const real *alias samples, global const real *alias variances, \
    global real *alias state, global const real *alias weights, global real *alias x
#define PASSED data, samples, variances, state, weights, x

INLINE real2 visit(const Arguments *args, uint i, real2 z, OPERANDS()) {
    // v = w + gain·(y − w), and the gain of a missing sample is zero.
    real w = data[i], y = samples[i], b = 0;
    real gain = y > REAL(0.5e30) ? 0 : args->damping / (OR_ONE(VARIANCES, variances, i) + args->damping);
    if (HAS(INVERSE)) {
        w += args->relaxation * (z.x - (w + gain * (y - w)));
        data[i] = w;
        if (HAS(STENCIL)) x[i] = z.y;
    }
    if (HAS(IDENTITY)) {
        real u = state[i], weight = OR_ONE(WEIGHTS, weights, i);
        if (HAS(INVERSE)) {
            u += args->relaxation * (z.y - shrunk(args, u, weight));
            state[i] = u;
        }
        b = 2 * shrunk(args, u, weight) - u;
    }
    return (real2)(w + 2 * gain * (y - w), b);
}
