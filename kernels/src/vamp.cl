// The step of a sweep that begins an iteration of message passing, or with INVERSE ends its linear part, given z = (Hx, x).
//
// `terms` are the strides: data, prior, sensed and signal.

#define OPERANDS(alias) \
    global real *alias predicted, global const real *alias samples, global const real *alias variances, \
    global real *alias noisy, global const real *alias estimate, global real *alias residuals
#define PASSED predicted, samples, variances, noisy, estimate, residuals

INLINE real2 visit(const Arguments *args, uint i, real2 z, OPERANDS()) {
    real2 old = (real2)(predicted[i], noisy[i]);
    real y = samples[i], variance = OR_ONE(VARIANCES, variances, i), x = estimate[i];
    real2 sent = (real2)(old.x + args->terms[0] * misfit(y, variance, args->damping, old.x),
                         x + args->terms[1] * (x - old.y));
    if (HAS(INVERSE)) {
        real2 next = old + args->relaxation * (sent - old + (real2)(args->terms[2], args->terms[3]) * (z - sent));
        predicted[i] = next.x;
        noisy[i] = next.y;
        residuals[i] = misfit(y, variance, args->damping, next.x);
    }
    return sent;
}
