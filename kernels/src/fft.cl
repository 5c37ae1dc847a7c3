// Butterfly stages on a tile in local memory, in place. Each element is two complex numbers that share their twiddles.
//
// Forward, a stage multiplies by twiddles and then takes small transforms, which leaves the frequencies digit-reversed.
// The inverse undoes the stages from last to first, so nothing is ever reordered.

#if SPECIALISED
#define UNROLLED _Pragma("unroll")
#define GEOMETRY(constant, field) constant
#else
#define UNROLLED _Pragma("unroll 1")
#define GEOMETRY(constant, field) args->field
#endif

#define TILE_SIZE (GEOMETRY(LENGTH, length) * GEOMETRY(WIDTH, width))

// Spreads the strides of the late stages over the banks of local memory.
INLINE uint slot(uint index) {
    return index ^ ((index >> 3) & 7);
}

// Multiplies by −i going forward, and by i going back.
INLINE real4 quarter(real4 v, bool forward) {
    return v.yxwz * (forward ? (real4)(1, -1, 1, -1) : (real4)(-1, 1, -1, 1));
}

// Turns by the angle with this cosine and sine: clockwise going forward.
INLINE real4 turned(real4 v, real2 angle, bool forward) {
    return v * angle.x + quarter(v, forward) * angle.y;
}

// `seed` holds the twiddle's first and fourth powers, so no other is more than two products from an exact value.
INLINE void twiddle(real4 *v, uint radix, real4 seed, bool forward) {
    real4 second_fifth = turned(seed, seed.xy, false);
    real4 third_sixth = turned(second_fifth, seed.xy, false);
    v[1] = turned(v[1], seed.xy, forward);
    if (radix > 2) v[2] = turned(v[2], second_fifth.xy, forward);
    if (radix > 3) v[3] = turned(v[3], third_sixth.xy, forward);
    if (radix > 4) v[4] = turned(v[4], seed.zw, forward);
    if (radix > 5) {
        v[5] = turned(v[5], second_fifth.zw, forward);
        v[6] = turned(v[6], third_sixth.zw, forward);
        v[7] = turned(v[7], turned(third_sixth, seed.zw, false).xy, forward);
    }
}

// Writes a ± b.
INLINE void cross_over(real4 *sum, real4 *difference, real4 a, real4 b) {
    *sum = a + b;
    *difference = a - b;
}

INLINE void dft3(real4 *v, bool forward) {
    real4 s = v[1] + v[2], d = quarter(v[1] - v[2], forward);
    cross_over(v + 1, v + 2, v[0] - REAL(0.5) * s, REAL(0.86602540378443865) * d);
    v[0] += s;
}

INLINE void dft4(real4 *v, bool forward) {
    real4 s0 = v[0] + v[2], d0 = v[0] - v[2], s1 = v[1] + v[3], d1 = quarter(v[1] - v[3], forward);
    cross_over(v, v + 2, s0, s1);
    cross_over(v + 1, v + 3, d0, d1);
}

INLINE void dft5(real4 *v, bool forward) {
    const real c1 = REAL(0.30901699437494742), c2 = -REAL(0.80901699437494742);
    const real n1 = REAL(0.95105651629515357), n2 = REAL(0.58778525229247313);
    real4 s1 = v[1] + v[4], d1 = quarter(v[1] - v[4], forward), s2 = v[2] + v[3], d2 = quarter(v[2] - v[3], forward);
    cross_over(v + 1, v + 4, v[0] + c1 * s1 + c2 * s2, n1 * d1 + n2 * d2);
    cross_over(v + 2, v + 3, v[0] + c2 * s1 + c1 * s2, n2 * d1 - n1 * d2);
    v[0] += s1 + s2;
}

