// What every kernel shares. The host puts its constants in front of this: the flag bits, THREADS, TILE, FIXED, FLAGS,
// DOUBLE, and the geometry of a specialised pass.

#if DOUBLE
#pragma OPENCL EXTENSION cl_khr_fp64 : enable
typedef double real;
typedef double2 real2;
typedef double4 real4;
#define REAL(literal) literal
#else
typedef float real;
typedef float2 real2;
typedef float4 real4;
#define REAL(literal) literal##f
#endif

#define INLINE static inline __attribute__((always_inline))
#define KERNEL kernel __attribute__((reqd_work_group_size(THREADS, 1, 1))) void

// Mirrors `Arguments` in cs-gpu, which says what each field means.
typedef struct {
    real tap_weights[8], terms[20];
    real scale, keep, damping, relaxation, ratio, threshold, knee, momentum;
    uint tap_offsets[8];
    uint flags, count, groups, planes, rows, columns, padded_rows, padded_columns;
    uint radices, stages, length, width, stride, period, prefixed, entries;
    uint first, last, taps, extent;
} Arguments;

// The flags in FIXED are known when the kernel is compiled, and the others come with each launch.
#define HAS(flag) ((((FIXED & (flag)) ? FLAGS : args->flags) & (flag)) != 0)
#define MAY_HAVE(flag) (!(FIXED & (flag)) || (FLAGS & (flag)))

// An entry of a vector for which absence means all ones.
#define OR_ONE(flag, vector, i) (HAS(flag) ? vector[i] : REAL(1.0))

// A group has one to three vectors. Its values at one position travel as a real4, padded with zeros.
#define GROUP(first, second, third, i) (real4)(first[i], HAS(TWO) ? second[i] : 0, HAS(THREE) ? third[i] : 0, 0)

// output[i] ← value + keep·output[i], where keep = 0 discards even NaN.
INLINE void accumulate(const Arguments *args, real value, global real *output, uint i) {
    output[i] = args->keep == 0 ? value : value + args->keep * output[i];
}

INLINE real misfit(real sample, real variance, real damping, real value) {
    return sample > REAL(0.5e30) ? 0 : (sample - value) / (variance + damping);
}

INLINE real clipped(const Arguments *args, real value) {
    return HAS(NONNEGATIVE) && value < 0 ? 0 : value;
}

INLINE real energy(real4 group) {
    return group.x * group.x + group.y * group.y + group.z * group.z;
}

INLINE real shrinkage(const Arguments *args, real size, real weight) {
    real t = args->threshold * weight;
    real steep = 1 - t / size, gentle = args->knee / (args->knee + t);
    return t > 0 && size > 0 ? (steep > gentle ? steep : gentle) : 1;
}

INLINE real shrunk(const Arguments *args, real value, real weight) {
    value = clipped(args, value);
    return value * shrinkage(args, fabs(value), weight);
}

INLINE real4 shrunk_group(const Arguments *args, real4 group, real weight) {
    group.x = clipped(args, group.x);
    return group * shrinkage(args, sqrt(energy(group)), weight);
}

// The positions before and after i on the axis with this stride, wrapping. `extent` is its stride times its length.
INLINE uint2 neighbours(uint i, uint stride, uint extent) {
    uint within = i % extent;
    return (uint2)(within < stride ? i + extent - stride : i - stride,
                   within + stride < extent ? i + stride : i + stride - extent);
}

// Axis 0 is the contiguous one.
INLINE uint2 along(const Arguments *args, uint axis, uint i) {
    uint row = args->columns, plane = row * args->rows;
    return axis == 0 ? neighbours(i, 1, row)
         : axis == 1 ? neighbours(i, row, plane)
                     : neighbours(i, plane, plane * args->planes);
}

INLINE real second_difference(const Arguments *args, global const real *x, uint axis, uint i) {
    uint2 near = along(args, axis, i);
    return x[near.x] - 2 * x[i] + x[near.y];
}

INLINE real laplacian(const Arguments *args, global const real *x, uint i) {
    real sum = second_difference(args, x, 0, i);
    if (HAS(TWO)) sum += second_difference(args, x, 1, i);
    if (HAS(THREE)) sum += second_difference(args, x, 2, i);
    return sum;
}
