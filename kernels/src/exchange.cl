// The step of a sweep that moves one or two vectors into the transform, or out of it.

#define OPERANDS(alias) global real *alias a, global real *alias b
#define PASSED a, b

INLINE real2 visit(const Arguments *args, uint i, real2 z, OPERANDS()) {
    if (HAS(FORWARD)) return (real2)(a[i], HAS(TWO) ? b[i] : 0);
    a[i] = z.x;
    if (HAS(TWO)) b[i] = z.y;
    return z;
}