INLINE void dft7(real4 *v, bool forward) {
    const real c1 = REAL(0.62348980185873353), c2 = -REAL(0.22252093395631440), c3 = -REAL(0.90096886790241913);
    const real n1 = REAL(0.78183148246802981), n2 = REAL(0.97492791218182361), n3 = REAL(0.43388373911755812);
    real4 s1 = v[1] + v[6], s2 = v[2] + v[5], s3 = v[3] + v[4];
    real4 d1 = quarter(v[1] - v[6], forward), d2 = quarter(v[2] - v[5], forward), d3 = quarter(v[3] - v[4], forward);
    cross_over(v + 1, v + 6, v[0] + c1 * s1 + c2 * s2 + c3 * s3, n1 * d1 + n2 * d2 + n3 * d3);
    cross_over(v + 2, v + 5, v[0] + c2 * s1 + c3 * s2 + c1 * s3, n2 * d1 - n3 * d2 - n1 * d3);
    cross_over(v + 3, v + 4, v[0] + c3 * s1 + c1 * s2 + c2 * s3, n3 * d1 - n1 * d2 + n2 * d3);
    v[0] += s1 + s2 + s3;
}

INLINE void dft8(real4 *v, bool forward) {
    const real root = REAL(0.70710678118654752);
    real4 even[4] = {v[0], v[2], v[4], v[6]}, odd[4] = {v[1], v[3], v[5], v[7]};
    dft4(even, forward);
    dft4(odd, forward);
    cross_over(v, v + 4, even[0], odd[0]);
    cross_over(v + 1, v + 5, even[1], root * (quarter(odd[1], forward) + odd[1]));
    cross_over(v + 2, v + 6, even[2], quarter(odd[2], forward));
    cross_over(v + 3, v + 7, even[3], root * (quarter(odd[3], forward) - odd[3]));
}

// One stage: `count` butterflies whose legs are `span` apart. Those of one block share the table's entry.
INLINE void stage(local real4 *tile, global const real4 *seeds, uint radix, uint span, uint count, bool forward) {
    for (uint b = get_local_id(0); b < count; b += THREADS) {
        uint block = b / span, base = b + block * span * (radix - 1);
        real4 seed = seeds[block], v[8];
#pragma unroll
        for (uint q = 0; q < 8; q++) v[q] = q < radix ? tile[slot(base + q * span)] : (real4)(0);
        if (forward) twiddle(v, radix, seed, true);
        if (radix == 8) dft8(v, forward);
        else if (radix == 4) dft4(v, forward);
        else if (radix == 2) cross_over(v, v + 1, v[0], v[1]);
        else if (radix == 3) dft3(v, forward);
        else if (radix == 5) dft5(v, forward);
        else dft7(v, forward);
        if (!forward) twiddle(v, radix, seed, false);
#pragma unroll
        for (uint q = 0; q < 8; q++) {
            if (q < radix) tile[slot(base + q * span)] = v[q];
        }
    }
}

// All stages of a pass, or only their barriers unless `active`. `prefix` counts the digits that earlier passes made.
INLINE void transform(const Arguments *args, local real4 *tile, global const real4 *table, uint prefix, bool forward,
                      bool active) {
    const uint stages = GEOMETRY(STAGES, stages), size = TILE_SIZE;
    uint blocks = forward ? 1 : GEOMETRY(LENGTH, length), entry = forward ? 0 : args->entries;
    barrier(CLK_LOCAL_MEM_FENCE);
    UNROLLED
    for (uint k = 0; k < stages; k++) {
        // No radix exceeds 8. Without the `min`, LLVM makes this a 4-bit integer, which Oclgrind 21.10 fails to mask.
        uint radix = min((GEOMETRY(RADICES, radices) >> (4 * (forward ? k : stages - 1 - k))) & 15, 8u);
        if (!forward) {
            blocks /= radix;
            entry -= blocks;
        }
        uint row = entry < args->prefixed ? prefix % args->period : args->period - 1;
        stage(tile, table + entry + row * args->prefixed, radix, size / (blocks * radix), active ? size / radix : 0,
              forward);
        barrier(CLK_LOCAL_MEM_FENCE);
        if (forward) {
            entry += blocks;
            blocks *= radix;
        }
    }
}
