// The contiguous pass: the last forward stages, the product with the spectra, and the first inverse stages.
//
// The transform carries a + ib for real a and b. A workgroup takes a line and the line of the opposite frequencies, which
// is what it needs to tell A from B, so each tile element is (A, B) and the filters hold half a spectrum.

INLINE real2 times(real2 h, real2 z) {
    return (real2)(h.x * z.x - h.y * z.y, h.x * z.y + h.y * z.x);
}

KERNEL run(const Arguments arguments, global real2 *restrict work, global const real4 *restrict table,
           global const uint2 *restrict pairs, global const real *restrict sensing, global const real *restrict data,
           global const real *restrict prior) {
    const Arguments *args = &arguments;
    local real4 tile[TILE];
    const uint size = TILE_SIZE, group = get_group_id(0);
    const uint2 lines = pairs[group];

    for (uint t = get_local_id(0); t < size; t += THREADS) {
        real2 z = work[lines.x * size + t], mirror = work[lines.y * size + t];
        tile[slot(t)] = (real4)(z.x + mirror.x, z.y - mirror.y, z.y + mirror.y, mirror.x - z.x);
    }
    transform(args, tile, table, lines.x, true, true);
    for (uint t = get_local_id(0); t < size; t += THREADS) {
        uint k = group * size + t;
        real4 z = tile[slot(t)] * args->scale;
        real2 h = (real2)(sensing[k], HAS(COMPLEX) ? sensing[args->count + k] : 0), back = (real2)(h.x, -h.y);
        if (HAS(DIVIDE)) {
            real divisor = args->ratio * (h.x * h.x + h.y * h.y) + OR_ONE(PRIOR, prior, k);
            real2 x = (args->ratio * times(back, z.xy) + z.zw) / divisor;
            z = (real4)(times(h, x), x);
        } else if (HAS(BLOCKS)) {
            z = (real4)(data[k] * z.xy + times(h, z.zw), args->ratio * times(back, z.xy) + prior[k] * z.zw);
        } else {
            z = (real4)(times(HAS(TRANSPOSED) ? back : h, z.xy), 0, 0);
        }
        tile[slot(t)] = z;
    }
    transform(args, tile, table, lines.x, false, true);
    for (uint t = get_local_id(0); t < size; t += THREADS) {
        real4 z = tile[slot(t)];
        work[lines.y * size + t] = (real2)(z.x + z.w, z.z - z.y);
        work[lines.x * size + t] = (real2)(z.x - z.w, z.y + z.z);
    }
}
