// The step of a sweep that passes the transform on. With STENCIL it adds Wᵀr to ADMM's second right-hand side.

#define OPERANDS(alias) global const real *alias r0, global const real *alias r1, global const real *alias r2
#define PASSED r0, r1, r2

INLINE real2 visit(const Arguments *args, uint i, real2 z, OPERANDS()) {
    if (!HAS(STENCIL)) return z;
    if (HAS(LAPLACIAN)) return (real2)(z.x, z.y + laplacian(args, r0, i));
    z.y += r0[along(args, 0, i).x] - r0[i];
    if (HAS(TWO)) z.y += r1[along(args, 1, i).x] - r1[i];
    if (HAS(THREE)) z.y += r2[along(args, 2, i).x] - r2[i];
    return z;
}
