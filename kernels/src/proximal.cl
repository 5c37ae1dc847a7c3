// The two steps of ISTA and FISTA that lie between products: the residual of Hp, and the update from Hᵀr.

#define OPERANDS(alias) \
    global real *alias point, global real *alias iterate, global const real *alias samples, \
    global const real *alias variances, global const real *alias weights
#define PASSED point, iterate, samples, variances, weights

INLINE real2 visit(const Arguments *args, uint i, real2 z, OPERANDS()) {
    if (HAS(RESIDUAL)) return (real2)(misfit(samples[i], OR_ONE(VARIANCES, variances, i), 0, z.x), 0);
    real p = point[i];
    if (HAS(INVERSE)) {
        real next = shrunk(args, p + args->scale * z.x, OR_ONE(WEIGHTS, weights, i));
        p = next;
        if (HAS(MOMENTUM)) {
            p += args->momentum * (next - iterate[i]);
            iterate[i] = next;
        }
        point[i] = p;
    }
    return (real2)(p, 0);
}
