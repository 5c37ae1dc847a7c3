// The centre's forward half alone, for a circulant's first row: its eigenvalues, laid out as a filter.

KERNEL run(const Arguments arguments, global real2 *restrict work, global const real4 *restrict table,
           global const uint2 *restrict pairs, global real *restrict eigenvalues) {
    const Arguments *args = &arguments;
    local real4 tile[TILE];
    const uint size = TILE_SIZE, group = get_group_id(0), line = pairs[group].x;

    for (uint t = get_local_id(0); t < size; t += THREADS) tile[slot(t)] = (real4)(work[line * size + t], 0, 0);
    transform(args, tile, table, line, true, true);
    // Eigenvalues are the transform of a column, which is the conjugate of a row's.
    for (uint t = get_local_id(0); t < size; t += THREADS) {
        eigenvalues[group * size + t] = tile[slot(t)].x;
        eigenvalues[args->count + group * size + t] = -tile[slot(t)].y;
    }
}
